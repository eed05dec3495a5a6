using static AdaptiveFd.HalfEdges;

namespace AdaptiveFd;

/// <summary>
/// The convex hull of a triangulation, as a ring of edges. Points that miss a side of the hull only by rounding, as
/// those of a rotated lattice do, count as lying on it. Otherwise a sliver would hide them, and the values along the
/// side would be those of its two far ends alone.
/// </summary>
internal sealed class Hull
{
    /// <summary>What rounding may move a point by, in coordinates of a size up to 2.</summary>
    public const double Rounding = 2e-15;

    // A point lies on a side if it is within this share of the side's length, and of the thickness of the hull.
    private const double Flatness = 1e-9;
    private const int LeafEdges = 4;

    private readonly List<Point> _points = [];
    private readonly List<int> _corners = [];
    private readonly bool[] _slivers;

    public Hull(HalfEdges mesh, double thickness)
    {
        _slivers = new bool[mesh.Triangles];
        int first = Array.IndexOf(mesh.Twins, Outside), side = first;
        var pending = new Stack<int>();
        do
        {
            AddSide(mesh, side, thickness, pending);
            side = Next(side);
            while (mesh.Twins[side] != Outside)
                side = Next(mesh.Twins[side]);
        }
        while (side != first);

        _points.Add(_points[0]);
        _corners.Add(_corners[0]);
        int leaves = (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)(Count / LeafEdges) + 1);
        int[] starts = [.. Enumerable.Range(0, leaves + 1).Select(leaf => (int)((long)leaf * Count / leaves))];
        Tree = new BoxTree(starts, edge => BoxOf(edge, Interval.Whole));
    }

    public BoxTree Tree { get; }

    private int Count => _points.Count - 1;

    /// <summary>Whether a triangle lies between a side and the points that count as being on it.</summary>
    public bool IsSliver(int triangle) => _slivers[triangle];

    /// <summary>The points of the triangulation whose values an edge joins.</summary>
    public (int From, int To) Corners(int edge) => (_corners[edge], _corners[edge + 1]);

    /// <summary>The box of the part of an edge whose places along it lie in a range.</summary>
    public Box BoxOf(int edge, Interval along)
    {
        Point a = _points[edge], b = _points[edge + 1];
        along = along.Clip(0, 1);
        return PointTree.Extent([Between(a, b, along.Low), Between(a, b, along.High)]);
    }

    /// <summary>The foot of a point on the line of an edge, from 0 at its start to 1 at its end.</summary>
    public double Along(int edge, Point point) => Along(_points[edge], _points[edge + 1], point);

    /// <summary>The gradient of <see cref="Along(int, Point)"/>.</summary>
    public Point Direction(int edge)
    {
        Point a = _points[edge], b = _points[edge + 1];
        double square = Math.Max(SquaredDistance(a, b), double.Epsilon);
        return new Point((b.X - a.X) / square, (b.Y - a.Y) / square);
    }

    /// <summary>The point of an edge that is nearest to another.</summary>
    public Point Foot(int edge, Point point) =>
        Between(_points[edge], _points[edge + 1], Math.Clamp(Along(edge, point), 0, 1));

    /// <summary>The edge that is nearest to a point.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int Nearest(Point point)
    {
        Span<int> pending = stackalloc int[BoxTree.StackSize];
        pending[0] = 1;
        double least = double.PositiveInfinity;
        int nearest = 0;
        for (int count = 1; count > 0;)
        {
            int node = pending[--count];
            if (SquaredDistance(Tree[node], point) >= least)
                continue;
            if (!Tree.IsLeaf(node))
            {
                int nearer =
                    SquaredDistance(Tree[2 * node], point) <= SquaredDistance(Tree[(2 * node) + 1], point) ? 0 : 1;
                pending[count++] = (2 * node) + 1 - nearer;
                pending[count++] = (2 * node) + nearer;
                continue;
            }

            (int first, int end) = Tree.PiecesOf(node);
            for (int edge = first; edge < end; edge++)
            {
                double distance = SquaredDistance(Foot(edge, point), point);
                nearest = distance < least ? edge : nearest;
                least = Math.Min(least, distance);
            }
        }

        // Beside a corner, distances tell the two edges apart to only half the digits.
        int next = (nearest + 1) % Count, previous = (nearest + Count - 1) % Count;
        double along = Along(nearest, point);
        return along >= 1 && Along(next, point) > 0 ? next
            : along <= 0 && Along(previous, point) < 1 ? previous : nearest;
    }

    [MethodImpl(AggressiveInlining)]
    private static double Along(Point a, Point b, Point point) =>
        (((point.X - a.X) * (b.X - a.X)) + ((point.Y - a.Y) * (b.Y - a.Y)))
        / Math.Max(SquaredDistance(a, b), double.Epsilon);

    [MethodImpl(AggressiveInlining)]
    private static Point Between(Point a, Point b, double s) => new(a.X + (s * (b.X - a.X)), a.Y + (s * (b.Y - a.Y)));

    [MethodImpl(AggressiveInlining)]
    private static double SquaredDistance(Point a, Point b) =>
        ((a.X - b.X) * (a.X - b.X)) + ((a.Y - b.Y) * (a.Y - b.Y));

    [MethodImpl(AggressiveInlining)]
    private static double SquaredDistance(Box box, Point point) => SquaredDistance(point, new Point(
        double.MinNative(double.MaxNative(point.X, box.Left), box.Right),
        double.MinNative(double.MaxNative(point.Y, box.Bottom), box.Top)));

    // Peels the slivers off one side of the hull, and adds the points under them in order, moved onto the side.
    private void AddSide(HalfEdges mesh, int side, double thickness, Stack<int> pending)
    {
        Point a = mesh.Start(side), b = mesh.End(side);
        double length = Math.Sqrt(SquaredDistance(a, b));
        double depth = Rounding + (Flatness * Math.Min(length, thickness));
        pending.Push(side);
        while (pending.TryPop(out int edge))
        {
            int left = mesh.Twins[Previous(edge)], right = mesh.Twins[Next(edge)];
            Point apex = mesh.Start(Previous(edge));
            double start = Along(a, b, mesh.Start(edge)), middle = Along(a, b, apex);
            if (left != Outside && right != Outside && Predicates.Area(a, b, apex) <= depth * length
                && start < middle && middle < Along(a, b, mesh.End(edge)))
            {
                _slivers[edge / 3] = true;
                pending.Push(right);
                pending.Push(left);
            }
            else
            {
                _points.Add(Between(a, b, start));
                _corners.Add(mesh.Corners[edge]);
            }
        }
    }
}
