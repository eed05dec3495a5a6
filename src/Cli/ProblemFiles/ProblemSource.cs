using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;

namespace AdaptiveFd.Cli;

/// <summary>A problem file and its data, read once, from which problems are made with different settings.</summary>
internal sealed class ProblemSource(string path, string text, string[] settings, int? threads, Action<string> warn)
{
    public const int MostMegabytes = 16;

    private readonly ConcurrentDictionary<(string Path, string Name), Lazy<(ScatteredData Data, string Digest)>> _data = new();

    public ProblemSource(string path, string[] settings, int? threads, Action<string> warn)
        : this(path, TextFile.Read(path, MostMegabytes), settings, threads, warn)
    {
    }

    public int? Threads => threads;

    public CancellationToken Interruption { get; init; }

    public Action<string> Warn => warn;

    /// <param name="more">Further settings, as for --set.</param>
    /// <param name="levelShift">What to add to the level of every rule.</param>
    public ProblemFile Load(string[] more, int levelShift = 0) => new ProblemReader(Settings(more), this, levelShift).Read();

    /// <summary>The data that a setting names.</summary>
    public ScatteredData Data(string name, Setting file) => Open(name, file).Data;

    /// <summary>Text that changes whenever the file, its settings or its data do.</summary>
    public string Digest(string[] more)
    {
        IEnumerable<string> parts = [Hash(text), .. settings];
        try
        {
            parts =
                [.. parts, .. text.Contains("data", StringComparison.Ordinal) ? Settings(more).Section("data").Table
                    .Select(entry => Open(entry.Key, entry.Value).Digest) : []];
        }
        catch (InputException fault)
        {
            parts = parts.Append(fault.Message);
        }

        return string.Join('\0', parts);
    }

    private static string Hash(string content) => Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(content)));

    private Setting Settings(string[] more)
    {
        Setting root = TomlReader.Read(text, path);
        foreach (string assignment in settings.Concat(more))
            TomlReader.Override(root, assignment);
        return root;
    }

    private (ScatteredData Data, string Digest) Open(string name, Setting file)
    {
        try
        {
            string location = Path.Combine(Path.GetDirectoryName(path) ?? "", file.Text.Replace('\\', '/'));
            return _data.GetOrAdd((location, name), _ => new(() =>
            {
                string content = TextFile.Read(location, DataFile.MostMegabytes);
                return (new DataFile(location, name, warn).Parse(content, Interruption), Hash(content));
            })).Value;
        }
        catch (Exception fault) when (fault is InputException or ProblemException or IOException or UnauthorizedAccessException)
        {
            throw file.Value is string ? file.Error(fault.Message) : file.Error("This must be the name of a file, in quotes.");
        }
    }
}
