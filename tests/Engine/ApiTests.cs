namespace AdaptiveFd.Tests;

/// <summary>The library as a host uses it.</summary>
public class ApiTests
{
    private static readonly Problem Bowl =
        new(Box.Square(0, 1), Laplacian(U) - 4) { Boundary = Dirichlet((X * X) + (Y * Y)) };
    private static readonly SolverOptions Graded =
        new() { MinLevel = 4, MaxLevel = 7, Refine = [Refinement.Where(R < 0.4)] };

    [Fact]
    public void ValuesGradientsSamplesAndIntegralsAreThoseOfTheExactSolution()
    {
        using Solution solution = Solver.Solve(Bowl, Graded);
        Assert.Equal(0.37, solution.ValueAt(0.1, 0.6), 1e-8);
        Assert.Equal(0.2, solution.GradientAt(0.1, 0.6).X, 1e-7);
        Assert.Equal(2, solution.GradientAt(0.33, 1).Y, 1e-7);
        Assert.Equal(8 / 3.0, solution.Integrate(Pow(Norm(Grad(U)), 2)), 0.01);
        Assert.All(solution.Evaluate(Laplacian(U)), value => Assert.Equal(4, value, 1e-4));
        double[,] image = new double[3, 5];
        solution.Sample(image);
        Assert.Equal((0.75 * 0.75) + 0.25, image[1, 3], 1e-8);
        Assert.Throws<ProblemException>(() => solution.ValueAt(2, 0));
    }

    [Fact]
    public void ExpressionsDelegatesAndArraysGiveTheSameAnswer()
    {
        static Solution With(Expr source) => Solver.Solve(Bowl with { Equation = Laplacian(U) - source }, Graded);
        using Solution reference = With(X + (2 * Y));
        AtMost(1e-10, Distance(reference, With(Field((x, y) => x + (2 * y)))));
        AtMost(1e-10, Distance(reference, With(Field(Bowl.Box, new double[,] { { 0, 1 }, { 2, 3 } }))));
    }

    [Fact]
    public void AHostsExceptionReachesItFromAWorker() => Assert.Throws<TimeoutException>(() => Solver.Solve(
        Bowl with { Equation = Laplacian(U) - Field((x, y) => x > 0.9 && y > 0.99 ? throw new TimeoutException() : 0) },
        new() { MinLevel = 9, MaxLevel = 9 }));

    [Fact]
    public void ProgressAndWarningsGoToTheHostAndNothingToTheConsole()
    {
        TextWriter output = Console.Out;
        TextWriter error = Console.Error;
        using var console = new StringWriter();
        Console.SetOut(console);
        Console.SetError(console);
        List<Progress> seen = [];
        using Solution solution = Solver.Solve(
            Bowl with { Equation = -Laplacian(U) - Exp(U / 4) }, Graded with { Progress = seen.Add, Threads = 1 });
        Console.SetOut(output);
        Console.SetError(error);
        Assert.Equal("", console.ToString());
        Assert.Equal(solution.Statistics.Warnings, seen.Select(progress => progress.Warning).OfType<string>());
        Assert.Equal(
            (solution.Statistics.Nodes, 1, false),
            (seen[^1].Nodes, solution.Statistics.Threads, solution.Statistics.Monotone));
    }

    [Theory]
    [InlineData("examples/obstacle")]
    [InlineData("examples/travel-time")]
    [InlineData("examples/stefan")]
    [InlineData("examples/hele-shaw")]
    public void CancellationEndsASolveBeforeItsNextReport(string name)
    {
        ProblemFile file = Load(name);
        using var source = new CancellationTokenSource();
        int reports = 0;
        void Report(Progress progress)
        {
            if (++reports == 2)
                source.Cancel();
        }

        Assert.Throws<OperationCanceledException>(
            () => Solver.Solve(file.Problem, file.Options with { Progress = Report }, source.Token));
        Assert.Equal(2, reports);
    }

    [Fact]
    public void ASimulationThatIsCancelledAgainAndAgainEndsAsAnUnbrokenOne()
    {
        ProblemFile file = Load("examples/stefan", "grid.max_level=8");
        using var simulation = new Simulation(file.Problem, file.Options);
        for (int patience = 1; simulation.Time < 0.025; patience++)
        {
            using var source = new CancellationTokenSource(patience);
            Record.Exception(() => simulation.AdvanceTo(0.025, source.Token));
        }

        Identical(Solver.Solve(file.Problem, file.Options), simulation.GetSolution());
        Assert.Throws<ArgumentOutOfRangeException>(() => simulation.AdvanceTo(0.01));
        simulation.AdvanceTo(Math.BitIncrement(0.025));
    }
}
