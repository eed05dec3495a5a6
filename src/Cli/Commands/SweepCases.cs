using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace AdaptiveFd.Cli;

/// <summary>
/// The cases of a sweep, in a fixed order in which the last key varies fastest. Each finished case is a file, named by
/// all that determines its result, so a changed problem or a longer list of values never meets a stale one.
/// </summary>
internal sealed class SweepCases
{
    private const int MostCases = 1_000_000;

    private readonly ProblemSource _source;
    private readonly (string Key, string[] Values)[] _varied;
    private readonly ProblemFile _base;

    public SweepCases(ProblemSource source, string[] vary)
    {
        _source = source;
        _varied = Array.ConvertAll(
            vary, text =>
                text.Split('=', 2) is [string key, string list] && SplitList(list) is { } values && !values.Contains("")
                ? (key.Trim(), values)
                : throw new InputException($"--vary takes a key and its values, as in a=0.1,0.2,0.5, not '{text}'."));
        if (_varied.CountBy(entry => entry.Key.Split("define.")[^1]).FirstOrDefault(entry => entry.Value > 1)
            .Key is { } twice)
            throw new InputException($"--vary names '{twice}' twice.");
        double count = _varied.Aggregate(1.0, (product, entry) => product * entry.Values.Length);
        Count = count <= MostCases
            ? (int)count
            : throw new InputException(Invariant($"The sweep has {count:G3} cases, and the limit is {MostCases}."));

        // A mistake that every case has, such as an unknown key, is the sweep's own.
        _base = Enumerable.Range(0, Math.Min(Count, 100)).Select(TryLoad).FirstOrDefault(file => file is not null)
            ?? source.Load(Settings(0));
    }

    public int Count { get; }

    /// <summary>What is doubtful in the data files of the first case.</summary>
    public IReadOnlyList<string> Warnings => _base.Warnings;

    /// <summary>The name of the file of a case.</summary>
    public string FileOf(int number)
    {
        string[] settings = Settings(number);
        byte[] hash = SHA256.HashData(
            Encoding.UTF8.GetBytes(
                string.Join('\0', [_source.Digest(settings), .. settings.Order(StringComparer.Ordinal)])));
        return $"cases/{Convert.ToHexStringLower(hash.AsSpan(0, 12))}.json";
    }

    /// <summary>Solves a case from scratch, and returns its summary. A failure is a summary too.</summary>
    public string Solve(int number, int threads, CancellationToken cancellation)
    {
        try
        {
            ProblemFile file = _source.Load(Settings(number));
            file.Analyse();
            using Solution solution = file.Solve(file.Options with { Threads = threads }, cancellation);
            return new Summary(file, solution, new OutputGuard(_ => { })).ToString();
        }
        catch (Exception fault) when (Outcome.Of(fault) is { ExitCode: not Outcome.Interrupted } outcome)
        {
            return Summary.Of(outcome);
        }
    }

    /// <summary>The stored summary of a case, or null if it has none that can be read.</summary>
    public JsonObject? Read(int number, OutputFolder folder)
    {
        try
        {
            string path = folder.Working(FileOf(number));
            return File.Exists(path) && JsonNode.Parse(File.ReadAllText(path)) is JsonObject summary
                && summary.ContainsKey("status") ? summary : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Writes the table, and returns the number of cases that failed.</summary>
    /// <param name="folder">Holds the cases, and takes the table.</param>
    /// <param name="warn">Is told of each output that failed, with the first case in which it did.</param>
    public int WriteTable(OutputFolder folder, Action<string> warn)
    {
        List<(string Name, Func<JsonObject, JsonNode?> Cell)> columns = [("status", summary => summary["status"])];
        foreach (int k in Enumerable.Range(0, _base.Probes.Length))
        {
            columns.AddRange(_base.Unknowns.Select(name => (
                _base.Unknowns.Length == 1 ? $"probe_{k + 1}" : $"probe_{k + 1}_{name}",
                (Func<JsonObject, JsonNode?>)(summary => summary["probes"]?.AsArray().ElementAtOrDefault(k)?[name]))));
        }

        foreach (string name in _base.Integrals.Keys)
            columns.Add((ColumnOf(name), summary => summary["integrals"]?[name]));
        if (_base.Exact is not [])
            columns.Add(("error_max", summary => summary["error"]?["max"]));
        columns.Add(("nodes", summary => summary["nodes"]));
        columns.Add(
            ("message", summary => summary["message"] ?? string.Join(" ", summary["warnings"]?.AsArray() ?? [])));

        var table = new StringBuilder(
            CsvFiles.Line(_varied.Select(entry => entry.Key).Concat(columns.Select(column => column.Name))));
        int failed = 0;
        HashSet<string> lost = [];
        for (int number = 0; number < Count; number++)
        {
            JsonObject summary = Read(number, folder) ?? new JsonObject { ["status"] = "missing" };
            failed += (string?)summary["status"] == "ok" ? 0 : 1;
            foreach (string warning in summary["warnings"]?.AsArray().GetValues<string>() ?? [])
            {
                if (OutputGuard.SubjectOf(warning) is { } output && lost.Add(output))
                    warn($"With {string.Join(", ", Settings(number))}: {warning}");
            }

            table.Append(CsvFiles.Line(
                Values(number)
                    .Concat(columns.Select(column => column.Cell(summary)?.ToString().ReplaceLineEndings(" ") ?? ""))));
        }

        using OutputFolder.Batch batch = folder.NewBatch();
        batch.Write("sweep.csv", table.ToString());
        batch.Commit();
        return failed;
    }

    private string ColumnOf(string integral) =>
        integral is "status" or "error_max" or "nodes" or "message"
            || Array.Exists(_varied, entry => entry.Key == integral)
            ? "integral_" + integral
            : integral;

    // Commas within brackets belong to a formula or a list.
    private static string[] SplitList(string list)
    {
        List<string> values = [];
        int depth = 0, start = 0;
        for (int at = 0; at <= list.Length; at++)
        {
            depth += at == list.Length
                ? 0
                : list[at] switch { '(' or '[' or '{' => 1, ')' or ']' or '}' => -1, _ => 0 };
            if (at < list.Length && (list[at] != ',' || depth > 0))
                continue;
            values.Add(list[start..at].Trim());
            start = at + 1;
        }

        return [.. values];
    }

    private ProblemFile? TryLoad(int number)
    {
        try
        {
            return _source.Load(Settings(number));
        }
        catch (InputException)
        {
            return null;
        }
    }

    private string[] Values(int number)
    {
        string[] values = new string[_varied.Length];
        for (int k = values.Length - 1; k >= 0; number /= _varied[k--].Values.Length)
            values[k] = _varied[k].Values[number % _varied[k].Values.Length];
        return values;
    }

    private string[] Settings(int number) => [.. Values(number).Select((value, k) => $"{_varied[k].Key}={value}")];
}
