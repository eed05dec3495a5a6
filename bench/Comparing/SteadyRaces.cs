namespace AdaptiveFd.Bench;

/// <summary>Steady problems, against PETSc, hypre and scikit-fmm.</summary>
internal static class SteadyRaces
{
    // u at the centre of the unit square, for -laplacian(u) = 1.
    private const double Centre = 0.0736713532815;

    // The tolerance on the error at which the residual of the uniform grid has fallen by 1e-8.
    public const double ResidualCut = 1e-12;

    public static IEnumerable<Row> Obstacle()
    {
        Workload[] jobs = [Workload.GradedHemisphere(10), Workload.UniformHemisphere(10)];
        var race = new Race(Peers.Petsc(10), jobs);
        yield return race.Row(
            0, "Hemisphere to 6.6e-6, grid by rules", "PETSc 1025²", 10, Errors(jobs[0], race, 6.6e-6));
        yield return race.Row(
            1, "Hemisphere on the same uniform 1025² grid", "PETSc", 5, Errors(jobs[1], race, 6.6e-6));
    }

    public static IEnumerable<Row> LargeObstacle()
    {
        const string File = "examples/obstacle-graded.toml";
        Workload[] jobs = [Workload.GradedHemisphere(11), Workload.HemisphereTo(1.6e-6)];
        var race = new Race(Peers.Petsc(11), jobs);
        yield return race.Row(
            0, "Hemisphere to 1.6e-6, grid by rules", "PETSc 2049²", 30, Errors(jobs[0], race, 1.6e-6));
        yield return race.Row(
            1, "The same with `tolerance = 1.6e-6` and no rules", "PETSc 2049²", 100, Errors(jobs[1], race, 1.6e-6));

        var cold = new Timings();
        for (int run = 0; run < 7; run++)
            cold.Add(Timings.Seconds(() => Shell.Run($"{Peers.Tool} solve {File}")));
        yield return new Row(
            "The same by rules, as a whole cold process", $"{cold}", $"PETSc's process: {race.PeerProcess}",
            race.PeerProcess.Median / cold.Median, 10, "");
        double own = Peers.ToolBytes(File);
        double theirs = race.Output[2];
        yield return new Row(
            "Peak memory of that process", $"{own / 1e6:F0} MB", $"PETSc: {theirs / 1e6:F0} MB", theirs / own, 10, "");
    }

    public static IEnumerable<Row> Poisson()
    {
        Workload[] jobs = [.. new[]
        {
            Workload.Poisson(11),
            Workload.BandPoisson(12, 0.025),
            Workload.BandPoisson(13, 0.005),
        }
            .Select(job => job.With(options => options with { IterationTolerance = ResidualCut }))];
        var race = new Race(Peers.Hypre(11), jobs);
        using Solution uniform = jobs[0].Solve();
        Row.Checked("error at the centre",
            Math.Max(Math.Abs(uniform.ValueAt(0.5, 0.5) - Centre), Math.Abs(race.Output[2] - Centre)), 2e-8);
        yield return race.Row(
            0, "Poisson on 2049², residual cut by 1e-8", "hypre PFMG", 10,
            $"{Row.Checked("residual", Residual(uniform.Values, 2, 2048), 1e-8)}; "
                + $"{Row.Checked("peer", race.Output[1], 1e-8)}");
        foreach ((int k, string band) in new[] { (1, "200 cells"), (2, "80 cells") })
        {
            using Solution solution = jobs[k].Solve();
            yield return new Row(
                $"Poisson on a band {band} wide, {solution.Statistics.Nodes:N0} nodes", $"{race.Engine[k]}",
                "our rate per node on 2049²",
                solution.Statistics.Nodes / race.Engine[k].Median / (uniform.Statistics.Nodes / race.Engine[0].Median),
                0.4,
                Row.Checked("error at the centre", solution.ValueAt(0.5, 0.5) - Centre, 2e-5));
        }
    }

    public static IEnumerable<Row> TravelTime()
    {
        Workload job = Workload.TravelTime(10);
        var race = new Race(Peers.FastMarching(2, 10), job);
        using Solution solution = job.Solve();
        string answers = Row.Checked("error", solution.ErrorFrom(Workload.ArrivalTime).Max, 1.001 * race.Output[1]);
        yield return race.Row(0, "Travel time on the same 1025 × 2049 grid", "scikit-fmm", 2,
            $"{answers}; {Row.Checked("peer", race.Output[1], 0.012)}");
    }

    private static string Errors(Workload job, Race race, double limit)
    {
        using Solution solution = job.Solve();
        return $"{Row.Checked("error", solution.ErrorFrom(Workload.HemisphereSolution).Max, limit)} on "
            + $"{solution.Statistics.Nodes:N0} nodes; "
            + Row.Checked("peer", race.Output[1], limit);
    }

    /// <summary>The 2-norm of Poisson's residual over that of the right side, as hypre measures it.</summary>
    public static double Residual(ReadOnlySpan<double> u, int dimension, int cells)
    {
        double sum = 0;
        foreach (MultiIndex at in MultiIndex.Below(MultiIndex.All(cells - 1, dimension), dimension))
        {
            int n = cells + 1, k = at.I + 1 + (n * (at.J + 1)) + (dimension > 2 ? n * n * (at.K + 1) : 0);
            double second = 0;
            for (int axis = 0, stride = 1; axis < dimension; axis++, stride *= n)
                second += u[k + stride] - u[k] + (u[k - stride] - u[k]);
            sum += Math.Pow(1 + ((double)cells * cells * second), 2);
        }

        return Math.Sqrt(sum / Math.Pow(cells - 1, dimension));
    }
}
