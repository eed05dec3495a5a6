using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// The error of placing a free boundary on a grid. Where u″ jumps by J, moving the boundary to the nearest node changes u
/// by up to <c>J·h²/8</c>. Two nested grids may move it to the same node, so their difference need not show this error.
/// </summary>
internal static class FrontError
{
    private const double Margin = 1.15, BetweenSamples = 1.5;

    private static readonly double[] Shares =
        [1 / 64.0, 1 / 16.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 15 / 16.0, 63 / 64.0];

    /// <summary>For a corner of each cell of the front, that bound on the next finer grid.</summary>
    public static List<(int Node, double Error)> Bounds(Mesh mesh, Front front, double[] u)
    {
        List<(int, double)> bounds = [];
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            foreach (Strip strip in front.Cells(level))
            {
                for (int i = strip.Start, j = strip.Row; i < strip.End; i++)
                {
                    Extent seen = Extent.Empty;
                    for (int k = 0; k < 4; k++)
                    {
                        if (SecondDifference(mesh, u, level, i - 1 + (3 * (k % 2)), j - 1 + (3 * (k / 2))) is double second)
                            seen = seen.Join(new Extent(second, second));
                    }

                    bounds.Add((mesh.Grid.IndexOf(level, i, j), Margin * seen.Width / 32));
                }
            }
        }

        return bounds;
    }

    /// <summary>
    /// How far an obstacle stands out from the solution between the nodes of the front. At a kink or a step of the obstacle that
    /// is the error, and it need not shrink from one grid to the next.
    /// </summary>
    /// <param name="mesh">The mesh.</param>
    /// <param name="front">Its front.</param>
    /// <param name="u">The solution.</param>
    /// <param name="excess">By how much the obstacle passes u, as a formula of position and u.</param>
    /// <param name="work">The threads.</param>
    public static List<(Point At, double Error)> Gaps(Mesh mesh, Front front, double[] u, PointFormula excess, Workspace work)
    {
        List<(Point, double)> gaps = [];
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            // Both nodes beside a kink may be in contact, so the cells next to the front count too.
            var cells = new Numbering(mesh.Lattice.Widen(front.Cells(level), level, 1, 1) & mesh.Grid.Tree.LeavesOf(level), 0);
            var found = new (Point At, double Error)[cells.End];
            work.ForRanges(
                found.Length, (first, count) =>
                    cells.Visit(first, count, (k, i, j) => found[k] = Gap(mesh, mesh.Grid.Leaf(level, i, j), u, excess)), 256);
            gaps.AddRange(found.Where(gap => gap.Error > 0));
        }

        return gaps;
    }

    // The largest along the bottom and the left edge of a leaf.
    private static (Point At, double Error) Gap(Mesh mesh, CellRun leaf, double[] u, PointFormula excess)
    {
        Box cell = mesh.Lattice.Cell(leaf.Level, leaf.Cells.Start, leaf.Cells.Row);
        if (!mesh.InDomain(leaf.SouthWest) || !mesh.InDomain(leaf.SouthEast) || !mesh.InDomain(leaf.NorthWest))
            return default;
        void Read(int input, int first, Span<double> values)
        {
            (double corner, double east, double north) = input switch
            {
                PointFormula.X => (cell.Left, cell.Right, cell.Left),
                PointFormula.Y => (cell.Bottom, cell.Bottom, cell.Top),
                _ => (u[leaf.SouthWest], u[leaf.SouthEast], u[leaf.NorthWest]),
            };
            for (int k = 0; k < Shares.Length; k++)
                (values[2 * k], values[(2 * k) + 1]) =
                    (double.Lerp(corner, east, Shares[k]), double.Lerp(corner, north, Shares[k]));
        }

        Span<double> samples = stackalloc double[2 * Shares.Length];
        excess.Evaluate(Read, 0, samples);
        return (new Point(cell.Left + (cell.Width / 2), cell.Bottom + (cell.Height / 2)),
            BetweenSamples * TensorPrimitives.Max(samples));
    }

    // Undivided, and summed over both axes. Null where the grid lacks one of the nodes.
    [MethodImpl(AggressiveOptimization)]
    private static double? SecondDifference(Mesh mesh, double[] u, int level, int i, int j)
    {
        double sum = 0;
        foreach ((int di, int dj, int weight) in
            (ReadOnlySpan<(int, int, int)>)[(0, 0, -4), (1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)])
        {
            int node = mesh.Grid.IndexOf(level, i + di, j + dj);
            if (node < 0 || !mesh.InDomain(node))
                return null;
            sum += weight * u[node];
        }

        return sum;
    }
}
