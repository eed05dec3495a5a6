namespace AdaptiveFd;

/// <summary>
/// The Delaunay triangles of distinct points, indexed for searches. Its coordinates are those of the data times powers
/// of two, which round nothing and keep the determinants within range. Any number of fields and threads may share it.
/// </summary>
internal sealed class Triangulation
{
    // Coordinates beyond this many times those of the data count as this far, so that distances still differ.
    private const double Far = 1e6;

    private readonly PointTree _points;
    private readonly int[] _startOfWalk;
    private readonly double _spacing;

    /// <param name="points">Distinct points.</param>
    /// <param name="sameUnits">Whether the two coordinates are lengths alike. If not, each has its own scale.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="ProblemException">The points span no area.</exception>
    public Triangulation(Point[] points, bool sameUnits, CancellationToken cancellation)
    {
        if (points.Length < 3)
        {
            throw new ProblemException(
                $"Only {points.Length} distinct data points have a value. Interpolation in the plane needs three.");
        }

        ProblemException OnOneLine() => new($"The {points.Length} distinct data points lie on one line. "
            + "Interpolation in the plane needs three that do not.");
        Scale = ScaleOf(PointTree.Extent(points), sameUnits);
        _points = new PointTree(Array.ConvertAll(points, point => Scaled(point.X, point.Y)), cancellation);
        (Mesh, int[] starts) = ByLeaf(Delaunay.Of(_points.Points, cancellation) ?? throw OnOneLine());
        Tree = new BoxTree(starts, BoxOf);
        double area = Enumerable.Range(0, Mesh.Triangles).Sum(AreaOf) / 2;
        double thickness = area / double.Hypot(Tree[1].Width, Tree[1].Height);
        if (thickness <= Hull.Rounding / 4)
            throw OnOneLine();
        Hull = new Hull(Mesh, thickness);
        _spacing = Math.Sqrt(area / points.Length);

        int[] around = new int[points.Length];
        for (int edge = 0; edge < Mesh.Corners.Length; edge++)
            around[Mesh.Corners[edge]] = edge / 3;
        _startOfWalk = [.. Enumerable.Range(0, _points.Leaves).Select(leaf => around[_points.FirstOf(leaf)])];
    }

    public HalfEdges Mesh { get; }

    public BoxTree Tree { get; }

    public Hull Hull { get; }

    /// <summary>The factors from the coordinates of the data to those of the mesh.</summary>
    public Point Scale { get; }

    /// <summary>The typical distance between the points, along a coordinate of the data.</summary>
    public double Spacing(int axis) => _spacing / (axis == 0 ? Scale.X : Scale.Y);

    /// <summary>Values at the points as they were given, in the order of the mesh.</summary>
    public double[] Reordered(double[] values) => Array.ConvertAll(_points.Origins, origin => values[origin]);

    [MethodImpl(AggressiveInlining)]
    public Point Scaled(double x, double y) => new(Tamed(x * Scale.X), Tamed(y * Scale.Y));

    /// <summary>Twice the area of a triangle.</summary>
    public double AreaOf(int triangle) =>
        Predicates.Area(Mesh.Start(3 * triangle), Mesh.Start((3 * triangle) + 1), Mesh.Start((3 * triangle) + 2));

    public Box BoxOf(int triangle) =>
        PointTree.Extent([Mesh.Start(3 * triangle), Mesh.Start((3 * triangle) + 1), Mesh.Start((3 * triangle) + 2)]);

    /// <summary>The triangle that holds a scaled point, or <see cref="HalfEdges.Outside"/>.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int Locate(Point point)
    {
        if (!BoxTree.Meet(Tree[1], new Box(point.X, point.X, point.Y, point.Y)))
            return HalfEdges.Outside;
        int triangle = Mesh.Walk(_startOfWalk[_points.LeafAt(point)], point);
        return triangle == HalfEdges.Outside || Hull.IsSliver(triangle) ? HalfEdges.Outside : triangle;
    }

    /// <summary>Whether a triangle and a scaled box share a point.</summary>
    [MethodImpl(AggressiveOptimization)]
    public bool Meets(int triangle, Box box)
    {
        if (Hull.IsSliver(triangle) || !BoxTree.Meet(BoxOf(triangle), box))
            return false;
        for (int edge = 3 * triangle; edge < 3 * (triangle + 1); edge++)
        {
            Point a = Mesh.Start(edge), b = Mesh.End(edge);
            var leftmost = new Point(b.Y > a.Y ? box.Left : box.Right, b.X > a.X ? box.Top : box.Bottom);
            if (Predicates.Side(a, b, leftmost) < 0)
                return false;
        }

        return true;
    }

    [MethodImpl(AggressiveInlining)]
    private static double Tamed(double x) => Math.Abs(x) < Predicates.Smallest ? 0 : Math.Clamp(x, -Far, Far);

    // Brings the largest coordinate to between 1 and 2, after giving coordinates of different units about equal
    // extents.
    private static Point ScaleOf(Box extent, bool sameUnits)
    {
        static double Inverse(double size) => size > 1e-200 ? Math.ScaleB(1, -Math.ILogB(size)) : 1;
        Point ratio = sameUnits ? new Point(1, 1) : new Point(Inverse(extent.Width), Inverse(extent.Height));
        double common = Inverse(Math.Max(
            ratio.X * Math.Max(-extent.Left, extent.Right), ratio.Y * Math.Max(-extent.Bottom, extent.Top)));
        return new Point(common * ratio.X, common * ratio.Y);
    }

    // The finite triangles in the order of their first points, and the first triangle of each leaf of those.
    [MethodImpl(AggressiveOptimization)]
    private (HalfEdges Mesh, int[] Starts) ByLeaf(HalfEdges all)
    {
        int Owner(int t) => Math.Min(all.Corners[3 * t], Math.Min(all.Corners[(3 * t) + 1], all.Corners[(3 * t) + 2]));
        int[] next = new int[all.Points.Length + 1], place = new int[all.Triangles];
        for (int t = 0; t < all.Triangles; t++)
            next[Owner(t) + 1] += all.IsInfinite(t) ? 0 : 1;
        for (int point = 1; point < next.Length; point++)
            next[point] += next[point - 1];
        int[] starts = [.. Enumerable.Range(0, _points.Leaves + 1).Select(leaf => next[_points.FirstOf(leaf)])];
        for (int t = 0; t < all.Triangles; t++)
            place[t] = all.IsInfinite(t) ? HalfEdges.Outside : next[Owner(t)]++;

        int Moved(int edge) =>
            place[edge / 3] == HalfEdges.Outside ? HalfEdges.Outside : (3 * place[edge / 3]) + (edge % 3);
        var mesh = new HalfEdges(all.Points, new int[3 * starts[^1]], new int[3 * starts[^1]]);
        for (int edge = 0; edge < all.Corners.Length; edge++)
        {
            if (Moved(edge) is not (>= 0 and int moved))
                continue;
            mesh.Corners[moved] = all.Corners[edge];
            mesh.Twins[moved] = Moved(all.Twins[edge]);
        }

        return (mesh, starts);
    }
}
