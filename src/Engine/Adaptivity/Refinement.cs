namespace AdaptiveFd;

/// <summary>
/// A rule that asks for fine cells. Its level may be a formula, which is rounded down. It defaults to the finest level.
/// </summary>
public sealed record Refinement
{
    private Refinement(RuleKind kind, Expr? level)
    {
        Kind = kind;
        Level = level;
    }

    internal RuleKind Kind { get; }

    internal Expr? Level { get; init; }

    internal Expr Formula { get; init; } = 1;

    internal string Boundary { get; private init; } = "";

    internal Point At { get; private init; }

    /// <summary>From the largest to the smallest.</summary>
    internal double[] Thresholds { get; private init; } = [];

    /// <summary>Whether the rule needs a solution to look at.</summary>
    internal bool FollowsSolution => Kind is RuleKind.FreeBoundary or RuleKind.Residual or RuleKind.Indicator
        || Formula.Has(Uses.U) || Level?.Has(Uses.U) == true;

    /// <summary>Refines every cell in which a condition holds somewhere.</summary>
    public static Refinement Where(Expr condition, Expr? level = null) =>
        new(RuleKind.Region, level) { Formula = condition ?? throw new ArgumentNullException(nameof(condition)) };

    /// <summary>Refines everywhere, to a level that may vary with position.</summary>
    public static Refinement ToLevel(Expr level) =>
        new(RuleKind.Region, level ?? throw new ArgumentNullException(nameof(level)));

    /// <summary>Refines where a min, a max or an if that depends on <c>u</c> changes branch.</summary>
    public static Refinement NearFreeBoundary(Expr? level = null) => new(RuleKind.FreeBoundary, level);

    /// <summary>
    /// Refines along a side (<c>left</c>, <c>right</c>, <c>bottom</c>, <c>top</c>), a named curve, or <c>all</c> of
    /// them.
    /// </summary>
    public static Refinement Near(string boundary, Expr? level = null) =>
        new(RuleKind.Boundary, level) { Boundary = boundary ?? throw new ArgumentNullException(nameof(boundary)) };

    /// <summary>Refines around a point.</summary>
    public static Refinement Near(Point point, Expr? level = null) => new(RuleKind.Point, level) { At = point };

    /// <summary>
    /// Refines by the size of the equation: for the solution interpolated onto the next finer grid, or in an evolution
    /// by the size of <c>dt(u)</c>. The largest threshold asks for the level, the next for one coarser, and so on.
    /// </summary>
    public static Refinement ByResidual(IEnumerable<double> thresholds, Expr? level = null) =>
        new(RuleKind.Residual, level) { Thresholds = [.. thresholds.OrderDescending()] };

    /// <summary>
    /// As <see cref="ByResidual"/>, by the size of a formula of position, <c>u</c> and its derivatives.
    /// </summary>
    public static Refinement By(Expr indicator, IEnumerable<double> thresholds, Expr? level = null) =>
        new(RuleKind.Indicator, level)
        {
            Formula = indicator ?? throw new ArgumentNullException(nameof(indicator)),
            Thresholds = [.. thresholds.OrderDescending()],
        };
}

/// <summary>What a rule looks at.</summary>
internal enum RuleKind
{
    Region,
    Boundary,
    Point,
    FreeBoundary,
    Residual,
    Indicator,
}
