using System.Text.Json.Nodes;

namespace AdaptiveFd.Tests;

/// <summary>An output that fails costs only itself, and says so.</summary>
public class LostOutputTests : InFolder
{
    private const string Plate = UnitSquare + """
        equation = "-laplacian(u) = 0"
        exact = "x + a/(x - 1/16)"
        define.a = 1
        boundary.all = "u = x"
        grid = { min_level = 4, max_level = 4 }

        [output]
        probes = [[0.25, 0.5]]
        integrals = { bad = "a/x", good = "u" }
        fields = { steep = "1/x", twice = "2*u" }
        """;

    [Theory]
    [InlineData]
    [InlineData("--set", "equation=dt(u) = laplacian(u)", "--set", "time={end=0.01, initial='x', frames=3}")]
    public void TheSolutionAndTheOtherOutputsAreWritten(params string[] flags)
    {
        ToolRun run = Afd(["solve", Save(Plate), "--out", At("out"), "--format", "csv", .. flags]).Succeeds();
        JsonNode summary = JsonNode.Parse(File.ReadAllText(At("out/summary.json")));
        string[] warnings = [.. summary["warnings"].AsArray().GetValues<string>()];
        Assert.Equal(["output.fields.steep", "output.integrals.bad", "exact"], warnings.Select(OutputGuard.SubjectOf));
        Assert.Equal(string.Concat(warnings.Select(warning => $"warning: {warning}\n")), run.Error);
        Assert.Contains("a/x", warnings[1], StringComparison.Ordinal);
        Assert.Equal(0.5, (double)Assert.Single(summary["integrals"].AsObject()).Value, 1e-9);
        Assert.Equal(0.25, (double)summary["probes"][0]["u"], 1e-9);
        Assert.Null(summary["error"]);
        Assert.Contains("1,1,1,1,2", File.ReadAllLines(At("out/solution.csv")));
    }

    [Fact]
    public void AnIntegralThatOverflowsIsNamed() =>
        Run(Plate, "domain.x=[0, 1e3]", "domain.y=[0, 1e3]", "output.integrals.bad=1e308")
            .Fails(0, "'output.integrals.bad' is left out");

    [Fact]
    public void ACaseOfASweepKeepsItsOtherColumns()
    {
        Afd("sweep", Save(Plate), "--vary", "a=0,1,2", "--out", At("out"))
            .Fails(0, "With a=1: The output 'output.integrals.bad'", "With a=1: The output 'exact'");
        string[] rows = File.ReadAllLines(At("out/sweep.csv"));
        Assert.Equal("a,status,probe_1,bad,good,error_max,nodes,message", rows[0]);
        Assert.Matches(@"^0,ok,0\.2\d+,0,0\.[45]\d*,[^,]+,289,$", rows[1]);
        Assert.Matches(@"^2,ok,0\.2\d+,,0\.[45]\d*,,289,.*integrals\.bad.*exact", rows[3]);
    }

    [Fact]
    public void ConvergeKeepsTheLevelsThatMissThePole()
    {
        JsonNode result = Afd("converge", Save(Plate), "--levels", "2..5", "--json")
            .Fails(0, "'exact' is left out").Json;
        Assert.Equal(
            [true, true, false, false], result["levels"].AsArray().Select(level => level["error"] is not null));
        Assert.Equal("exact", OutputGuard.SubjectOf((string)Assert.Single(result["warnings"].AsArray())));
    }
}
