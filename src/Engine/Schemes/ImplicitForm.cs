using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>The equation of an implicit step, in which dt(u) is <c>(u − history)/step</c>.</summary>
/// <remarks>
/// Under a capacity c(u), the same formula is applied to the content <c>H = ∫c du</c>. The step then conserves H, even
/// where u passes over a narrow peak of c.
/// </remarks>
internal static class ImplicitForm
{
    private static readonly Expr Earlier = Arrays.AtNode(Arrays.Earlier), Earliest = Arrays.AtNode(Arrays.Earliest);

    /// <summary>The rate of u itself.</summary>
    public static Expr Rate { get; } = (U - Arrays.AtNode(Arrays.History)) * (1 / Uniforms.StepSymbol);

    /// <summary>Whether some branch of an equation has a capacity that depends on u.</summary>
    public static bool HasCapacity(Expr equation) =>
        Choices.Branches(equation).Any(branch => Capacity(branch).HasOwn());

    public static Expr Of(Expr equation, Model model, Lowering lowering) =>
        !equation.Has(Uses.Rate) ? equation : MeanMarker
        .MarkBranches(equation, branch => Capacity(branch) is var c && c.HasOwn()
            ? branch.Replace(Dt(U), 0) + (Change(c, model, lowering) * (1 / Uniforms.StepSymbol))
            : branch)
        .Replace(node => node.Kind == Kind.Dt, term => term.Args[0].Kind == Kind.U
            ? Rate
            : (term.Args[0] - model.Unknowns.Leaf(Coupling.Of(term.Args[0]) with { Axis = Coupling.History }))
                * (1 / Uniforms.StepSymbol));

    // 0 unless the branch is a sum with a multiple of dt(u), by a formula without derivatives.
    private static Expr Capacity(Expr branch) =>
        new LinearForm(branch, Uses.Rate).Terms.Where(term => term.Atom.HasOwn()).ToArray()
            is [var (c, atom)] && atom.Kind == Kind.Dt && !c.Has(Uses.Terms) ? c : 0;

    private static Expr Change(Expr capacity, Model model, Lowering lowering)
    {
        Expr Step(Func<Expr, Expr, Expr> between) =>
            between(Earlier, U) - (Uniforms.CarrySymbol * between(Earliest, Earlier));

        foreach (Expr named in capacity.Nodes().Where(node => model.Contents.ContainsKey(node.Id)).Reverse())
        {
            Expr factor = Calculus.Derivative(capacity, named);
            if (!factor.HasOwn() && capacity.Replace(named, 0).IsNumber(0))
                return factor * Step(new Antiderivative(named, model.Contents[named.Id]).Between);
        }

        (Expr others, Expr own) = Factors.Of(capacity, part => !part.HasOwn());
        Expr At(Expr u) => own.Replace(U, u);
        return others * Step(new Factors(1, own).IsSeparable
            ? lowering.Integral(own).Between
            : (from, to) => (to - from) * (At(from) + (4 * At(0.5 * (from + to))) + At(to)) * (1.0 / 6));
    }
}
