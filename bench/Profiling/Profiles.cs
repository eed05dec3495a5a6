namespace AdaptiveFd.Bench;

/// <summary>Where the time of each scenario goes, by the engine's own phase timers.</summary>
internal static class Profiles
{
    private const double Seconds = 5;

    private static readonly string[] Phases = ["grid", "assemble", "linear", "step", "adapt"];

    public static void WriteReport() => Report.Write(
        "profiles.md",
        "Where the time goes",
        "profile",
        """
        Each scenario runs for five seconds, and the row is the median run of the second half. `profile NAME` runs one,
        and [docs/performance.md](../docs/performance.md) explains the phases and how to trace within them.
        """,
        Breakdown(Scenarios.All.Keys),
        "## Kernels and memory bandwidth",
        Bandwidth.Describe());

    public static string Breakdown(IEnumerable<string> names) => Report.Table(
        ["Scenario", "What", "Nodes", "Newton / linear", "ms", .. Phases, "other", "MB allocated"],
        names.Select(Row));

    private static string[] Row(string name)
    {
        Func<Solution> solve = Scenarios.All[name].Prepare();
        List<(double Seconds, Statistics Statistics, long Bytes)> runs = [];
        for (long start = Stopwatch.GetTimestamp();
            runs.Count < 4 || Stopwatch.GetElapsedTime(start).TotalSeconds < Seconds;)
        {
            long before = Stopwatch.GetTimestamp();
            long bytes = GC.GetTotalAllocatedBytes();
            using Solution solution = solve();
            runs.Add(
                (Stopwatch.GetElapsedTime(before).TotalSeconds, solution.Statistics,
                    GC.GetTotalAllocatedBytes() - bytes));
        }

        // The first half warms the process.
        (double total, Statistics median, long allocated) = runs.Skip(runs.Count / 2).OrderBy(run => run.Seconds)
            .ElementAt(runs.Count / 4);
        return
        [
            name, Scenarios.All[name].What, $"{median.Nodes:N0}",
            median.NewtonIterations is null ? "" : $"{median.NewtonIterations} / {median.LinearIterations}",
            Report.Digits(1e3 * total),
            .. Phases.Select(phase => median.Seconds.GetValueOrDefault(phase)).Append(total - median.Seconds["solve"])
                .Select(part => part == 0 ? "" : $"{100 * part / total:F0}%"),
            Report.Digits(allocated / 1e6),
        ];
    }
}
