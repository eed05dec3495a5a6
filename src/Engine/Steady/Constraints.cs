namespace AdaptiveFd;

/// <summary>
/// Checks that the obstacles of an equation leave room for a solution. Under a min, a branch without derivatives is a
/// lower bound on u, and under a max an upper one. The equation would quietly ignore one that cannot be met.
/// </summary>
internal static class Constraints
{
    public static void Require(Stage stage, double time)
    {
        Mesh mesh = stage.Mesh;
        Workspace work = stage.Work;
        (Expr Level, Expr Branch, int Sign)[] levels = Obstacles(stage.Model);
        double slack = levels.Length == 0 ? 0 : 1e-9 * work.Range(stage.Values, mesh.Size).Magnitude;
        foreach ((Expr level, Expr branch, int sign) in levels)
        {
            var obstacle = new PointFormula(level);
            double rounding = slack + (1e-12 * stage.Model.Signs.Size(level));
            foreach (Given given
                in mesh.Given.Where(given => given.Index >= mesh.Grid.Count || mesh.InDomain(given.Index)))
            {
                // A given value may be a mean along the boundary, but the obstacle is one at a point.
                double value = obstacle.At(given.At, time);
                double u = given.Source == given.OtherSource && mesh.Shape.IsSide(given.Source)
                    ? stage.Model.Rules[given.Source]!.Value!.At(given.At, time)
                    : stage.Values[given.Index];
                if (sign * (value - u) > rounding)
                {
                    throw new NumericalFailure(
                        Invariant($"The problem has no solution: the obstacle in {branch.Describe()} is ")
                        + Invariant($"{(sign > 0 ? "above" : "below")} the boundary data at {given.At}, ")
                        + Invariant($"{value:G6} against {u:G6}."),
                        Failure.NoSolution);
                }
            }
        }

        foreach ((Expr low, Expr lower, _) in levels.Where(bound => bound.Sign > 0))
        {
            foreach ((Expr high, Expr upper, _) in levels.Where(bound => bound.Sign < 0))
            {
                if (stage.Model.Signs.FindPositive((low - high).Replace(Formula.T, time)) is { } at)
                {
                    throw new NumericalFailure(
                        $"The problem has no solution: the obstacles cross. At {at} the lower one, in "
                            + $"{lower.Describe()}, is above the upper one, in {upper.Describe()}.",
                        Failure.NoSolution);
                }
            }
        }
    }

    /// <summary>
    /// Requests for the tips of obstacles that reach the solution between the nodes. Only the part of an obstacle
    /// within the range of u counts, however far it falls away elsewhere.
    /// </summary>
    public static Requests HiddenContact(TreeBuilder trees, Stage stage, double time)
    {
        var requests = new Requests(stage.Mesh.Lattice);
        foreach ((Expr level, Expr branch, int sign) in Obstacles(stage.Model)
            .Where(bound => bound.Level.Has(Uses.Position)))
        {
            using Journal.Timing timing = stage.Journal.Time(Phase.Adapt);
            Extent range = stage.Range;
            Expr within = sign > 0 ? Formula.Max(level, range.Low) : Formula.Min(level, range.High);
            requests.Add(trees.Features(new(within, $"The obstacle in {branch.Describe()}"), Interval.At(time)));
        }

        return requests;
    }

    /// <summary>
    /// See <see cref="FrontError.Gaps"/>. A smooth obstacle has none beyond the error of any free boundary.
    /// </summary>
    public static IEnumerable<(Point At, double Error)> Gaps(Stage stage, double time)
    {
        static bool IsRough(Expr node) =>
            Choices.IsJump(node) || node.Kind == Kind.Field
                || (node.Kind == Kind.Apply && node.Op is Op.Abs or Op.Min or Op.Max or Op.Hypot);
        Expr excess = Obstacles(stage.Model).Where(bound => bound.Level.Nodes().Exists(IsRough))
            .Aggregate(Expr.Zero, (most, bound) => Formula.Max(most, bound.Sign * (bound.Level - Formula.U)));
        if (excess.IsConstant)
            return [];
        Front front = stage.FindFront(new Uniforms(time))!;
        return FrontError.Gaps(
            stage.Mesh, front, stage.Values, new PointFormula(excess.Replace(Formula.T, time)), stage.Work);
    }

    // The value at which each bound holds with equality, its branch, and 1 for a lower bound or −1 for an upper one.
    private static (Expr Level, Expr Branch, int Sign)[] Obstacles(Model model)
    {
        List<(Expr, Expr, int)> bounds = [];
        for (Expr? node = model.Equation; node is not null && (node.Is(Op.Min) || node.Is(Op.Max));)
        {
            Expr[] branches = [.. node.Nodes(part => !part.Is(node.Op)).Where(part => !part.Is(node.Op))];
            foreach (Expr branch in branches.Where(IsBound))
                bounds.Add(
                    (-branch.Replace(Formula.U, 0) / Calculus.Derivative(branch, Formula.U), branch,
                        node.Is(Op.Min) ? 1 : -1));
            node = branches.Where(branch => !IsBound(branch)).ToArray() is [Expr only] ? only : null;
        }

        return [.. bounds];
    }

    private static bool IsBound(Expr branch) =>
        branch.Has(Uses.U) && !branch.Has(Uses.Terms | Uses.Coupling)
            && Calculus.Derivative(branch, Formula.U) is { IsConstant: true, Value: > 0 };
}
