using System.Diagnostics;

namespace AdaptiveFd.Tests;

/// <summary>Kills, signals and full disks, on the tool as a process.</summary>
public class InterruptionTests : InFolder
{
    private const string Melting = """
        equation = "dt(u) = laplacian(max(u, 0))"
        domain = { x = [-1, 1], y = [-1, 1] }
        boundary.all = "dn(u) = 0"
        grid.max_level = 7
        time = { end = 0.2, initial = "if(r < 0.3, 5, -1)", frames = 4, checkpoint_seconds = 0 }
        """;

    [Fact]
    public void FiftyKillsAtRandomMomentsLoseNothing()
    {
        string problem = Save(Melting);
        byte[] unbroken = Finish(problem, "whole");
        var random = new Random(1);
        for (int kills = 0, run = 0; kills < 50; run++)
        {
            string folder = At($"run{run}"), checkpoint = Path.Combine(folder, "checkpoint.afd");
            DateTime Saved() => File.GetLastWriteTimeUtc(checkpoint);
            for (int round = 0; round < 5; round++)
            {
                DateTime before = Saved();
                using Process tool = Launch(
                    ["solve", problem, "--out", folder, "--format", "csv", "--resume", "--threads",
                        $"{1 + (kills % 2)}"]);
                SpinWait.SpinUntil(() => round == 0 && run % 2 == 0 || Saved() != before || tool.HasExited);
                Thread.Sleep(random.Next(round == 0 ? 200 : 25));
                kills += tool.HasExited ? 0 : 1;
                tool.Kill();
                tool.WaitForExit();
            }

            Assert.Equal(unbroken, Finish(problem, $"run{run}", "--resume"));
            Assert.Equal(File.ReadAllBytes(At("whole/frames/solution-0002.csv")),
                File.ReadAllBytes(At($"run{run}/frames/solution-0002.csv")));
        }
    }

    [Theory]
    [InlineData("TERM")]
    [InlineData("INT")]
    public void ASignalSavesTheRun(string signal)
    {
        string problem =
            Save(Melting.Replace("frames = 4, checkpoint_seconds = 0", "frames = 100", StringComparison.Ordinal));
        using Process tool = Launch(["solve", problem, "--out", At("out"), "--format", "csv"]);
        SpinWait.SpinUntil(() => File.Exists(At("out/checkpoint.afd")) || tool.HasExited);
        Process.Start("sh", ["-c", $"kill -{signal} {tool.Id}"]).WaitForExit();
        Assert.Contains("--resume", tool.StandardError.ReadToEnd(), StringComparison.Ordinal);
        tool.WaitForExit();
        Assert.Equal(130, tool.ExitCode);
        Assert.Equal(Finish(problem, "whole"), Finish(problem, "out", "--resume"));
    }

    [Fact]
    public void AFullDiskLeavesTheEarlierResults()
    {
        string problem = Save(Melting);
        byte[] good = Finish(problem, "out");

        // A limit on the size of files fails a write just as a full disk does.
        using Process tool = Launch(
            ["solve", problem, "--out", At("out"), "--format", "csv", "--set", "time.end=0.1"],
            "trap '' XFSZ; ulimit -f 200; ",
            ("DOTNET_EnableWriteXorExecute", "0"));
        Assert.Contains("could not be written", tool.StandardError.ReadToEnd(), StringComparison.Ordinal);
        tool.WaitForExit();
        Assert.Equal(2, tool.ExitCode);
        Assert.Equal(good, File.ReadAllBytes(At("out/solution.csv")));
        Assert.Empty(Directory.GetFiles(At("out"), "*.partial", SearchOption.AllDirectories));
    }

    [Fact]
    public void ARunThatFailsReplacesNothing()
    {
        string problem = Save(Melting);
        Finish(problem, "out");
        Dictionary<string, byte[]> files = Directory.GetFiles(At("out"), "*", SearchOption.AllDirectories)
            .ToDictionary(path => path, File.ReadAllBytes);
        Afd("solve", problem, "--out", At("out"), "--format", "csv", "--set",
            "equation=dt(u) = laplacian(u) + sqrt(0.12 - t)")
            .Fails(3, "sqrt");
        Assert.All(files, file => Assert.Equal(file.Value, File.ReadAllBytes(file.Key)));
    }

    [Fact]
    public void AnUnwritableFolderIsFoundBeforeTheSolve() =>
        Afd("solve", Save(Melting), "--out", At("problem.toml/out"), "--set", "time.initial=1/x")
            .Fails(2, "--out", "cannot be written");

    [Fact]
    public void ACheckpointOfAnotherProblemIsRefusedWithItsPath()
    {
        Finish(Save(Melting), "out");
        Afd("solve", At("problem.toml"), "--out", At("out"), "--resume", "--set", "time.end=1")
            .Fails(2, "checkpoint.afd", "another problem");
    }

    [Fact]
    public void ANewRunLeavesNoFramesOfAnEarlierOneAndNothingElseIsTouched()
    {
        Finish(Save(Melting), "out");
        Save("notes", "out/frames/notes.txt");
        Afd("solve", At("problem.toml"), "--out", At("out"), "--format", "vtu", "--set", "time.frames=1")
            .Fails(0, "earlier run: solution.csv");
        Assert.Equal(["free-boundary-0001.csv", "notes.txt", "solution-0001.vtu"],
            Directory.GetFiles(At("out/frames")).Select(Path.GetFileName).Order());
    }

    [Fact]
    public void AFolderInUseIsRefused()
    {
        using var other = new OutputFolder(At("out"));
        Afd("solve", Save(Melting), "--out", At("out")).Fails(2, "another run");
    }

    private byte[] Finish(string problem, string folder, params string[] flags)
    {
        Afd(["solve", problem, "--out", At(folder), "--format", "csv", .. flags]).Succeeds();
        return File.ReadAllBytes(At(folder + "/solution.csv"));
    }
}
