namespace AdaptiveFd.Bench;

/// <summary>Systems, and mixed derivatives.</summary>
internal static class EquationRaces
{
    private static readonly double[] HestonPrices = [2, 1.107621, 0.520030, 0.213677, 0.082044];

    public static IEnumerable<Row> Reaction()
    {
        const double End = 0.1;
        Workload job = Workload.Of(
            "gray-scott", "grid={min_level=10,max_level=10}", $"time.end={End}", "time.method=explicit");
        using Solution solution = job.Solve();
        var race = new Race(Peers.Loop("gray-scott", 1024, End, $"{solution.Statistics.Steps}"), job);
        yield return race.Row(
            0, "Gray and Scott's two species on 1025², the same steps", "C loop", 1,
            Row.Checked("difference at the centre", solution["b"].ValueAt(0.5, 0.5) - race.Output[2], 1e-9));
    }

    public static IEnumerable<Row> BesidePoisson()
    {
        Expr a = Unknown("a"), b = Unknown("b"), w = Sin(3 * X) * Exp(Y);
        Expr Rotated(Expr u) => (7.75 * Dxx(u)) + (7.794 * Dxy(u)) + (3.25 * Dyy(u));
        Expr Gain(Expr u, Expr v) => Laplacian(u) - (30 * u) + (10 * v);
        Expr Loss(Expr u, Expr v) => (0.1 * Laplacian(v)) + (30 * u) - (10 * v);
        Workload Scalar(Func<Expr, Expr> form) =>
            new(new Problem(Box.Square(0, 1), form(U) - form(w)) { Boundary = Dirichlet(w) }, Workload.Uniform(10));
        var system = new Problem(
            Box.Square(0, 1),
            new Component("a", Gain(a, b) - Gain(w, X * w)) { Boundary = new Condition(a - w) },
            new Component("b", Loss(a, b) - Loss(w, X * w)) { Boundary = new Condition(b - (X * w)) });

        foreach ((string name, Workload job) in new[]
        {
            ("A linear system of two unknowns", new Workload(system, Workload.Uniform(10))),
            ("Rotated anisotropy of 10:1", Scalar(Rotated)),
        })
        {
            (Timings own, Timings poisson) = Timings.InTurn(job.Solve, Scalar(Laplacian).Solve, rounds: 6);
            using Solution solution = job.Solve();
            yield return new Row(
                $"{name} on 1025²", $"{own}", $"our Poisson solve: {poisson}", poisson.Median / own.Median, 0.25,
                Row.Checked("error", solution.ErrorFrom(w).Max, 1e-5));
        }
    }

    public static IEnumerable<Row> Heston()
    {
        const double Allowed = 2e-4;
        Workload job = Workload.Of("heston");
        var race = new Race(Peers.QuantLib("heston", "700 200 30"), job);
        using Solution solution = job.Solve();
        double Error(Func<int, double> price) => HestonPrices.Select((exact, k) => Math.Abs(price(k) - exact)).Max();
        yield return race.Row(
            0, "The American put under Heston's model, five prices to 2e-4", "QuantLib", 1,
            $"{Row.Checked("error", Error(k => solution.ValueAt(8 + k, 0.0625)), Allowed)}; "
                + Row.Checked("peer", Error(k => race.Output[k + 1]), Allowed));
    }
}
