namespace AdaptiveFd;

/// <summary>
/// A point of a lattice, or a step between two. Beyond the dimension of the lattice its indices are 0.
/// </summary>
internal readonly record struct MultiIndex(int I, int J = 0, int K = 0)
{
    /// <summary>The set of axes along which the index is odd.</summary>
    public int OddAxes => (I & 1) | ((J & 1) << 1) | ((K & 1) << 2);

    /// <summary>Whether its last index that is not 0 is positive. That holds for one of two opposite steps.</summary>
    public bool IsForward => (K != 0 ? K : J != 0 ? J : I) > 0;

    /// <summary>The most steps along any axis.</summary>
    public int Reach => Math.Max(Math.Abs(I), Math.Max(Math.Abs(J), Math.Abs(K)));

    public int LengthSquared => (I * I) + (J * J) + (K * K);

    public int this[int axis]
    {
        [MethodImpl(AggressiveInlining)]
        get => axis == 0 ? I : axis == 1 ? J : K;
    }

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex operator +(MultiIndex a, MultiIndex b) => new(a.I + b.I, a.J + b.J, a.K + b.K);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex operator -(MultiIndex a, MultiIndex b) => new(a.I - b.I, a.J - b.J, a.K - b.K);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex operator -(MultiIndex a) => new(-a.I, -a.J, -a.K);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex operator *(int c, MultiIndex a) => new(c * a.I, c * a.J, c * a.K);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex operator <<(MultiIndex a, int levels) => new(a.I << levels, a.J << levels, a.K << levels);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex operator >>(MultiIndex a, int levels) => new(a.I >> levels, a.J >> levels, a.K >> levels);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex All(int value, int dimension) => value * Corner((1 << dimension) - 1);

    public static MultiIndex ByAxis(int dimension, Func<int, int> index) =>
        new(index(0), dimension > 1 ? index(1) : 0, dimension > 2 ? index(2) : 0);

    /// <summary>1 along a set of axes: the corner of that number, in the cell at the origin.</summary>
    [MethodImpl(AggressiveInlining)]
    public static MultiIndex Corner(int axes) => new(axes & 1, (axes >> 1) & 1, axes >> 2);

    [MethodImpl(AggressiveInlining)]
    public static MultiIndex Along(int axis, int steps) => default(MultiIndex).With(axis, steps);

    /// <summary>One step in a direction.</summary>
    [MethodImpl(AggressiveInlining)]
    public static MultiIndex Toward(int direction) => Along(Axes.Of(direction), Axes.Sign(direction));

    /// <summary>All points from the origin up to but not including an end. The first axis runs fastest.</summary>
    public static IEnumerable<MultiIndex> Below(MultiIndex end, int dimension)
    {
        for (int k = 0; k < (dimension > 2 ? end.K : 1); k++)
        {
            for (int j = 0; j < (dimension > 1 ? end.J : 1); j++)
            {
                for (int i = 0; i < end.I; i++)
                    yield return new MultiIndex(i, j, k);
            }
        }
    }

    /// <summary>All steps of at most this many points along each axis, in the same order.</summary>
    public static MultiIndex[] Within(int radius, int dimension) =>
        [.. Below(All((2 * radius) + 1, dimension), dimension).Select(at => at - All(radius, dimension))];

    [MethodImpl(AggressiveInlining)]
    public MultiIndex With(int axis, int index) =>
        new(axis == 0 ? index : I, axis == 1 ? index : J, axis == 2 ? index : K);

    /// <summary>The vector that it is on a lattice of some spacings.</summary>
    public Point Times(Point spacings) => new(spacings.Dimension, I * spacings.X, J * spacings.Y, K * spacings.Z);
}
