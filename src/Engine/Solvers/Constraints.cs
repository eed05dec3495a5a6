namespace AdaptiveFd;

/// <summary>
/// Checks that the obstacles of an equation leave room for a solution. Under a min, a branch without derivatives is a
/// lower bound on u, and under a max an upper one. The equation would quietly ignore one that cannot be met.
/// </summary>
internal static class Constraints
{
    public static void Require(Stage stage, double time)
    {
        List<(Expr Branch, int Sign)> bounds = [];
        for (Expr? node = stage.Session.Model.Equation; node is not null && (node.Is(Op.Min) || node.Is(Op.Max));)
        {
            Expr[] branches = [.. node.Nodes(part => !part.Is(node.Op)).Where(part => !part.Is(node.Op))];
            bounds.AddRange(branches.Where(IsBound).Select(branch => (branch, node.Is(Op.Min) ? 1 : -1)));
            node = branches.Where(branch => !IsBound(branch)).ToArray() is [Expr only] ? only : null;
        }

        (Mesh mesh, Workspace work) = (stage.Mesh, stage.Session.Work);
        (Expr Level, Expr Branch, int Sign)[] levels = [.. bounds.Select(b => (-b.Branch.Replace(Formula.U, 0) / Calculus.Derivative(b.Branch, Formula.U), b.Branch, b.Sign))];
        double slack = levels.Length == 0 ? 0 : 1e-9 * work.Range(stage.Values, mesh.Size).Magnitude;
        foreach ((Expr level, Expr branch, int sign) in levels)
        {
            var obstacle = new PointFormula(level);
            double rounding = slack + (1e-12 * stage.Session.Model.Signs.Size(level));
            foreach (Given given in mesh.Given.Where(given => given.Index >= mesh.Grid.Count || mesh.InDomain(given.Index)))
            {
                double value = obstacle.At(given.At.X, given.At.Y, time), u = stage.Values[given.Index];
                if (sign * (value - u) > rounding)
                {
                    throw new NumericalFailure(
                        Invariant($"The problem has no solution: the obstacle in {branch.Describe()} is {(sign > 0 ? "above" : "below")} the boundary data at {given.At}, {value:G6} against {u:G6}."),
                        Failure.NoSolution);
                }
            }
        }

        foreach ((Expr low, Expr lower, _) in levels.Where(bound => bound.Sign > 0))
        {
            foreach ((Expr high, Expr upper, _) in levels.Where(bound => bound.Sign < 0))
            {
                if (stage.Session.Model.Signs.FindPositive((low - high).Replace(Formula.T, time)) is { } at)
                {
                    throw new NumericalFailure(
                        $"The problem has no solution: the obstacles cross. At {at} the lower one, in {lower.Describe()}, is above the upper one, in {upper.Describe()}.",
                        Failure.NoSolution);
                }
            }
        }
    }

    private static bool IsBound(Expr branch) =>
        branch.Has(Uses.U) && !branch.Has(Uses.Terms) && Calculus.Derivative(branch, Formula.U) is { IsConstant: true, Value: > 0 };
}
