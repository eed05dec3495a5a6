namespace AdaptiveFd;

/// <summary>Refuses equations that lie outside the class which the engine discretizes.</summary>
internal static class EquationChecks
{
    public static void RequireKnownTerms(Expr equation)
    {
        if (!equation.Has(Uses.U))
            throw Refuse($"The equation {equation.Describe()} = 0 does not contain u.");
        List<Expr> nodes = equation.Nodes(node => !node.Has(Uses.U)).FindAll(node => node.Has(Uses.U));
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
                _ when Array.Exists(term.Args, arg => arg.Has(Uses.Terms)) =>
                    "nests derivatives. Use laplacian, div(k*grad(u)), dxx or dyy",
                _ when !term.Kind.IsDiffusion() && term.Args[0].Id != Formula.U.Id =>
                    "is not supported: a first derivative must be of u itself",
                _ => null,
            };
            if (fault is not null)
                throw Refuse($"The term {term.Describe()} {fault}.");
        }
    }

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
