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
        if (sign == 0 && equation.Has(Uses.Rate))
            sign = signs.Sign(Factors.Of(Calculus.Derivative(equation, Dt(U))).Data);
        if (sign == 0 && !equation.Has(Uses.Rate) && trace.Has(Uses.U))
            sign =
                signs.Sign(trace.Replace(node => node.Kind is Kind.U or Kind.Coupling || node.Kind.IsTerm(), _ => 1));
        return sign < 0 ? Expose(equation, -1) : equation;
    }

    /// <summary>The reasons why an oriented equation is not proved monotone.</summary>
    /// <exception cref="ProblemException">The equation is ill-posed.</exception>
    public static List<string> Check(Expr equation, SignAnalysis signs, int own)
    {
        List<string> unproved = [];
        List<Expr> nodes = equation.Nodes(node => !node.Has(Uses.U));
        foreach (Expr term in nodes.Where(node =>
            node.Kind.IsDiffusion() && node.Args is [_, Expr k] && !k.Has(Uses.U)))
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
                    + "which is backward diffusion. If an axis stands for time, it is a wave equation, which is not "
                    + "solved.",
                    "equation");
            }

            if (range.Low < 0 || !HasMonotoneFlux(term))
                unproved.Add($"the diffusion in {term.Describe()} depends on the solution, and may not be monotone");
        }

        Expr capacity = equation.Has(Uses.Rate) ? Calculus.Derivative(equation, Dt(U)) : 0;
        if (signs.Range(ValueNeedsU(capacity) ? Factors.Of(capacity).Data : capacity).Low < 0)
            throw new ProblemException(
                "The equation is ill-posed: the coefficient of dt(u) may change sign.", "equation");
        // A step takes the integral of a capacity, which grows with u.
        Expr resting = ValueNeedsU(capacity) && !IsChoice(equation) ? equation.Replace(Dt(U), 0) : equation;
        if (signs.Range(Calculus.Derivative(resting, U)).Low < 0)
            unproved.Add(WhyFalling(resting, signs));
        unproved.AddRange(Drift.In(equation).Where(drift => !HasMonotoneFlux(drift, equation, signs))
            .Select(drift => $"the flux in {drift.Node.Describe()} may not be monotone"));
        unproved.AddRange(Coupling.In(equation)
            .Where(leaf => Coupling.Of(leaf).Unknown != own && !IsCooperative(equation, leaf, signs))
            .Select(leaf => $"the coupling to {leaf.Describe()} is not known to be cooperative"));
        unproved.AddRange(
            nodes.Where(node => node.Tag is Determinant && Calculus.Derivative(node.Args[1], U) is var slope
            && (signs.Range(slope).Low < 0 || node.Args[1].Has(Uses.Terms)))
            .Select(node => $"the right side of det(hessian(u)), {node.Args[1].Describe()}, may not grow with u"));
        foreach (Expr node in resting.Nodes(node => !node.Has(Uses.U))
            .Where(node => node.Has(Uses.U) && (IsJump(node) || DataField.Jumps(node))))
            unproved.Add($"the term {node.Describe()} jumps as u changes");
        return unproved;
    }

    /// <summary>The reasons why the conditions of a problem may not be monotone.</summary>
    public static IEnumerable<string> CheckConditions(Model model)
    {
        static bool IsCurved(Expr term) =>
            term.Kind.IsDiffusion() && !Calculus.Derivative(Calculus.Derivative(term.Args[0], U), U).IsNumber(0);
        static bool Feeds(BoundaryRule? rule) =>
            rule is { IsOfPotential: false, Source: { } q } && !q.Formula.IsNumber(0);

        if (Array.Find(model.Rules, Feeds) is { } fed && model.Equation.Nodes().Find(IsCurved) is { } term)
        {
            yield return $"the flux of {term.Describe()} through '{fed.Name}' may grow with u. "
                + $"A condition on dn({term.Args[0].Describe()}) avoids that";
        }

        foreach (BoundaryRule rule in model.Rules.OfType<BoundaryRule>().DistinctBy(rule => rule.Part))
        {
            foreach (Expr leaf
                in Coupling.In(rule.Slope ?? 0).Where(leaf => !IsCooperative(-rule.Slope!, leaf, model.Signs)))
                yield return $"the coupling to {leaf.Describe()} on '{rule.Name}' is not known to be cooperative";
        }
    }

    /// <summary>Each second-order term, with the diffusion coefficient that it has in the whole equation.</summary>
    public static IEnumerable<(Expr Term, Expr Coefficient)> Diffusions(Expr equation, int dimension)
    {
        List<Expr> terms = equation.Nodes(node => !node.Has(Uses.Curvature)).FindAll(node => node.Kind.IsDiffusion());
        var axes = new Coordinates(dimension);
        foreach (Expr of
            in terms.Where(term => term.Kind.IsSecond() && term.Args.Length == 1).Select(term => term.Args[0]))
            equation = equation.Replace(Laplacian(of), axes.Sum(axis => Coordinates.Second(axis, of)));
        return equation.Nodes(node => !node.Has(Uses.Curvature))
            .Where(node => node.Kind.IsDiffusion() || node.Tag is HessianTerm)
            .Select(term => (term, -Calculus.Derivative(equation, term) * Calculus.Derivative(term.Args[0], U)));
    }

    // A conductivity of u alone has Kirchhoff's flux. One of the gradient or of another unknown has none.
    private static bool HasMonotoneFlux(Expr term) => term.Args is not [Expr potential, Expr k] || !k.Has(Uses.U)
        || term.Kind == Kind.Term || (potential.Kind == Kind.U && Factors.Of(k).IsSeparable);

    // The fitted flux is monotone if its speed is monotone in u, and it is fitted to a diffusion that is data.
    private static bool HasMonotoneFlux(Drift drift, Expr equation, SignAnalysis signs)
    {
        Expr speed = Calculus.Derivative(drift.Carried, U);
        return speed.IsNumber(0) || (signs.IsMonotone(speed)
            && !equation.Nodes().Exists(node => node.Kind.IsDiffusion() && node.Conductivity().Has(Uses.U)));
    }

    // Whether more of another unknown never calls for less of this one.
    private static bool IsCooperative(Expr equation, Expr leaf, SignAnalysis signs) => !Coupling.Of(leaf).IsSlope
        && !equation.Nodes().Exists(node => node.Kind.IsTerm() && Coupling.In(node).Any(inner => inner.Id == leaf.Id))
        && signs.Range(Calculus.Derivative(equation, leaf)).High <= 0;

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

    // Where a whole branch falls, the signs of the branches are likely to be opposed by mistake.
    private static string WhyFalling(Expr equation, SignAnalysis signs)
    {
        bool IsOpposed(Expr branch) =>
            !branch.Has(Uses.Terms) && signs.Range(Calculus.Derivative(branch, U)).High < 0;
        return (equation.Is(Op.Min) || equation.Is(Op.Max)) && Array.Exists(equation.Args, IsOpposed)
            ? "the branches of the min or max have opposite signs. Each must grow with u, as in "
                + "min(-laplacian(u), u - g)"
            : $"the term {Culprit(equation, signs).Describe()} may fall as u grows";
    }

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
