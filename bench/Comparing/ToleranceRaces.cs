namespace AdaptiveFd.Bench;

/// <summary>Solves that are given a tolerance and nothing else, against peers at the same true error.</summary>
internal static class ToleranceRaces
{
    // The price at the money, from QuantLib's engine for the integral equation of the exercise boundary.
    private const double PutPrice = 9.870064;

    public static IEnumerable<Row> AmericanPut()
    {
        const double Allowed = 1e-4;
        Expr payoff = Max(100 - (100 * Exp(X)), 0);
        Expr holding = Dt(U) - (0.045 * Dxx(U)) - (0.005 * Dx(U)) + (0.05 * U);
        var problem = new Problem(new Box(-2, 2), Min(holding, U - payoff))
        {
            Boundary = Dirichlet(payoff),
            Time = new(1, payoff),
        };
        var job = new Workload(problem, new SolverOptions { Tolerance = Allowed });

        // The cheapest counts of steps and of nodes, from a search over both, that reach that error.
        var race = new Race(Peers.QuantLib("black-scholes", "9500 1000"), job);
        using Solution solution = job.Solve();
        yield return race.Row(
            0, "The American put to 1e-4, by tolerance", "QuantLib", 5,
            $"{Row.Checked("error", solution.ValueAt(new Point(0)) - PutPrice, Allowed)}; "
            + Row.Checked("peer", race.Output[1] - PutPrice, Allowed));
    }

    public static IEnumerable<Row> TravelTime()
    {
        // The latest arrival is at the corners beside the source.
        double allowed = 1e-4 * Math.Acosh(33);
        Workload job = Workload.TravelTime(0) with { Options = new() { Tolerance = allowed } };
        var race = new Race(Peers.FastMarching(2, 12, order: 2), job);
        using Solution solution = job.Solve();
        yield return race.Row(
            0, "Travel time from a point to 1e-4 of its range, by tolerance",
            "scikit-fmm, second order, 4097 × 8193", 10,
            $"{Row.Checked("error", solution.ErrorFrom(Workload.ArrivalTime).Max, allowed)} on "
            + $"{solution.Statistics.Nodes:N0} nodes; "
            + $"{Row.Checked("peer, still short,", race.Output[1], 2 * allowed)}");
    }

    public static IEnumerable<Row> SteepWave()
    {
        const double Allowed = 0.1, ReleasedNodes = 1.3e6;
        Expr wave = Atan(1000 * (Hypot(X + 0.05, Y + 0.05) - 0.7));
        var problem = new Problem(Box.Square(0, 1), Laplacian(U) - Laplacian(wave)) { Boundary = Dirichlet(wave) };
        using Solution solution = Solver.Solve(problem, new SolverOptions { Tolerance = Allowed });
        yield return new Row(
            "NIST's steep wave front to 0.1, by tolerance", $"{solution.Statistics.Nodes:N0} nodes",
            "release 1.0.0: 1.3 million nodes", ReleasedNodes / solution.Statistics.Nodes, 8,
            Row.Checked("error", solution.ErrorFrom(wave).Max, Allowed));
    }
}
