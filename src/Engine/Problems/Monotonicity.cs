using static AdaptiveFd.Choices;
using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The sign analysis. <c>F = 0</c> has a monotone scheme if F does not fall with u or dt(u), and does not grow with any
/// second derivative. (First derivatives may enter with either sign, since they are taken upwind.) Each partial
/// derivative of F is formed symbolically, and bounded by interval arithmetic.
/// </summary>
internal static class Monotonicity
{
    /// <summary>
    /// Gives the equation the sign that makes it monotone, and brings its mins, maxes and ifs to the top where a sign
    /// or a positive factor hid them. Regions that a data condition tells apart are oriented separately.
    /// </summary>
    public static Expr Orient(Expr equation, SignAnalysis signs)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Orient(equation, signs));
        equation = Expose(equation, 1);
        if (equation.Is(Op.If) && !equation.Args[0].Has(Uses.U))
            return If(equation.Args[0], Orient(equation.Args[1], signs), Orient(equation.Args[2], signs));

        Expr trace = Diffusions(equation, signs.Dimension).Aggregate(Expr.Zero, (sum, part) => sum + part.Coefficient);
        int sign = equation.Has(Uses.Rate) ? signs.Sign(Calculus.Derivative(equation, Dt(U)))
            : equation.Has(Uses.Curvature) ? signs.Sign(trace)
            : signs.Sign(Calculus.Derivative(equation, U));
        if (sign == 0 && !equation.Has(Uses.Rate) && trace.Has(Uses.U))
            sign = signs.Sign(trace.Replace(node => node.Kind == Kind.U || node.Kind.IsTerm(), _ => 1));
        return sign < 0 ? Expose(equation, -1) : equation;
    }

    /// <summary>The reasons why an oriented equation is not proved monotone.</summary>
    /// <exception cref="ProblemException">The equation is ill-posed.</exception>
    public static List<string> Check(Expr equation, SignAnalysis signs)
    {
        List<string> unproved = [];
        List<Expr> nodes = equation.Nodes(node => !node.Has(Uses.U));
        foreach (Expr term in nodes.Where(node => node.Kind == Kind.Div && !node.Args[1].Has(Uses.U)))
        {
            if (signs.FindPositive(-term.Args[1]) is { } at)
                throw new ProblemException(
                    $"The diffusion coefficient {term.Args[1].Spell()} is negative at {at}.", "equation");
        }

        foreach ((Expr term, Expr coefficient) in Diffusions(equation, signs.Dimension))
        {
            Interval range = signs.Range(coefficient);
            if (range.Low < 0 && (range.High <= 0 || !ValueNeedsU(coefficient)))
            {
                string place =
                    coefficient.Has(Uses.Position) && !coefficient.Has(Uses.U)
                        ? $" at {signs.FindPositive(-coefficient)}"
                        : "";
                throw new ProblemException(
                    $"The equation is ill-posed: the diffusion coefficient of {term.Describe()} is negative{place}, "
                    + "which is backward diffusion.",
                    "equation");
            }

            if (range.Low < 0 || term.Args[^1].Has(Uses.U) && term.Kind == Kind.Div)
                unproved.Add($"the diffusion in {term.Describe()} depends on u, and may not be monotone");
        }

        if (equation.Has(Uses.Rate) && signs.Range(Calculus.Derivative(equation, Dt(U))).Low < 0)
            throw new ProblemException(
                "The equation is ill-posed: the coefficient of dt(u) may change sign.", "equation");
        if (signs.Range(Calculus.Derivative(equation, U)).Low < 0)
            unproved.Add($"the term {Culprit(equation, signs).Describe()} may fall as u grows");
        foreach (Expr node in nodes.Where(node => node.Has(Uses.U) && (IsJump(node) || DataField.Jumps(node))))
            unproved.Add($"the term {node.Describe()} jumps as u changes");
        return unproved;
    }

    /// <summary>Each second-order term, with the diffusion coefficient that it has in the whole equation.</summary>
    public static IEnumerable<(Expr Term, Expr Coefficient)> Diffusions(Expr equation, int dimension)
    {
        List<Expr> terms = equation.Nodes(node => !node.Has(Uses.Curvature)).FindAll(node => node.Kind.IsDiffusion());
        var axes = new Coordinates(dimension);
        foreach (Expr of in terms.Where(term => term.Kind.IsSecond()).Select(term => term.Args[0]))
            equation = equation.Replace(Laplacian(of), axes.Sum(axis => Coordinates.Second(axis, of)));
        return equation.Nodes(node => !node.Has(Uses.Curvature)).Where(node => node.Kind.IsDiffusion())
            .Select(term => (term, -Calculus.Derivative(equation, term) * Calculus.Derivative(term.Args[0], U)));
    }

    private static Expr Expose(Expr node, int sign)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Expose(node, sign));
        if (node.Is(Op.Negate))
            return Expose(node.Args[0], -sign);
        if (node.Is(Op.Multiply) && Array.FindIndex(node.Args, arg => arg.IsConstant) is >= 0 and int k
            && IsChoice(node.Args[1 - k]))
            return Expose(node.Args[1 - k], sign * Math.Sign(node.Args[k].Value));
        if (!IsChoice(node))
            return sign * node;
        return node.Is(Op.If)
            ? If(node.Args[0], Expose(node.Args[1], sign), Expose(node.Args[2], sign))
            : Expr.Apply(
                node.Is(Op.Min) == sign > 0 ? Op.Min : Op.Max, Expose(node.Args[0], sign), Expose(node.Args[1], sign));
    }

    /// <summary>The branches that an equation has once it is oriented. One that is shared counts at each use.</summary>
    public static int CountBranches(Expr equation)
    {
        static bool IsScaling(Expr node) =>
            node.Is(Op.Negate) || (node.Is(Op.Multiply) && Array.Exists(node.Args, arg => arg.IsConstant));
        return equation.Fold<int>(
            node => !IsChoice(node) && !IsScaling(node),
            (node, counts) => IsChoice(node) ? counts[^2] + counts[^1] : counts.Append(1).Max());
    }

    // Whether u decides more than which branch of the formula is taken.
    private static bool ValueNeedsU(Expr formula) => formula.Fold<bool>(
        node => node.Kind != Kind.Apply || !node.Has(Uses.U),
        (node, args) => args.Length == 0 ? node.Has(Uses.U) : args.Skip(node.Is(Op.If) ? 1 : 0).Contains(true));

    // The smallest summand that still fails.
    private static Expr Culprit(Expr formula, SignAnalysis signs)
    {
        bool Fails(Expr part) => signs.Range(Calculus.Derivative(part, U)).Low < 0;
        while (IsChoice(formula) && Array.Find(formula.Args[^2..], Fails) is { } branch)
            formula = branch;
        return IsChoice(formula)
            ? formula
            : new LinearForm(formula, Uses.U).Terms.Select(term => term.Coefficient * term.Atom)
                .FirstOrDefault(Fails, formula);
    }
}
