using System.Globalization;
using System.Text.Json.Nodes;
using System.Xml.Linq;
using SkiaSharp;

namespace AdaptiveFd.Tests;

/// <summary>The commands, flags and outputs that programs depend on.</summary>
public class CommandTests : InFolder
{
    private const string Bar = """
        title = "A <bar> & \"its\" twist"
        equation = "-laplacian(u) = a"

        [define]
        a = 2

        [domain]
        x = [0, 1]
        y = [0, 1]

        [boundary]
        all = "u = 0"

        [grid]
        min_level = 6
        max_level = 6

        [output]
        probes = [[0.5, 0.5]]
        integrals = { "=twist, total" = "2*u" }
        fields = { "<slope>" = "dx(u)" }
        """;

    [Fact]
    public void SolveWritesTheSummaryAGridAndAPicture()
    {
        ToolRun run =
            Afd("solve", PathOf("examples/obstacle"), "--out", At("out"), "--set", "grid.tolerance=1e-4").Succeeds();
        Assert.Contains("estimated error", run.Out, StringComparison.Ordinal);
        Assert.Equal(["free-boundary.csv", "solution.png", "solution.vtu", "summary.json"],
            Directory.GetFiles(At("out")).Select(Path.GetFileName).Order());
        JsonObject summary = JsonNode.Parse(File.ReadAllText(At("out/summary.json"))).AsObject();
        const string Keys =
            "status monotone nodes finest_level residual newton_iterations levels probes integrals error "
                + "estimated_error threads vector_bits seconds";
        Assert.Subset(summary.Select(entry => entry.Key).ToHashSet(), Keys.Split(' ').ToHashSet());
        Assert.False(summary.ContainsKey("steps"));
        Assert.Equal(0.471519893402112, (double)summary["probes"][0]["u"], 1e-4);

        // Red is the free boundary, and dark pixels in the top margin are the title.
        using SKBitmap picture = SKBitmap.Decode(At("out/solution.png"));
        AtLeast(300, picture.Pixels.Count(pixel => pixel is { Red: > 220, Green: < 50, Blue: < 50 }));
        AtLeast(200, picture.Pixels.Take(35 * picture.Width).Count(pixel => pixel.Red < 100));
    }

    [Fact]
    public void AWindowThatMissesTheDomainGivesAnEmptyPicture() =>
        Afd("solve", Save(Bar), "--out", At("out"), "--set", "domain.inside.disc=r < 0.9", "--zoom", "0.8,1,0.8,1")
            .Succeeds();

    [Fact]
    public void CsvHasRoundTripDigitsAndNamesStayText()
    {
        ToolRun run = Afd("solve", Save(Bar), "--out", At("out"), "--format", "csv,vtu", "--json").Succeeds();
        string[] lines = File.ReadAllLines(At("out/solution.csv"));
        Assert.Equal("x,y,u,<slope>", lines[0]);
        Assert.Equal(Solve(Bar).Values.ToArray(), lines[1..].Select(line =>
            double.Parse(line.Split(',')[2], CultureInfo.InvariantCulture)));
        Assert.Equal("A <bar> & \"its\" twist", (string)run.Json["title"]);
        Assert.Contains(XDocument.Load(At("out/solution.vtu")).Descendants("DataArray"),
            array => (string)array.Attribute("Name") == "<slope>");
    }

    [Fact]
    public void FramesLandOnTheirTimes()
    {
        JsonNode summary = Afd(
            "solve", PathOf("examples/stefan"), "--out", At("out"), "--json", "--set", "grid.max_level=6",
            "--set", "time.frames=3")
            .Succeeds().Json;
        XElement[] frames = [.. XDocument.Load(At("out/solution.pvd")).Descendants("DataSet")];
        Assert.Equal([0.025 / 3, 0.025 * 2 / 3, 0.025], frames.Select(frame => (double)frame.Attribute("timestep")));
        Assert.All(frames, frame => Assert.True(File.Exists(At("out/" + (string)frame.Attribute("file")))));
        Assert.Equal(0.025, (double)summary["time"]);
        AtLeast((long)summary["steps"], (long)summary["node_updates"]);
    }

    [Fact]
    public void SetThreadsAndRepeatApply()
    {
        JsonNode summary = Afd("solve", Save(Bar), "--json", "--set", "a=4", "--set", "grid.max_level=7", "--set",
            "grid.min_level=7", "--threads", "1", "--repeat", "3")
            .Succeeds().Json;
        Assert.Equal(2 * 0.140577, (double)summary["integrals"]["=twist, total"], 1e-4);
        Assert.Equal(
            (129 * 129, 1, 3), ((int)summary["nodes"], (int)summary["threads"], summary["repeats"].AsArray().Count));
        Assert.Single(Directory.GetFileSystemEntries(At("")));
    }

    [Theory]
    [InlineData("max_level = 6", "max_levle = 6", "line 16|Did you mean 'max_level'?")]
    [InlineData("-laplacian(u) = a", "-laplacian(u) == a", "line 2|a single '='")]
    [InlineData("-laplacian(u) = a", "-lap(u) = a", "Did you mean 'laplacian'?")]
    [InlineData("-laplacian(u) = a", "-u_xx = a", "is written dxx(u)")]
    [InlineData("[grid]", "[gird]", "line 14|Did you mean 'grid'?")]
    [InlineData("-laplacian(u) = a", "-laplacain(u) = a", "line 2|column 2|Did you mean 'laplacian'?")]
    [InlineData("a = 2", "a = \"2*(x + 1\"", "line 5|column 3|never closed")]
    [InlineData("all = ", "lefft = ", "line 12|Did you mean 'left'?")]
    [InlineData("min_level = 6", "max_level = 6", "line 16|given twice")]
    [InlineData("[output]", "[grid]", "line 18|grid: This table is given twice|line 14")]
    [InlineData("x = [0, 1]", "x = [0, 1", "not valid TOML")]
    [InlineData("min_level = 6", "min_level = 6.5", "line 15|whole number")]
    [InlineData("\"2*u\"", "\"dn(u)\"", "line 20|dn(u)")]
    public void AMistakeInAFileNamesItsLine(string good, string bad, string phrases) =>
        Afd("check", Save(Bar.Replace(good, bad, StringComparison.Ordinal))).Fails(2, phrases.Split('|'));

    [Fact]
    public void MistakesInTheCommandAreNamed()
    {
        Afd("solve", At("absent.toml")).Fails(2, "absent.toml", "does not exist");
        Afd("solve", Save(Bar), "--frob").Fails(2, "--frob");
        Afd("solve", Save(Bar), "--set", "b=1").Fails(2, "'b'");
        Afd("solve", Save(Bar), "--format", "vtk").Fails(2, "Did you mean 'vtu'?");
        Afd("solve", Save(Bar), "--resume").Fails(2, "--out");
        Afd(new CancellationToken(canceled: true), "solve", Save(Bar)).Fails(130, "Interrupted");
    }

    [Theory]
    [InlineData("solve", "--out", "--json")]
    [InlineData("solve", "--out", "--format", "csv")]
    [InlineData("solve", "--out", "-h")]
    [InlineData("solve", "--threads", "--resume")]
    [InlineData("check", "--set", "--json")]
    [InlineData("converge", "--levels", "--json")]
    [InlineData("sweep", "--out", "--mpi", "--vary", "a=1")]
    public void AFlagIsNoValue(string command, params string[] flags) =>
        Afd([command, Save(Bar), .. flags]).Fails(2, $"{flags[0]} needs a value", flags[1]);

    [Fact]
    public void AValueMayBeginWithAMinus() => Afd("solve", Save(Bar), "--zoom", "-1,1,-1,1").Succeeds();

    [Fact]
    public void CheckSaysWhatWasUnderstood()
    {
        string report = Afd(
            "check", Save(Bar), "--set", "equation=laplacian(u) = -1/r", "--set", "boundary.top=dn(u) + u = 1")
            .Succeeds().Out;
        Assert.All(["-(laplacian(u)", "yes, proved", "Robin", "Dirichlet"],
            phrase => Assert.Contains(phrase, report, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("exact=x^4", "a=-12*x^2", "boundary.all=u = x^4")]
    [InlineData("a=sin(pi*x)*sin(pi*y)")]
    public void ConvergeObservesSecondOrder(params string[] settings) => Assert.Equal(
        2, (double)Afd(["converge", Save(Bar), "--json", .. settings.SelectMany(text => new[] { "--set", text })])
            .Succeeds().Json["levels"][2]["order"], 0.05);

    [Fact]
    public void ASweepHasARowPerCaseAndDoesOnlyWhatIsMissing()
    {
        string Sweep(string values) =>
            Afd("sweep", Save(Bar), "--vary", values, "--vary", "grid.min_level=6,7", "--out", At("out"))
                .Succeeds().Out;
        Assert.Matches(@"solved now +6", Sweep("a=1,2,1/x"));
        string[] rows = File.ReadAllLines(At("out/sweep.csv"));
        Assert.Equal("a,grid.min_level,status,probe_1,\"'=twist, total\",nodes,message", rows[0]);
        Assert.Equal(
            ["1,6,ok", "1,7,bad_input", "2,6,ok", "2,7,bad_input", "1/x,6,ok", "1/x,7,bad_input"],
            rows[1..].Select(row => string.Join(',', row.Split(',')[..3])));
        Assert.Equal(0.140577, double.Parse(rows[3].Split(',')[4], CultureInfo.InvariantCulture), 2e-4);
        Assert.Matches(@"solved now +2", Sweep("a=1,2,1/x,3"));
        Assert.Equal(rows, File.ReadAllLines(At("out/sweep.csv"))[..7]);
    }

    [FactWith("mpiexec.mpich")]
    public void RanksThatEachSeeAWorldOfOneAreRefused()
    {
        using var tool = Launch(
            ["sweep", Save(Bar), "--vary", "a=1", "--out", At("out"), "--mpi"], "", ("SLURM_STEP_NUM_TASKS", "2"));
        Assert.Contains("sees only one", tool.StandardError.ReadToEnd(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("[0.25]", "x,u")]
    [InlineData("[0.25, 0, 0]", "x,y,z,u", "--set", "domain.y=[-1, 1]", "--set", "domain.z=[-1, 1]")]
    public void EveryCommandServesALineAndSpace(string probe, string header, params string[] axes)
    {
        string[] problem = [PathOf("closed-contours"), .. axes, "--set", $"output.probes=[{probe}]"];
        JsonNode at = Afd(["solve", .. problem, "--json", "--out", At("out"), "--format", "vtu,csv,png,npy"])
            .Succeeds().Json["probes"][0];
        Assert.Equal(header, string.Join(',', at.AsObject().Select(entry => entry.Key)));
        Assert.Equal(Math.Exp(-0.5), (double)at["u"], 0.1);
        Assert.Equal(header, File.ReadLines(At("out/solution.csv")).First());
        Assert.All(["vtu", "png", "npy"], kind => Assert.True(File.Exists(At($"out/solution.{kind}"))));
        Afd(["check", .. problem]).Succeeds();
        Afd(["converge", .. problem, "--levels", "4..5"]).Succeeds();
        Afd(["sweep", .. problem, "--vary", "w=1,x", "--out", At("sweep")]).Succeeds();
    }

    [Fact]
    public void DataFillsALatticeInSpace()
    {
        IEnumerable<string> rows = Enumerable.Range(0, 27)
            .Select(k => $"{k % 3},{k / 3 % 3},{k / 9},{(k % 3) + (2 * (k / 3 % 3)) + (4 * (k / 9))}");
        Save($"x,y,z,value\n{string.Join('\n', rows)}", "f.csv");
        ToolRun run = Run("""
            equation = "laplacian(u) = 0"
            data.f = "f.csv"
            exact = "x + 2*y + 4*z"
            domain = { x = [0, 2], y = [0, 2], z = [0, 2] }
            boundary.all = "u = f"
            """);
        AtMost(1e-8, (double)run.Succeeds().Json["error"]["max"]);
    }

    [Fact]
    public void OpposedBranchesAreNamed()
    {
        ToolRun run = Afd("check", Save(Bar), "--set", "equation=min(laplacian(u), u - x) = 0").Succeeds();
        Assert.Contains("opposite signs", run.Error, StringComparison.Ordinal);
    }

    // Its third grid shows no order by chance, and its cut cells have sources far above the error.
    [Theory]
    [InlineData(1e-2)]
    [InlineData(1e-3)]
    public void ARobinBallMeetsItsToleranceOnAModestGrid(double tolerance)
    {
        ToolRun run = Run($$"""
            equation = "-laplacian(u) = 6"
            exact = "2 - r^2"
            domain = { x = [-1.2, 1.2], y = [-1.2, 1.2], z = [-1.2, 1.2], inside = { ball = "r < 1" } }
            boundary.ball = "dn(u) + 2*u = 0"
            grid.tolerance = {{tolerance}}
            """).Succeeds();
        AtMost(tolerance, (double)run.Json["error"]["max"]);
        AtMost(tolerance, (double)run.Json["estimated_error"]);
        AtMost(100_000, (double)run.Json["nodes"]);
    }

    [Fact]
    public void ScatteredDataInSpaceIsRefusedByName()
    {
        Save("x,y,z,value\n0,0,0,1\n1,0,0.3,2\n0,1,0.6,3\n1,1,1,4\n", "f.csv");
        Run("""
            equation = "-laplacian(u) = f"
            data.f = "f.csv"
            domain = { x = [0, 1], y = [0, 1], z = [0, 1] }
            boundary.all = "u = 0"
            """).Fails(2, "data.f", "Points in 3D must fill a lattice");
    }
}
