using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The forward Euler step of a node, as formulas. A branch <c>m·dt(u) + A</c> proposes <c>u − dt·A/m</c>, which is
/// monotone while dt is at most one over the Lipschitz bound of A/m. A branch without dt(u) proposes its own root, or a
/// monotone step toward it. The root of a min of growing functions is the max of their roots, and the reverse.
/// </summary>
/// <param name="Next">The new value.</param>
/// <param name="Bound">The Lipschitz bound that limits the step.</param>
internal sealed record ExplicitUpdate(Expr Next, Expr Bound)
{
    /// <summary>
    /// The share of the largest monotone step that is taken. At the limit itself, a checkerboard of errors would never
    /// decay.
    /// </summary>
    public const double Safety = 0.95;

    public static ExplicitUpdate Of(Expr equation, Lowering lowering, bool evolves)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Of(equation, lowering, evolves));
        if (!Choices.IsChoice(equation))
            return equation.Has(Uses.Rate) ? OfRate(equation, lowering) : OfConstraint(equation, lowering, evolves);
        ExplicitUpdate a = Of(equation.Args[^2], lowering, evolves), b = Of(equation.Args[^1], lowering, evolves);
        if (!equation.Is(Op.If))
            return new ExplicitUpdate(
                equation.Is(Op.Min) ? Max(a.Next, b.Next) : Min(a.Next, b.Next), Max(a.Bound, b.Bound));
        Expr first = equation.Args[0].Has(Uses.Rate)
            ? throw NeedsImplicit("has dt(u) in a condition")
            : lowering.Centred(equation.Args[0]);
        return new ExplicitUpdate(
            If(first, a.Next, b.Next), first.Has(Uses.U) ? Max(a.Bound, b.Bound) : If(first, a.Bound, b.Bound));
    }

    /// <summary>
    /// Why explicit steps cannot solve an equation that evolves, or null if nothing is known against them.
    /// </summary>
    public static string? Objection(Model model) =>
        !model.Equation.Has(Uses.Rate) ? $"of '{model.Unknowns.Name}' has no time derivative"
        : model.Equation.Nodes().Find(node => node.Kind == Kind.Dt && !node.HasOwn()) is { } rate
            ? $"of '{model.Unknowns.Name}' has {rate.Describe()}"
        : model.Equation.Nodes().Exists(node => node.Kind == Kind.Tensor && node.Has(Uses.Time))
            ? "has a mixed derivative whose coefficients change with time"
        : Array.Exists(model.Rules, rule => rule is { IsStiff: true })
            ? "has a boundary value that depends on other unknowns"
        : null;

    private static ExplicitUpdate OfRate(Expr branch, Lowering lowering)
    {
        Expr mass = Calculus.Derivative(branch, Dt(U));
        if (mass.Has(Uses.Terms))
            throw NeedsImplicit("is not linear in dt(u)");
        Expr rate = branch.Replace(Dt(U), 0) / mass, inverseMass = lowering.Differences.InverseMass;

        // Folded into a lone term the step is free, and across several terms it costs a product each.
        Expr change = new LinearForm(rate, Uses.Stencil)
            is { Terms: [({ IsConstant: true }, { Kind: Kind.Laplacian })], Rest: var rest } && rest.IsNumber(0)
            ? lowering.Lower(Uniforms.StepSymbol * rate)
            : Uniforms.StepSymbol * lowering.Lower(rate);
        return new ExplicitUpdate(U - (inverseMass * change), inverseMass * Linearisation.Bound(lowering.Lower(rate)));
    }

    private static ExplicitUpdate OfConstraint(Expr branch, Lowering lowering, bool evolves)
    {
        if (evolves && branch.Has(Uses.Curvature))
            throw NeedsImplicit($"has a branch, {branch.Describe()}, with diffusion but without dt(u)");
        Expr f = lowering.Lower(evolves ? branch.Replace(T, T + Uniforms.StepSymbol) : branch),
            slope = Calculus.Derivative(f, U);
        if (!branch.Has(Uses.U))
            return new ExplicitUpdate(If(0 < f, -double.MaxValue, If(f < 0, double.MaxValue, U)), 0);
        if (!branch.Has(Uses.Stencil) && !slope.Has(Uses.U))
            return new ExplicitUpdate(-f.Replace(U, 0) / slope, 0);
        Expr bound = Linearisation.Bound(f);
        return new ExplicitUpdate(U - (f * ((branch.Has(Uses.Stencil) ? Safety : 1) / If(0 < bound, bound, 1))), 0);
    }

    public static ProblemException NeedsImplicit(string fault) =>
        new(
            $"The equation {fault}, which explicit steps cannot solve. Use the implicit or the bdf2 method.",
            "equation");
}
