namespace AdaptiveFd.Tests;

/// <summary>Mistakes that users make, and problems that invite a silent wrong answer.</summary>
public class TrapTests : InFolder
{
    private const string Poisson = """
        equation = "-laplacian(u) = 1"
        domain = { x = [-1, 1], y = [-1, 1] }
        boundary.all = "u = 0"
        grid.max_level = 6
        output.probes = [[0.5, 0.5]]
        """;

    private const string Timed = "time={end=1, initial=1}";

    [Theory]
    [InlineData(3, "1/r|(0, 0)", "equation=-laplacian(u) = 1/r")]
    [InlineData(3, "sqrt(x)|not a number", "equation=min(-laplacian(u), u + sqrt(x)) = 0")]
    [InlineData(3, "sqrt(x)", "equation=dt(u) = laplacian(u) + max(0, sqrt(x))", Timed)]
    [InlineData(3, "sqrt(0.5 - t)|t = 0.5", "equation=dt(u) = laplacian(u) + min(1, sqrt(0.5 - t))", Timed)]
    [InlineData(3, "log(u - 0.5)", "equation=dt(u) = laplacian(max(u, log(u - 0.5)))", Timed)]
    [InlineData(3, "log(x + 1)|left", "boundary.all=u = log(x + 1)")]
    [InlineData(3, "initial data|1/x", "equation=dt(u) = laplacian(u)", "time={end=1, initial='1/x'}")]
    [InlineData(3, "t = 0.", "equation=dt(u) = laplacian(u) + 20*u^2", Timed)]
    [InlineData(2, "circular|a -> b -> a", "define.a=b + 1", "define.b=2*a")]
    [InlineData(2, "diffusion coefficient|negative", "equation=-div(x*grad(u)) = 1")]
    [InlineData(2, "backward diffusion", "equation=dt(u) = -laplacian(u)", Timed)]
    [InlineData(2, "ill-posed", "equation=dxx(u) = dyy(u)")]
    [InlineData(2, "'top'|wrong sign", "boundary.top=dn(u) - 5*u = 0")]
    [InlineData(2, "dn((2 + x)*u)", "boundary.top=dn(u) = 0", "equation=-laplacian((2 + x)*u) = 1")]
    [InlineData(2, "two values", "pin=[{at=[0, 0], u=1}, {at=[0, 0], u=2}]")]
    [InlineData(2, "output.zoom|outside the box", "output.zoom=[5, 6, 5, 6]")]
    [InlineData(2, "laplacian(u)", "equation=-Δu = 1")]
    [InlineData(2, "not periodic", "domain.periodic=['x']", "domain.inside.half=x < 0.5", "output={}")]
    [InlineData(2, "no bounded derivative", "equation=sqrt(norm(grad(u))) = 2")]
    [InlineData(2, "domain is empty", "domain.inside.disc=r > 3")]
    [InlineData(2, "box is empty", "domain.x=[1, 1]")]
    [InlineData(2, "'right'|no condition", "boundary={left='u = 0'}")]
    [InlineData(3, "obstacle|above the boundary data", "equation=min(-laplacian(u), u - 1) = 0")]
    [InlineData(3, "obstacles cross", "equation=max(min(-laplacian(u), u - (0.5 - r^2)), u - 0.3) = 0")]
    [InlineData(2, "probe at (3, 0)|outside", "output.probes=[[3, 0]]")]
    [InlineData(2, "probe|outside", "domain.inside.disc=r < 0.6")]
    [InlineData(3, "residual", "equation=-laplacian(u) = 10*exp(u)", "domain={x=[0, 1], y=[0, 1]}")]
    [InlineData(3, "limit of 1 iterations", "equation=-laplacian(u) + u^3 = 100", "solver.max_iterations=1")]
    public void EachIsNamed(int status, string phrases, params string[] settings)
    {
        ToolRun run = Run(Poisson, settings).Fails(status, phrases.Split('|'));
        Assert.NotEqual("ok", (string)run.Json["status"]);
    }

    [Fact]
    public void AProblemWithoutASolutionReportsItsResidual() =>
        AtLeast(1e-6, (double)Run(Poisson, "equation=-laplacian(u) = 10*exp(u)").Json["residual"]);

    [Fact]
    public void AnUnprovedTermIsNamedAndTheProblemStillRuns()
    {
        ToolRun run = Run(Poisson, "equation=-laplacian(u) = exp(u)", "domain={x=[0, 1], y=[0, 1]}")
            .Fails(0, "not proved monotone", "exp(u)");
        Assert.False((bool)run.Json["monotone"]);

        // The lower branch of Bratu's problem.
        Assert.Equal(0.0781, (double)run.Json["probes"][0]["u"], 2e-4);
    }

    [Theory]
    [InlineData("laplacian(u) = -1")]
    [InlineData("1 = -laplacian(u)")]
    [InlineData("2*dxx(u) + 2*dyy(u) + 2 = 0")]
    [InlineData("max(laplacian(u) + 1, -5 - u) = 0")]
    public void OrientationDoesNotMatter(string equation) =>
        AtMost(1e-9, Distance(Solve(Poisson, Uniform(5)), Solve(Poisson, Uniform(5, "equation=" + equation))));

    [Fact]
    public void ANarrowSourceIsFound()
    {
        // Its mass is 1, so u is the Green's function of the square away from it.
        using Solution narrow = Solve(
            Poisson, "equation=-laplacian(u) = exp(-((x - 0.0313)^2 + (y + 0.0291)^2)/1e-6)/(pi*1e-6)", "grid={}");
        double green = Enumerable.Range(1, 100).Select(n => n * Math.PI / 2).Sum(k =>
            Math.Sin(1.5 * k) * Math.Sin(1.0313 * k) * Math.Sinh(0.9709 * k) * Math.Sinh(0.5 * k)
                / (k * Math.Sinh(2 * k)));
        Assert.Equal(green, narrow.ValueAt(0.5, 0.5), 2e-4);
    }

    [Fact]
    public void ANarrowIndenterIsFound() => Assert.Equal(
        1, Solve(Poisson, "equation=min(-laplacian(u), u - 1 + 1e4*((x - 0.3)^2 + (y - 0.3)^2)) = 0", "grid={}")
            .ValueAt(0.3, 0.3), 1e-3);

    [Fact]
    public void ASmallHoleIsFound()
    {
        using Solution solution = Solve(
            Poisson, "equation=laplacian(u) = 0", "domain.inside.hole=hypot(x - 0.031, y - 0.029) > 1e-3",
            "boundary.hole=u = 1", "grid={}");
        Assert.Equal(Math.Log(1.0787 / 0.1) / Math.Log(1.0787 / 1e-3), solution.ValueAt(0.131, 0.029), 0.003);
    }

    [Fact]
    public void AThinWallIsFound()
    {
        using Solution solution = Solve(
            Poisson, "equation=div(if(abs(x - 0.03) < 1e-3, 1e-3, 1)*grad(u)) = 0", "grid={}",
            "boundary={left='u = 0', right='u = 1', all='dn(u) = 0'}");
        Assert.Equal(1 / 3.998, solution.ValueAt(0, 0), 1e-4);
    }

    [Theory]
    [InlineData("equation=-laplacian(u) = 1e6*exp(-((x - 0.0113)^2 + (y - 0.0171)^2)/1e-8)")]
    [InlineData("domain.inside.hole=hypot(x - 0.0113, y - 0.0171) > 1e-4")]
    public void AFeatureBelowTheFinestCellsIsWarnedAbout(string setting) =>
        Run(Poisson, setting).Fails(0, "warning", "(0.011");

    [Theory]
    [InlineData(1e-5, 1e-15, 1)]
    [InlineData(1e6, 1e9, 1e12)]
    [InlineData(1, 1, 1e-20)]
    public void UnitsDoNotMatter(double length, double duration, double size)
    {
        const string Scaled = """
            define = { L = 1, T = 1, S = 1, g = "S*(0.5 - (r/L)^2)" }
            domain = { x = ["-L", "L"], y = ["-L", "L"] }
            boundary.all = "u = 0"
            """;
        string[] melting =
        [
            "equation=dt(u) = L^2/T*laplacian(max(u, 0))", "grid.max_level=6",
            "time={end='0.05*T', initial='if(r < 0.31*L, 2*S, -S)'}",
        ];
        string[][] problems =
        [
            ["equation=min(-laplacian(u), u - g) = 0"],
            ["equation=-laplacian(u) + u^3/(L*S)^2 = 9*S/L^2", "grid.tolerance=1e-4*S", "domain.inside.disc=r < 0.9*L"],
            ["equation=norm(grad(u)) = S/L", "grid.max_level=6"],
            ["equation=-div((2 + x/L)*grad(u)) = S/L^2", "boundary.top=L*dn(u) + u = S"],
            melting,
            [.. melting, "time.method=bdf2"],
        ];
        foreach (string[] settings in problems)
        {
            using Solution plain = Solve(Scaled, settings);
            using Solution scaled = Solve(
                Scaled,
                [.. settings, Invariant($"L={length:E}"), Invariant($"T={duration:E}"), Invariant($"S={size:E}")]);
            Assert.Equal(1, (double)scaled.Statistics.Nodes / plain.Statistics.Nodes, 0.05);
            Assert.Equal(1, scaled.ValueAt(0.2 * length, 0.3 * length) / size / plain.ValueAt(0.2, 0.3), 1e-5);
        }
    }
}
