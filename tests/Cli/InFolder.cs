namespace AdaptiveFd.Tests;

/// <summary>Gives each test a folder of its own.</summary>
public abstract class InFolder : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("afd-test-");

    public void Dispose()
    {
        _folder.Delete(recursive: true);
        GC.SuppressFinalize(this);
    }

    protected string At(string name) => Path.Combine(_folder.FullName, name);

    protected string Save(string text, string name = "problem.toml")
    {
        File.WriteAllText(At(name), text);
        return At(name);
    }

    private protected ToolRun Run(string problem, params string[] settings) =>
        Afd(["solve", Save(problem), "--json", .. settings.SelectMany(setting => new[] { "--set", setting })]);
}
