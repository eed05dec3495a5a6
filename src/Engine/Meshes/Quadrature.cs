namespace AdaptiveFd;

/// <summary>
/// The trapezoidal rule over the leaves. In a leaf that a curve cuts, each quarter goes to its own corner, or else to the
/// corners in the domain. The weights are positive, and the rule is second order.
/// </summary>
internal static class Quadrature
{
    [MethodImpl(AggressiveOptimization)]
    public static double[] Weights(Mesh mesh, LeafSet? except = null)
    {
        double[] weights = new double[mesh.Size];
        Lattice lattice = mesh.Lattice;
        foreach (CellRun run in mesh.Grid.Leaves)
        {
            double quarter = lattice.Hx(run.Level) * lattice.Hy(run.Level) / 4;
            for (int k = 0; k < run.Cells.Length; k++)
            {
                int i = run.Cells.Start + k;
                if (except?[run.Level].Find(i, run.Cells.Row) >= 0)
                    continue;
                ReadOnlySpan<int> corners = [run.SouthWest + k, run.SouthEast + k, run.NorthWest + k, run.NorthEast + k];
                if (mesh.Shape.Curves.Length > 0 && mesh.CurveCells.Cut(run.Level).Find(i, run.Cells.Row) >= 0)
                {
                    AddCutLeaf(mesh, lattice.Cell(run.Level, i, run.Cells.Row), corners, weights);
                }
                else if (mesh.InDomain(corners[0]))
                {
                    // The radius is that at the centre of each quarter, which is the volume that the scheme conserves.
                    for (int c = 0; c < 4; c++)
                        weights[corners[c]] +=
                            quarter * (mesh.Shape.Axisymmetric ? Math.Tau * lattice.X(run.Level, i + 0.25 + (c % 2 * 0.5)) : 1);
                }
            }
        }

        return weights;
    }

    /// <summary>The integral of nodal values. Nodes without weight may hold anything.</summary>
    public static double Sum(Mesh mesh, ReadOnlySpan<double> values) => Sum(mesh.Areas, values, mesh.Grid.Count);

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

    private static void AddCutLeaf(Mesh mesh, Box cell, ReadOnlySpan<int> corners, double[] weights)
    {
        int inside = 0;
        foreach (int corner in corners)
            inside += mesh.InDomain(corner) ? 1 : 0;
        for (int k = 0; k < 4; k++)
        {
            var part = new Polygon(cell.Quarter(k), mesh.Shape.Curves);
            double volume = part.Area * (mesh.Shape.Axisymmetric ? Math.Tau * part.Centroid.X : 1);
            int own = corners[k switch { 0 => 0, 1 => 3, 2 => 2, _ => 1 }];
            if (mesh.Roles[own] != Role.Outside)
            {
                weights[own] += volume;
                continue;
            }

            foreach (int corner in corners)
                weights[corner] += mesh.InDomain(corner) ? volume / inside : 0;
        }
    }
}
