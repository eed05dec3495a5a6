namespace AdaptiveFd;

/// <summary>
/// Carries nodal values from one grid to another. A node that both have keeps its value. A new node takes the bilinear
/// interpolant, which is a convex combination, so no new extremum appears.
/// </summary>
internal static class Transfer
{
    /// <param name="from">The old grid.</param>
    /// <param name="values">Its values.</param>
    /// <param name="to">The new grid.</param>
    /// <param name="result">Its values.</param>
    /// <param name="work">The threads.</param>
    public static void Interpolate(Grid from, double[] values, Grid to, double[] result, Workspace work)
    {
        for (int level = 0; level <= to.Finest; level++)
        {
            Numbering target = to.Nodes(level);
            if (target.Region.IsEmpty)
                continue;
            Region kept = level <= from.Finest ? target.Region & from.Nodes(level).Region : Region.Empty;
            foreach (Strip strip in kept)
                Array.Copy(values, from.Nodes(level).IndexOf(strip.Start, strip.Row), result,
                    target.IndexOf(strip.Start, strip.Row), strip.Length);

            Region fresh = target.Region - kept;
            Region inner = level > 0 && level - 1 <= from.Finest ? fresh & Between(from.Nodes(level - 1).Region) : Region.Empty;
            ForStrips(
                inner, work, strip => Subdivide(
                    from.Nodes(level - 1), values, strip, result.AsSpan(target.IndexOf(strip.Start, strip.Row), strip.Length)));
            ForStrips(fresh - inner, work, strip =>
            {
                for (int i = strip.Start, node = target.IndexOf(i, strip.Row); i < strip.End; i++)
                    result[node++] = ValueAt(from, values, level, i, strip.Row);
            });
        }
    }

    // The points of the next finer lattice that lie in a cell whose corners are all among the nodes.
    private static Region Between(Region nodes) => nodes.Overlap(-1, 0).Overlap(0, -1).Children().Corners();

    private static void ForStrips(Region region, Workspace work, Action<Strip> job)
    {
        int size = (int)Math.Max(
            1, (long)region.Strips * Workspace.ChunkSize / Math.Max(1, region.Count + (16L * region.Strips)));
        work.ForRanges(region.Strips, (first, count) =>
        {
            for (int k = first; k < first + count; k++)
                job(region[k]);
        }, size);
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Subdivide(Numbering coarse, double[] values, Strip strip, Span<double> result)
    {
        int first = strip.Start >> 1, count = (strip.End >> 1) - first + 1;
        ReadOnlySpan<double> below = values.AsSpan(coarse.IndexOf(first, strip.Row >> 1), count);
        ReadOnlySpan<double> above = values.AsSpan(coarse.IndexOf(first, (strip.Row + 1) >> 1), count);
        for (int n = 0; n < result.Length; n++)
        {
            int west = (n + (strip.Start & 1)) >> 1, east = (n + (strip.Start & 1) + 1) >> 1;
            result[n] = 0.25 * ((below[west] + above[west]) + (below[east] + above[east]));
        }
    }

    private static double ValueAt(Grid grid, double[] values, int level, int i, int j)
    {
        int node = grid.IndexOf(level, i, j);
        if (node >= 0)
            return values[node];
        CellRun leaf = grid.LeafAt(level, i, j);
        double scale = 1.0 / (1 << (level - leaf.Level)), s = (i * scale) - leaf.Cells.Start, t = (j * scale) - leaf.Cells.Row;
        return Mix(
            Mix(values[leaf.SouthWest], values[leaf.SouthEast], s), Mix(values[leaf.NorthWest], values[leaf.NorthEast], s), t);
    }

    private static double Mix(double a, double b, double t) => t == 1 ? b : a + (t * (b - a));
}
