namespace AdaptiveFd.Tests;

public class CouplingTests
{
    private static readonly Problem Driven = new(new Box(0, 1), Dt(U) - Dxx(U))
    {
        Boundary = new Boundary { Left = Dirichlet(Parameter("hot", 0)), Right = Neumann(0) },
        Time = new(0.4, 0),
    };

    [Theory]
    [InlineData(TimeMethod.Auto, null)]
    [InlineData(TimeMethod.Explicit, 7)]
    [InlineData(TimeMethod.Bdf2, 8)]
    public void AValueThatIsSetHoldsFromThenOn(TimeMethod method, int? level)
    {
        // The far end's answer to a unit step.
        static double Response(double t) => 1 - Enumerable.Range(0, 50).Sum(n =>
            Math.Pow(-1, n) * 2 / ((n + 0.5) * Math.PI) * Math.Exp(-Math.Pow((n + 0.5) * Math.PI, 2) * t));
        using var simulation =
            new Simulation(Driven, new() { TimeMethod = method, MinLevel = level, MaxLevel = level });
        simulation.Set("hot", 1);
        simulation.AdvanceTo(0.1);
        simulation.Set("hot", 3);
        simulation.AdvanceTo(0.4);
        using Solution solution = simulation.GetSolution();
        Assert.Equal(Response(0.4) + (2 * Response(0.3)), solution.ValueAt(1), 3e-4);
        Assert.Empty(solution.Statistics.Warnings);
    }

    [Fact]
    public void ATermMayAppearAndADelegateMayDependOnTime()
    {
        var problem =
            new Problem(Box.Square(0, 1), Dt(U) - Laplacian(U) + (Parameter("wind", 0) * Dx(U)) - Parameter("q", 0))
            {
                Boundary = Neumann(0),
                Time = new(2, 0),
            };
        using var simulation = new Simulation(problem, new() { MaxLevel = 5 });
        simulation.AdvanceTo(1);
        simulation.Set("wind", 1);
        simulation.Set("q", Field((x, y, t) => 2 * t, X, Y, T));
        simulation.AdvanceTo(2);
        Assert.Equal(3, simulation.GetSolution().ValueAt(0.3, 0.6), 1e-2);
    }

    [Fact]
    public void AToleranceIsStillCheckedAfterAChange()
    {
        using var simulation = new Simulation(Driven, new() { Tolerance = 1e-9 });
        simulation.AdvanceTo(0.1);
        simulation.Set("hot", 1);
        simulation.AdvanceTo(0.2);
        Assert.Contains("cannot start over", Assert.Single(simulation.GetSolution().Statistics.Warnings));
    }

    [Fact]
    public void AnyUseAfterDisposeThrows()
    {
        var simulation = new Simulation(Driven);
        simulation.AdvanceTo(0.1);
        simulation.Dispose();
        var solver = new Solver(Driven);
        solver.Dispose();
        Action[] uses =
        [
            () => simulation.Set("hot", 1), () => simulation.AdvanceTo(0.1), () => simulation.StepToward(0.2),
            () => simulation.GetSolution(), () => simulation.Save(new MemoryStream()), () => _ = simulation.Time,
            () => _ = simulation.Note, () => solver.Set("hot", 1), () => solver.Solve(),
        ];
        Assert.All(uses, use => Assert.Throws<ObjectDisposedException>(use));
    }
}
