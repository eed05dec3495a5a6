using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// A number per node that tells which branch wins at every min, max and if that depends on u. The free boundary lies
/// between neighbours whose signatures differ. A signature is NaN where there is no such choice, and negative where the
/// winner is flat: a node that rests on an obstacle, or one in a phase that does not conduct.
/// </summary>
internal sealed class Signature(Lowering lowering, Func<Expr, Expr> standing)
{
    /// <summary>Whether an equation has a choice that u decides.</summary>
    public static bool Exists(Expr equation) => equation.Nodes(node => !node.Has(Uses.U)).Exists(IsSwitch);

    /// <summary>Whether u at the node alone decides every choice, so that given values have a signature too.</summary>
    public static bool IsPointwise(Expr equation) => !equation.Nodes(node => !node.Has(Uses.U))
        .Exists(node => IsSwitch(node) && (node.Is(Op.If) ? node.Args[0] : node).Has(Uses.Terms));

    public Expr Of(Expr equation)
    {
        if (!Exists(equation))
            return double.NaN;
        return equation.Is(Op.If) && !IsSwitch(equation)
            ? If(lowering.Centred(equation.Args[0]), Of(equation.Args[1]), Of(equation.Args[2]))
            : Branch(equation, 1, IsPointwise(equation));
    }

    private static bool IsSwitch(Expr node) => Monotonicity.IsChoice(node) && (!node.Is(Op.If) || node.Args[0].Has(Uses.U));

    // Distinct choices add amounts that no sum of others is likely to equal.
    private static double Mark(Expr choice) => 1 + ((choice.Id.Low >> 44) / 1024.0);

    private Expr Branch(Expr equation, double code, bool pointwise)
    {
        if (!Monotonicity.IsChoice(equation) || (pointwise && !equation.Is(Op.If)))
        {
            Expr flat = equation.Has(Uses.Stencil) ? 0 : 1;
            foreach (Expr term in equation.Nodes().Where(node => node.Kind.IsDiffusion() && Exists(node.Args[0])))
                flat = Equal(lowering.Centred(Calculus.Derivative(term.Args[0], U)), 0);
            Expr inner = code + Inner(equation);
            return If(flat, -inner, inner);
        }

        Expr a = equation.Args[^2], b = equation.Args[^1];
        Expr first = Branch(a, code, pointwise), second = Branch(b, IsSwitch(equation) ? code + Mark(equation) : code, pointwise);
        if (equation.Is(Op.If))
            return If(lowering.Centred(equation.Args[0]), first, second);

        // A tie goes to the branch with a stencil, so that resting on an obstacle without pressing on it is not contact.
        Expr lead = equation.Is(Op.Min) ? standing(b) - standing(a) : standing(a) - standing(b);
        return If((a.Has(Uses.Stencil) ? -Uniforms.TieSymbol : Uniforms.TieSymbol) <= lead, first, second);
    }

    private Expr Inner(Expr formula) => formula.Fold<Expr>(node => !node.Has(Uses.U), (node, codes) =>
    {
        if (!Monotonicity.IsChoice(node))
            return codes.Aggregate(Expr.Zero, (sum, code) => sum + code);
        Expr Side(Expr part) => lowering.Lower(part.Replace(Dt(U), 0));
        Expr first = node.Is(Op.If) ? lowering.Centred(node.Args[0])
            : node.Is(Op.Min) ? Side(node.Args[0]) < Side(node.Args[1]) : Side(node.Args[1]) < Side(node.Args[0]);

        // In max(u, 0) and in max(0, u) alike, the constant wins the tie.
        if (!node.Is(Op.If) && !node.Args[0].Has(Uses.U))
            first = node.Is(Op.Min) ? Side(node.Args[0]) <= Side(node.Args[1]) : Side(node.Args[1]) <= Side(node.Args[0]);
        return If(first, codes[^2], codes[^1] + (IsSwitch(node) ? Mark(node) : 0));
    });
}
