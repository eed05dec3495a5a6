using System.Text.RegularExpressions;

namespace AdaptiveFd.Tests;

/// <summary>What the manual shows is run, or is taken from a program that CI runs.</summary>
public class ManualTests : InFolder
{
    private static readonly string[] Pages =
        [Path.Combine(Root, "README.md"), .. Directory.GetFiles(Path.Combine(Root, "docs"), "*.md")];

    [Fact]
    public void TheTutorialWorksInAnEmptyFolder()
    {
        string page = File.ReadAllText(Path.Combine(Root, "docs/tutorial.md"));
        foreach (Match file
            in Regex.Matches(page, @"Save this as `(.*?)`.*?```toml\n(.*?)```", RegexOptions.Singleline))
            Save(file.Groups[2].Value, file.Groups[1].Value);
        string tool = $"afd() {{ dotnet '{typeof(CommandLine).Assembly.Location}' \"$@\"; }}";
        string script = Save(
            $"set -e; cd '{At("")}'; {tool}; exec 2>errors >/dev/null\n{string.Concat(Blocks(page, "sh"))}",
            "tutorial.sh");
        using var shell = System.Diagnostics.Process.Start("sh", [script]);
        shell.WaitForExit();
        Assert.Equal(("", 0), (File.ReadAllText(At("errors")), shell.ExitCode));
        Assert.All(
            ["out/free-boundary.csv", "melt/solution.pvd", "sweep/sweep.csv"],
            name => Assert.True(File.Exists(At(name)), name));
    }

    [Fact]
    public void TheProblemInTheReadmeIsSolved() =>
        AtMost(
            1e-5,
            (double)Run(Assert.Single(Blocks(File.ReadAllText(Pages[0]), "toml"))).Succeeds().Json["estimated_error"]);

    [Fact]
    public void EachSnippetIsPartOfAnExample()
    {
        string[] programs = [.. Directory.GetDirectories(Path.Combine(Root, "examples"))
            .Select(folder => folder + "/Program.cs").Where(File.Exists).Select(File.ReadAllText)];
        Assert.All(
            Pages.SelectMany(page => Blocks(File.ReadAllText(page), "csharp")),
            snippet => Assert.Contains(programs, program => program.Contains(snippet, StringComparison.Ordinal)));
    }

    [Fact]
    public void EachLinkLeadsToAFile() => Assert.All(
        Pages.SelectMany(page => Regex.Matches(File.ReadAllText(page), @"\]\(([^)#:]+)[)#]")
            .Select(link => Path.Combine(Path.GetDirectoryName(page), link.Groups[1].Value))),
        target => Assert.True(File.Exists(target), target));

    private static IEnumerable<string> Blocks(string page, string language) =>
        Regex.Matches(page, $@"```{language}\n(.*?)```", RegexOptions.Singleline)
            .Select(block => block.Groups[1].Value);
}
