namespace AdaptiveFd;

/// <summary>A place along an axis: a fraction of the way from one knot to the next.</summary>
internal readonly record struct KnotPlace(int Knot, double Fraction)
{
    /// <summary>The value here, given those at the two knots. It is exact at each, and where they are equal.</summary>
    [MethodImpl(AggressiveInlining)]
    public double Between(double a, double b) => Fraction == 1 ? b : a + (Fraction * (b - a));
}

/// <summary>
/// The ascending coordinates of the samples along one axis, at least two. Two equal knots make a jump, and the second
/// holds at the jump itself. Equal buckets index the knots, so a search takes constant time where they are about
/// evenly spaced, and logarithmic time at worst.
/// </summary>
internal sealed class Knots
{
    // A side of the domain that was meant to be at an end of the data may miss it by this share of its coordinate.
    private const double Rounding = 1e-14;

    private readonly double[] _at;
    private readonly int[] _before;
    private readonly double _bucketsPerUnit;

    public Knots(double[] at)
    {
        _at = at;
        _bucketsPerUnit = Math.Min(at.Length / (at[^1] - at[0]), double.MaxValue);
        _before = new int[at.Length + 2];
        foreach (double knot in at)
            _before[Bucket(knot) + 1]++;
        for (int bucket = 1; bucket < _before.Length; bucket++)
            _before[bucket] += _before[bucket - 1];
        for (int i = 1; i < at.Length; i++)
        {
            if (at[i] == at[i - 1])
                HasJumps = true;
            else
                SmallestGap = Math.Min(SmallestGap, at[i] - at[i - 1]);
        }
    }

    public int Count => _at.Length;

    public ReadOnlySpan<double> All => _at;

    public bool HasJumps { get; }

    public double SmallestGap { get; } = double.PositiveInfinity;

    /// <summary>The mean distance between distinct knots.</summary>
    public double MeanGap => (_at[^1] - _at[0]) / Math.Max(1, (HasJumps ? Count / 2 : Count) - 1);

    public double this[int knot] => _at[knot];

    public static Knots Even(double low, double high, int count) =>
        new([.. Enumerable.Range(0, count).Select(i => new KnotPlace(0, i / (count - 1.0)).Between(low, high))]);

    /// <summary>The place of a coordinate, or of the nearer end. The fraction of NaN is NaN.</summary>
    [MethodImpl(AggressiveInlining)]
    public KnotPlace Find(double x)
    {
        double[] at = _at;
        if (x >= at[^1])
            return new KnotPlace(at.Length - 2, 1);
        if (!(x >= at[0]))
            return new KnotPlace(0, x < at[0] ? 0 : x);
        int bucket = Bucket(x), above = _before[bucket];
        for (int end = _before[bucket + 1]; above < end;)
        {
            int middle = (above + end) >>> 1;
            if (at[middle] <= x)
                above = middle + 1;
            else
                end = middle;
        }

        return new KnotPlace(above - 1, (x - at[above - 1]) / (at[above] - at[above - 1]));
    }

    /// <summary>The places of the ends of an interval. An end that is NaN counts as infinite.</summary>
    public (KnotPlace Low, KnotPlace High) Find(Interval range) => (
        Find(double.IsNaN(range.Low) ? double.NegativeInfinity : range.Low),
        Find(double.IsNaN(range.High) ? double.PositiveInfinity : range.High));

    /// <summary>The knots above the low end of an interval, up to its high end.</summary>
    public ReadOnlySpan<double> Within(Interval range)
    {
        int Above(double x) => x >= _at[^1] ? Count : x >= _at[0] ? Find(x).Knot + 1 : 0;
        int first = Above(range.Low);
        return _at.AsSpan(first, Math.Max(0, Above(range.High) - first));
    }

    /// <summary>
    /// The knots of a slope, which jumps at every knot. Numbers 2i + 1 and 2i + 2 are the ends of piece i. The two ends
    /// of the axis belong to the pieces inside.
    /// </summary>
    public Knots Doubled()
    {
        double margin = Rounding * Math.Max(Math.Abs(_at[0]), Math.Abs(_at[^1]));
        double[] doubled = new double[2 * Count];
        for (int k = 0; k < doubled.Length; k++)
            doubled[k] = _at[k / 2] + (k < 2 ? -margin : k >= doubled.Length - 2 ? margin : 0);
        return new Knots(doubled);
    }

    /// <summary>
    /// The piece that a knot of <see cref="Doubled"/> belongs to, or −1 beyond the ends and in a jump.
    /// </summary>
    public int PieceOf(int doubled)
    {
        int piece = (doubled - 1) >> 1;
        return piece >= 0 && piece < Count - 1 && _at[piece] < _at[piece + 1] ? piece : -1;
    }

    [MethodImpl(AggressiveInlining)]
    private int Bucket(double x) => Math.Min((int)((x - _at[0]) * _bucketsPerUnit), _at.Length);
}
