namespace AdaptiveFd;

/// <summary>
/// A function that is linear on each triangle, and continued by its value at the nearest point of their hull. A value
/// never leaves the range of the three corners, however thin their triangle is.
/// </summary>
internal sealed class TriangleField : PiecewiseField
{
    // Bounds come from the gradient and values from the corners, which round differently by up to this share.
    private const double Rounding = 4e-15;

    private readonly HalfEdges _mesh;
    private readonly double[] _values;

    /// <param name="triangulation">The triangles.</param>
    /// <param name="values">The values, in the order in which the triangulation was given its points.</param>
    /// <param name="id">The fingerprint of the points and the values.</param>
    public TriangleField(Triangulation triangulation, double[] values, Fingerprint id)
        : base(triangulation)
    {
        _mesh = triangulation.Mesh;
        _values = triangulation.Reordered(values);
        Id = id;
        GatherRanges();
    }

    public override Fingerprint Id { get; }

    protected override DataField Differentiate(int argument) => new Derivative(this, argument);

    [MethodImpl(AggressiveOptimization)]
    protected override double InTriangle(int triangle, Point point)
    {
        int edge = 3 * triangle;
        Point a = _mesh.Start(edge), b = _mesh.Start(edge + 1), c = _mesh.Start(edge + 2);
        double wa = Math.Abs(Predicates.Area(b, c, point));
        double wb = Math.Abs(Predicates.Area(c, a, point));
        double wc = Math.Abs(Predicates.Area(a, b, point));
        double sum = wa + wb + wc;
        double value = sum > 0
            ? (wa / sum * ValueAt(edge)) + (wb / sum * ValueAt(edge + 1)) + (wc / sum * ValueAt(edge + 2))
            : ValueAt(edge);
        Interval range = RangeOf(triangle);
        return Math.Clamp(value, range.Low, range.High);
    }

    [MethodImpl(AggressiveOptimization)]
    protected override Interval RangeOf(int triangle)
    {
        double a = ValueAt(3 * triangle), b = ValueAt((3 * triangle) + 1), c = ValueAt((3 * triangle) + 2);
        return new Interval(Math.Min(a, Math.Min(b, c)), Math.Max(a, Math.Max(b, c)));
    }

    [MethodImpl(AggressiveOptimization)]
    protected override Interval OverTriangle(int triangle, Box box)
    {
        Point corner = _mesh.Start(3 * triangle), gradient = Gradient(triangle);
        double west = gradient.X * (box.Left - corner.X), east = gradient.X * (box.Right - corner.X);
        double south = gradient.Y * (box.Bottom - corner.Y), north = gradient.Y * (box.Top - corner.Y);
        Interval range = RangeOf(triangle);
        double value = ValueAt(3 * triangle), slack = Rounding * (range.Magnitude + Math.Abs(west) + Math.Abs(south));
        var plane = new Interval(
            value + Math.Min(west, east) + Math.Min(south, north) - slack,
            value + Math.Max(west, east) + Math.Max(south, north) + slack);
        return plane.Low <= plane.High ? plane.Clip(range.Low, range.High) : range;
    }

    protected override Interval OverEdge(int edge, Interval along)
    {
        (int from, int to) = Triangulation.Hull.Corners(edge);
        along = along.Clip(0, 1);
        double a = new KnotPlace(0, along.Low).Between(_values[from], _values[to]);
        double b = new KnotPlace(0, along.High).Between(_values[from], _values[to]);
        return new Interval(Math.Min(a, b), Math.Max(a, b));
    }

    private double ValueAt(int edge) => _values[_mesh.Corners[edge]];

    // In the coordinates of the mesh. It is not finite on a triangle whose area is lost to rounding.
    private Point Gradient(int triangle)
    {
        int edge = 3 * triangle;
        Point a = _mesh.Start(edge), b = _mesh.Start(edge + 1), c = _mesh.Start(edge + 2);
        double toA = ValueAt(edge) - ValueAt(edge + 2), toB = ValueAt(edge + 1) - ValueAt(edge + 2);
        double area = Predicates.Area(a, b, c);
        return new Point(
            ((toA * (b.Y - c.Y)) - (toB * (a.Y - c.Y))) / area, ((toB * (a.X - c.X)) - (toA * (b.X - c.X))) / area);
    }

    /// <summary>A partial derivative: constant on a triangle and beside an edge, and 0 beyond a corner.</summary>
    private sealed class Derivative : PiecewiseField
    {
        private readonly TriangleField _field;
        private readonly int _axis;

        public Derivative(TriangleField field, int axis)
            : base(field.Triangulation)
        {
            _field = field;
            _axis = axis;
            GatherRanges();
        }

        public override Fingerprint Id => _field.SlopeId(_axis);

        public override bool JumpsAlong(int argument) => true;

        protected override double InTriangle(int triangle, Point point) => Component(_field.Gradient(triangle));

        protected override Interval RangeOf(int triangle)
        {
            double slope = Component(_field.Gradient(triangle));
            return Interval.At(slope);
        }

        protected override Interval OverTriangle(int triangle, Box box) => RangeOf(triangle);

        protected override Interval OverEdge(int edge, Interval along)
        {
            (int from, int to) = Triangulation.Hull.Corners(edge);
            double rise = _field._values[to] - _field._values[from];
            double slope = along.High < 0 || along.Low > 1 ? 0 : rise * Component(Triangulation.Hull.Direction(edge));
            double beyond = along.Low < 0 || along.High > 1 ? 0 : slope;
            return new Interval(Math.Min(slope, beyond), Math.Max(slope, beyond));
        }

        private double Component(Point gradient)
        {
            double slope = _axis == 0 ? gradient.X * Triangulation.Scale.X : gradient.Y * Triangulation.Scale.Y;
            return double.IsFinite(slope) ? slope : 0;
        }
    }
}
