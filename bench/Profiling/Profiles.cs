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
        The serial share is
        that of the work on one thread which no loop shares. The speed-ups follow from it by Amdahl's law, and are upper
        bounds: they leave out the bandwidth of the memory, and loops with few chunks.
        """,
        Breakdown(Scenarios.All.Keys),
        "## The gallery",
        "Each example as it stands, in a warm process. A step is one of the finest nodes, and the nodes are the last "
        + "grid's.",
        Gallery(),
        "## Kernels and memory bandwidth",
        Bandwidth.Describe());

    public static string Breakdown(IEnumerable<string> names) => Report.Table(
        ["Scenario", "What", "Nodes", "Newton / linear", "ms", .. Phases, "other", "MB allocated", "Serial",
            "On 8, 32 cores"],
        names.Select(Row));

    public static string Gallery() => Report.Table(
        ["Example", "Nodes", "Steps", "Newton / linear", "ms", "ns per node, and per step"],
        Directory.GetFiles(Shell.InProject("examples"), "*.toml").Select(Path.GetFileNameWithoutExtension).Order()
            .Select(name => OfExample(name!)));

    private static string[] OfExample(string name)
    {
        Statistics Once()
        {
            using Solution solution = Workload.Of(name).Solve();
            return solution.Statistics;
        }

        Statistics best = new[] { Once(), Once(), Once() }.MinBy(run => run.Seconds["solve"])!;
        double seconds = best.Seconds["solve"];
        return
        [
            name, $"{best.Nodes:N0}", $"{best.Steps:N0}",
            best.NewtonIterations is null ? "" : $"{best.NewtonIterations} / {best.LinearIterations}",
            Report.Digits(1e3 * seconds), Report.Digits(1e9 * seconds / best.Nodes / Math.Max(1, best.Steps ?? 1)),
        ];
    }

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
        double alone = total - median.SharedSeconds;
        double serial = alone / (alone + (median.Threads * median.SharedSeconds));
        double SpeedUp(int cores) => 1 / (serial + ((1 - serial) / cores));
        return
        [
            name, Scenarios.All[name].What, $"{median.Nodes:N0}",
            median.NewtonIterations is null ? "" : $"{median.NewtonIterations} / {median.LinearIterations}",
            Report.Digits(1e3 * total),
            .. Phases.Select(phase => median.Seconds.GetValueOrDefault(phase)).Append(total - median.Seconds["solve"])
                .Select(part => part == 0 ? "" : $"{100 * part / total:F0}%"),
            Report.Digits(allocated / 1e6),
            $"{100 * serial:F0}%", $"{SpeedUp(8):F1}×, {SpeedUp(32):F1}×",
        ];
    }
}
