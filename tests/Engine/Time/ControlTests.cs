namespace AdaptiveFd.Tests;

public class ControlTests
{
    private const string Wave = """
        equation = "dt(u) = dxx(u)"
        define.w = "exp(-5*x)*cos(50*t - 5*x)"
        exact = "w"
        domain.x = [0, 1]
        boundary.all = "u = w"
        time = { end = 0.2, initial = "w" }
        """;

    [Theory]
    [InlineData("auto", 1e-4)]
    [InlineData("bdf2", 1e-4)]
    [InlineData("explicit", 1e-3)]
    [InlineData("implicit", 1e-2)]
    public void TheToleranceHoldsAtEachOutputTime(string method, double tolerance)
    {
        ProblemFile file = Load(Wave, $"time.method={method}", Invariant($"grid.tolerance={tolerance}"));
        using var simulation = new Simulation(file.Problem, file.Options);
        foreach (double time in new[] { 0.01, 0.07, 0.2 })
        {
            simulation.AdvanceTo(time);
            using Solution solution = simulation.GetSolution();
            AtMost(Math.Min(tolerance, 2 * solution.Statistics.EstimatedError.Value),
                solution.ErrorFrom(file.Exact[0]).Max);
            AtMost(tolerance, solution.Statistics.EstimatedError.Value);
            Assert.Empty(solution.Statistics.Warnings);
        }
    }

    // The solution is level, so the whole error is that of the steps, and each output cuts them short.
    [Fact]
    public void FrequentOutputsDoNotHideTheErrorInTime()
    {
        ProblemFile file = Load("""
            unknowns = ["p", "q"]
            equation = ["dt(p) = dxx(p) + 6*q", "dt(q) = dxx(q) - 6*p"]
            domain.x = [0, 1]
            boundary.all = ["dn(p) = 0", "dn(q) = 0"]
            time = { end = 1, initial = ["0", "1"] }
            grid.tolerance = 1e-3
            """);
        using var simulation = new Simulation(file.Problem, file.Options);
        for (int k = 1; k <= 100; k++)
            simulation.AdvanceTo(k / 100.0);
        Assert.Equal(Math.Sin(6), simulation.GetSolution().ValueAt(new Point(0.5)), 1e-3);
    }

    [Fact]
    public void ByDefaultTheErrorIsAThousandthOfTheRange()
    {
        using Solution solution = Solve(Wave);
        AtMost(1e-3, solution.Statistics.EstimatedError.Value);
        AtMost(1e-3, ErrorOf(Wave));
    }

    [Theory]
    [InlineData("default limit", "equation=dt(u) + dx(u) = 0", "define.w=x - t < 0.3")]
    [InlineData("max_level = 5", "grid={tolerance=1e-5, max_level=5}")]
    [InlineData("max_nodes", "grid={tolerance=1e-7, max_nodes=600}")]
    public void AToleranceThatIsNotMetGivesAWarning(string obstacle, params string[] settings)
    {
        using Solution solution = Solve(Wave, settings);
        Assert.Contains(solution.Statistics.Warnings, warning =>
            warning.Contains("was not met", StringComparison.Ordinal)
                && warning.Contains(obstacle, StringComparison.Ordinal));
    }

    [Fact]
    public void AutoTurnsImplicitOnceTheSolutionIsSlow()
    {
        using Solution solution = Solve(
            UnitSquare
                + "equation = 'dt(u) = laplacian(u)'\nboundary.all = 'u = x'\ntime = { end = 1e6, initial = 'y' }",
            Uniform(6));
        AtLeast(1, solution.Statistics.NodeUpdates.Value);
        Assert.InRange(solution.Statistics.NewtonIterations.Value, 1, 1000);
        AtMost(1e-6, solution.ErrorFrom(X).Max);
    }

    [Fact]
    public void ARunThatIsCancelledWhileItStartsOverEndsAsAnUnbrokenOne()
    {
        ProblemFile file = Load(Wave, "grid.tolerance=1e-4");
        using var interruption = new CancellationTokenSource();
        int reports = 0;
        SolverOptions options = file.Options with
        {
            Progress = progress =>
            {
                if (progress.Time == 0.2 && reports++ == 0)
                    interruption.Cancel();
            },
        };
        using var simulation = new Simulation(file.Problem, options);
        Record.Exception(() => simulation.AdvanceTo(0.2, interruption.Token));
        simulation.AdvanceTo(0.2);
        using Solution unbroken = Solve(file);
        Identical(unbroken, simulation.GetSolution());
    }

    [Fact]
    public void AStepAcrossManyCellsOfAFrontTakesFewIterations()
    {
        using Solution solution = Solve(
            """
            equation = "dt(u) = dxx(max(u, 0))"
            domain.x = [0, 1]
            boundary = { left = "u = 1", right = "dn(u) = 0" }
            time = { end = 0.3, initial = "-1", method = "implicit", steps = 1 }
            """,
            Uniform(12));

        // One step of backward Euler leaves u = cosh((s − x)/√t) − 1 behind a front at s.
        double front = Math.Sqrt(0.3) * Math.Acosh(2);
        Assert.Equal(Math.Cosh((front - 0.2) / Math.Sqrt(0.3)) - 1, solution.ValueAt(new Point(0.2)), 1e-5);
        AtMost(60, solution.Statistics.NewtonIterations.Value);
    }
}
