namespace AdaptiveFd;

/// <summary>
/// Traces the free boundary by marching squares on the active sets: over each leaf in the plane, and over each face of
/// a leaf in space, where the segments close into polygons. A face takes in its hanging nodes, so there are no cracks.
/// </summary>
/// <remarks>
/// On the grid, a flat branch wins at a node if the true boundary is less than about half a cell beyond it. So a
/// crossing is put nearer to the flat end of its edge, and is averaged once with its neighbours to take the staircase
/// out.
/// </remarks>
internal sealed class FreeBoundaryTracer(Grid grid, double[] activeSets)
{
    private const double FromFlatEnd = 0.1;

    // The crossed edges by their two nodes, and for each its point and the way in which the active set rises.
    private readonly Dictionary<(int, int), int> _numbers = [];
    private readonly List<(Point At, Point Rise)> _crossings = [];
    private readonly List<(int From, int To)> _segments = [];

    private int Dimension => grid.Lattice.Dimension;

    public List<IReadOnlyList<Point>> Pieces()
    {
        List<List<int>> paths = [];
        var front = new Front(grid, activeSets, new Team(1));
        for (int level = 0; level <= grid.Finest; level++)
        {
            // A leaf whose corners agree may still be crossed at a hanging node.
            Region beside = level == grid.Finest
                ? Region.Empty
                : grid.Lattice.Widen(front.Cells(level + 1), level + 1, 1).Parents();
            foreach (MultiIndex cell in (front.Cells(level) | (beside & grid.Tree.LeavesOf(level))).Points())
            {
                int first = _segments.Count;
                AddLeaf(level, cell);
                if (Dimension == 3)
                    paths.AddRange(Join(_segments[first..]).Where(path => path.Count > 3).Select(Oriented));
            }
        }

        Point[] points = Smoothed();
        return Dimension == 1
            ? [.. points.OrderBy(point => point.X).Select(point => new[] { point })]
            : [.. (Dimension == 2 ? Join(_segments) : paths).Select(path => path.ConvertAll(k => points[k]))];
    }

    // A closed path ends with its first crossing.
    private static List<List<int>> Join(List<(int From, int To)> segments)
    {
        ILookup<int, int> touching = segments.SelectMany((segment, k) => new[]
        {
            (End: segment.From, k),
            (End: segment.To, k),
        })
            .ToLookup(end => end.End, end => end.k);
        bool[] used = new bool[segments.Count];
        List<List<int>> paths = [];
        foreach (IGrouping<int, int> start in touching.OrderBy(end => end.Count() == 2))
        {
            while (start.Any(k => !used[k]))
            {
                List<int> path = [start.Key];
                while (touching[path[^1]].FirstOrDefault(k => !used[k], -1) is >= 0 and int next)
                {
                    used[next] = true;
                    path.Add(segments[next].From == path[^1] ? segments[next].To : segments[next].From);
                }

                paths.Add(path);
            }
        }

        return paths;
    }

    // All polygons between two phases face the same one.
    private List<int> Oriented(List<int> path)
    {
        Point origin = _crossings[path[0]].At, area = 0 * origin, rise = area;
        for (int k = 1; k < path.Count; k++)
        {
            area += (_crossings[path[k - 1]].At - origin).Cross(_crossings[path[k]].At - origin);
            rise += _crossings[path[k]].Rise;
        }

        if (area.Dot(rise) < 0)
            path.Reverse();
        return path;
    }

    // The end of a curve stays, and so does a coordinate that lies on a side of the box.
    private Point[] Smoothed()
    {
        var sums = new (Point Offset, int Count)[_crossings.Count];
        foreach ((int from, int to) in _segments)
        {
            Point step = _crossings[to].At - _crossings[from].At;
            sums[from] = (step + sums[from].Offset, sums[from].Count + 1);
            sums[to] = ((-1 * step) + sums[to].Offset, sums[to].Count + 1);
        }

        Box box = grid.Lattice.Box;
        return [.. _crossings.Zip(sums, (crossing, sum) => Point.ByAxis(Dimension, axis =>
            sum.Count < 2 || crossing.At[axis] == box[axis].Low || crossing.At[axis] == box[axis].High
                ? crossing.At[axis]
                : crossing.At[axis] + (2 * sum.Offset[axis] / (3 * sum.Count))))];
    }

    private void AddLeaf(int level, MultiIndex cell)
    {
        if (Dimension == 1)
            Cross(level, cell, cell + MultiIndex.Along(0, 1), []);
        if (Dimension == 2)
            AddFace(level, cell, MultiIndex.Along(0, 1), MultiIndex.Along(1, 1));
        for (int side = 0; side < 6 && Dimension == 3; side++)
        {
            int axis = Axes.Of(side);
            MultiIndex corner = cell + MultiIndex.Along(axis, Axes.IsHigh(side) ? 1 : 0);
            AddFace(level, corner, MultiIndex.Along((axis + 1) % 3, 1), MultiIndex.Along((axis + 2) % 3, 1));
        }
    }

    private void AddFace(int level, MultiIndex corner, MultiIndex a, MultiIndex b)
    {
        if (HasNode(level + 1, (2 * corner) + a + b))
        {
            foreach (MultiIndex quarter in (ReadOnlySpan<MultiIndex>)[default, a, b, a + b])
                AddFace(level + 1, (2 * corner) + quarter, a, b);
            return;
        }

        List<int> found = [];
        ReadOnlySpan<MultiIndex> ring = [corner, corner + a, corner + a + b, corner + b, corner];
        for (int edge = 1; edge < ring.Length; edge++)
            Cross(level, ring[edge - 1], ring[edge], found);
        for (int k = 1; k < found.Count; k += found.Count % 2 == 0 ? 2 : 1)
            _segments.Add((found[k - 1], found[k]));
    }

    private bool HasNode(int level, MultiIndex at) => level <= grid.Finest && grid.IndexOf(level, at) >= 0;

    private void Cross(int level, MultiIndex a, MultiIndex b, List<int> found)
    {
        if (HasNode(level + 1, a + b))
        {
            Cross(level + 1, 2 * a, a + b, found);
            Cross(level + 1, a + b, 2 * b, found);
            return;
        }

        int from = grid.IndexOf(level, a), to = grid.IndexOf(level, b);
        double first = activeSets[from], last = activeSets[to];
        if (!Front.Differ(first, last))
            return;
        (int, int) edge = (Math.Min(from, to), Math.Max(from, to));
        if (_numbers.TryAdd(edge, _crossings.Count))
        {
            Point start = grid.Lattice.PointAt(level, a), step = grid.Lattice.PointAt(level, b) - start;
            double share = first < 0 == last < 0 ? 0.5 : first < 0 ? FromFlatEnd : 1 - FromFlatEnd;
            _crossings.Add((start + (share * step), Math.Sign(last - first) * step));
        }

        found.Add(_numbers[edge]);
    }
}
