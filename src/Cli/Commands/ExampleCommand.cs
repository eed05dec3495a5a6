using System.Reflection;

namespace AdaptiveFd.Cli;

/// <summary>afd example: the problem files that are built into the tool.</summary>
internal static class ExampleCommand
{
    private const string Prefix = "examples/", Suffix = ".toml";

    public static int Run(string? name, Terminal terminal)
    {
        string[] files = [.. Assembly.GetExecutingAssembly().GetManifestResourceNames()
            .Where(resource => resource.StartsWith(Prefix, StringComparison.Ordinal))
            .Select(resource => resource[Prefix.Length..]).Order(StringComparer.Ordinal)];
        string[] problems =
            [.. files.Where(file => file.EndsWith(Suffix, StringComparison.Ordinal))
                .Select(file => file[..^Suffix.Length])];
        if (name is null)
        {
            terminal.Table(problems.Select(
                problem =>
                    new[] { problem, (string)TomlReader.Read(Read(problem + Suffix), problem)["title"]!.Value }));
            return Outcome.Solved;
        }

        string text = Read(Array.Find(files, file => file == name || file == name + Suffix)
            ?? throw new InputException(
                $"There is no example called '{name}'.{Spelling.Suggest(name, problems)} afd example lists them."));
        terminal.Out.Write(text);
        foreach (string data in files.Where(
            file => !file.EndsWith(Suffix, StringComparison.Ordinal)
                && text.Contains($"\"{file}\"", StringComparison.Ordinal)))
            terminal.Error.WriteLine(
                $"This example reads a data file. Save it beside the problem with: afd example {data} > {data}");
        return Outcome.Solved;
    }

    private static string Read(string file)
    {
        using var reader = new StreamReader(Assembly.GetExecutingAssembly().GetManifestResourceStream(Prefix + file)!);
        return reader.ReadToEnd();
    }
}
