namespace AdaptiveFd;

/// <summary>
/// The paper's explicit iteration to a steady state: every node takes its own largest monotone step, again and again.
/// </summary>
internal static class ExplicitIteration
{
    private const int DefaultSweeps = 100_000_000;

    // The sweeps between two tests: at least this many, and this share of those so far.
    private const int FewestInBlock = 64, Blocks = 16;

    // After this many sweeps for each node, and some more, an error that falls by less than this in all has stalled.
    private const int SweepsPerNode = 200, SpareSweeps = 1000;
    private const double LeastDecay = 1e-3, Rounding = 1e-15;

    public static void Solve(Stage stage, Uniforms uniforms, double tolerance)
    {
        Workspace work = stage.Work;
        Journal journal = stage.Journal;
        int size = stage.Mesh.Size;
        using Journal.Timing timing = journal.Time(Phase.Step);
        double[] spare = work.Clone(stage.Values, size), change = work.Pool.Rent<double>(size);
        long most = stage.Setup.MaxIterations ?? DefaultSweeps, sweeps = 0, unknowns = stage.Mesh.Unknowns;
        double before = double.NaN;
        for (long block = FewestInBlock; ; block = Math.Max(block, sweeps / Blocks))
        {
            work.Copy(stage.Values, change, size);
            long count = Math.Min(block, most - sweeps);
            for (long sweep = 0; sweep < count; sweep++)
            {
                stage.Sweep(stage.Scheme.Update, spare, uniforms);
                (stage.Values, spare) = (spare, stage.Values);
            }

            Extent range = work.Range(stage.Values, size);
            if (!range.IsFinite)
                throw stage.Operator.Explain(stage.Values, change, uniforms.Time);
            work.AddScaled(stage.Values, -1, change, size);

            // The changes shrink geometrically, so their ratio tells how much is still to come.
            double speed = work.Range(change, size).Magnitude / count, decay = Math.Log(before / speed) / count;
            before = speed;
            sweeps = sweeps + count;
            journal.Tally = journal.Tally with
            {
                Steps = (journal.Tally.Steps ?? 0) + count,
                NodeUpdates = (journal.Tally.NodeUpdates ?? 0) + (count * unknowns),
                Residual = speed == 0 ? 0 : speed / range.Magnitude,
            };
            if (speed * count <= Rounding * range.Magnitude || (decay > 0 && speed / decay <= tolerance * range.Width))
                break;
            if (sweeps == most || (sweeps > SpareSweeps + (SweepsPerNode * unknowns) && !(decay > LeastDecay / sweeps)))
            {
                throw new NumericalFailure(
                    $"The explicit iteration did not converge in {sweeps} sweeps of {stage.Mesh.Nodes} nodes. "
                    + Invariant($"The relative residual is {journal.Tally.Residual:G3}."));
            }
        }

        work.Pool.Return(spare, change);
    }
}
