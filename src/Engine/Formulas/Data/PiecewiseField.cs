namespace AdaptiveFd;

/// <summary>
/// A function with one piece on each triangle, and beyond the hull one for each edge of its outline: that of the
/// nearest edge. Over a box, it is bounded by the triangles that meet the box and by the edges that can be nearest. The
/// nearest point of a convex hull moves no faster than the point itself, so those edges lie within half the diagonal of
/// the box from the point of the hull that is nearest to its centre.
/// </summary>
internal abstract class PiecewiseField(Triangulation triangulation) : DataField
{
    // Pieces that together are smaller than this share of a box are bounded whole, though some may lie beside it.
    private const double Overhang = 0.25;

    // The outline may lie this far from the last triangles, as a share of the extent of the data.
    private const double OutlineSlack = 2e-9;

    private Interval[] _triangleRanges = [], _edgeRanges = [];

    public sealed override Interval Range => _triangleRanges[1].Join(_edgeRanges[1]);

    protected Triangulation Triangulation => triangulation;

    [MethodImpl(AggressiveOptimization)]
    public sealed override double At(params ReadOnlySpan<double> arguments)
    {
        Point point = triangulation.Scaled(arguments[0], arguments[1]);
        if (double.IsNaN(point.X + point.Y))
            return double.NaN;
        int triangle = triangulation.Locate(point);
        if (triangle != HalfEdges.Outside)
            return InTriangle(triangle, point);
        int edge = triangulation.Hull.Nearest(point);
        double along = triangulation.Hull.Along(edge, point);
        return OverEdge(edge, Interval.At(along)).Low;
    }

    [MethodImpl(AggressiveOptimization)]
    public sealed override Interval Bounds(ReadOnlySpan<Interval> arguments)
    {
        Point low = triangulation.Scaled(arguments[0].Low, arguments[1].Low);
        Point high = triangulation.Scaled(arguments[0].High, arguments[1].High);
        if (!(low.X <= high.X && low.Y <= high.Y))
            return Range;
        var box = new Box(low.X, high.X, low.Y, high.Y);
        Interval range = Search(box, box, Interval.Empty, onOutline: false);

        var centre = new Point((low.X + high.X) / 2, (low.Y + high.Y) / 2);
        if (triangulation.Locate(centre) == HalfEdges.Outside)
            centre = triangulation.Hull.Foot(triangulation.Hull.Nearest(centre), centre);
        Box extent = triangulation.Tree[1];
        double reach = (Math.Sqrt((box.Width * box.Width) + (box.Height * box.Height)) / 2)
            + (OutlineSlack * (extent.Width + extent.Height)) + Hull.Rounding;
        var window = new Box(centre.X - reach, centre.X + reach, centre.Y - reach, centre.Y + reach);
        return Search(window, box, range, onOutline: true);
    }

    public sealed override double Spacing(int argument) => triangulation.Spacing(argument);

    /// <summary>Indexes the ranges of the pieces, once they can be evaluated.</summary>
    protected void GatherRanges()
    {
        Interval OfTriangle(int t) => triangulation.Hull.IsSliver(t) ? Interval.Empty : RangeOf(t);
        _triangleRanges = triangulation.Tree.Gather(OfTriangle, Interval.Empty, (a, b) => a.Join(b));
        _edgeRanges = triangulation.Hull.Tree.Gather(
            edge => OverEdge(edge, Interval.Whole), Interval.Empty, (a, b) => a.Join(b));
    }

    protected abstract double InTriangle(int triangle, Point point);

    protected abstract Interval RangeOf(int triangle);

    /// <summary>Bounds over the part of a triangle that lies in a box.</summary>
    protected abstract Interval OverTriangle(int triangle, Box box);

    /// <summary>
    /// Bounds for the points whose feet on the line of an edge lie in a range. The edge runs from 0 to 1.
    /// </summary>
    protected abstract Interval OverEdge(int edge, Interval along);

    // Widens a range by the pieces that meet a window, each bounded over the box.
    [MethodImpl(AggressiveOptimization)]
    private Interval Search(Box window, Box box, Interval range, bool onOutline)
    {
        BoxTree tree = onOutline ? triangulation.Hull.Tree : triangulation.Tree;
        Interval[] ranges = onOutline ? _edgeRanges : _triangleRanges;
        double small = Overhang * Math.Max(box.Width, box.Height);
        Span<int> pending = stackalloc int[BoxTree.StackSize];
        pending[0] = 1;
        for (int count = 1; count > 0;)
        {
            int node = pending[--count];
            Box extent = tree[node];
            if (!BoxTree.Meet(extent, window) || (range.Low <= ranges[node].Low && ranges[node].High <= range.High))
                continue;
            if (extent.Width <= small && extent.Height <= small)
            {
                range = range.Join(ranges[node]);
            }
            else if (tree.IsLeaf(node))
            {
                (int first, int end) = tree.PiecesOf(node);
                for (int piece = first; piece < end; piece++)
                    range = range.Join(onOutline ? EdgeIn(window, piece, box) : TriangleIn(box, piece));
            }
            else
            {
                pending[count++] = 2 * node;
                pending[count++] = (2 * node) + 1;
            }
        }

        return range;
    }

    private Interval TriangleIn(Box box, int triangle) =>
        triangulation.Meets(triangle, box) ? OverTriangle(triangle, box) : Interval.Empty;

    private Interval EdgeIn(Box window, int edge, Box box)
    {
        Hull outline = triangulation.Hull;
        Point direction = outline.Direction(edge);
        bool east = direction.X > 0, north = direction.Y > 0;
        var feet = new Interval(
            outline.Along(edge, new Point(east ? box.Left : box.Right, north ? box.Bottom : box.Top)),
            outline.Along(edge, new Point(east ? box.Right : box.Left, north ? box.Top : box.Bottom)));
        return BoxTree.Meet(outline.BoxOf(edge, feet), window) ? OverEdge(edge, feet) : Interval.Empty;
    }
}
