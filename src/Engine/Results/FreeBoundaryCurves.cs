namespace AdaptiveFd;

/// <summary>
/// Traces the free boundary through the leaves that it crosses, by marching squares on the active sets.
/// </summary>
/// <remarks>
/// On the grid, a flat branch wins at a node if the true boundary is less than about half a cell beyond it. So a
/// crossing is put nearer to the flat end of its edge, and the curve is smoothed once to take the staircase out.
/// </remarks>
internal sealed class FreeBoundaryCurves
{
    private const double FromFlatEnd = 0.1;

    private readonly List<(long From, long To)> _segments = [];
    private readonly Dictionary<long, Point> _points;

    public FreeBoundaryCurves(Grid grid, double[] activeSets, Team team)
    {
        var front = new Front(grid, activeSets, team);
        _points = new Dictionary<long, Point>((int)front.Count + 16);
        for (int level = 0; level <= grid.Finest; level++)
        {
            foreach (MultiIndex cell in front.Cells(level).Points())
                AddLeaf(grid, activeSets, level, cell);
        }
    }

    /// <summary>The curves. A closed one ends with its first point.</summary>
    public List<IReadOnlyList<Point>> Join()
    {
        ILookup<long, int> touching = _segments.SelectMany((segment, k) => new[]
        {
            (End: segment.From, k),
            (End: segment.To, k),
        })
            .ToLookup(e => e.End, e => e.k);
        bool[] used = new bool[_segments.Count];
        List<IReadOnlyList<Point>> curves = [];
        foreach (IGrouping<long, int> start in touching.OrderBy(end => end.Count() == 2))
        {
            while (start.Any(k => !used[k]))
            {
                List<long> path = [start.Key];
                while (touching[path[^1]].FirstOrDefault(k => !used[k], -1) is >= 0 and int next)
                {
                    used[next] = true;
                    path.Add(_segments[next].From == path[^1] ? _segments[next].To : _segments[next].From);
                }

                curves.Add(Smooth(path.ConvertAll(key => _points[key]), closed: path[0] == path[^1]));
            }
        }

        return curves;
    }

    private static Point[] Smooth(List<Point> path, bool closed) => [.. path.Select((point, k) =>
    {
        if (!closed && (k == 0 || k == path.Count - 1))
            return point;
        Point a = path[k == 0 ? ^2 : k - 1];
        Point b = path[k == path.Count - 1 ? 1 : k + 1];
        return (a + point + b) / 3;
    })];

    private void AddLeaf(Grid grid, double[] activeSets, int level, MultiIndex cell)
    {
        ReadOnlySpan<int> corners = [0, 1, 3, 2, 0];
        Span<long> crossings = stackalloc long[4];
        int count = 0;
        for (int edge = 0; edge < 4; edge++)
        {
            if (Cross(grid, activeSets, level, cell + MultiIndex.Corner(corners[edge]),
                cell + MultiIndex.Corner(corners[edge + 1])) is long key)
                crossings[count++] = key;
        }

        for (int k = 0; k + 1 < count; k += count == 4 ? 2 : 1)
            _segments.Add((crossings[k], crossings[k + 1]));
    }

    private long? Cross(Grid grid, double[] activeSets, int level, MultiIndex a, MultiIndex b)
    {
        int from = grid.IndexOf(level, a), to = grid.IndexOf(level, b);
        if (!Front.Differ(activeSets[from], activeSets[to]))
            return null;

        // An edge with a hanging node is crossed where its finer neighbours cross it.
        MultiIndex middle = a + b;
        if (level < grid.Finest && grid.IndexOf(level + 1, middle) >= 0)
            return Cross(grid, activeSets, level + 1, 2 * a, middle)
                ?? Cross(grid, activeSets, level + 1, middle, 2 * b);
        double t = activeSets[from] < 0 == activeSets[to] < 0 ? 0.5
            : activeSets[from] < 0 ? FromFlatEnd : 1 - FromFlatEnd;

        // Mixed, since the plain hash of two nearby numbers is nearly always the same.
        long key = (long)Fingerprint.Mix(((ulong)Math.Min(from, to) << 32) | (uint)Math.Max(from, to));
        _points[key] = Point.ByAxis(
            grid.Lattice.Dimension, axis => grid.Lattice.Coordinate(level, axis, a[axis] + (t * (b[axis] - a[axis]))));
        return key;
    }
}
