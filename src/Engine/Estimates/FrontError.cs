using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// The error of placing a free boundary on a grid. Where u″ jumps by J, moving the boundary to the nearest node changes
/// u by up to <c>J·h²/8</c>. Two nested grids may move it to the same node, so their difference need not show this
/// error.
/// </summary>
internal static class FrontError
{
    private const double Margin = 1.15, BetweenSamples = 1.5;

    private static ReadOnlySpan<double> Shares =>
        [1 / 64.0, 1 / 16.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 15 / 16.0, 63 / 64.0];

    /// <summary>For a corner of each cell of the front, that bound on the next finer grid.</summary>
    public static List<(int Node, double Error)> Bounds(Mesh mesh, Front front, double[] u)
    {
        List<(int, double)> bounds = [];
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            foreach (MultiIndex cell in front.Cells(level).Points())
            {
                // At the nodes that lie one step beyond the corners.
                Extent seen = Extent.Empty;
                MultiIndex first = cell - MultiIndex.All(1, mesh.Dimension);
                for (int corner = 0; corner < mesh.Lattice.Corners; corner++)
                {
                    if (SecondDifference(mesh, u, level, first + (3 * MultiIndex.Corner(corner))) is double second)
                        seen = seen.Join(new Extent(second, second));
                }

                bounds.Add((mesh.Grid.IndexOf(level, cell), Margin * seen.Width / 32));
            }
        }

        return bounds;
    }

    /// <summary>
    /// How far an obstacle stands out from the solution between the nodes of the front. At a kink or a step of the
    /// obstacle that is the error, and it need not shrink from one grid to the next.
    /// </summary>
    /// <param name="mesh">The mesh.</param>
    /// <param name="front">Its front.</param>
    /// <param name="u">The solution.</param>
    /// <param name="excess">By how much the obstacle passes u, as a formula of position and u.</param>
    /// <param name="work">The threads.</param>
    public static List<(Point At, double Error)> Gaps(
        Mesh mesh, Front front, double[] u, PointFormula excess, Workspace work)
    {
        List<(Point, double)> gaps = [];
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            // Both nodes beside a kink may be in contact, so the cells next to the front count too.
            var cells =
                new Numbering(mesh.Lattice.Widen(front.Cells(level), level, 1) & mesh.Grid.Tree.LeavesOf(level), 0);
            var found = new (Point At, double Error)[cells.End];
            work.ForRanges(
                found.Length, (first, count) =>
                    cells.Visit(
                        first, count, (k, cell) => found[k] = Gap(mesh, mesh.Grid.Leaf(level, cell), u, excess)), 256);
            gaps.AddRange(found.Where(gap => gap.Error > 0));
        }

        return gaps;
    }

    // The largest along the edges that start at the first corner of a leaf.
    private static (Point At, double Error) Gap(Mesh mesh, LeafRun leaf, double[] u, PointFormula excess)
    {
        Box cell = mesh.Lattice.Cell(leaf.Level, leaf.Place);
        for (int corner = 0; corner < mesh.Lattice.Corners; corner = Math.Max(1, 2 * corner))
        {
            if (!mesh.InDomain(leaf.Corners[corner]))
                return default;
        }
        void Read(int input, int first, Span<double> values)
        {
            double At(int corner) => input < PointFormula.T ? cell.Corner(corner)[input] : u[leaf.Corners[corner]];
            ReadOnlySpan<double> shares = Shares;
            for (int axis = 0; axis < mesh.Dimension; axis++)
            {
                double from = At(0), to = At(1 << axis);
                for (int k = 0; k < shares.Length; k++)
                    values[(axis * shares.Length) + k] = double.Lerp(from, to, shares[k]);
            }
        }

        Span<double> samples = stackalloc double[mesh.Dimension * Shares.Length];
        excess.Evaluate(Read, 0, samples);
        return (cell.Middle, BetweenSamples * TensorPrimitives.Max(samples));
    }

    // Undivided, and summed over the axes. Null where the grid lacks one of the nodes.
    [MethodImpl(AggressiveOptimization)]
    private static double? SecondDifference(Mesh mesh, double[] u, int level, MultiIndex at)
    {
        double sum = 0;
        for (int slot = Tape.Centre; slot < 2 * mesh.Dimension; slot++)
        {
            int node = mesh.Grid.IndexOf(level, slot == Tape.Centre ? at : at + MultiIndex.Toward(slot));
            if (node < 0 || !mesh.InDomain(node))
                return null;
            sum += (slot == Tape.Centre ? -2 * mesh.Dimension : 1) * u[node];
        }

        return sum;
    }
}
