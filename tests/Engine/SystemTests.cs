namespace AdaptiveFd.Tests;

/// <summary>Several unknowns on one grid.</summary>
public class SystemTests : InFolder
{
    private const string Pair = UnitSquare + "unknowns = ['a', 'b']\n";

    // The sum of the two decays as heat does, and their difference faster.
    private const string Exchange = Pair + """
        equation = ["dt(a) = laplacian(a) - a + b", "dt(b) = laplacian(b) + a - b"]
        define.mode = "exp(-2*pi^2*t)*cos(pi*x)*cos(pi*y)"
        exact = ["1 + mode*(1 + exp(-2*t))", "1 + mode*(1 - exp(-2*t))"]
        boundary.all = ["dn(a) = 0", "dn(b) = 0"]
        time = { end = 0.05, initial = ["1 + 2*mode", "1"] }
        grid.max_level = 6
        output.probes = [[0, 0]]
        """;

    [Theory]
    [InlineData("laplacian(@) - @*#", "div(@*grad(#)) + @", "a = w")]
    [InlineData("div(grad(@) + @*grad(#))", "laplacian(#) - @", "a = w")]
    [InlineData("laplacian(@) - 1e6*(3*@ - #)", "0.1*laplacian(#) + 1e6*(3*@ - #)", "a = w")]
    [InlineData("laplacian(@) + 2000*#", "laplacian(#) - 2000*@", "a = w")]
    [InlineData("laplacian(@)", "laplacian(#) - @", "a = w + b^2 - v^2")]
    public void ASteadySystemIsOfSecondOrder(string first, string second, string condition)
    {
        static string Equation(string form) =>
            $"'{form.Replace('@', 'a').Replace('#', 'b')} = {form.Replace('@', 'w').Replace('#', 'v')}'";
        string problem = Pair + $$"""
            equation = [{{Equation(first)}}, {{Equation(second)}}]
            define = { w = "1 + sin(2*x + 1)*cos(3*y)/2", v = "2 + x^2*sin(x + y)" }
            exact = ["w", "v"]
            boundary.all = ["{{condition}}", "b = v"]
            """;
        AtLeast(1.8, Order(5, 7, level => ErrorOf(problem, Uniform(level))));
    }

    [Theory]
    [InlineData("explicit")]
    [InlineData("bdf2")]
    public void ACooperativeSystemIsProvedMonotoneAndResumesOnOtherThreads(string method)
    {
        ProblemFile file = Load(Exchange, $"time.method={method}");
        using var whole = new Simulation(file.Problem, file.Options with { Threads = 2 });
        using var checkpoint = new MemoryStream();
        whole.AdvanceTo(0.02);
        whole.Save(checkpoint);
        whole.AdvanceTo(0.05);
        checkpoint.Position = 0;
        using Simulation resumed = Simulation.Resume(checkpoint, file.Problem, file.Options with { Threads = 1 });
        resumed.AdvanceTo(0.05);

        using Solution solution = whole.GetSolution();
        Assert.True(solution.Statistics.Monotone);
        AtMost(5e-4, solution["a"].ErrorFrom(file.Exact[0]).Max);
        AtMost(5e-4, solution["b"].ErrorFrom(file.Exact[1]).Max);
        Identical(solution["b"], resumed.GetSolution()["b"]);
    }

    [Fact]
    public void OutputsNameEachUnknown()
    {
        ToolRun run =
            Afd("solve", Save(Exchange, "pair.toml"), "--json", "--out", At("out"), "--format", "csv,vtu,png");
        Near(1 + (Math.Exp(-0.1 * Math.PI * Math.PI) * (1 - Math.Exp(-0.1))), (double)run.Json["probes"][0]["b"], 1e-3);
        Assert.Equal("x,y,a,b", File.ReadLines(At("out/solution.csv")).First());
    }

    // A small ripple of charge relaxes at the rate of diffusion plus that of Debye.
    [Fact]
    public void APotentialWithoutARateFollowsItsCharge() => AtMost(2e-6, ErrorOf(
        """
        unknowns = ["p", "V"]
        equation = ["dt(p) = div(grad(p) + p*grad(V))", "-0.1*laplacian(V) = p - 1"]
        define.ripple = "0.001*cos(pi*x)*exp(-(pi^2 + 10)*t)"
        exact = ["1 + ripple", "10/pi^2*ripple"]
        domain.x = [0, 1]
        boundary.all = ["dn(p) = 0", "dn(V) = 0"]
        time = { end = 0.1, initial = ["1 + ripple", "0"] }
        """,
        Uniform(6)));

    [Fact]
    public void EachUnknownMeetsItsOwnTolerance()
    {
        ProblemFile file = Load(Pair + """
            equation = ["laplacian(a) = b", "laplacian(b) = a"]
            exact = ["exp(x) + sin(y)", "exp(x) - sin(y)"]
            boundary.all = ["a = exp(x) + sin(y)", "b = exp(x) - sin(y)"]
            grid.tolerance = [1e-3, 1e-6]
            """);
        using Solution solution = Solve(file);
        Assert.False(solution.Statistics.Monotone);
        AtMost(1e-6, solution["b"].ErrorFrom(file.Exact[1]).Max);
    }

    [Fact]
    public void AWaveInTheGuiseOfASystemIsRefused() => Assert.Contains(
        "wave",
        Run(Pair + """
            equation = ["dt(a) = b", "dt(b) = laplacian(a)"]
            boundary.all = ["a = 0", "b = 0"]
            time = { end = 1, initial = ["x*y", "0"] }
            """).Error);
}
