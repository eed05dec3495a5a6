namespace AdaptiveFd.Tests;

/// <summary>Of several solutions, a run gives the one that an evolution reaches, or says that it may not.</summary>
public sealed class BranchTests
{
    private const string Slab = UnitSquare + "boundary = { right = 'u = 1', all = 'dn(u) = 0' }\n";

    // As K falls, the uptake is 8 wherever there is anything to take: u = 4(x − ½)² beyond a dead core.
    [Theory]
    [InlineData("laplacian(u) = 8*u/(1e-6 + u)")]
    [InlineData("laplacian(u) = 8*u^2/(1e-10 + u^2)")]
    [InlineData("laplacian(u) = 8/(1 + 1e-6/u)")]
    [InlineData("laplacian(u) = 8 - 8e-6*(1e-6 + u)^-1")]
    public void ASaturatingUptakeLeavesADeadCore(string equation) =>
        AtMost(2e-3, ErrorOf(Slab + $"equation = '{equation}'\nexact = '4*max(x - 0.5, 0)^2'", Uniform(6)));

    [Theory]
    [InlineData("explicit")]
    [InlineData("implicit")]
    [InlineData("bdf2")]
    public void StepsStayOnTheirSideOfThePole(string method)
    {
        using Solution solution = Solve(
            Slab + $$"""
                equation = "dt(u) = laplacian(u) - 8*u/(1e-3 + u)"
                time = { end = 3, initial = 1, method = "{{method}}" }
                """,
            Uniform(4));
        Assert.InRange(solution.ValueAt(0, 0.5), -1e-3, 1e-3);
    }

    // u is linear, with a slope s that solves s = 3(1 − s)/(0.01 + 1 − s).
    [Fact]
    public void SoDoesAnUptakeAtTheBoundary()
    {
        using Solution solution = Solve(
            Slab + "equation = 'laplacian(u) = 0'", Uniform(4, "boundary.left=dn(u) + 3*u/(0.01 + u) = 0"));
        Near((Math.Sqrt((2.01 * 2.01) + 0.04) - 2.01) / 2, solution.ValueAt(0, 0.5), 1e-6);
    }

    [Theory]
    [InlineData("dt(u) + u*dx(u) = 0", "1 + sin(2*pi*x)/2", 0.6, true)]
    [InlineData("dt(u) + u*dx(u) = 0", "1 + sin(2*pi*x)/2", 0.1, false)]
    [InlineData("dt(u) + (1 - 2*u)*dx(u) = 0", "0.1 + 0.5*(x > 0.5)", 0.3, true)]
    [InlineData("dt(u) + u*dx(u) = 0.05*laplacian(u)", "1 + sin(2*pi*x)/2", 0.6, false)]
    [InlineData("dt(u) + dx(u) = 0", "x < 0.5", 0.3, false)]
    public void OnlyAShockWarnsOfItsSpeed(string equation, string initial, double end, bool warns)
    {
        using Solution solution = Solve(
            $$"""
                equation = "{{equation}}"
                domain = { x = [0, 1], y = [0, 0.125], periodic = ["x", "y"] }
                time = { end = {{end}}, initial = "{{initial}}" }
                """,
            Uniform(4));
        Assert.Equal(warns, solution.Statistics.Warnings.Any(warning => warning.Contains("speed")));
    }

    // Kirchhoff's transform, the integral of k, is linear in x.
    [Theory]
    [InlineData("(1 + u)^2", "(1 + 7*x)^(1/3) - 1")]
    [InlineData("exp(2*u)", "log(1 + (exp(2) - 1)*x)/2")]
    public void AConductivityMayDependOnU(string k, string exact) => AtMost(1e-9, ErrorOf(
        UnitSquare + $$"""
            equation = "div(({{k}})*grad(u)) = 0"
            exact = "{{exact}}"
            boundary.all = "u = {{exact}}"
            """.Replace("*x", "*(x + y)/2"),
        Uniform(4)));

    [Theory]
    [InlineData("if(x < 0.4123, u, dn(u)) = 0", "", "sqrt(hypot(x - 0.4123, y))*cos(atan2(y, x - 0.4123)/2)")]
    [InlineData("u = w", "if(hypot(x - 0.5, y - 0.5) < 0.3, u - w, -laplacian(u)) = 0",
        "x*y + log(max(0.3, hypot(x - 0.5, y - 0.5)))")]
    public void AToleranceThatIsNotMetGivesAWarning(string bottom, string equation, string exact)
    {
        const double Tolerance = 3e-3;
        ProblemFile file = Load(UnitSquare + $$"""
            equation = "{{(equation == "" ? "laplacian(u) = 0" : equation)}}"
            define.w = "{{exact}}"
            exact = "w"
            boundary = { bottom = "{{bottom}}", all = "u = w" }
            grid = { tolerance = {{Tolerance}}, max_nodes = 200000 }
            """);
        using Solution solution = Solve(file);
        if (solution.Statistics.Warnings.Count == 0)
            AtMost(Tolerance, solution.ErrorFrom(file.Exact[0]).Max);
        else
            Assert.Contains("tolerance", solution.Statistics.Warnings[0]);
    }
}
