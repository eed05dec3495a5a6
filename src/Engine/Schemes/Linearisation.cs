using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The Newton row of a node, as formulas: <c>s·δ + Σ wⱼ(δ − δⱼ) = −value</c>, scaled so that <c>|s| + Σ|wⱼ| = 1</c>.
/// </summary>
/// <remarks>
/// The branches of a min or a max are each scaled before they are compared, so that all are in the units of u. The row
/// is the exact derivative of the winning branch, but for <see cref="Calculus.SecantExcess"/>.
/// </remarks>
/// <param name="Value">The scaled equation.</param>
/// <param name="RowSum">s.</param>
/// <param name="Weights">By slot.</param>
/// <param name="Defect">The equation over its weights alone, which a steep reaction term does not shrink.</param>
internal sealed record Linearisation(Expr Value, Expr RowSum, Expr[] Weights, Expr Defect)
{
    /// <summary>The row sum of a first-order row that has no derivative at all, as where u is flat.</summary>
    public const double Singular = 2;

    /// <summary>The number of the winning branch, from 0.</summary>
    public Expr Winner { get; private init; } = 0;

    /// <summary>What the equation has been multiplied by.</summary>
    public Expr Scale { get; private init; } = 1;

    /// <summary>The derivative in each load of a coupling.</summary>
    public (Expr Load, Expr Weight)[] Couplings { get; private init; } = [];

    private int Branches { get; init; } = 1;

    /// <param name="equation">F.</param>
    /// <param name="lowering">The class of nodes.</param>
    /// <param name="slots">Their slots.</param>
    /// <param name="firstOrder">Whether F has no second derivative.</param>
    /// <param name="imposed">The number of the branch that is to win, or null to let the branches decide.</param>
    public static Linearisation Of(Expr equation, Lowering lowering, int slots, bool firstOrder, Expr? imposed = null)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Of(equation, lowering, slots, firstOrder, imposed));
        if (!Choices.IsChoice(equation))
            return OfBranch(
                lowering.Lower(equation), lowering.Centred(Calculus.SecantExcess(equation)), slots,
                firstOrder ? Singular : 1, lowering.Inputs);
        Linearisation a = Of(equation.Args[^2], lowering, slots, firstOrder, imposed);
        Linearisation b =
            Of(equation.Args[^1], lowering, slots, firstOrder, imposed is null ? null : imposed - a.Branches);
        Expr first = equation.Is(Op.If) ? lowering.Centred(equation.Args[0])
            : imposed is not null ? imposed < a.Branches
            : equation.Is(Op.Min) ? a.Value <= b.Value : b.Value <= a.Value;
        return new Linearisation(
            equation.Is(Op.If) || imposed is not null
                ? If(first, a.Value, b.Value)
                : Expr.Apply(equation.Op, a.Value, b.Value),
            If(first, a.RowSum, b.RowSum),
            [.. a.Weights.Zip(b.Weights, (p, q) => If(first, p, q))],
            If(first, a.Defect, b.Defect))
        {
            Winner = If(first, a.Winner, a.Branches + b.Winner),
            Branches = a.Branches + b.Branches,
            Scale = If(first, a.Scale, b.Scale),
            Couplings = [.. a.Couplings.Concat(b.Couplings).Select(entry => entry.Load).DistinctBy(load => load.Id)
                .Select(load => (load, If(first, a.WeightOf(load), b.WeightOf(load))))],
        };
    }

    /// <summary>A bound on the derivative of a lowered formula in the node's own value.</summary>
    public static Expr Bound(Expr lowered) =>
        Calculus.Lipschitz(Lowering.Resolve(lowered)[0], U, part => !part.Has(Uses.U));

    private static Linearisation OfBranch(Expr f, Expr excess, int slots, double singular, Inputs inputs)
    {
        Expr rowSum = Calculus.Derivative(f, U) + excess;
        Expr[] weights = [.. Enumerable.Range(0, slots).Select(slot => -Calculus.Derivative(f, Differences.Gap(slot)))];
        Expr links = weights.Aggregate(Expr.Zero, (sum, weight) => sum + Abs(weight)), diagonal = links + Abs(rowSum);
        Expr bound = Bound(f);

        // Where the derivative vanishes, the row is a step of the monotone iteration instead.
        Expr regular = 1e-200 < diagonal, scale = 1 / If(regular, diagonal, If(0 < bound, bound, 1));
        return new Linearisation(
            f * scale,
            If(regular, rowSum * scale, singular),
            Array.ConvertAll(weights, weight => weight * scale),
            If(0 < links, f / links, f * scale))
        {
            Scale = scale,
            Couplings = [.. inputs.CouplingsIn(f).Select(load => (load, Calculus.Derivative(f, load) * scale))],
        };
    }

    private Expr WeightOf(Expr load) => Array.Find(Couplings, entry => entry.Load.Id == load.Id).Weight ?? 0;
}
