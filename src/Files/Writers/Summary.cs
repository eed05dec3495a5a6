using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace AdaptiveFd.Files;

/// <summary>The figures of a run, as JSON and as a short table. Keys that do not apply are left out.</summary>
internal sealed class Summary
{
    private readonly ProblemFile _file;
    private readonly JsonObject _json;

    /// <param name="file">The problem.</param>
    /// <param name="solution">Its solution.</param>
    /// <param name="guard">Guards the outputs, and knows of those that have failed so far.</param>
    /// <param name="repeats">The seconds of each solve, if there were several.</param>
    public Summary(ProblemFile file, Solution solution, OutputGuard guard, List<double>? repeats = null)
    {
        _file = file;
        _json = new JsonObject { ["status"] = "ok", ["title"] = file.Title };
        Add(_json, solution.Statistics);
        _json["time"] = file.Problem.Time is null ? null : solution.Time;
        _json["probes"] = file.Probes.Length == 0 ? null : guard.Try("output.probes", () => Probes(file, solution));
        _json["integrals"] = file.Integrals.Count == 0 ? null : Integrals(file, solution, guard);
        _json["error"] = file.Exact is [] ? null : guard.Try("exact", () => Error(solution, file.Exact));
        _json["warnings"] = Texts([.. file.Warnings, .. solution.Statistics.Warnings, .. guard.Warnings]);
        if (repeats is not null)
            _json["repeats"] = new JsonArray([.. repeats.Select(seconds => (JsonNode)seconds)]);
    }

    /// <summary>The summary of a run that failed.</summary>
    public static string Of(Outcome outcome)
    {
        var json = new JsonObject { ["status"] = outcome.Status, ["message"] = outcome.Message };
        if (outcome.Statistics is not null)
            Add(json, outcome.Statistics);
        return Format(json);
    }

    /// <summary>The largest distances of the unknowns from their formulas.</summary>
    public static JsonObject Error(Solution solution, Expr[] references)
    {
        (double Max, double Mean)[] errors =
            [.. solution.Unknowns.Zip(references, (part, exact) => part.ErrorFrom(exact))];
        return new JsonObject
        {
            ["max"] = OutputGuard.Finite(errors.Max(error => error.Max)),
            ["mean"] = Number(errors.Max(error => error.Mean)),
        };
    }

    /// <summary>A list of texts, or null if there are none.</summary>
    public static JsonArray? Texts(IEnumerable<string> texts) =>
        new JsonArray([.. texts.Select(text => (JsonNode)text)]) is { Count: > 0 } list ? list : null;

    public static string Format(JsonObject json)
    {
        foreach (string absent in json.Where(entry => entry.Value is null).Select(entry => entry.Key).ToList())
            json.Remove(absent);
        using var bytes = new MemoryStream();
        using (var writer = new Utf8JsonWriter(bytes,
            new JsonWriterOptions
            {
                Indented = true,
                NewLine = "\n",
                Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
            }))
            json.WriteTo(writer);
        return System.Text.Encoding.UTF8.GetString(bytes.ToArray());
    }

    public override string ToString() => Format(_json);

    public IEnumerable<string[]> Rows()
    {
        static string Short(JsonNode? number) => Invariant($"{(double?)number:0.00e+0}");
        static string Long(JsonNode? number) => Invariant($"{(double?)number:G10}");
        foreach ((string key, JsonNode? value) in _json.Where(entry => entry.Value is not null)
            .OrderBy(entry => entry.Key == "seconds"))
        {
            IEnumerable<string[]> rows = key switch
            {
                "title" or "status" or "nodes" or "finest_level" or "newton_iterations" or "steps"
                    or "node_updates" or "time" =>
                    [[key.Replace('_', ' '), value!.ToString()]],
                "monotone" => [[key, (bool)value! ? "yes" : "not proved"]],
                "mean_zero" =>
                    [["constant", "u is fixed only up to a constant, so the solution of mean zero is given"]],
                "residual" or "estimated_error" => [[key.Replace('_', ' '), Short(value)]],
                "error" => [[key, $"max {Short(value!["max"])}, mean {Short(value["mean"])}"]],
                "probes" => value!.AsArray().SelectMany(probe => _file.Unknowns.Select(name =>
                    new[] { $"{name}{_file.Probes[probe!.GetElementIndex()]}", Long(probe[name]) })),
                "integrals" => value!.AsObject().Select(entry => new[] { entry.Key, Long(entry.Value) }),
                "repeats" =>
                    [["seconds of each",
                        string.Join(" ", value!.AsArray().Select(seconds => Invariant($"{(double)seconds!:G3}")))]],
                "seconds" =>
                    [[key, Invariant($"{(double)value!["solve"]!:G3}, ")
                        + Invariant($"on {_json["threads"]} threads with {_json["vector_bits"]}-bit vectors")]],
                _ => [],
            };
            foreach (string[] row in rows)
                yield return row;
        }
    }

    private static JsonArray Probes(ProblemFile file, Solution solution) =>
        new([.. file.Probes.Select(at => new JsonObject(
            AxisNames.Of(at.Dimension).Select((name, axis) => KeyValuePair.Create(name, (JsonNode?)at[axis]))
                .Concat(solution.Unknowns.Select(part =>
                    KeyValuePair.Create(part.Name, (JsonNode?)OutputGuard.Finite(part.ValueAt(at)))))))]);

    private static JsonObject Integrals(ProblemFile file, Solution solution, OutputGuard guard)
    {
        var numbers = new JsonObject();
        foreach ((string name, Integral integral) in file.Integrals)
        {
            if (guard.Try<JsonNode>(integral.Key, () => OutputGuard.Finite(integral.Value(solution))) is { } number)
                numbers[name] = number;
        }

        return numbers;
    }

    private static JsonNode? Number(double? value) => value is double number && double.IsFinite(number) ? number : null;

    private static void Add(JsonObject json, Statistics statistics)
    {
        json["monotone"] = statistics.Monotone;
        json["nodes"] = statistics.Nodes;
        json["finest_level"] = statistics.FinestLevel;
        json["residual"] = Number(statistics.Residual);
        json["newton_iterations"] = statistics.NewtonIterations;
        json["linear_iterations"] = statistics.LinearIterations;
        json["levels"] = statistics.Levels.Count == 0
            ? null
            : new JsonArray([.. statistics.Levels.Select(level => new JsonObject
        {
            ["level"] = level.Level,
            ["nodes"] = level.Nodes,
            ["newton_iterations"] = level.NewtonIterations,
            ["linear_iterations"] = level.LinearIterations,
        })]);
        json["steps"] = statistics.Steps;
        json["node_updates"] = statistics.NodeUpdates;
        json["regrids"] = statistics.Regrids;
        json["estimated_error"] = Number(statistics.EstimatedError);
        json["mean_zero"] = statistics.MeanZero ? true : null;
        json["warnings"] = Texts(statistics.Warnings);
        json["threads"] = statistics.Threads;
        json["vector_bits"] = statistics.VectorBits;
        json["seconds"] = new JsonObject(
            statistics.Seconds.Select(entry => KeyValuePair.Create(entry.Key, (JsonNode?)entry.Value)));
    }
}
