using System.Diagnostics;

namespace AdaptiveFd.Tests;

/// <summary>Past a limit comes a refusal that names it. Below it, the cost grows in proportion.</summary>
[Collection(nameof(Alone))]
public class LimitTests : InFolder
{
    private const string Poisson = UnitSquare
        + "equation = '-laplacian(u) = f'\nboundary.all = 'u = 0'\ngrid.max_level = 5\ndefine.f = 1\n";

    [Theory]
    [InlineData("limit is 30", "grid.max_level=31")]
    [InlineData("nodes", "grid.min_level=20", "grid.max_level=20")]
    [InlineData("nodes", "grid.max_level=24", "grid.refine=[{where='x < 0.5'}]")]
    [InlineData("max_nodes = 1000", "grid.max_level=9", "grid.max_nodes=1000", "grid.refine=[{where='x < 0.5'}]")]
    [InlineData("root cells", "domain.cells=[100000, 100000]")]
    [InlineData("implicit", "equation=dt(u) = laplacian(u)", "time={end=1e9, initial='x', method='explicit'}")]
    [InlineData("limit of 100000", "equation=dt(u) = laplacian(u)", "time={end=1, initial='x', frames=1000000}")]
    public void TooMuchIsRefused(string phrase, params string[] settings) => Run(Poisson, settings).Fails(2, phrase);

    [Fact]
    public void FormulasHaveLimits()
    {
        Run(Poisson, "f=" + new string('(', 50_000) + "x" + new string(')', 50_000)).Fails(2, "limit is 200 levels");
        Run(Poisson, "f=" + new string('-', 50_000) + "x").Fails(2, "limit is 200 levels");
        Run(Poisson, "f=x" + string.Concat(Enumerable.Repeat("+x", 600_000))).Fails(2, "limit is 1000000");
        Run(Poisson + string.Concat(Enumerable.Range(0, 60).Select(k => $"define.a{k + 1} = 'a{k}*sin(a{k})'\n")),
            "define.a0=x", "f=a60")
            .Fails(2, "limit of 2000000 operations");
        Run(Poisson + "output.probes = " + new string('[', 50_000)).Fails(2, "nested deeper than the limit");
        Run(Poisson + new string('#', 17 << 20)).Fails(2, "limit of 16 MB");
    }

    [Fact]
    public void LongChainsAndLongSumsWork()
    {
        string chain = string.Concat(Enumerable.Range(0, 3000).Select(k => $"define.a{k + 1} = 'a{k} + x'\n"));
        using Solution chained = Solve(Poisson + chain, Uniform(3, "define.a0=0", "f=a3000"));
        using Solution summed = Solve(Poisson, Uniform(3, "f=x" + string.Concat(Enumerable.Repeat(" + x", 2999))));
        using Solution plain = Solve(Poisson, Uniform(3, "f=3000*x"));
        AtMost(1e-8, Math.Max(Distance(plain, chained), Distance(plain, summed)));
    }

    [Fact]
    public void AFileMayHaveAHundredThousandDefinitions() =>
        Run(Poisson + string.Concat(Enumerable.Range(0, 100_000).Select(k => $"define.a{k} = {k}\n"))).Succeeds();

    [Fact]
    public void TheLimitOnNodesIsTheMemoryOfTheContainer()
    {
        using Process tool = Launch(
            ["solve", Save(Poisson), "--set", "grid.min_level=12", "--set", "grid.max_level=12"], "",
            ("DOTNET_GCHeapHardLimit", "0x10000000"));
        Assert.Contains("memory available: 0.27 GB", tool.StandardError.ReadToEnd(), StringComparison.Ordinal);
        tool.WaitForExit();
        Assert.Equal(2, tool.ExitCode);
    }

    [Fact]
    public void TenTimesTheInputAllocatesAboutTenTimesAsMuch()
    {
        static void Check(Action<int> job)
        {
            double Bytes(int scale)
            {
                GC.Collect();
                long before = GC.GetTotalAllocatedBytes(precise: true);
                job(scale);
                return GC.GetTotalAllocatedBytes(precise: true) - before;
            }

            Bytes(1);
            AtMost(13, Bytes(10) / Bytes(1));
        }

        var random = new Random(1);
        double[] Draw(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextDouble())];
        Check(scale =>
            Load(Poisson
                + string.Concat(Enumerable.Range(0, 500 * scale).Select(k => $"define.a{k} = 'sin({k}*x)'\n"))));
        Check(scale => _ = new ScatteredData(Draw(5000 * scale), Draw(5000 * scale), Draw(5000 * scale)));
        Check(scale => Solve(Poisson, Uniform(8, $"domain.x=[0, {scale}]")));
    }
}
