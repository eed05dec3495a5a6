namespace AdaptiveFd;

/// <summary>A point of a line, of the plane or of space. Its coordinates beyond its dimension are 0.</summary>
/// <param name="X">The first coordinate.</param>
/// <param name="Y">The second coordinate.</param>
public readonly record struct Point(double X, double Y)
{
    // Counted from the plane, so that the default value lies in it.
    private readonly sbyte _extraAxes;

    /// <summary>A point of a line.</summary>
    public Point(double x)
        : this(1, x, 0, 0)
    {
    }

    /// <summary>A point of space.</summary>
    public Point(double x, double y, double z)
        : this(3, x, y, z)
    {
    }

    [MethodImpl(AggressiveInlining)]
    internal Point(int dimension, double x, double y, double z)
        : this(x, y)
    {
        Z = z;
        _extraAxes = (sbyte)(dimension - 2);
    }

    /// <summary>The third coordinate.</summary>
    public double Z { get; }

    /// <summary>The number of its coordinates.</summary>
    public int Dimension => 2 + _extraAxes;

    /// <summary>The coordinate along an axis, counted from 0.</summary>
    public double this[int axis] => axis == 0 ? X : axis == 1 ? Y : Z;

    /// <summary>The point that has these coordinates.</summary>
    /// <exception cref="ArgumentException">There are none, or more than three.</exception>
    public static Point Of(ReadOnlySpan<double> coordinates) => coordinates switch
    {
        [double x] => new Point(x),
        [double x, double y] => new Point(x, y),
        [double x, double y, double z] => new Point(x, y, z),
        _ => throw new ArgumentException("A point has one, two or three coordinates.", nameof(coordinates)),
    };

    /// <summary>The coordinates in brackets, to six digits.</summary>
    public override string ToString()
    {
        Point point = this;
        string Coordinate(int axis) => Invariant($"{point[axis] + 0.0:G6}");
        return $"({string.Join(", ", Enumerable.Range(0, Dimension).Select(Coordinate))})";
    }
}

/// <summary>Points as vectors. A result has the dimension of the first operand.</summary>
internal static class Vectors
{
    extension(Point a)
    {
        public double Length => a.Z == 0 ? double.Hypot(a.X, a.Y) : double.Hypot(double.Hypot(a.X, a.Y), a.Z);

        public static Point operator +(Point p, Point q) => new(p.Dimension, p.X + q.X, p.Y + q.Y, p.Z + q.Z);

        public static Point operator -(Point p, Point q) => new(p.Dimension, p.X - q.X, p.Y - q.Y, p.Z - q.Z);

        public static Point operator *(double c, Point p) => new(p.Dimension, c * p.X, c * p.Y, c * p.Z);

        public static Point operator /(Point p, double c) => new(p.Dimension, p.X / c, p.Y / c, p.Z / c);

        public static Point Origin(int dimension) => new(dimension, 0, 0, 0);

        public static Point ByAxis(int dimension, Func<int, double> coordinate) =>
            new(dimension, coordinate(0), dimension > 1 ? coordinate(1) : 0, dimension > 2 ? coordinate(2) : 0);

        /// <summary>The point at a share of the way between two.</summary>
        public static Point Along(Point from, Point to, double share) => from + (share * (to - from));

        public Point With(int axis, double coordinate) =>
            new(a.Dimension, axis == 0 ? coordinate : a.X, axis == 1 ? coordinate : a.Y, axis == 2 ? coordinate : a.Z);

        public Point Moved(int axis, double distance) => a.With(axis, a[axis] + distance);

        public double Dot(Point b) => (a.X * b.X) + (a.Y * b.Y) + (a.Z * b.Z);

        public Point Cross(Point b) =>
            new(3, (a.Y * b.Z) - (a.Z * b.Y), (a.Z * b.X) - (a.X * b.Z), (a.X * b.Y) - (a.Y * b.X));

        /// <summary>The product, axis by axis.</summary>
        public Point Scaled(Point b) => new(a.Dimension, a.X * b.X, a.Y * b.Y, a.Z * b.Z);
    }
}
