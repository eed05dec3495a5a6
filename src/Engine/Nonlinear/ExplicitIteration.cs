namespace AdaptiveFd;

/// <summary>
/// The paper's explicit iteration to a steady state: every node takes its own largest monotone step, again and again.
/// </summary>
internal static class ExplicitIteration
{
    private const int DefaultSweeps = 100_000_000;

    public static void Solve(Stage stage, Uniforms uniforms, double tolerance)
    {
        (Session session, Workspace work, int size) = (stage.Session, stage.Session.Work, stage.Mesh.Size);
        using Session.Timing timing = session.Time(Phase.Step);
        double[] spare = work.Clone(stage.Values, size), change = work.Pool.Rent<double>(size);
        long most = session.Options.MaxIterations ?? DefaultSweeps, sweeps = 0, unknowns = stage.Mesh.Unknowns;
        double before = double.NaN;
        for (long block = 64; ; block = Math.Max(block, sweeps / 16))
        {
            work.Copy(stage.Values, change, size);
            long count = Math.Min(block, most - sweeps);
            for (long sweep = 0; sweep < count; sweep++)
            {
                stage.Operator.Sweep(session.Scheme.Update, stage.Values, spare, uniforms);
                (stage.Values, spare) = (spare, stage.Values);
            }

            Extent range = work.Range(stage.Values, size);
            if (!range.IsFinite)
                throw stage.Operator.Explain(stage.Values, change, uniforms.Time);
            work.AddScaled(stage.Values, -1, change, size);

            // The changes shrink geometrically, so their ratio tells how much is still to come.
            double speed = work.Range(change, size).Magnitude / count, decay = Math.Log(before / speed) / count;
            (before, sweeps) = (speed, sweeps + count);
            session.Tally = session.Tally with
            {
                Steps = (session.Tally.Steps ?? 0) + count,
                NodeUpdates = (session.Tally.NodeUpdates ?? 0) + (count * unknowns),
                Residual = speed == 0 ? 0 : speed / range.Magnitude,
            };
            if (speed * count <= 1e-15 * range.Magnitude || (decay > 0 && speed / decay <= tolerance * range.Width))
                break;
            if (sweeps == most || (sweeps > 1000 + (200 * unknowns) && !(decay > 1e-3 / sweeps)))
            {
                throw new NumericalFailure(
                    $"The explicit iteration did not converge in {sweeps} sweeps of {stage.Mesh.Nodes} nodes. "
                    + Invariant($"The relative residual is {session.Tally.Residual:G3}."));
            }
        }

        work.Pool.Return(spare, change);
    }
}
