using System.Runtime.InteropServices;

namespace AdaptiveFd.Bench;

/// <summary>Explicit steps, against a plain C loop under OpenMP.</summary>
internal static class ExplicitRaces
{
    private const string Peer = "C loop";

    public static IEnumerable<Row> Updates()
    {
        foreach ((int level, double end) in new[] { (8, 0.2), (10, 0.002) })
        {
            yield return Rate($"heat on {1 << level}²", Workload.Decay(level, end), "heat", 1 << level, end, 1.2);
            yield return Rate(
                $"obstacle on {1 << level}²", Workload.Decay(level, end, obstacle: true), "obstacle",
                1 << level, end, 1.2);
        }

        yield return Rate("heat on a band of 192,000 nodes", Workload.BandDecay(0.002), "heat", 438, 0.05, 0.7);
        yield return Rate("heat on 4096²", Workload.Decay(12, 3e-5), "heat", 4096, 3e-5, 2.5);
    }

    public static IEnumerable<Row> Stefan()
    {
        const int Cells = 1024;
        const string File = "artifacts/stefan.bin";
        Workload job = Workload.Stefan(10);
        var race = new Race(Peers.Loop("stefan", Cells, job.Problem.Time!.End, File), job);
        using Solution solution = job.Solve();
        double[] theirs =
            MemoryMarshal.Cast<byte, double>(System.IO.File.ReadAllBytes(Shell.InProject(File))).ToArray();

        // The peer's front passes through the middle of each link between water and ice.
        Point[] own = [.. solution.FreeBoundary.SelectMany(curve => curve)];
        Point[] front = [..
            from k in Enumerable.Range(0, Cells * (Cells + 1))
            from step in new[] { 1, Cells + 1 }
            where theirs[k] > 0 != theirs[k + step] > 0
            select new Point(
                (((k % (Cells + 1)) + (step == 1 ? 0.5 : 0)) * 2 / Cells) - 1,
                (((k / (Cells + 1)) + (step == 1 ? 0 : 0.5)) * 2 / Cells) - 1)];
        yield return race.Row(
            0, "Three-spot Stefan at level 10, with regridding", Peer + ", uniform", 15,
            Row.Checked("cells between the fronts:", Curves.Distance(own, front) * Cells / 2, 1));
    }

    public static Row Rate(string what, Workload job, string equation, int cells, double end, double target)
    {
        var race = new Race(Peers.Loop(equation, cells, end), job);
        using Solution solution = job.Solve();
        double updates = solution.Statistics.NodeUpdates!.Value, floor = equation == "obstacle" ? 0.5 : 0;
        int dimension = solution.Box.Dimension;
        double Error(double centre, double time) =>
            centre - Math.Max(floor, Math.Exp(-Math.PI * Math.PI * time * dimension / 4));
        string rates =
            $"{updates / race.Engine[0].Median / 1e9:F2} against {race.Output[1] / race.Peer.Median / 1e9:F2} × 10⁹ a "
                + "second";
        string errors =
            $"{Row.Checked("error", Error(solution.ValueAt(solution.Box.Middle), solution.Time), 1e-4)}; "
            + $"{Row.Checked("peer", Error(race.Output[2], race.Output[3]), 1e-4)}";
        return race.Row(
            0, $"Explicit updates: {what}", $"{Peer} {cells}{(dimension == 2 ? "²" : "³")}", target,
            $"{rates}; {errors}", updates / race.Output[1]);
    }
}
