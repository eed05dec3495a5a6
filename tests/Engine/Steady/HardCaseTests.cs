namespace AdaptiveFd.Tests;

/// <summary>Combinations of features in which a plain scheme gives a wrong answer without failing.</summary>
public class HardCaseTests
{
    private const string Square = "domain.x = [-1, 1]\ndomain.y = [-1, 1]\nexact = 'w'\nboundary.all = 'u = w'\n";

    private const string Hole = Square + """
        domain.inside.hole = "r > 0.43"
        boundary.hole = "dn(u) + u = w - (x*dx(w) + y*dy(w))/r"
        define.w = "sin(x + 2*y)"
        """;

    [Theory]
    [InlineData("dxx(u) + 4*dyy(u) = dxx(w) + 4*dyy(w)")]
    [InlineData("9*dxx(u) + laplacian(u) = 9*dxx(w) + laplacian(w)")]
    [InlineData("-1e-5*laplacian(u - w) + dx(u) - dy(u)/2 = dx(w) - dy(w)/2")]
    [InlineData("dx(u) - dy(u)/2 = dx(w) - dy(w)/2")]
    public void AnisotropyAndStrongDriftConvergeAtARobinCurve(string equation)
    {
        string form = "equation="
            + equation.Replace("laplacian(u - w)", "(laplacian(u) - laplacian(w))", StringComparison.Ordinal);
        AtLeast(0.85, Order(5, 8, level => ErrorOf(Hole, Uniform(level, form))));
        AtMost(0.1, ErrorOf(Hole, Uniform(8, form)));
    }

    [Theory]
    [InlineData("-0.02*laplacian(u) + dx(u) = 0", "exp((x - 1)/0.02)", 1e-3)]
    [InlineData("-dxx(u) - 1e-4*dyy(u) = -dxx(w) - 1e-4*dyy(w)", "sin(2*x)*cos(3*y)", 1e-4)]
    [InlineData("-laplacian(u) + 12*sqrt(max(u, 0)) = 0", "max(x, 0)^4", 1e-5)]
    [InlineData("-laplacian(u) = if(x < 1/3, 0, 2)", "-max(x - 1/3, 0)^2", 1e-5)]
    [InlineData("min(-laplacian(u), u - 1 + 5*abs(x - 0.37)) = 0", "1 - abs(x - 0.37)", 3e-3)]
    public void AToleranceHolds(string equation, string exact, double tolerance) =>
        AtMost(
            tolerance,
            ErrorOf(Square, "equation=" + equation, "define.w=" + exact, Invariant($"grid.tolerance={tolerance}")));

    [Fact]
    public void ANonlinearityNeedNotBeDefinedAtZero() =>
        AtMost(1e-9, ErrorOf(Square, Uniform(5, "equation=laplacian(log(u)) = 0", "define.w=exp(x - y)")));

    [Fact]
    public void TheLaplacianOfDataIsAxisymmetricToo() => AtMost(1e-9, ErrorOf(
        Square,
        Uniform(4, "equation=laplacian(u) = laplacian(w)", "define.w=x^2 + y", "domain.x=[0, 1]",
            "domain.axisymmetric=true")));

    [Theory]
    [InlineData("5*u", "exp(5*t)", "dn(u) = 0", 0.4)]
    [InlineData("u*(1 - u)", "1/(1 + 9*exp(-t))", "dn(u) = 0", 1e-4)]
    [InlineData("6*(t > 0.3)*(t < 0.45)", "6*max(0, min(t, 0.45) - 0.3)", "dn(u) = 0", 0.006)]
    public void ExplicitStepsResolveWhatDiffusionDoesNotLimit(string rate, string exact, string sides, double error) =>
        AtMost(error, ErrorOf(
        Square, "equation=dt(u) = 1e-3*laplacian(u) + " + rate, "define.w=" + exact, "boundary.all=" + sides,
        "time={end=1, initial='w'}"));

    [Fact]
    public void APulseAtTheBoundaryIsNotSteppedOver() => Assert.Equal(
        2 * 1e-3 * 0.3,
        Solve(Square, "equation=dt(u) = 1e-3*laplacian(u)", "define.w=0", "time={end=1, initial=0}",
            "boundary={left='dn(u) = (t > 0.1)*(t < 0.4)', all='dn(u) = 0'}").Integrate(U),
        3e-6);

    [Theory]
    [InlineData("explicit")]
    [InlineData("implicit")]
    [InlineData("bdf2")]
    public void AShortPulseHasItsExactLength(string method) => AtMost(1e-9, ErrorOf(Square, Uniform(
        3, "equation=dt(u) = laplacian(u) + 500*(abs(t - 0.303) < 0.001)", "define.w=1", "boundary.all=dn(u) = 0",
        $"time={{end=1, initial=0, method='{method}'}}")));

    [Fact]
    public void AFluxMeltsIceInFewImplicitSteps()
    {
        using Solution solution = Solve(Square, Uniform(
            6, "equation=dt(u) = laplacian(max(u, 0))", "define.w=0",
            "boundary={left='dn(max(u, 0)) = 1', all='dn(u) = 0'}",
            "time={end=2, initial=-1, method='implicit', steps=5}"));
        Assert.Equal(2 * 2, solution.Integrate(U + 1), 1e-6);
        Assert.Empty(solution.Statistics.Warnings);
    }

    [Fact]
    public void AnImplicitStepThatFailsIsHalved()
    {
        using Solution solution = Solve(
            Square, "equation=dt(u) = laplacian(u^3)", "define.w=0", "grid.max_level=7",
            "time={end=1, initial='max(0, 0.4 - 6.25*r^2)', method='implicit', steps=10}");
        Assert.Equal(Math.PI * 0.4 * 0.4 / 12.5, solution.Integrate(U), 1e-4);
    }

    [Fact]
    public void ASolutionMayDieOutInFiniteTime() => AtMost(1e-12, ErrorOf(Square, Uniform(
        4, "equation=dt(u) = laplacian(u) - sqrt(max(u, 0))", "define.w=max(1 - t/2, 0)^2", "boundary.all=dn(u) = 0",
        "time={end=3, initial='w', method='implicit'}")));
}
