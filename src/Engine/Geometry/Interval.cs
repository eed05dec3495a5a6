namespace AdaptiveFd;

/// <summary>
/// Bounds on a value. Interval arithmetic proves signs for the monotonicity analysis, and rules out whole cells in the
/// search for small features. Bounds are not rounded outward, and a function is bounded where it is defined.
/// </summary>
internal readonly record struct Interval(double Low, double High)
{
    public static Interval Whole => new(double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>The interval that joining starts from.</summary>
    public static Interval Empty => new(double.PositiveInfinity, double.NegativeInfinity);

    public double Magnitude => Math.Max(-Low, High);

    public double LeastMagnitude => HasZero ? 0 : Math.Min(Math.Abs(Low), Math.Abs(High));

    public double Width => High - Low;

    public double Middle => Low + (Width / 2);

    public bool IsPoint => Low == High;

    private bool HasZero => Low <= 0 && High >= 0;

    private bool IsZero => Low == 0 && High == 0;

    [MethodImpl(AggressiveOptimization)]
    public static Interval Apply(Op op, Interval a, Interval b, Interval c)
    {
        Interval result = op switch
        {
            Op.Add => new(a.Low + b.Low, a.High + b.High),
            Op.Subtract => new(a.Low - b.High, a.High - b.Low),
            Op.Negate => new(-a.High, -a.Low),
            Op.Multiply => Product(a, b),
            Op.Divide => Product(a, Reciprocal(b)),
            Op.Power => Power(a, b),
            Op.Min or Op.FastMin => new(Math.Min(a.Low, b.Low), Math.Min(a.High, b.High)),
            Op.Max or Op.FastMax => new(Math.Max(a.Low, b.Low), Math.Max(a.High, b.High)),
            Op.Abs => Abs(a),
            Op.Hypot => Length(Abs(a), Abs(b)),
            Op.Atan2 => Angle(a, b),
            Op.Less => Truth(a.High < b.Low, a.Low < b.High),
            Op.LessOrEqual => Truth(a.High <= b.Low, a.Low <= b.High),
            Op.Equal => Truth(a == b && a.Low == a.High, a.Low <= b.High && b.Low <= a.High),
            Op.NotEqual => Truth(a.Low > b.High || b.Low > a.High, a != b || a.Low != a.High),
            Op.And => Truth(!a.HasZero && !b.HasZero, !a.IsZero && !b.IsZero),
            Op.Or => Truth(!a.HasZero || !b.HasZero, !a.IsZero || !b.IsZero),
            Op.Not => Truth(a.IsZero, a.HasZero),
            Op.If => !a.HasZero ? b : a.IsZero ? c : b.Join(c),
            Op.Sin => Cosine(new(a.Low - (Math.PI / 2), a.High - (Math.PI / 2))),
            Op.Cos => Cosine(a),
            Op.Tan => Math.Floor((a.Low / Math.PI) + 0.5) == Math.Floor((a.High / Math.PI) + 0.5) ? Ends(op, a) : Whole,
            Op.Cosh => Ends(op, Abs(a)),
            Op.Sqrt or Op.Log or Op.Log10 or Op.Expint => Ends(op, a.Clip(0, double.PositiveInfinity)),
            Op.Asin or Op.Acos or Op.Atanh => Ends(op, a.Clip(-1, 1)),
            Op.Acosh => Ends(op, a.Clip(1, double.PositiveInfinity)),
            _ => Ends(op, a),
        };
        return new(double.IsNaN(result.Low) ? double.NegativeInfinity : result.Low,
            double.IsNaN(result.High) ? double.PositiveInfinity : result.High);
    }

    public Interval Join(Interval other) => new(Math.Min(Low, other.Low), Math.Max(High, other.High));

    public Interval Clip(double low, double high) => new(Math.Clamp(Low, low, high), Math.Clamp(High, low, high));

    public Interval Join(double value) => Join(At(value));

    public Interval Widened(double margin) => new(Low - margin, High + margin);

    public static Interval At(double value) => new(value, value);

    public static Interval Between(double a, double b) => new(Math.Min(a, b), Math.Max(a, b));

    private static Interval Ends(Op monotone, Interval a) =>
        Between(ScalarMath.Apply(monotone, a.Low), ScalarMath.Apply(monotone, a.High));

    private static Interval Truth(bool surely, bool possibly) => new(surely ? 1 : 0, possibly ? 1 : 0);

    private static Interval Abs(Interval a) =>
        a.HasZero ? new(0, a.Magnitude) : Between(Math.Abs(a.Low), Math.Abs(a.High));

    private static Interval Length(Interval a, Interval b) =>
        new(Math.Sqrt((a.Low * a.Low) + (b.Low * b.Low)), Math.Sqrt((a.High * a.High) + (b.High * b.High)));

    private static Interval Product(Interval a, Interval b)
    {
        static double Times(double p, double q) => p == 0 || q == 0 ? 0 : p * q;
        return Between(Times(a.Low, b.Low), Times(a.Low, b.High))
            .Join(Between(Times(a.High, b.Low), Times(a.High, b.High)));
    }

    private static Interval Reciprocal(Interval a) =>
        !a.HasZero ? Between(1 / a.Low, 1 / a.High)
        : a.Low == 0 && a.High > 0 ? new(1 / a.High, double.PositiveInfinity)
        : a.High == 0 && a.Low < 0 ? new(double.NegativeInfinity, 1 / a.Low)
        : Whole;

    private static Interval Power(Interval a, Interval b)
    {
        double p = b.Low;
        if (p != b.High)
            return a.Low < 0 ? Whole : Ends(Op.Exp, Product(b, Ends(Op.Log, a)));
        if (p < 0)
            return Reciprocal(Power(a, new(-p, -p)));
        a = double.IsEvenInteger(p) ? Abs(a) : double.IsInteger(p) ? a : a.Clip(0, double.PositiveInfinity);
        return p == 2 ? new(a.Low * a.Low, a.High * a.High) : new(Math.Pow(a.Low, p), Math.Pow(a.High, p));
    }

    private static Interval Angle(Interval y, Interval x) => y.Low < 0 && y.High >= 0 && x.Low < 0
        ? new(-Math.PI, Math.PI)
        : Between(Math.Atan2(y.Low, x.Low), Math.Atan2(y.Low, x.High))
            .Join(Between(Math.Atan2(y.High, x.Low), Math.Atan2(y.High, x.High)));

    private static Interval Cosine(Interval a)
    {
        bool Passes(double angle) =>
            Math.Ceiling((a.Low - angle) / Math.Tau) <= Math.Floor((a.High - angle) / Math.Tau);
        Interval ends = Ends(Op.Cos, a);
        return new(Passes(Math.PI) ? -1 : ends.Low, Passes(0) ? 1 : ends.High);
    }
}
