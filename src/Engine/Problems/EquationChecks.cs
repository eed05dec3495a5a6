namespace AdaptiveFd;

/// <summary>Refuses equations that lie outside the class which the engine discretizes.</summary>
internal static class EquationChecks
{
    public static void RequireKnownTerms(Expr equation, Unknowns unknowns, int dimension)
    {
        if (!equation.HasOwn())
        {
            throw Refuse($"The equation {equation.Describe()} = 0 does not contain {unknowns.Name}."
                + (unknowns.AreSeveral ? " The equations must be in the order of their unknowns." : ""));
        }
        List<Expr> nodes = equation.Nodes(node => !node.Has(Uses.U)).FindAll(node => node.Has(Uses.U | Uses.Terms));
        RequireWithinLimits(equation, nodes);

        static bool IsRoot(Expr node) => Calculus.RootOrder(node) is not null
            && (node.Args[0].Kind == Kind.Norm || (node.Args[0].Is(Op.Abs) && node.Has(Uses.Slope)));
        if (!equation.Has(Uses.Curvature) && nodes.Find(IsRoot) is { } root)
            throw Refuse($"The term {root.Describe()} has no bounded derivative where u is flat. "
                + $"Solve the equation for {root.Args[0].Describe()}.");

        foreach (Expr term in nodes.Where(node => node.Kind.IsTerm()))
        {
            string? fault = term.Kind switch
            {
                Kind.Dn => "belongs in a boundary condition",
                Kind.Grad => "is a vector. Use it in div(k*grad(u)) or norm(grad(u))",
                Kind.Hessian => "is a matrix. Use it in eigmin, eigmax or det",
                Kind.Dt when term.Args[0].Has(Uses.Rate) =>
                    "makes a wave equation. Waves have no monotone scheme, and this engine does not solve them",
                _ when Array.Exists(term.Args, arg => arg.Has(Uses.Rate)
                    || (term.Kind == Kind.Dt && arg.Has(Uses.Terms))) =>
                    "nests derivatives in time and space, which is not supported",
                _ when Array.Exists(term.Args, arg => arg.Has(Uses.Curvature)) || OrderOf(term) > 2 =>
                    "has a third or a fourth derivative. A steady plate can be restated with two unknowns, as "
                    + "laplacian(u) = v and laplacian(v) = f, each with its own condition",
                _ when term.Tag is HessianTerm && dimension != 2 => "is only for two dimensions",
                Kind.Term when term.Args[0].Kind != Kind.U => $"is not supported: it must be of {unknowns.Name} itself",
                _ => null,
            };
            if (fault is not null)
                throw Refuse($"The term {term.Describe()} {fault}.");
        }
    }

    /// <summary>Refuses a system that is a wave equation, or one of fourth order, in another guise.</summary>
    public static void RequireParabolic(Model[] system)
    {
        bool IsSmoothed(Expr leaf) => !system[Coupling.Of(leaf).Unknown].IsFirstOrder;
        foreach (Model model in system.Where(model => model.IsFirstOrder && model.Equation.Has(Uses.Rate)))
        {
            Drift[] drifts = [.. Drift.In(model.Equation)];
            Expr? driver =
                drifts.Where(drift => !drift.Carried.HasOwn()).SelectMany(drift => Coupling.In(drift.Potential))
                .Concat(Coupling.In(model.Equation).Where(leaf => Coupling.Of(leaf).IsSlope)
                    .Concat(drifts.SelectMany(drift => Coupling.In(drift.Carried))).Where(leaf => !IsSmoothed(leaf)))
                .FirstOrDefault(leaf => Drives(model, system[Coupling.Of(leaf).Unknown]));
            if (driver is not null)
            {
                throw new ProblemException(
                    $"'{model.Unknowns.Name}' does not diffuse, and is driven by derivatives of "
                    + $"'{model.Unknowns.Names[Coupling.Of(driver).Unknown]}', which it drives in turn. That makes a "
                    + "wave equation, or one of fourth order, and this engine solves neither.",
                    model.Unknowns.Part("equation"));
            }
        }
    }

    private static bool Drives(Model model, Model other) =>
        Coupling.In(other.Equation).Any(leaf => Coupling.Of(leaf).Unknown == model.Unknowns.Own);

    private static int OrderOf(Expr term) => term.Fold<int>(node => !node.Has(Uses.Stencil), (node, orders) =>
        node.Kind == Kind.Div ? Math.Max(orders[0] + 2, orders[1] + 1)
        : orders.Append(0).Max() + (node.Kind.IsDiffusion() ? 2 : node.Kind.IsTerm() ? 1 : 0));

    private static void RequireWithinLimits(Expr equation, List<Expr> nodes)
    {
        static bool IsSum(Expr node) => node.Is(Op.Add) || node.Is(Op.Subtract);
        if (equation.Size > Limits.ExpandedSize)
            throw Refuse($"Written out, the equation exceeds the limit of {Limits.ExpandedSize} operations.");
        if (nodes.Count(node => !IsSum(node)) > Limits.KernelOperations)
            throw Refuse(
                $"More than {Limits.KernelOperations} operations of the equation depend on u, which is the limit.");
        if (nodes.Count > Limits.KernelOperationsAndSums)
            throw Refuse(
                $"More than {Limits.KernelOperationsAndSums} sums of the equation depend on u, which is the limit.");
        int nesting = equation.Fold<int>(
            node => !node.Has(Uses.U), (node, depths) => depths.Append(0).Max() + (IsSum(node) ? 0 : 1));
        if (nesting > Limits.KernelNesting)
            throw Refuse($"The equation nests u more than {Limits.KernelNesting} operations deep, which is the limit.");
        if (Monotonicity.CountBranches(equation) > Limits.Branches)
        {
            throw Refuse("Written out, the outermost min, max and if of the equation choose between more than "
                + $"{Limits.Branches} branches, which is the limit.");
        }
    }

    private static ProblemException Refuse(string message) => new(message, "equation");
}
