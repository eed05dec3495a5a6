namespace AdaptiveFd;

/// <summary>An interval, a rectangle or a cuboid, with sides along the axes.</summary>
/// <param name="Left">The least x.</param>
/// <param name="Right">The greatest x.</param>
/// <param name="Bottom">The least y.</param>
/// <param name="Top">The greatest y.</param>
public readonly record struct Box(double Left, double Right, double Bottom, double Top)
{
    private const double ShortestSide = 1e-100, LongestSide = 1e100;

    // Counted from the plane, so that the default value lies in it.
    private readonly sbyte _extraAxes;

    /// <summary>An interval of x.</summary>
    public Box(double left, double right)
        : this(new Point(left), new Point(right))
    {
    }

    /// <summary>A cuboid.</summary>
    public Box(double left, double right, double bottom, double top, double back, double front)
        : this(new Point(left, bottom, back), new Point(right, top, front))
    {
    }

    /// <summary>The box between its lowest and its highest corner, in the dimension of the first.</summary>
    public Box(Point low, Point high)
        : this(low.X, high.X, low.Y, high.Y)
    {
        Back = low.Z;
        Front = high.Z;
        _extraAxes = (sbyte)(low.Dimension - 2);
    }

    /// <summary>The extent in x.</summary>
    public double Width => Right - Left;

    /// <summary>The extent in y.</summary>
    public double Height => Top - Bottom;

    /// <summary>The least z.</summary>
    public double Back { get; }

    /// <summary>The greatest z.</summary>
    public double Front { get; }

    /// <summary>The number of its axes.</summary>
    public int Dimension => 2 + _extraAxes;

    /// <summary>The corner with the least coordinates.</summary>
    public Point Low => new(Dimension, Left, Bottom, Back);

    /// <summary>The corner with the greatest coordinates.</summary>
    public Point High => new(Dimension, Right, Top, Front);

    internal Point Size => High - Low;

    internal Point Middle => Low + (Size / 2);

    internal double Volume => Width * (Dimension > 1 ? Height : 1) * (Dimension > 2 ? Front - Back : 1);

    /// <summary>The range of a coordinate. Beyond its dimension that is the point 0.</summary>
    internal Interval this[int axis] => axis == 0 ? new(Left, Right) : axis == 1 ? new(Bottom, Top) : new(Back, Front);

    /// <summary>
    /// The square in which both coordinates run from <paramref name="low"/> to <paramref name="high"/>.
    /// </summary>
    public static Box Square(double low, double high) => new(low, high, low, high);

    /// <summary>The cube in which all three coordinates run between two values.</summary>
    public static Box Cube(double low, double high) => new(low, high, low, high, low, high);

    /// <summary>The smallest box that holds two points.</summary>
    internal static Box Between(Point a, Point b) => new(
        new Point(a.Dimension, Math.Min(a.X, b.X), Math.Min(a.Y, b.Y), Math.Min(a.Z, b.Z)),
        new Point(a.Dimension, Math.Max(a.X, b.X), Math.Max(a.Y, b.Y), Math.Max(a.Z, b.Z)));

    internal static Box Around(Point middle, Point margin) => new(middle - margin, middle + margin);

    /// <summary>A corner. Its number has a bit for each axis along which it lies at the high end.</summary>
    internal Point Corner(int number) => new(
        Dimension, (number & 1) == 0 ? Left : Right, (number & 2) == 0 ? Bottom : Top,
        (number & 4) == 0 ? Back : Front);

    /// <summary>The part between the middle and a corner.</summary>
    internal Box Orthant(int corner)
    {
        Box part = this;
        for (int axis = 0; axis < Dimension; axis++)
        {
            Interval whole = this[axis];
            part = part.With(
                axis, corner.Has(axis) ? whole with { Low = whole.Middle } : whole with { High = whole.Middle });
        }
        return part;
    }

    internal Box With(int axis, Interval range) => new(Low.With(axis, range.Low), High.With(axis, range.High));

    internal Box Widened(Point margin) => new(Low - margin, High + margin);

    internal bool Contains(Point at) =>
        at.X >= Left && at.X <= Right && at.Y >= Bottom && at.Y <= Top && at.Z >= Back && at.Z <= Front;

    /// <summary>The centres of the cells of a lattice with this many along each axis that has an extent.</summary>
    internal IEnumerable<Point> Centres(int across)
    {
        Box box = this;
        var cells = MultiIndex.ByAxis(Dimension, axis => box[axis].IsPoint ? 1 : across);
        return MultiIndex.Below(cells, Dimension).Select(cell =>
            Point.ByAxis(box.Dimension, axis => box[axis].Low + (box[axis].Width * (cell[axis] + 0.5) / across)));
    }

    /// <summary>
    /// By axis, the share of the way through the box at which a point lies. It is 0 along a flat axis.
    /// </summary>
    internal Point SharesOf(Point at)
    {
        static double Share(double x, double low, double high) => low == high ? 0 : (x - low) / (high - low);
        return new Point(Dimension, Share(at.X, Left, Right), Share(at.Y, Bottom, Top), Share(at.Z, Back, Front));
    }

    internal Box Including(Point at) => new(Between(Low, at).Low, Between(High, at).High);

    /// <summary>A side, as a box without width.</summary>
    internal Box Side(int side) => With(Axes.Of(side), Interval.At(PlaceOf(side)));

    /// <summary>The coordinate of a side along its axis.</summary>
    internal double PlaceOf(int side) => Axes.IsHigh(side) ? this[Axes.Of(side)].High : this[Axes.Of(side)].Low;

    internal Box Validated(string? part)
    {
        for (int axis = 0; axis < Dimension; axis++)
        {
            Interval range = this[axis];
            string? fault = !(range.Width > 0) || !double.IsFinite(range.Width) ? "empty or not finite"
                : range.Width <= ShortestSide ? "too thin: its sides must be longer than 1e-100"
                : range.Width >= LongestSide ? "too long: its sides must be shorter than 1e100"
                : null;
            if (fault is null)
                continue;
            throw new ProblemException(
                Invariant($"The box is {fault}. {Axes.Name(axis)} runs from {range.Low} to {range.High}."),
                part is null ? null : $"{part}.{Axes.Name(axis)}");
        }

        return this;
    }

    /// <summary>Refuses a point of another dimension.</summary>
    internal Point Matching(Point point, string? part = null) => point.Dimension == Dimension
        ? point
        : throw new ProblemException(
            $"The point {point} is in {point.Dimension}D, but the box is in {Dimension}D.", part);

    /// <summary>
    /// The fewest root cells that are near cubic: no side is over √2 times the box's shortest, or under 1/√2.
    /// </summary>
    internal MultiIndex NearCubicCells()
    {
        const int MostRootCellsAcross = 1 << 20;
        Box box = this;
        double shortest = Enumerable.Range(0, box.Dimension).Min(axis => box[axis].Width);
        return MultiIndex.ByAxis(box.Dimension, axis =>
        {
            double ratio = box[axis].Width / shortest;
            int count = (int)Math.Min(MostRootCellsAcross, Math.Floor(ratio));
            return count + (ratio / count > (count + 1) / ratio ? 1 : 0);
        });
    }
}
