using System.Globalization;
using System.Text.Json.Nodes;

namespace AdaptiveFd.Cli;

/// <summary>
/// afd converge: solves at successive finest levels. A file with rules has all its levels shifted together, and any other
/// is solved on uniform grids. Without an exact solution, each solution is compared with the next finer one.
/// </summary>
internal static class ConvergeCommand
{
    public static int Run(ProblemSource source, string? range, bool json, Terminal terminal)
    {
        ProblemFile given = source.Load([]);
        Analysis analysis = given.Analyse();
        (int first, int last) = Levels(range, given, analysis);
        List<(int Level, int Nodes, double Seconds)> runs = [];
        List<(double Max, double Mean)> errors = [];
        Solution? coarser = null;
        for (int level = first; level <= last; level++)
        {
            ProblemFile file = source.Load([], levelShift: level - analysis.MaxLevel);
            SolverOptions options = file.Options with
            {
                MinLevel = file.Options.Refine.Count == 0
                    ? level
                    : Math.Clamp(analysis.MinLevel + level - analysis.MaxLevel, 0, level),
                MaxLevel = level,
                Tolerance = null,
                Steps = analysis.Evolves && file.Options.Steps is int steps
                    ? (int)Math.Max(1, Math.ScaleB(steps, level - last))
                    : file.Options.Steps,
            };
            Solution solution = file.Solve(options, terminal.Interruption);
            foreach (string warning in solution.Statistics.Warnings)
                terminal.Warn(warning);
            runs.Add((level, solution.Statistics.Nodes, solution.Statistics.Seconds["solve"]));
            if (file.Exact is not null)
                errors.Add(solution.ErrorFrom(file.Exact));
            else if (coarser is not null)
                errors.Add(coarser.ErrorFrom(
                    Formula.Field((x, y) => solution.Contains(x, y) ? solution.ValueAt(x, y) : coarser.ValueAt(x, y))));
            coarser = solution;
        }

        double? Order(int k) => k > 0 && k < errors.Count && Math.Log2(errors[k - 1].Max / errors[k].Max) is double order
            && double.IsFinite(order) ? order : null;
        if (json)
        {
            terminal.Out.WriteLine(Summary.Format(new JsonObject
            {
                ["status"] = "ok",
                ["reference"] = given.Exact is null ? "next_level" : "exact",
                ["levels"] = new JsonArray([.. runs.Select((run, k) => new JsonObject
                {
                    ["level"] = run.Level,
                    ["nodes"] = run.Nodes,
                    ["error"] = k < errors.Count ? new JsonObject { ["max"] = errors[k].Max, ["mean"] = errors[k].Mean } : null,
                    ["order"] = Order(k),
                    ["seconds"] = run.Seconds,
                })]),
            }));
            return Outcome.Solved;
        }

        string what = given.Exact is null ? "change to next" : "error";
        terminal.Table(runs.Select((run, k) => new[]
        {
            Invariant($"{run.Level}"), Invariant($"{run.Nodes}"), k < errors.Count ? Invariant($"{errors[k].Max:0.000e+0}") : "-",
            k < errors.Count ? Invariant($"{errors[k].Mean:0.000e+0}") : "-",
            Order(k) is double order ? Invariant($"{order:F2}") : "-", Invariant($"{run.Seconds:F3}"),
        }).Prepend(["level", "nodes", $"max {what}", $"mean {what}", "order", "seconds"]));
        return Outcome.Solved;
    }

    private static (int First, int Last) Levels(string? range, ProblemFile file, Analysis analysis)
    {
        if (range is null)
        {
            int usual = Math.Max(3, (analysis.Evolves ? 7 : 8) - (int.Log2(analysis.Cells.X * analysis.Cells.Y) / 2));
            int last = file.Options.Refine.Count > 0 ? analysis.MaxLevel : Math.Min(file.Options.MaxLevel ?? usual, usual + 1);
            return (Math.Max(1, last - 3), Math.Max(last, 3));
        }

        return range.Split(["..", ":", "-", ","], StringSplitOptions.None) is [string from, string to]
            && int.TryParse(from, CultureInfo.InvariantCulture, out int low)
            && int.TryParse(to, CultureInfo.InvariantCulture, out int high) && low >= 0 && low < high
            ? (low, high)
            : throw new InputException($"--levels takes a rising range such as 4..8, not '{range}'.");
    }
}
