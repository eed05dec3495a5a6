using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;

namespace AdaptiveFd.Files;

/// <summary>A problem file and its data, read once, from which problems are made with different settings.</summary>
internal sealed class ProblemSource(string path, string text, string[] settings, int? threads)
{
    public const int MostMegabytes = 16;

    private readonly ConcurrentDictionary<string, string> _digests = new();

    public ProblemSource(string path, string[] settings, int? threads)
        : this(path, TextFile.Read(path, MostMegabytes), settings, threads)
    {
    }

    public int? Threads => threads;

    public CancellationToken Interruption { get; init; }

    /// <summary>The definitions that are parameters, with their values.</summary>
    public ImmutableDictionary<string, Expr> Parameters { get; private init; } = [];

    /// <summary>The same with a definition replaced. The data that have been read are shared.</summary>
    public ProblemSource With(string name, Expr value) =>
        new(path, text, settings, threads) { Parameters = Parameters.SetItem(name, value), Known = Known };

    /// <summary>The same with one more setting, which also replaces a parameter of its name.</summary>
    public ProblemSource With(string setting) => new(path, text, [.. settings, setting], threads)
    {
        Parameters = Parameters.Remove(setting.Split('=')[0].Trim().Replace("define.", "", StringComparison.Ordinal)),
        Known = Known,
    };

    private ConcurrentDictionary<(string Path, string Name, Box? Box, int Dimension),
        Lazy<DataSet>> Known
    { get; init; } = new();

    /// <param name="more">Further settings, as for --set.</param>
    /// <param name="levelShift">What to add to the level of every rule.</param>
    public ProblemFile Load(string[] more, int levelShift = 0) =>
        new ProblemReader(Settings(more), this, levelShift).Read();

    /// <summary>The data that a setting names, with the corners of a bare matrix.</summary>
    public DataSet Data(string name, Setting setting, Box? box, int dimension) => Open(setting, location =>
        Known.GetOrAdd((location, name, box, dimension), _ => new(() =>
        {
            using Stream stream = TextFile.Open(location, DataFile.MostMegabytes);
            return new DataFile(location, name) { Cancellation = Interruption, Dimension = dimension }
                .Read(stream, box);
        })).Value);

    /// <summary>Whether a bracket follows a name anywhere in the file or its settings.</summary>
    public bool Calls(string name) =>
        settings.Append(text).Any(part => Regex.IsMatch(part, $@"\b{Regex.Escape(name)}\s*\("));

    /// <summary>Text that changes whenever the file, its settings or its data do.</summary>
    public string Digest(string[] more)
    {
        IEnumerable<string> parts = [Hash(text), .. settings];
        try
        {
            parts =
                [.. parts, .. text.Contains("data", StringComparison.Ordinal) ? Settings(more).Section("data").Table
                    .Select(entry => Open(entry.Value, file => _digests.GetOrAdd(file, DataFile.Digest))) : []];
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

    private T Open<T>(Setting setting, Func<string, T> read)
    {
        Setting file = setting.Value is OrderedDictionary<string, Setting> ? setting.Required("file") : setting;
        if (file.Value is not string name)
            throw file.Error("This must be the name of a file, in quotes.");
        try
        {
            return read(Path.Combine(Path.GetDirectoryName(path) ?? "", name.Replace('\\', '/')));
        }
        catch (Exception fault) when (
            fault is InputException or ProblemException or IOException or UnauthorizedAccessException)
        {
            throw setting.Error(fault.Message);
        }
    }
}
