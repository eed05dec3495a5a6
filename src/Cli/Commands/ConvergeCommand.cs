using System.Globalization;
using System.Text.Json.Nodes;

namespace AdaptiveFd.Cli;

/// <summary>
/// afd converge: solves at successive finest levels. A file with rules has all its levels shifted together, and any
/// other is solved on uniform grids. Without an exact solution, each solution is compared with the next finer one.
/// </summary>
internal static class ConvergeCommand
{
    public static int Run(ProblemSource source, string? range, bool json, Terminal terminal)
    {
        ProblemFile given = source.Load([]);
        Analysis analysis = given.Analyse();
        (int first, int last) = Levels(range, given, analysis);
        var guard = new OutputGuard(terminal.Warn);
        List<string> warnings = [.. given.Warnings];
        terminal.Warn(warnings);
        List<Row> rows = [];
        Solution? coarser = null;
        for (int level = first; level <= last; level++)
        {
            ProblemFile file = source.Load([], levelShift: level - analysis.MaxLevel);
            Solution solution = file.Solve(OptionsAt(level, last, file.Options, analysis), terminal.Interruption);
            terminal.Warn(solution.Statistics.Warnings);
            warnings.AddRange(solution.Statistics.Warnings);
            rows.Add(new Row(level, solution.Statistics.Nodes, solution.Statistics.Seconds["solve"]));
            if (file.Exact is not [])
                rows[^1].Error = guard.Try("exact", () => Summary.Error(solution, file.Exact));
            else if (coarser is not null)
                rows[^2].Error = guard.Try("change to next", () => Change(coarser, solution));
            coarser = solution;
        }

        foreach ((Row before, Row row) in rows.Zip(rows.Skip(1)))
        {
            if (before.Max / row.Max is double ratio && double.IsFinite(Math.Log2(ratio)))
                row.Order = Math.Log2(ratio);
        }

        if (json)
            terminal.Out.WriteLine(Json(rows, given.Exact is not [], warnings.Distinct().Concat(guard.Warnings)));
        else
            terminal.Table(Table(rows, given.Exact is [] ? "change to next" : "error"));
        return Outcome.Solved;
    }

    private static SolverOptions OptionsAt(int level, int last, SolverOptions options, Analysis analysis) =>
        options with
        {
            MinLevel = options.Refine.Count == 0
                ? level
                : Math.Clamp(analysis.MinLevel + level - analysis.MaxLevel, 0, level),
            MaxLevel = level,
            Tolerance = null,
            Tolerances = [],
            Steps = analysis.Evolves && options.Steps is int steps
                ? (int)Math.Max(1, Math.ScaleB(steps, level - last))
                : options.Steps,
        };

    private static JsonObject Change(Solution coarser, Solution finer)
    {
        int dimension = finer.Box.Dimension;
        Expr Reference(Solution own, Solution next) => Formula.Field(
            (x, y, z) =>
            {
                var point = Point.Of(((ReadOnlySpan<double>)[x, y, z])[..dimension]);
                return (next.Contains(point) ? next : own).ValueAt(point);
            },
            Formula.X, dimension > 1 ? Formula.Y : 0, dimension > 2 ? Formula.Z : 0);

        return Summary.Error(coarser, [.. coarser.Unknowns.Zip(finer.Unknowns, Reference)]);
    }

    private static string Json(List<Row> rows, bool exact, IEnumerable<string> warnings) => Summary.Format(new()
    {
        ["status"] = "ok",
        ["reference"] = exact ? "exact" : "next_level",
        ["levels"] = new JsonArray([.. rows.Select(row => new JsonObject
        {
            ["level"] = row.Level,
            ["nodes"] = row.Nodes,
            ["error"] = row.Error,
            ["order"] = row.Order,
            ["seconds"] = row.Seconds,
        })]),
        ["warnings"] = Summary.Texts(warnings),
    });

    private static IEnumerable<string[]> Table(List<Row> rows, string what)
    {
        static string Cell(double? value, string format) =>
            value?.ToString(format, CultureInfo.InvariantCulture) ?? "-";
        yield return ["level", "nodes", $"max {what}", $"mean {what}", "order", "seconds"];
        foreach (Row row in rows)
        {
            yield return
            [
                Cell(row.Level, "F0"), Cell(row.Nodes, "F0"), Cell(row.Max, "0.000e+0"), Cell(row.Mean, "0.000e+0"),
                Cell(row.Order, "F2"), Cell(row.Seconds, "F3"),
            ];
        }
    }

    private static (int First, int Last) Levels(string? range, ProblemFile file, Analysis analysis)
    {
        if (range is null)
        {
            int dimension = analysis.RootCells.Count;
            int roots = int.Log2(analysis.RootCells.Aggregate((a, b) => a * b)) / dimension;
            int usual = Math.Max(3, (dimension < 3 ? 8 : 6) - (analysis.Evolves ? 1 : 0) - roots);
            int last = file.Options.Refine.Count > 0
                ? analysis.MaxLevel
                : Math.Min(file.Options.MaxLevel ?? usual, usual + 1);
            return (Math.Max(1, last - 3), Math.Max(last, 3));
        }

        return range.Split(["..", ":", "-", ","], StringSplitOptions.None) is [string from, string to]
            && int.TryParse(from, CultureInfo.InvariantCulture, out int low)
            && int.TryParse(to, CultureInfo.InvariantCulture, out int high) && low >= 0 && low < high
            ? (low, high)
            : throw new InputException($"--levels takes a rising range such as 4..8, not '{range}'.");
    }

    private sealed record Row(int Level, int Nodes, double Seconds)
    {
        public JsonObject? Error { get; set; }

        public double? Order { get; set; }

        public double? Max => (double?)Error?["max"];

        public double? Mean => (double?)Error?["mean"];
    }
}
