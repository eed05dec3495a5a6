namespace AdaptiveFd.Tests;

/// <summary>Problems from the literature, against their known answers.</summary>
public class ApplicationTests
{
    [Theory]
    [InlineData("0.25", "0.75")]
    [InlineData("0.2137", "0.7137")]
    public void LayersAreExact(string from, string to)
    {
        string layers = $$"""
            equation = "div(if(x > {{from}} and x < {{to}}, 0.1, 1)*grad(u)) = 0"
            exact = "x + 9*(min(max(x, {{from}}), {{to}}) - {{from}})"
            domain = { x = [0, 1], y = [0, 0.25] }
            boundary = { left = "u = 0", right = "dn(u) = 1", all = "dn(u) = 0" }
            """;
        AtMost(1e-8, ErrorOf(layers, Uniform(5)));
        AtMost(1e-8, ErrorOf(layers));
        Assert.Equal(5.5, Solve(layers).ValueAt(1, 0.1), 1e-8);
    }

    [Fact]
    public void RobinWithDrift()
    {
        using Solution solution = Solve("""
            equation = "laplacian(u) - 3*dx(u) - 2*u = 0"
            domain = { x = [0, 1], y = [0, 0.125] }
            boundary = { left = "dn(u) + 3*u = 3", all = "dn(u) = 0" }
            grid.tolerance = 1e-6
            """);
        Assert.Equal(0.8448200889, solution.ValueAt(0, 0.1), 1e-6);
        Assert.Equal(0.5563684915, solution.ValueAt(1, 0.1), 1e-6);
    }

    // Fast marching solves the same discrete equations. scikit-fmm has 1.96e-2 to three digits.
    [Fact]
    public void TravelTimeIsAsAccurateAsFastMarching() => AtMost(1.965e-2, ErrorOf("travel-time", Uniform(9)));

    [Theory]
    [InlineData("norm(grad(u)) = 1", 1)]
    [InlineData("1 = norm(grad(u))", 1)]
    [InlineData("1 - norm(grad(u)) = 0", -1)]
    [InlineData("norm(grad(u))^2 = 1", 1)]
    [InlineData("dx(u)^2 + dy(u)^2 = 1", 1)]
    public void DistanceFromAPinOffTheNodes(string equation, int sign) => AtMost(0.012, ErrorOf(
        UnitSquare + "boundary.all = 'free'\npin = [{ at = [0.3137, 0.42], u = 0 }]",
        Uniform(7, $"equation={equation}", $"exact={sign}*hypot(x - 0.3137, y - 0.42)")));

    [Fact]
    public void TravelTimeGoesAroundWalls()
    {
        // The shortest path touches the two corners at the end of each wall.
        double path = double.Hypot(0.67, 1) + 0.06 + double.Hypot(0.94, 0.8) + 0.06 + double.Hypot(0.67, 1);
        using Solution solution = Solve("examples/travel-time");
        Assert.Equal(path, solution.ValueAt(2.7, 1.6), solution.Statistics.EstimatedError.Value);

        // Between the wall and the first nodes, which are too few for a quadratic.
        double behind = path - double.Hypot(0.67, 1) + 1.3;
        Assert.Equal(behind, solution.ValueAt(2.0301, 1.9), solution.Statistics.EstimatedError.Value);
    }

    [Theory]
    [InlineData(0.004, 0)]
    [InlineData(0.001, 0)]
    [InlineData(0.004, 0.3)]
    [InlineData(0.001, 1)]
    public void EachSideOfAThinWallHasItsOwnTime(double halfWidth, double slope)
    {
        using Solution solution = Solve($$"""
            equation = "norm(grad(u)) = 1"
            domain.x = [0, 3]
            domain.y = [0, 2]
            domain.inside.wall = "abs(x - 1 - {{slope}}*(y - 0.3)) > {{halfWidth}} or y > 1.4"
            boundary.all = "free"
            pin = [{ at = [0.3, 0.4], u = 0 }]
            """);
        double tip = 1 + (1.1 * slope), error = solution.Statistics.EstimatedError.Value;
        double around = double.Hypot(tip - halfWidth - 0.3, 1) + (2 * halfWidth) + double.Hypot(1.1 * slope, 1.1);
        Assert.Equal(double.Hypot(0.7 - halfWidth, 0.1), solution.ValueAt(1 - (1.01 * halfWidth), 0.3), error);
        Assert.Equal(around, solution.ValueAt(1 + (1.01 * halfWidth), 0.3), error);
    }

    [Fact]
    public void VisibilityIsTheRunningMaximumAlongEachRay()
    {
        Expr g = Expr.Parse("max(0.2 - hypot(x, y), 0.15 - hypot(x + 0.5, y - 0.4), 0.12 - hypot(x - 0.35, y + 0.6))");
        var height = new PointFormula(g);
        Expr exact = Field((x, y) =>
            Enumerable.Range(0, 201).Max(k => height.At(Point.Along(new(-0.6, -0.45), new(x, y), k / 200.0))));
        double Mean(int level) => Solve("examples/visibility", Uniform(level)).ErrorFrom(exact).Mean;
        AtLeast(0.75, Order(5, 7, Mean));
        AtMost(5e-3, Mean(7));
    }

    [Fact]
    public void ExitTime() =>
        Assert.Equal(0.7120195085, Solve("examples/exit-time", "grid.tolerance=1e-5").ValueAt(0, 0), 1e-5);

    [Theory]
    [InlineData("explicit")]
    [InlineData("bdf2")]
    public void AmericanPut(string method) =>
        Assert.Equal(
            7.199137, Solve("examples/american-put", $"time.method={method}", "time.steps=100").ValueAt(0, 0), 0.002);

    [Fact]
    public void APinHoldsAMembrane()
    {
        using Solution solution = Solve(UnitSquare + """
            equation = "-laplacian(u) = 0"
            boundary.all = "dn(u) + u = 0"
            pin = [{ at = [0.5, 0.25], u = 2 }]
            """, Uniform(6));
        Assert.Equal(2, solution.ValueAt(0.5, 0.25));
        Assert.InRange(solution.ValueAt(0.9, 0.9), 0.01, 2);
    }

    [Theory]
    [InlineData("peak", 1e-5)]
    [InlineData("wave-front", 1e-5)]
    [InlineData("corner", 1e-5)]
    [InlineData("hemisphere", 2e-6)]
    [InlineData("star-dirichlet", 2e-6)]
    public void AToleranceIsMetAndTheEstimateIsSharp(string problem, double smallest)
    {
        foreach (double tolerance in new[] { 1e-3, 1e-4, 1e-5, 2e-6 }.Where(value => value >= smallest))
        {
            ProblemFile file = Load(problem, Invariant($"grid.tolerance={tolerance}"));
            using Solution solution = Solve(file);
            var exact = new PointFormula(new Model(file.Problem).Bind(file.Exact[0]));
            double error = solution.Cells().Select(cell => cell.Box.Middle).Where(solution.Contains)
                .Where((_, k) => k % (1 + (solution.Statistics.Nodes / 20_000)) == 0)
                .Select(at => Math.Abs(solution.ValueAt(at) - exact.At(at)))
                .Append(solution.ErrorFrom(file.Exact[0]).Max).Max();
            AtMost(tolerance, error);
            Assert.InRange(solution.Statistics.EstimatedError.Value / error, 1, 5);
            Assert.Empty(solution.Statistics.Warnings);
        }
    }

    [Fact]
    public void AToleranceFindsALeanGridForTheHemisphere()
    {
        ProblemFile file = Load("hemisphere", "grid.tolerance=5e-6");
        using Solution solution = Solve(file);
        AtMost(5e-6, solution.ErrorFrom(file.Exact[0]).Max);
        AtMost(350_000, solution.Statistics.Nodes);
    }

    [Theory]
    [InlineData("grid.max_level=7", "max_level = 7")]
    [InlineData("grid.max_nodes=20000", "max_nodes = 20000")]
    public void ALimitThatStopsRefinementIsNamedWithTheErrorReached(string limit, string name)
    {
        ProblemFile file = Load("hemisphere", "grid.tolerance=1e-7", limit);
        using Solution solution = Solve(file);
        Assert.Contains(name, Assert.Single(solution.Statistics.Warnings), StringComparison.Ordinal);
        Assert.InRange(solution.Statistics.EstimatedError.Value / solution.ErrorFrom(file.Exact[0]).Max, 1, 5);
        AtMost(20_000, solution.Statistics.Nodes);
    }
}
