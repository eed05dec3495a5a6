namespace AdaptiveFd.Tests;

public class CurveTests
{
    private const string Disc = """
        equation = "-laplacian(u) = 4"
        exact = "radius^2 - r^2"
        define.radius = 0.5
        domain = { x = [-1, 1], y = [-1, 1], inside.rim = "r < radius" }
        boundary.rim = "u = 0"

        """;

    [Fact]
    public void TheDirichletStarIsAsAccurateAsInBasilisk() => AtMost(3.2e-8, ErrorOf("star-dirichlet", Uniform(9)));

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void FluxConditionsOnTheStarAreSecondOrder(int robin)
    {
        double[] errors =
            [.. Enumerable.Range(6, 4).Select(level => ErrorOf("star-flux", Uniform(level, $"robin={robin}")))];
        AtMost(1e-6, errors[^1]);
        AtLeast(1.8, Order(6, 9, level => errors[level - 6]));
    }

    [Theory]
    [InlineData("star-dirichlet")]
    [InlineData("star-flux")]
    public void CurvesAreSecondOrderOnGradedGrids(string problem) => AtLeast(1.8, Order(6, 9, level => ErrorOf(
        problem, $"grid.min_level={level - 1}", $"grid.max_level={level}", "grid.refine=[{ where = 'x + y > 0.1' }]")));

    [Fact]
    public void SeveralCurvesHaveConditionsOfTheirOwn()
    {
        const string Ring = """
            equation = "laplacian(u) = 0"
            exact = "w"
            define = { w = "exp(x)*cos(y)", slope = "(x*dx(w) + y*dy(w))/r" }
            domain.x = [-1, 1]
            domain.y = [-1, 1]
            domain.inside = { outer = "r < 0.93", inner = "r > 0.31", cut = "x + y/3 < 0.7" }
            boundary = { outer = "dn(u) + 2*u = slope + 2*w", inner = "dn(u) = -slope", cut = "u = w" }
            """;
        AtLeast(1.75, Order(5, 8, level => ErrorOf(Ring, Uniform(level))));
    }

    [Theory]
    [InlineData("0.5")]
    [InlineData("0.5 + 1e-12")]
    [InlineData("0.5 - 1e-12")]
    [InlineData("0.5 + 1e-7")]
    public void ACurveThroughANodeSpoilsNothing(string radius)
    {
        AtMost(1e-9, ErrorOf(Disc, Uniform(6, $"radius={radius}")));
        foreach (string condition in new[] { "u = 0", "dn(u) + u = -2*radius" })
        {
            string[] heat = Uniform(
                6, $"radius={radius}", $"boundary.rim={condition}", "equation=dt(u) = laplacian(u) + 4",
                "time.end=2", "time.initial=0");
            using Solution solution = Solve(Disc, heat);
            AtMost(2.2 * 2 * 4 * 32 * 32, solution.Statistics.Steps.Value);
            AtMost(2e-3, solution.ErrorFrom(0.25 - (R * R)).Max);
        }
    }

    [Fact]
    public void ProbesAndIntegralsRespectTheCurve()
    {
        using Solution solution = Solve(Disc, Uniform(8));
        Assert.Equal(Math.PI / 4, solution.Integrate(1), 1e-5);
        Assert.Equal(Math.PI / 32, solution.Integrate(U), 2e-5);
        Assert.Equal(0.25 - (0.3 * 0.3) - (0.399 * 0.399), solution.ValueAt(0.3, 0.399), 1e-7);
        Assert.Equal(-0.798, solution.GradientAt(0.3, 0.399).Y, 1e-5);
        Assert.Throws<ProblemException>(() => solution.ValueAt(0.3, 0.401));
    }

    [Fact]
    public void NodesOutsideAreNotStored()
    {
        ProblemFile file = Load(Disc, Uniform(11, "radius=0.05"));
        var session = new Session(Model.AllOf(file.Problem), file.Options);
        Mesh mesh = session.BuildMeshes(session.Trees.Build(session.Trees.Standing(0)))[0];
        AtMost(1.5 * mesh.Nodes, mesh.Size);
    }

    [Fact]
    public void TheStaircaseFormIsFirstOrder() => Assert.InRange(
        Order(5, 9, level => ErrorOf(Disc, Uniform(level, "domain.inside={}", "boundary={ all = 'u = 0' }",
            "equation=if(r < radius, -laplacian(u) - 4, u) = 0", "exact=max(0, radius^2 - r^2)"))), 0.8, 1.2);

    [Fact]
    public void AnInsulatedCurveKeepsTheHeat()
    {
        string[] settings = Uniform(
            7, "radius=0.77", "boundary.rim=dn(u) = 0", "equation=dt(u) = laplacian(u)", "time.end=2",
            "time.initial=1 + x + x^2");
        using Solution solution = Solve(Disc, settings);
        Assert.Equal(1 + (0.77 * 0.77 / 4), solution.ValueAt(0.1, 0.2), 2e-4);
    }

    [Fact]
    public void TheFarFieldIsWithinATenthOfAPercent()
    {
        using Solution solution = Solve("examples/far-field");
        foreach ((double r, double value) in
            new[]
            {
                (0.25, -4.764156432e-4),
                (0.5, 9.597380643e-4),
                (1, 3.892102043e-4),
                (2, 3.892102043e-4 / 8),
                (40, 6e-9),
            })
        {
            foreach (double angle in new[] { 0, 0.4, 2.2 })
                Assert.Equal(
                    value * Math.Cos(3 * angle), solution.ValueAt(r * Math.Cos(angle), r * Math.Sin(angle)),
                    1e-3 * 9.6e-4);
        }

        // From 12,000 to 630,000 nodes.
        Assert.All([17, 18, 19, 20],
            level => AtMost(32, Solve("examples/far-field", $"finest={level}").Statistics.Levels[^1].LinearIterations));
    }

    [Theory]
    [InlineData("domain.inside.far=r < 1.9", "boundary.far=dn(u) + u/r = 0", 1.8)]
    [InlineData("boundary.all=free",
        "equation=if(r > 1.7, x*dx(u) + y*dy(u) + u, laplacian(w) - laplacian(u)) = 0", 0.9)]
    public void ADipoleConvergesInASmallDomain(string where, string condition, double order)
    {
        const string Dipole = """
            equation = "laplacian(u) = laplacian(w)"
            exact = "w"
            define = { s = "x^2 + y^2", w = "x*if(s < 1, 4 - 6*s + 4*s^2 - s^3, 1/s)" }
            domain = { x = [-2, 2], y = [-2, 2] }
            """;
        AtLeast(order, Order(6, 8, level => ErrorOf(Dipole, Uniform(level, where, condition))));
    }

    [Theory]
    [InlineData("star-dirichlet", "title=a")]
    [InlineData("star-flux", "robin=0")]
    [InlineData("peak", "equation=-div(if(hypot(x - 0.43, y - 0.5) < 0.27, 1e4, 1)*grad(u)) = 1")]
    [InlineData("peak", "equation=-div(if(sin(20*x)*sin(14*y) > 0.1, 1e-4, 1)*grad(u)) = 1")]
    public void MultigridCyclesStayBounded(string problem, string setting)
    {
        for (int level = 7; level <= 9; level++)
        {
            using Solution solution = Solve(problem, Uniform(level, setting, "solver.order=1"));
            Assert.Empty(solution.Statistics.Warnings);
            AtMost(22, solution.Statistics.Levels[^1].LinearIterations);
        }
    }
}
