namespace AdaptiveFd.Tests;

/// <summary>
/// The recipe of docs/architecture.md: one class gives a term its solvers, its time step and its outputs.
/// </summary>
public class TermTests
{
    private static readonly Expr Slopes = new SumOfSlopes().Of(U);
    private static readonly Expr ToSides = 1 - Max(Abs(X), Abs(Y));

    [Fact]
    public void ASteadyProblemIsSolvedOnAnAdaptiveGrid()
    {
        using Solution solution = Solver.Solve(
            new Problem(Box.Square(-1, 1), Slopes - 1) { Boundary = Dirichlet(0) },
            new() { MinLevel = 6, MaxLevel = 8, Refine = [Refinement.Where(Abs(Abs(X) - Abs(Y)) < 0.1)] });
        Assert.True(solution.Statistics.Monotone);
        // At a change of level a one-sided difference spans two cells.
        AtMost(4 / 64.0, solution.ErrorFrom(ToSides).Max);
        Near(4, solution.Integrate(Slopes), 0.02);
    }

    [Fact]
    public void ASquareFrontKeepsItsCorners()
    {
        using Solution solution = Solver.Solve(
            new Problem(Box.Square(-1, 1), Dt(U) + Slopes) { Boundary = Free, Time = new(0.4, R - 0.2) },
            new() { MinLevel = 7, MaxLevel = 7 });
        Assert.Equal(0, solution.ValueAt(0.6, 0.1), 0.02);
        Assert.Equal(0, solution.ValueAt(0.4 + Math.Sqrt(0.02), 0.4 + Math.Sqrt(0.02)), 0.03);
    }

    [Fact]
    public void ItsValueForDataIsWorkedOut() => Assert.Equal(7, new SumOfSlopes().Of((X * X) - (3 * Y)).Evaluate(2, 0));

    private sealed class SumOfSlopes() : Term("slopes", Uses.Slope)
    {
        public override Expr Smooth(Expr f, Coordinates coordinates) =>
            coordinates.Sum(axis => Abs(Coordinates.First(axis, f)));

        public override Expr Lower(IDifferences differences, int sign, Expr[] more) => differences.Coordinates.Sum(
            axis => Max(0, -sign * differences.Rise(2 * axis), -sign * differences.Rise((2 * axis) + 1)));
    }
}
