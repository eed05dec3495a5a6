using System.Text.Json.Nodes;

namespace AdaptiveFd.Cli;

/// <summary>afd check: what was understood of a problem.</summary>
internal static class CheckCommand
{
    public static int Run(ProblemFile file, bool json, Terminal terminal)
    {
        Analysis analysis = file.Analyse();
        string[] warnings = [.. file.Warnings, .. analysis.Warnings];
        terminal.Warn(warnings);
        string kind = $"{(analysis.Evolves ? "evolution" : file.Problem.Time is null ? "steady" : "steady sequence")}, "
            + $"{(analysis.Linear ? "linear" : "nonlinear")}, {(analysis.Order == 1 ? "first" : "second")} "
            + $"order{(analysis.HasFreeBoundary ? ", with a free boundary" : "")}";
        if (json)
        {
            terminal.Out.WriteLine(Summary.Format(new JsonObject
            {
                ["status"] = "ok",
                ["equation"] = analysis.Equation,
                ["kind"] = kind,
                ["monotone"] = analysis.Monotone,
                ["boundaries"] = new JsonObject(
                    analysis.Boundaries.Select(entry => KeyValuePair.Create(entry.Key, (JsonNode?)entry.Value))),
                ["cells"] = new JsonArray([.. analysis.RootCells.Select(count => (JsonNode)count)]),
                ["min_level"] = analysis.MinLevel,
                ["max_level"] = analysis.MaxLevel,
                ["warnings"] = new JsonArray([.. warnings.Select(warning => (JsonNode)warning)]),
            }));
            return Outcome.Solved;
        }

        Box box = file.Problem.Box;
        terminal.Table(
        [
            .. file.Title is null ? [] : new[] { new[] { "title", file.Title } },
            ["equation", analysis.Equation],
            ["kind", kind],
            ["monotone", analysis.Monotone ? "yes, proved" : "not proved"],
            ["box", string.Join(", ", AxisNames.Of(box.Dimension).Select(
                (name, axis) => Invariant($"{name} from {box.Low[axis]:G6} to {box.High[axis]:G6}")))],
            .. analysis.Boundaries.Select(entry => new[] { $"boundary {entry.Key}", entry.Value }),
            .. file.Problem.Pins.Select(pin => new[] { "pin", pin.At.ToString() }),
            .. file.Problem.Time is { } time
                ? new[] { new[] { "time", Invariant($"from {time.Start:G6} to {time.End:G6}") } }
                : [],
            ["grid",
                $"{string.Join(" by ", analysis.RootCells)} root "
                    + $"cells, levels {analysis.MinLevel} to {analysis.MaxLevel}"],
        ]);
        return Outcome.Solved;
    }
}
