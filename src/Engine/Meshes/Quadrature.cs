namespace AdaptiveFd;

/// <summary>
/// The trapezoidal rule over the leaves. In a leaf that a curve cuts, each orthant goes to its own corner, or else to
/// the corners in the domain. The weights are positive, and the rule is second order.
/// </summary>
internal static class Quadrature
{
    [MethodImpl(AggressiveOptimization)]
    public static double[] Weights(Mesh mesh, LeafSet? except = null)
    {
        double[] weights = new double[mesh.Size];
        Lattice lattice = mesh.Lattice;
        Symmetry symmetry = mesh.Shape.Symmetry;
        foreach (LeafRun run in mesh.Grid.Leaves)
        {
            double orthant = lattice.CellVolume(run.Level) / lattice.Corners, width = lattice.Spacing(run.Level, 0) / 2;
            for (int k = 0; k < run.Cells.Length; k++)
            {
                MultiIndex cell = run.Cells[k];
                if (except?[run.Level].Contains(cell) == true)
                    continue;
                if (mesh.Shape.Curves.Length > 0 && mesh.CurveCells.Cut(run.Level).Contains(cell))
                {
                    AddCutLeaf(mesh, mesh.Grid.Leaf(run.Level, cell), weights);
                    continue;
                }

                // Each orthant counts with its own volume about the axis, which is what the scheme conserves.
                for (int corner = 0; corner < lattice.Corners && mesh.InDomain(run.Corners[0] + k); corner++)
                {
                    weights[run.Corners[corner] + k] += !symmetry.IsRadial ? orthant : orthant * (symmetry.Angle
                        * symmetry.MeanArea(
                            lattice.Coordinate(run.Level, 0, cell.I + 0.25 + (corner % 2 * 0.5)), width));
                }
            }
        }
        return weights;
    }

    /// <summary>The integral of nodal values. Nodes without weight may hold anything.</summary>
    public static double Sum(Mesh mesh, ReadOnlySpan<double> values) => Sum(mesh.Volumes, values, mesh.Grid.Count);

    [MethodImpl(AggressiveOptimization)]
    public static double Sum(double[] weights, ReadOnlySpan<double> values, int count)
    {
        double total = 0;
        for (int first = 0; first < count; first += 1024)
        {
            double part = 0;
            for (int node = first; node < Math.Min(first + 1024, count); node++)
                part += weights[node] == 0 ? 0 : weights[node] * values[node];
            total += part;
        }

        return total;
    }

    private static void AddCutLeaf(Mesh mesh, LeafRun leaf, double[] weights)
    {
        Box cell = mesh.Lattice.Cell(leaf.Level, leaf.Place);
        Symmetry symmetry = mesh.Shape.Symmetry;
        int[] inside =
            [.. Enumerable.Range(0, mesh.Lattice.Corners).Select(corner => leaf.Corners[corner]).Where(mesh.InDomain)];
        CurveCuts[] cuts = CurveCuts.Of(mesh.Shape.Curves);
        for (int corner = 0; corner < mesh.Lattice.Corners; corner++)
        {
            var part = new Polytope(cell.Orthant(corner), cuts);
            double volume = part.Volume * (symmetry.Angle * symmetry.MeanArea(part.Centroid.X, part.Volume));
            int own = leaf.Corners[corner];
            int[] takers = mesh.Roles[own] == Role.Outside ? inside : [own];
            foreach (int node in takers)
                weights[node] += volume / takers.Length;
        }
    }
}
