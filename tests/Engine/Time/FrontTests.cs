namespace AdaptiveFd.Tests;

/// <summary>Moving free boundaries, on the default grids, against similarity solutions.</summary>
public class FrontTests
{
    private const string Planar = """
        equation = "dt(u) = laplacian(max(u, 0))"
        define = { lambda = 0.620062633313595, temperature = "1 - erf(x/(2*sqrt(t)))/erf(lambda)" }
        domain = { x = [0, 2], y = [0, 0.25] }
        boundary = { left = "u = 1", all = "dn(u) = 0" }
        grid.max_level = 5
        time = { start = 0.02, end = 0.2, initial = "if(temperature > 0, temperature, -1)" }
        output.fields.temperature_error = "max(u, 0) - max(temperature, 0)"
        """;

    [Theory]
    [InlineData("explicit")]
    [InlineData("implicit")]
    [InlineData("bdf2")]
    public void PlanarStefan(string method)
    {
        ProblemFile file = Load(Planar, $"time.method={method}");
        using Solution moving = Solve(file), fine = Solve(Planar, Uniform(5, $"time.method={method}"));
        Assert.All(Assert.Single(moving.FreeBoundary),
            point => Assert.Equal(2 * 0.620062633313595 * Math.Sqrt(0.2), point.X, 2.0 / 256));
        AtMost(1.5 * TemperatureError(file, fine), TemperatureError(file, moving));
        AtMost(fine.Statistics.Nodes / 2, moving.Statistics.Nodes);
    }

    [Fact]
    public void RadialStefan()
    {
        ProblemFile file = Load("examples/stefan-radial");
        using Solution moving = Solve(file), fine = Solve("examples/stefan-radial", Uniform(7));
        Assert.All(Assert.Single(moving.FreeBoundary),
            point => Assert.Equal(0.753089164979675, double.Hypot(point.X, point.Y), 2.0 / 128));
        AtMost(1.5 * TemperatureError(file, fine), TemperatureError(file, moving));
    }

    [Fact]
    public void TwoPhaseStefan()
    {
        // Neumann's solution for equal conductivities, with the ice 1 below melting: λ solves
        // exp(−λ²)·(1/erf λ − 1/erfc λ) = λ√π.
        double lambda = MathNet.Numerics.RootFinding.Bisection.FindRoot(
            l => (Math.Exp(-l * l) * ((1 / ScalarMath.Apply(Op.Erf, l)) - (1 / ScalarMath.Apply(Op.Erfc, l))))
                - (l * Math.Sqrt(Math.PI)), 0.1, 1, 1e-12);
        using Solution solution = Solve(
            Planar, Invariant($"lambda={lambda}"), "equation=dt(u) = laplacian(max(u, 0) + min(u + 1, 0))",
            "domain.x=[0, 3]",
            "time.initial=if(temperature > 0, temperature, erfc(x/(2*sqrt(t)))/erfc(lambda) - 2)");
        Assert.Equal(2 * lambda * Math.Sqrt(0.2), solution.Integrate(Max(0, Min(1, 1 + U))) / 0.25, 0.25 / 32);
    }

    [Fact]
    public void AnInsulatedBoxKeepsItsEnthalpy()
    {
        static double Drift(int level, params string[] more)
        {
            ProblemFile file = Load("examples/stefan", [$"grid.max_level={level}", .. more]);
            using var run = new Simulation(file.Problem, file.Options);
            using Solution start = run.GetSolution();
            run.AdvanceTo(0.025);
            return Math.Abs(run.GetSolution().Integrate(U) - start.Integrate(U)) / start.Integrate(Max(U, 0));
        }

        // Heat is lost only where the level changes within the melt, which the default rules hardly allow.
        Assert.All([6, 7, 8, 9], level => AtMost(1e-4, Drift(level)));
        double[] drifts = [.. Enumerable.Range(8, 3).Select(level =>
            Drift(level, $"grid.min_level={level - 1}", "grid.refine=[{near='free-boundary'}]", "time.end=0.025"))];
        AtMost(1e-3, drifts[0]);
        Assert.Equal(drifts.OrderDescending(), drifts);
    }

    [Theory]
    [InlineData("explicit")]
    [InlineData("implicit")]
    public void MeltingThatStartsInACoarseRegionIsCaught(string method)
    {
        string heated = UnitSquare + $$"""
            equation = "dt(u) = laplacian(max(u, 0)) + 100*exp(-((x - 0.6)^2 + (y - 0.3)^2)/0.02)"
            boundary.all = "dn(u) = 0"
            grid.max_level = 7
            time = { end = 0.03, initial = -1, method = "{{method}}" }
            """;
        using Solution moving = Solve(heated), fine = Solve(heated, Uniform(7));
        Assert.Equal(1, moving.ValueAt(0.6, 0.3) / fine.ValueAt(0.6, 0.3), 0.005);
        Assert.Equal(1, moving.Integrate(U > 0) / fine.Integrate(U > 0), 0.02);
    }

    [Fact]
    public void TheFrontStaysInTheFinestCellsAtEveryStretch()
    {
        ProblemFile file = Load("examples/stefan", "grid.max_level=7");
        using var run = new Simulation(file.Problem, file.Options);
        while (run.Time < 0.025)
        {
            run.StepToward(0.025);
            using Solution solution = run.GetSolution();
            double[] u = solution.Values.ToArray();
            Assert.All(
                solution.Cells().Where(cell =>
                    new[] { cell.SouthWest, cell.SouthEast, cell.NorthWest, cell.NorthEast }.Count(
                        node => u[node] > 0) % 4 != 0),
                cell => Assert.Equal(7, cell.Level));
        }
    }

    [Fact]
    public void TheOperatorAsPrintedRunsAndSolvesTheHeatEquation()
    {
        string[] common = Uniform(4, "time.initial=max(temperature, 0)");
        using Solution printed = Solve(
            Planar, [.. common, "equation=dt(u) + if(u > 0, -laplacian(u), min(-laplacian(u), -norm(grad(u))^2)) = 0"]);
        AtMost(1e-3, Distance(printed, Solve(Planar, [.. common, "equation=dt(u) = laplacian(u)"])));
    }

    [Fact]
    public void PorousMediumFollowsBarenblatt()
    {
        ProblemFile file = Load("examples/porous-medium", "grid.max_level=7");
        using Solution solution = Solve(file);
        AtMost(1e-3, solution.ErrorFrom(file.Exact[0]).Max);
        Assert.Equal(8 * Math.PI * 0.04 * 0.04, solution.Integrate(U), 1e-4);
    }

    [Fact]
    public void ALevelSetMovesAtUnitSpeed() => AtMost(0.02, ErrorOf("""
        equation = "dt(u) + norm(grad(u)) = 0"
        exact = "max(r - t, 0)"
        domain = { x = [-1, 1], y = [-1, 1] }
        boundary.all = "free"
        time = { end = 0.3, initial = "r" }
        """));

    [Fact]
    public void HeleShawRadius()
    {
        using Solution solution = Solve("""
            equation = "min(-laplacian(u) + (r > 0.25) - t*feed, u) = 0"
            define.feed = "max(0, 1 - (r/0.2)^2)/(pi*0.02)"
            domain = { x = [-1, 1], y = [-1, 1] }
            boundary.all = "u = 0"
            grid.max_level = 8
            time = { end = 1, steps = 3 }
            """);
        double radius = Math.Sqrt((0.25 * 0.25) + (1 / Math.PI));
        Assert.All(
            Assert.Single(solution.FreeBoundary),
            point => Assert.Equal(radius, double.Hypot(point.X, point.Y), 2.0 / 256));
    }

    private static double TemperatureError(ProblemFile file, Solution solution) =>
        solution.Evaluate(file.Fields["temperature_error"]).Max(Math.Abs);
}
