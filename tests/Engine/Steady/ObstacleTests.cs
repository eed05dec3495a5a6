namespace AdaptiveFd.Tests;

public class ObstacleTests
{
    [Theory]
    [InlineData(5, 5.747e-3)]
    [InlineData(8, 9.340e-5)]
    [InlineData(10, 6.592e-6)]
    public void UniformGridsGiveTheErrorsOfPetsc(int level, double error) =>
        Assert.Equal(1, ErrorOf("hemisphere", Uniform(level)) / error, 5e-4);

    [Fact]
    public void AGradedGridNeedsAnEighthOfTheNodes()
    {
        ProblemFile file = Load("examples/obstacle-graded", "finest=10");
        using Solution solution = Solve(file);
        AtMost(6.6e-6, solution.ErrorFrom(file.Exact[0]).Max);
        AtMost(130_000, solution.Statistics.Nodes);
    }

    [Fact]
    public void TheFreeBoundaryIsTheContactCircle()
    {
        using Solution solution = Solve("hemisphere", Uniform(8));
        IReadOnlyList<Point> curve = Assert.Single(solution.FreeBoundary);
        Assert.Equal(curve[0], curve[^1]);
        Assert.All(curve, point => Assert.Equal(0.697965148, double.Hypot(point.X, point.Y), 4.0 / 256));
        Assert.Equal(0.697965148, curve.Average(point => double.Hypot(point.X, point.Y)), 0.25 * 4 / 256);
    }

    [Theory]
    [InlineData("hemisphere", 7, 10)]
    [InlineData("examples/obstacle-graded", 8, 12)]
    public void IterationsStayBoundedUpToAMillionNodes(string problem, int first, int last)
    {
        for (int level = first; level <= last; level++)
        {
            using Solution solution = Solve(problem, problem == "hemisphere" ? Uniform(level) : [$"finest={level}"]);
            LevelStatistics finest = solution.Statistics.Levels[^1];
            AtMost(6, finest.NewtonIterations);
            AtMost(16, finest.LinearIterations);
        }
    }

    [Fact]
    public void TheSquareBarHasItsTorsionConstant() =>
        Assert.Equal(0.140577014955, Solve("examples/square-bar").Integrate(2 * U), 2e-6);

    [Fact]
    public void PlasticTorsionHasItsEnergy() =>
        Assert.Equal(-0.418495, Solve("examples/torsion").Integrate(Expr.Parse("norm(grad(u))^2/2 - 5*u")), 2e-5);

    [Fact]
    public void ADoubleObstacleMatchesItsSolutionInOneDimension()
    {
        // Under the load 8·sign(x), u leaves 0 as a parabola that meets the obstacles ±1/4 at a tangent, 1/4 from each
        // end.
        const string Strip = """
            equation = "max(min(-laplacian(u) - 8*sign(x), u + 0.25), u - 0.25) = 0"
            exact = "sign(x)*(0.25 - 4*max(0, abs(abs(x) - 0.5) - 0.25)^2)"
            domain = { x = [-1, 1], y = [0, 0.25] }
            boundary = { left = "u = 0", right = "u = 0", all = "dn(u) = 0" }
            """;
        AtMost(1e-9, ErrorOf(Strip, Uniform(4)));
    }

    [Theory]
    [InlineData("examples/obstacle-graded", "finest=7")]
    [InlineData("examples/three-peaks", "grid.max_level=8")]
    [InlineData("examples/punctured", "grid.max_level=7")]
    public void DirectAndMultigridSolvesAgree(string problem, string setting)
    {
        using Solution direct = Solve(problem, setting, "solver.linear=direct");
        using Solution multigrid = Solve(problem, setting, "solver.linear=multigrid");
        Assert.Equal(direct.Statistics.Nodes, multigrid.Statistics.Nodes);
        AtMost(1e-9, Distance(direct, multigrid));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(10)]
    [InlineData(100)]
    public void MultigridConvergesOnStretchedCellsWithContact(int aspect)
    {
        using Solution solution = Solve(
            "hemisphere",
            Uniform(7, $"domain.x=[-{2 * aspect}, {2 * aspect}]", "domain.cells=[1, 1]", "solver.linear=multigrid"));
        Assert.Empty(solution.Statistics.Warnings);
        AtMost(40, solution.Statistics.Levels[^1].LinearIterations);
    }

    [Fact]
    public void TheExplicitIterationReachesTheSameSteadyState() => AtMost(1e-8, Distance(
        Solve("examples/obstacle-graded", "finest=6"),
        Solve("examples/obstacle-graded", "finest=6", "solver.method=explicit")));

    [Fact]
    public void LooseThresholdsOnCoarseLevelsLeaveTheAnswer()
    {
        using Solution loose = Solve("hemisphere", Uniform(7, "solver.thresholds=[1e-2, 1e-4, 1e-10]"));
        AtMost(1e-9, Distance(Solve("hemisphere", Uniform(7)), loose));
    }

    [Theory]
    [InlineData("examples/obstacle-graded", "finest=10")]
    [InlineData("examples/obstacle", "grid.tolerance=1e-4")]
    [InlineData("examples/punctured", "grid.max_level=8")]
    [InlineData("travel-time", "grid.max_level=8")]
    [InlineData("examples/stefan", "grid.max_level=8")]
    [InlineData("examples/heat", "time.schedule=random")]
    [InlineData("examples/heat", "time.method=bdf2")]
    public void ResultsAreIdenticalForAnyNumberOfThreads(string problem, string setting)
    {
        ProblemFile file = Load(problem, setting);
        using Solution one = file.Solve(file.Options with { Threads = 1 }, default);
        Identical(one, file.Solve(file.Options with { Threads = 2 }, default));
        Identical(one, file.Solve(file.Options with { Threads = 5 }, default));
    }

    [Theory]
    [InlineData(64)]
    [InlineData(128)]
    [InlineData(256)]
    [InlineData(512)]
    public void EveryVectorWidthGivesTheAnswer(int bits) =>
        Assert.Equal(
            1, ErrorOf("examples/obstacle-graded", "finest=10", $"solver.vector_bits={bits}") / 6.592e-6, 1e-3);
}
