using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// A number per node that tells which branch wins at every min, max and if that depends on u. The free boundary lies
/// between neighbours whose active sets differ. An active set is NaN where there is no such choice, and negative where
/// the winner is flat: a node that rests on an obstacle, or one in a phase that does not conduct.
/// </summary>
internal sealed class ActiveSet(Lowering lowering, Func<Expr, Expr> standing)
{
    private readonly Dictionary<Fingerprint, Expr> _standings = [];

    /// <summary>Whether an equation has a choice that u decides.</summary>
    public static bool Exists(Expr equation) =>
        equation.Nodes(node => !node.Has(Uses.U) || IsOpaque(node)).Exists(IsSwitch);

    /// <summary>
    /// Whether u at the node alone decides every choice, so that given values have an active set too.
    /// </summary>
    public static bool IsPointwise(Expr equation) => !equation.Nodes(node => !node.Has(Uses.U))
        .Exists(node => IsSwitch(node) && (node.Is(Op.If) ? node.Args[0] : node).Has(Uses.Terms));

    public Expr Of(Expr equation)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Of(equation));
        if (!Exists(equation))
            return double.NaN;
        return equation.Is(Op.If) && !IsSwitch(equation)
            ? If(lowering.Centred(equation.Args[0]), Of(equation.Args[1]), Of(equation.Args[2]))
            : Branch(equation, 1, IsPointwise(equation));
    }

    private static bool IsSwitch(Expr node) =>
        Choices.IsChoice(node) && (node.Is(Op.If) ? node.Args[0] : node).Has(Uses.U);

    // A choice within these belongs to a link, and not to a node.
    private static bool IsOpaque(Expr node) => node.Kind is Kind.Drift or Kind.Term;

    // Distinct choices add amounts that no sum of others is likely to equal.
    private static double Mark(Expr choice) => 1 + ((choice.Id.Low >> 44) / 1024.0);

    private Expr Branch(Expr equation, double code, bool pointwise)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Branch(equation, code, pointwise));
        if (!Choices.IsChoice(equation) || (pointwise && !equation.Is(Op.If)))
        {
            Expr flat = equation.Has(Uses.Stencil) ? 0 : 1;
            foreach (Expr term in equation.Nodes().Where(node => node.Kind.IsDiffusion() && Exists(node.Args[0])))
                flat = Equal(lowering.Centred(Calculus.Derivative(term.Args[0], U)), 0);
            Expr inner = code + Inner(equation);
            return If(flat, -inner, inner);
        }

        Expr a = equation.Args[^2], b = equation.Args[^1];
        Expr first = Branch(a, code, pointwise),
            second = Branch(b, IsSwitch(equation) ? code + Mark(equation) : code, pointwise);
        if (equation.Is(Op.If))
            return If(lowering.Centred(equation.Args[0]), first, second);

        // A tie goes to the branch with a stencil, so that resting on an obstacle without pressing on it is not
        // contact.
        Expr lead = equation.Is(Op.Min) ? Standing(b) - Standing(a) : Standing(a) - Standing(b);
        return If((a.Has(Uses.Stencil) ? -Uniforms.TieSymbol : Uniforms.TieSymbol) <= lead, first, second);
    }

    // That of a choice is the choice between those of its branches, so a long list costs each branch once.
    private Expr Standing(Expr equation)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Standing(equation));
        if (_standings.TryGetValue(equation.Id, out Expr? known))
            return known;
        Expr[] args = equation.Args;
        return _standings[equation.Id] = !Choices.IsChoice(equation) ? standing(equation)
            : equation.Is(Op.If) ? If(lowering.Centred(args[0]), Standing(args[1]), Standing(args[2]))
            : Expr.Apply(equation.Op, Standing(args[0]), Standing(args[1]));
    }

    private Expr Inner(Expr formula) => formula.Fold<Expr>(node => !node.Has(Uses.U) || IsOpaque(node), (node, codes) =>
    {
        if (!Choices.IsChoice(node))
            return codes.Aggregate(Expr.Zero, (sum, code) => sum + code);
        return If(TakesFirst(node), codes[^2], codes[^1] + (IsSwitch(node) ? Mark(node) : 0));
    });

    private Expr TakesFirst(Expr choice)
    {
        if (choice.Is(Op.If))
            return lowering.Centred(choice.Args[0]);
        Expr Side(Expr part) => lowering.Lower(part.Replace(node => node.Kind == Kind.Dt, _ => 0));
        Expr low = Side(choice.Args[choice.Is(Op.Min) ? 0 : 1]);
        Expr high = Side(choice.Args[choice.Is(Op.Min) ? 1 : 0]);

        // In max(u, 0) and in max(0, u) alike, the constant wins the tie.
        return choice.Args[0].Has(Uses.U) ? low < high : low <= high;
    }
}
