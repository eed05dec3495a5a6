namespace AdaptiveFd;

/// <summary>
/// The error of placing a free boundary on a grid. Where u″ jumps by J, moving the boundary to the nearest node changes u
/// by up to <c>J·h²/8</c>. Two nested grids may move it to the same node, so their difference need not show this error.
/// </summary>
internal static class FrontError
{
    private const double Margin = 1.15;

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
