using System.Diagnostics;
using System.Text;

namespace AdaptiveFd.Tests;

/// <summary>The tool as a process, where its streams, its disk or its installation let it down.</summary>
public class FaultyHostTests : InFolder
{
    private const string Plate = UnitSquare + """
        title = "Δ für ±"
        equation = "-laplacian(u) = a"
        define.a = 1
        boundary.all = "u = 0"
        grid = { min_level = 4, max_level = 4 }
        """;

    private const string Warned = "output.integrals.bad=1/x";

    [Fact]
    public void JsonIsUtf8InAnyLocale()
    {
        using Process tool = Launch(["solve", Save(Plate), "--json"], "", ("LC_ALL", "en_US.ISO-8859-1"));
        Assert.Equal("Δ für ±", (string)Ended(tool).Succeeds().Json["title"]);
    }

    [Theory]
    [InlineData(">/dev/full 2>&1", "--json")]
    [InlineData("2>/dev/full", "--threads=1")]
    public void FullStreamsGiveStatusTwoAndCostNoResults(string redirection, string flag)
    {
        using Process tool = Launch(
            ["solve", Save(Plate), "--out", At("out"), "--format", "csv", "--set", Warned, flag],
            $"exec {redirection}; ");
        Ended(tool).Fails(2);
        Assert.Contains("integrals.bad", File.ReadAllText(At("out/summary.json")), StringComparison.Ordinal);
    }

    [Fact]
    public void AnErrorThatCannotBePrintedKeepsItsStatus()
    {
        using Process tool = Launch(["solve", At("absent.toml"), "--json"], "exec >/dev/full 2>&1; ");
        Ended(tool).Fails(2);
    }

    [FactWith("cc")]
    public void AFailedFsyncIsAnErrorAndLeavesTheEarlierResults()
    {
        string source = Save("#include <errno.h>\nint fsync(int file) { errno = EIO; return -1; }\n", "fsync.c");
        Start("cc", "-shared", "-fPIC", "-o", At("fsync.so"), source).Succeeds();
        string[] solve = ["solve", Save(Plate), "--out", At("out"), "--format", "csv", "--json"];
        Afd(solve).Succeeds();
        byte[] good = File.ReadAllBytes(At("out/solution.csv"));
        using Process tool = Launch([.. solve, "--set", "a=2"], "", ("LD_PRELOAD", At("fsync.so")));
        Assert.Equal("io_error", (string)Ended(tool).Fails(2, "solution.csv", "Input/output error").Json["status"]);
        Assert.Equal(good, File.ReadAllBytes(At("out/solution.csv")));
        Assert.Empty(Directory.GetFiles(At("out"), "*.partial", SearchOption.AllDirectories));
    }

    [Theory]
    [InlineData("runtimes")]
    [InlineData("ScottPlot.dll")]
    public void AMissingPictureLibraryCostsThePicture(string absent)
    {
        ToolRun run = Start("dotnet", ToolWith(absent, null), "solve", Save(Plate), "--out", At("out"), "--json");
        run.Fails(0, "warning: The output 'solution.png' is left out");
        Assert.Equal("solution.png", OutputGuard.SubjectOf((string)Assert.Single(run.Json["warnings"].AsArray())));
        Assert.Equal(["solution.vtu", "summary.json"], Directory.GetFiles(At("out")).Select(Path.GetFileName).Order());
    }

    [FactWith("mpiexec.mpich")]
    public void AnUnexpectedExceptionOnOneRankEndsTheJob()
    {
        string[] sweep = ["sweep", Save(Plate), "--vary", "a=1,2,3", "--out", At("out"), "--mpi"];
        string[] good = ["-n", "1", "dotnet", typeof(CommandLine).Assembly.Location, .. sweep];

        // A library that lacks a type gives an exception that no input could.
        string library = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Tomlyn.dll"), Encoding.Latin1);
        byte[] damaged = Encoding.Latin1.GetBytes(
            library.Replace("SyntaxParser", "SyntaxPorser", StringComparison.Ordinal));
        string[] broken = ["-n", "1", "dotnet", ToolWith("Tomlyn.dll", damaged), .. sweep];
        Start("timeout", ["60", "mpiexec.mpich", .. good, ":", .. broken]).Fails(1, "error: rank 1: ", "TypeLoad");
    }

    private static ToolRun Start(string program, params string[] args)
    {
        using Process process = Process.Start(
            new ProcessStartInfo(program, args) { RedirectStandardOutput = true, RedirectStandardError = true });
        return Ended(process);
    }

    private static ToolRun Ended(Process process)
    {
        Task<string> error = process.StandardError.ReadToEndAsync();
        using var output = new MemoryStream();
        process.StandardOutput.BaseStream.CopyTo(output);
        process.WaitForExit();
        return new ToolRun(process.ExitCode, Encoding.UTF8.GetString(output.ToArray()), error.Result);
    }

    // An installation in which one entry is replaced or absent. The runtime looks beside the real afd.dll, not a link.
    private string ToolWith(string name, byte[] content)
    {
        Directory.CreateDirectory(At("tool"));
        foreach (FileSystemInfo entry in new DirectoryInfo(AppContext.BaseDirectory).GetFileSystemInfos())
        {
            if (entry.Name == "afd.dll")
                File.Copy(entry.FullName, At("tool/afd.dll"));
            else if (entry.Name != name)
                File.CreateSymbolicLink(At($"tool/{entry.Name}"), entry.FullName);
            else if (content is not null)
                File.WriteAllBytes(At($"tool/{name}"), content);
        }

        return At("tool/afd.dll");
    }
}

/// <summary>A test that is skipped on a machine without some program.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class FactWithAttribute : FactAttribute
{
    public FactWithAttribute(string program)
    {
        string[] folders = Environment.GetEnvironmentVariable("PATH").Split(Path.PathSeparator);
        if (!Array.Exists(folders, folder => File.Exists(Path.Combine(folder, program))))
            Skip = $"It needs {program}.";
    }
}
