namespace AdaptiveFd.Bench;

/// <summary>Problems in space and on a line.</summary>
internal static class DimensionRaces
{
    // u at the centre of the unit cube, for -laplacian(u) = 1.
    private const double Centre = 0.056212826808;

    public static IEnumerable<Row> Poisson()
    {
        Workload[] jobs = [.. new[]
            {
                Workload.PoissonInCube(8),
                Workload.ShellPoisson(9, 0.05),
                Workload.ShellPoisson(9, 0.015),
            }
            .Select(job => job.With(options => options with { IterationTolerance = SteadyRaces.ResidualCut * 30 }))];
        var race = new Race(Peers.HypreCg(3, 8, "plain"), jobs);
        using Solution uniform = jobs[0].Solve();
        Row.Checked("difference at the centre", uniform.ValueAt(0.5, 0.5, 0.5) - race.Output[2], 1e-9);
        yield return race.Row(
            0, "Poisson on 257³, residual cut by 1e-8", "hypre CG with PFMG", 4,
            $"{Row.Checked("residual", SteadyRaces.Residual(uniform.Values, 3, 256), 1e-8)}; "
                + Row.Checked("peer", race.Output[1], 1e-8));
        foreach ((int k, int cells) in new[] { (1, 50), (2, 15) })
        {
            using Solution shell = jobs[k].Solve();
            yield return new Row(
                $"Poisson on a shell {cells} cells thick, {shell.Statistics.Nodes:N0} nodes", $"{race.Engine[k]}",
                "our rate per node on 257³",
                shell.Statistics.Nodes / race.Engine[k].Median / (uniform.Statistics.Nodes / race.Engine[0].Median),
                0.3, Row.Checked("error at the centre", shell.ValueAt(0.5, 0.5, 0.5) - Centre, 1e-4));
        }
    }

    public static IEnumerable<Row> Updates() =>
    [
        ExplicitRaces.Rate("heat on 129³", Workload.DecayInCube(7, 0.03), "heat3d", 128, 0.03, 1.2),
        ExplicitRaces.Rate("heat on 257³", Workload.DecayInCube(8, 0.003), "heat3d", 256, 0.003, 1.5),
    ];

    public static IEnumerable<Row> TravelTime()
    {
        Workload job = Workload.TravelTimeInCube(8);
        var race = new Race(Peers.FastMarching(3, 8), job);
        using Solution solution = job.Solve();
        double error = solution.ErrorFrom(Acosh(1 + (R * R / (0.5 + X)))).Max;
        yield return race.Row(
            0, "Travel time on the same 257³ grid", "scikit-fmm", 3,
            $"{Row.Checked("error", error, 1.001 * race.Output[1])}; {Row.Checked("peer", race.Output[1], 0.05)}");
    }

    // The uniform grid is the one of 257³, and the tolerance is the error that it reaches.
    public static IEnumerable<Row> Obstacle()
    {
        Workload uniform = Workload.Of("ball-obstacle") with { Options = Workload.Uniform(8) };
        Expr exact = Workload.ExactOf("ball-obstacle");
        using Solution even = uniform.Solve();
        double error = even.ErrorFrom(exact).Max;
        Workload adaptive = uniform with { Options = new() { Tolerance = error } };
        (Timings own, Timings other) = Timings.InTurn(adaptive.Solve, uniform.Solve, rounds: 2);
        using Solution solution = adaptive.Solve();
        yield return new Row(
            $"A ball obstacle by tolerance, {solution.Statistics.Nodes:N0} nodes", $"{own}",
            $"our uniform 257³: {other}",
            other.Median / own.Median, 3,
            $"{Row.Checked("error", solution.ErrorFrom(exact).Max, error)}; uniform {error:0.00e0}");
    }

    public static IEnumerable<Row> Line()
    {
        const double Allowed = 1e-3;
        using var reactor = new Reactor();
        Timings timings = Timings.Of(reactor.SolveAgain, runs: 500);
        using Solution solution = reactor.SolveFor(2);
        yield return new Row(
            "A line of 1025 nodes, solved again with another parameter", $"{timings}", "1 ms",
            Allowed / timings.Median, 1,
            Row.Checked("error", solution.ValueAt(1) - 0.5563684915, 1e-6));
    }
}
