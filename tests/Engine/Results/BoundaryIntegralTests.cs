namespace AdaptiveFd.Tests;

public sealed class BoundaryIntegralTests
{
    private static readonly string[] Sides = ["left", "right", "bottom", "top"];

    [Theory]
    [InlineData("1", "u = 0", "u = 0")]
    [InlineData("1 + x*y", "u = sin(3*y)", "k*dn(u) + 2*u = 1")]
    [InlineData("if(y < 0.37, 100, 1)", "u = y", "dn(u) = 0")]
    [InlineData("if(x + y < 0.9, 10, 1)", "dn(u) + u^3 = 1", "u = x")]
    public void TheFluxesThroughTheSidesBalanceTheSource(string k, string upright, string flat)
    {
        using Solution solution = Solve(
            UnitSquare + $$"""
                equation = "-div(k*grad(u)) = 2 + 1e6*(hypot(x - 0.3, y - 0.2) < 1e-3)"
                define.k = "{{k}}"
                boundary = { left = "{{upright}}", right = "{{upright}}", all = "{{flat}}" }
                """,
            Uniform(4));
        Expr flux = new Definitions().Parse($"-({k})*dn(u)");
        Near(2 + Math.PI, Sides.Sum(side => solution.IntegrateOver(side, flux)), 1e-5);
    }

    [Theory]
    [InlineData("top", "dn(u)", "(1 - e)*sin(1)")]
    [InlineData("right", "dn(u)", "e*sin(1)")]
    [InlineData("left", "dx(u)", "sin(1)")]
    [InlineData("top", "u^2 + x", "(e^2 - 1)/2*cos(1)^2 + 0.5")]
    public void AnIntegralOverASideIsSecondOrder(string side, string integrand, string exact)
    {
        double value = new Definitions().Parse(exact).Evaluate(0, 0, 0);
        // The corners of a Dirichlet side add a factor log h.
        AtLeast(1.7, Order(3, 6, level => Math.Abs(value - IntegralOf(
            UnitSquare + $$"""
                equation = "laplacian(u) = 0"
                boundary.all = "u = exp(x)*cos(y)"
                output.boundary_integrals.q = { over = "{{side}}", of = "{{integrand}}" }
                """,
            "q",
            Uniform(level)))));
    }

    // Between a well of radius 0.2 and a rim of radius 1, u = log r.
    [Theory]
    [InlineData("u = log(0.2)", "well", "dn(u)", -2 * Math.PI)]
    [InlineData("u = log(0.2)", "rim", "dn(u)", 2 * Math.PI)]
    [InlineData("dn(u) = -5", "rim", "dn(u)", 2 * Math.PI)]
    [InlineData("dn(u) + u = log(0.2) - 5", "well", "dn(u)", -2 * Math.PI)]
    [InlineData("dn(u) = -5", "well", "u/log(0.2)", 0.4 * Math.PI)]
    [InlineData("u = log(0.2)", "rim", "x > 0.5", 2 * Math.PI / 3)]
    public void TheFlowIntoAWellIsThiems(string well, string over, string integrand, double value) => Near(
        value,
        IntegralOf(
            $$"""
                equation = "laplacian(u) = 0"
                domain = { x = [-1.1, 1.2], y = [-1.2, 1.1], inside = { rim = "r < 1", well = "r > 0.2" } }
                boundary = { rim = "u = 0", well = "{{well}}" }
                output.boundary_integrals.q = { over = "{{over}}", of = "{{integrand}}" }
                """,
            "q",
            Uniform(7)),
        2e-3);

    [Theory]
    [InlineData("right", "domain.axisymmetric=true", -4 * Math.PI)]
    [InlineData("ball", "domain.inside.ball=hypot(x, y - 0.5) < 0.4", -4 * 4 * Math.PI * 0.064 / 3)]
    public void AboutAnAxisTheIntegralIsOverTheSurface(string over, string setting, double value) => Near(
        value,
        IntegralOf(
            $$"""
                equation = "-laplacian(u) = 4"
                domain = { x = [0, 1], y = [0, 1], axisymmetric = true }
                boundary = { {{over}} = "u = 0", all = "dn(u) = 0" }
                output.boundary_integrals.q = { over = "{{over}}", of = "dn(u)" }
                """,
            "q",
            Uniform(6, setting)),
        1e-3);

    [Theory]
    [InlineData("explicit")]
    [InlineData("bdf2")]
    public void InTimeTheFluxIsThatOfTheInstant(string method) => Near(
        -Math.Exp(0.5),
        IntegralOf(
            UnitSquare + $$"""
                equation = "dt(u) = laplacian(u)"
                boundary = { left = "u = exp(t)", right = "u = exp(t + 1)", all = "dn(u) = 0" }
                time = { end = 0.5, initial = "exp(x)", method = "{{method}}" }
                output.boundary_integrals.q = { over = "left", of = "dn(u)" }
                """,
            "q",
            Uniform(5)),
        1e-3);

    [Fact]
    public void AnAdaptiveGridGivesTheHeatThroughAWall() => Near(
        20 / ((0.23 / 0.8) + (0.77 / 0.04)),
        IntegralOf(
            UnitSquare + """
                equation = "div(k*grad(u)) = 0"
                define.k = "if(x < 0.23, 0.8, 0.04)"
                boundary = { left = "u = 20", right = "u = 0", all = "dn(u) = 0" }
                grid.refine = [{ near = [0, 0.4], level = 7 }]
                output.boundary_integrals.q = { over = "left", of = "k*dn(u)" }
                """,
            "q"),
        1e-3);

    [Theory]
    [InlineData("{ over = 'tpo', of = 'u' }", "top")]
    [InlineData("{ over = 'top' }", "of")]
    [InlineData("'dn(u)'", "over")]
    public void AMistakeIsNamedBeforeTheSolve(string integral, string word) => Assert.Contains(
        word,
        Assert.Throws<InputException>(() => Load(UnitSquare + $$"""
            equation = "laplacian(u) = 1"
            boundary.all = "u = 0"
            output.boundary_integrals.q = {{integral}}
            """).Analyse()).Message);
}
