namespace AdaptiveFd;

/// <summary>
/// Bounds formulas over the domain, the span of time and all values of u and its derivatives. Data whose sign interval
/// arithmetic leaves open is searched for a point of each sign.
/// </summary>
internal sealed class SignAnalysis(Shape shape, Interval time)
{
    // A value this far below the size of its formula is rounding, not a sign.
    private const double Rounding = 1e-13;

    private static readonly Interval Negative = new(double.NegativeInfinity, -double.Epsilon);
    private static readonly Interval Nonnegative = new(0, double.PositiveInfinity);

    private readonly Dictionary<Fingerprint, Interval> _data = [];

    public int Dimension => shape.Dimension;

    public Interval Range(Expr formula) =>
        formula.Has(Uses.U) ? Range(formula, Negative).Join(Range(formula, Nonnegative)) : OfData(formula);

    /// <summary>1 if the formula is never negative, −1 if it is never positive, and 0 if neither is known.</summary>
    public int Sign(Expr formula) => Range(formula) switch { { Low: >= 0 } => 1, { High: <= 0 } => -1, _ => 0 };

    /// <summary>Whether a formula only grows or only falls with u, at each point.</summary>
    public bool IsMonotone(Expr formula) =>
        !formula.Nodes().Exists(node => node.HasOwn() && (Choices.IsJump(node) || node.Kind == Kind.Field))
        && Calculus.Derivative(formula, Formula.U) is var slope
        && (!slope.HasOwn() || Sign(Factors.Of(slope).State) != 0);

    /// <summary>A point of the domain where data is positive by more than rounding.</summary>
    public Point? FindPositive(Expr data) => shape.FindPositive(data - (Rounding * Size(data)), time);

    /// <summary>A bound on the size of data, or 0 if it has none.</summary>
    public double Size(Expr data) =>
        new IntervalFormula(data).Over(shape.Box, time).Magnitude is double size && double.IsFinite(size) ? size : 0;

    private Interval Range(Expr formula, Interval u) => formula.Fold<Interval>(
        node => node.Kind is not (Kind.Apply or Kind.Field) || !node.Has(Uses.U),
        (node, args) => node.Kind switch
        {
            _ when !node.Has(Uses.U) => OfData(node),
            Kind.U => u,
            Kind.Norm => Nonnegative,
            Kind.Apply => IntervalFormula.Apply(node, args[0], args[Math.Min(1, args.Length - 1)], args[^1]),
            Kind.Field => ((DataField)node.Tag!).Bounds(args),
            _ => Interval.Whole,
        });

    private Interval OfData(Expr data)
    {
        if (data.IsConstant)
            return Interval.At(data.Value);
        if (_data.TryGetValue(data.Id, out Interval range))
            return range;
        range = new IntervalFormula(data).Over(shape.Box, time);
        if (range.Low < 0 && range.High > 0 && !data.Has(Uses.Array | Uses.Uniform))
            range =
                range.Clip(FindPositive(-data) is null ? 0 : range.Low, FindPositive(data) is null ? 0 : range.High);
        return _data[data.Id] = range;
    }
}
