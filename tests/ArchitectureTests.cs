using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace AdaptiveFd.Tests;

/// <summary>
/// The rules of docs/architecture.md. The engine has one namespace, so a type's folder is read from its source.
/// </summary>
public partial class ArchitectureTests
{
    private const int MostFilesInFolder = 14, MostColumns = 120;

    private static string Engine => Path.Combine(Root, "src", "Engine");

    [Fact]
    public void AFolderUsesOnlyThoseAboveItInTheManual()
    {
        List<string> order = [.. ListedFolder().Matches(File.ReadAllText(Path.Combine(Root, "docs", "architecture.md")))
            .Select(match => match.Groups[1].Value), ""];
        Dictionary<string, string> folderOf = [];
        foreach (string file in Sources(Engine))
        {
            string[] path = Path.GetRelativePath(Engine, file).Split(Path.DirectorySeparatorChar);
            foreach (Match type in Declaration().Matches(File.ReadAllText(file)))
                folderOf["AdaptiveFd." + type.Groups[1].Value] = path.Length > 1 ? path[0] : "";
        }

        Assert.Equal(order.Order(), folderOf.Values.Distinct().Order());
        int Place(IType type) => order.IndexOf(folderOf.GetValueOrDefault(type.FullName.Split('+', '/', '`')[0]));
        IType[] types =
            [.. new ArchLoader().LoadAssembly(typeof(Solver).Assembly).Build().Types.Where(type => Place(type) >= 0)];
        AtLeast(folderOf.Count, types.Length);
        Assert.Empty(types.SelectMany(type => type.Dependencies.Where(use => Place(use.Target) > Place(type)))
            .Select(use => $"{use.Origin.Name} uses {use.Target.Name}").Distinct());
    }

    [Fact]
    public void AFolderHasAboutADozenFilesAtMost() => Assert.Empty(Sources(Path.Combine(Root, "src"))
        .CountBy(Path.GetDirectoryName).Where(folder => folder.Value > MostFilesInFolder).Select(folder => folder.Key));

    [Fact]
    public void TheFoldersOfTheTestsAreThoseOfTheSource() => Assert.All(
        Sources(Path.Combine(Root, "tests")).Select(file => Path.GetRelativePath(Path.Combine(Root, "tests"), file)),
        file => Assert.True(Directory.Exists(Path.Combine(Root, "src", Path.GetDirectoryName(file))), file));

    [Fact]
    public void LinesFitTheirColumns() => Assert.DoesNotContain(
        Sources(Root).SelectMany(File.ReadLines), line => line.Length > MostColumns);

    private static IEnumerable<string> Sources(string folder) =>
        Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
            .Where(file => !Path.GetRelativePath(Root, file).Split(Path.DirectorySeparatorChar)
                .Any(part => part is "obj" or "artifacts"));

    [GeneratedRegex(@"&emsp;`(\w+)`")]
    private static partial Regex ListedFolder();

    [GeneratedRegex(@"^(?:public|internal) [a-z ]*(?:class|struct|record|enum|interface) (\w+)",
        RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
