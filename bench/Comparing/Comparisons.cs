namespace AdaptiveFd.Bench;

/// <summary>The engine beside its peers, and beside itself.</summary>
internal static class Comparisons
{
    public static OrderedDictionary<string, Func<IEnumerable<Row>>> All { get; } = new()
    {
        ["obstacle"] = SteadyRaces.Obstacle,
        ["large-obstacle"] = SteadyRaces.LargeObstacle,
        ["poisson"] = SteadyRaces.Poisson,
        ["materials"] = MaterialRaces.Plane,
        ["materials-3d"] = MaterialRaces.Space,
        ["travel-time"] = SteadyRaces.TravelTime,
        ["explicit"] = ExplicitRaces.Updates,
        ["stefan"] = ExplicitRaces.Stefan,
        ["poisson-3d"] = DimensionRaces.Poisson,
        ["explicit-3d"] = DimensionRaces.Updates,
        ["travel-time-3d"] = DimensionRaces.TravelTime,
        ["obstacle-3d"] = DimensionRaces.Obstacle,
        ["line"] = DimensionRaces.Line,
        ["reaction"] = EquationRaces.Reaction,
        ["equations"] = EquationRaces.BesidePoisson,
        ["heston"] = EquationRaces.Heston,
        ["put"] = ToleranceRaces.AmericanPut,
        ["travel-time-by-tolerance"] = ToleranceRaces.TravelTime,
        ["steep-wave"] = ToleranceRaces.SteepWave,
        ["again"] = SolvingAgain,
        ["threads"] = Threads,
        ["widths"] = Widths,
    };

    private static (string Name, Workload Job)[] LargeCases =>
    [
        ("hemisphere on 2049²", Workload.UniformHemisphere(11)),
        ("hemisphere by rules, level 12", Workload.GradedHemisphere(12)),
        ("Poisson on 2049²", Workload.Poisson(11)),
        ("Poisson on the wide band", Workload.BandPoisson(12, 0.025)),
        ("explicit updates on 1025²", Workload.Decay(10, 0.002)),
        ("travel time on 1025 × 2049", Workload.TravelTime(10)),
        ("three-spot Stefan", Workload.Stefan(10)),
    ];

    public static void WriteReport()
    {
        Peers.Build();
        Row[] rows = [.. All.Values.SelectMany(comparison => comparison())];
        ErrorAgainstTime.Draw(Report.PathOf("error-against-time.png"));
        Report.Write(
            "comparisons.md",
            "Speed beside the peers",
            "compare",
            $"Peers: {Peers.Versions}. Their drivers are in `bench/peers`.",
            """
            Each time is a median, with the fastest and the slowest run in brackets. The engine runs on 2 threads in a
            warm process without tiered compilation, and its time counts everything from the equation on.
            A peer runs three times, in turn with the engine,
            on the better of 1 and 2 ranks or threads; its time counts its set-up but not the start of its process.
            Where the work differs, the ratio is that of the rates. Every answer is checked, and a wrong one ends the
            run.
            """,
            Row.Table(rows),
            StartUp(),
            "![The largest error of the hemisphere against the time to reach it](error-against-time.png)");
    }

    private static string StartUp()
    {
        var timings = new Timings();
        for (int run = 0; run < 7; run++)
        {
            timings.Add(Timings.Seconds(() =>
                Shell.Run(
                    $"{Peers.Tool} solve examples/square-bar.toml --set grid.min_level=4 --set grid.max_level=4")));
        }

        return $"The installed tool solves Poisson's equation on 17² nodes, as a whole process, in {timings}.";
    }

    private static IEnumerable<Row> SolvingAgain()
    {
        using var moving = new MovingObstacle();
        (Timings again, Timings afresh) = Timings.InTurn(moving.SolveAgain, moving.SolveAfresh, rounds: 15);
        long before = GC.GetTotalAllocatedBytes(precise: true);
        using Solution reused = moving.SolveAgain();
        double megabytes = (GC.GetTotalAllocatedBytes(precise: true) - before) / 1e6;
        using Solution fresh = moving.SolveAfresh();
        yield return new Row(
            $"Solving again after a 1% change of the obstacle, {reused.Statistics.Nodes:N0} nodes", $"{again}",
            $"from scratch: {afresh}",
            afresh.Median / again.Median, 3,
            $"{Row.Checked("difference at (1, 0)", reused.ValueAt(1, 0) - fresh.ValueAt(1, 0), 1e-6)}; "
            + $"{megabytes:F1} MB allocated");
    }

    private static IEnumerable<Row> Threads() => LargeCases.Select(large =>
    {
        Workload one = large.Job.With(options => options with { Threads = 1 });
        (Timings two, Timings single) = Timings.InTurn(large.Job.Solve, one.Solve, rounds: 4);
        string answers = Row.Checked("difference", Difference(large.Job, one), 0);
        return new Row(
            $"2 threads: {large.Name}", $"{two}", $"1 thread: {single}", single.Median / two.Median, 1.6, answers);
    });

    private static IEnumerable<Row> Widths() =>
        LargeCases.Select(large =>
    {
        Workload narrow = large.Job.With(options => options with { VectorBits = 256 });
        (Timings half, Timings widest) = Timings.InTurn(narrow.Solve, large.Job.Solve, rounds: 3);
        string answers = Row.Checked("difference", Difference(large.Job, narrow), 1e-8);
        return new Row($"256 bits: {large.Name}", $"{half}", $"{VectorWidth.Widest} bits: {widest}",
            widest.Median / half.Median, 0, answers);
    });

    private static double Difference(Workload first, Workload second)
    {
        using Solution a = first.Solve(), b = second.Solve();
        return a.Values.ToArray().Zip(b.Values.ToArray(), (p, q) => Math.Abs(p - q)).Max();
    }
}
