namespace AdaptiveFd;

/// <summary>A point of the plane.</summary>
/// <param name="X">The first coordinate.</param>
/// <param name="Y">The second coordinate.</param>
public readonly record struct Point(double X, double Y)
{
    // Counted from the plane, so that the default value lies in it.
    private readonly sbyte _extraAxes;

    internal Point(int dimension, double x, double y, double z)
        : this(x, y)
    {
        Z = z;
        _extraAxes = (sbyte)(dimension - 2);
    }

    internal double Z { get; }

    internal int Dimension => 2 + _extraAxes;

    /// <summary>A coordinate. Those beyond its dimension are 0.</summary>
    internal double this[int axis] => axis == 0 ? X : axis == 1 ? Y : Z;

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
