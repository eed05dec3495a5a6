namespace AdaptiveFd.Bench;

/// <summary>How time and memory grow with the grid, and with the size of the input.</summary>
internal static class Growth
{
    private static string[] Space => ["grid.min_level=8", "grid.max_level=8"];

    public static void WriteReport()
    {
        Peers.Build();
        (int Cells, int Level)[] uniform = [(5, 6), (1, 10), (25, 7)];
        int[] graded = [10, 12, 14];
        string[] Uniform((int Cells, int Level) grid) =>
            [$"domain.cells=[{grid.Cells},{grid.Cells}]", $"grid.min_level={grid.Level}",
                $"grid.max_level={grid.Level}"];
        Report.Write(
            "growth.md",
            "Growth with size",
            "growth",
            """
            The time is that of a warm solve. The memory is the peak of the whole installed tool, with its runtime and
            with the evaluation of its outputs. The targets: from 10⁵ to 10⁷ nodes the time per node at most doubles,
            and at 10⁷ nodes the memory is at most 250 bytes a node, or 200 on 257³.
            """,
            Report.Table(
                ["Problem", "Nodes", "Time", "ns per node", "Peak MB", "Bytes per node"],
                [
                    .. uniform.Select(grid => OfGrid("Poisson, uniform", "square-bar", Uniform(grid))),
                    OfGrid("Poisson, 257³", "square-bar", ["domain.z=[0,1]", "output={}", .. Space]),
                    OfGrid("Obstacle, 257³", "ball-obstacle", ["grid={}", .. Space]),
                    .. uniform.Select(grid => OfGrid("Hemisphere, uniform", "obstacle-graded", Uniform(grid))),
                    .. graded.Select(level => OfGrid("Hemisphere, by rules", "obstacle-graded", $"finest={level}")),
                ]),
            "Large inputs, as a whole process of the tool:",
            Report.Table(
                ["Input", "Seconds", "Peak MB"],
                [OfFile(10_000), OfFile(100_000), OfData(50_000), OfData(500_000)]));
    }

    private static string[] OfGrid(string name, string example, params string[] settings)
    {
        Workload job = Workload.Of(example, settings);
        Timings timings = Timings.Of(job.Solve, runs: 5);
        using Solution solution = job.Solve();
        int nodes = solution.Statistics.Nodes;
        double bytes = Peers.ToolBytes(
            $"examples/{example}.toml {string.Join(' ', settings.Select(setting => $"--set '{setting}'"))}");
        return [name, $"{nodes:N0}", $"{timings}", Report.Digits(1e9 * timings.Median / nodes), $"{bytes / 1e6:F0}",
            $"{bytes / nodes:F0}"];
    }

    private static string[] OfFile(int count) => OfInput(
        $"{count:N0} definitions",
        "[define]\nf = 'a1'\n" + string.Concat(Enumerable.Range(0, count).Select(k => $"a{k} = 'sin({k}*x) + y'\n")));

    private static string[] OfData(int count)
    {
        var random = new Random(1);
        File.WriteAllLines(
            Shell.InProject("artifacts/input.csv"),
            Enumerable.Range(0, count).Select(k => $"{random.NextDouble()},{random.NextDouble()},{k % 7}"));
        return OfInput($"{count:N0} data points", "data.f = 'input.csv'");
    }

    private static string[] OfInput(string name, string text)
    {
        const string Problem = """
            equation = "-laplacian(u) = f"
            domain = { x = [0, 1], y = [0, 1] }
            boundary.all = "u = 0"
            grid = { min_level = 8, max_level = 8 }
            """;
        File.WriteAllText(Shell.InProject("artifacts/input.toml"), $"{Problem}\n{text}");
        double bytes = 0, seconds = Timings.Seconds(() => bytes = Peers.ToolBytes("artifacts/input.toml"));
        return [name, Report.Digits(seconds), $"{bytes / 1e6:F0}"];
    }
}
