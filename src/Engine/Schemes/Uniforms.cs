namespace AdaptiveFd;

/// <summary>The numbers that are the same over a sweep.</summary>
/// <param name="Time">The time.</param>
/// <param name="Step">The time step. In an implicit step, dt(u) is <c>(u − history)/step</c>.</param>
/// <param name="Shift">What is taken off the equation of a problem that fixes u only up to a constant.</param>
/// <param name="Tie">The difference in u within which two branches are tied.</param>
internal readonly record struct Uniforms(double Time = 0, double Step = 1, double Shift = 0, double Tie = 0)
{
    /// <summary>The number of the symbols, after which a kernel's scalars read their means.</summary>
    public const int Symbols = Axes.Most + 4;

    public static Expr StepSymbol { get; } = Symbol(Axes.Most);

    public static Expr ShiftSymbol { get; } = Symbol(Axes.Most + 1);

    public static Expr TieSymbol { get; } = Symbol(Axes.Most + 2);

    public static Expr CarrySymbol { get; } = Symbol(Axes.Most + 3);

    /// <summary>The share of the last step's change that the history adds, under BDF2.</summary>
    public double Carry { get; init; }

    /// <summary>The step over which data that is rough in time is averaged. By default there is none.</summary>
    public TimeWindow Window { get; init; }

    /// <summary>The explicit steps, of which this is one, over which data that moves is averaged as a whole.</summary>
    public Interval? Stretch { get; init; }

    /// <summary>When the arrays of data that changes with time are taken.</summary>
    public (double Time, TimeWindow Window) OfArrays =>
        Stretch is { } span ? (span.Low, new TimeWindow(span)) : (Time, Window);

    public static Expr SpacingSymbol(int axis) => Symbol(axis);

    public double Evaluate(PointFormula formula, Point spacings, ReadOnlySpan<double> means)
    {
        Span<double> inputs = stackalloc double[PointFormula.FirstArray + Symbols + means.Length];
        inputs[PointFormula.T] = Time;
        ReadOnlySpan<double> symbols = [spacings.X, spacings.Y, spacings.Z, Step, Shift, Tie, Carry];
        symbols.CopyTo(inputs[PointFormula.FirstArray..]);
        means.CopyTo(inputs[^means.Length..]);
        return formula.At(inputs);
    }

    private static Expr Symbol(int number) => new(Kind.Uniform, default, [], number);
}
