namespace AdaptiveFd;

/// <summary>
/// The step from a level to the one that keeps every other node along an axis. The odd nodes are eliminated as if the
/// values did not change across the axis, so links along it add in series, and those across it side by side (Ashby and
/// Falgout). The transfers follow the rows, and do not depend on how those are scaled.
/// </summary>
internal sealed class Halving : IDisposable
{
    private readonly CoarseningPlan _plan;
    private readonly LevelTransfer _transfer;
    private readonly SharedRuns<HalvedRun> _runs;
    private readonly Workspace _work;

    public Halving(Layer fine, int axis)
    {
        Fine = fine;
        _work = fine.Work;
        MultiIndex periods = fine.Periods.With(axis, (fine.Periods[axis] + 1) / 2);
        bool closes = periods[axis] == 1;
        int dimension = fine.Nodes.Dimension;
        List<MultiIndex> offsets = [.. fine.Offsets[..(2 * dimension)]];
        List<Lumping> across = Across(fine, axis, closes, offsets);
        Coarse = new Layer(Halved(fine.Nodes, axis), [.. offsets], fine.Leaps & ~(1 << axis), periods, _work);

        // A leap along the axis reaches the next coarse node.
        for (int direction = 0; direction < 2 * dimension; direction++)
        {
            int slot = Axes.Of(direction) == axis ? direction : Coarse.LeapSlot(direction);
            if (fine.Leaps.Has(Axes.Of(direction)))
                across.Add(new Lumping(fine.LeapSlot(direction), slot, 1));
        }
        _plan = new CoarseningPlan(
            Array.ConvertAll(fine.Offsets, offset => (float)offset[axis] * Math.Abs(offset[axis])), [.. across],
            closes ? 0 : 1);
        _transfer =
            new LevelTransfer(axis, [Coarse.Rent(), Coarse.Rent(), Coarse.Rent()], [Coarse.Rent(), Coarse.Rent()]);
        _runs = new SharedRuns<HalvedRun>(
            Coarse.Swept.Map(RunOf), [], run => 2 * run.Coarse.Length, _work.Team.Threads, 4 * sizeof(float));
    }

    public Layer Fine { get; }

    public Layer Coarse { get; }

    public int Axis => _transfer.Axis;

    /// <summary>Computes the coarse rows and the transfers from the fine rows.</summary>
    public void Coarsen()
    {
        _work.Team.For(
            _runs.Chunks, chunk => _work.BlackBox.Coarsen(_runs[chunk], Fine.Rows, _plan, _transfer, Coarse.Rows));
        Coarse.WrapRows();
    }

    public void Restrict(float[] residual)
    {
        _work.Team.For(_runs.Chunks, chunk => _work.BlackBox.Restrict(_runs[chunk], _transfer, residual, Coarse.Right));
        Coarse.Wrap(Coarse.Right);
    }

    /// <summary><c>to = keep·from</c>, plus the interpolated coarse values.</summary>
    public void Prolong(float[]? from, float keep, float[] to)
    {
        _work.Team.For(
            _runs.Chunks, chunk => _work.BlackBox.Prolong(_runs[chunk], _transfer, Coarse.Values, from, keep, to));
        Fine.Wrap(to);
    }

    public void Dispose() => Coarse.Dispose();

    // The part of a link across the axis is shared between the coarse nodes on either side of its end.
    private static List<Lumping> Across(Layer fine, int axis, bool closes, List<MultiIndex> offsets)
    {
        int SlotOf(MultiIndex offset)
        {
            if (!offsets.Contains(offset))
                offsets.Add(offset);
            return offsets.IndexOf(offset);
        }

        List<Lumping> across = [];
        for (int slot = 0; slot < fine.Offsets.Length; slot++)
        {
            MultiIndex offset = fine.Offsets[slot];
            int low = closes ? 0 : offset[axis] >> 1, high = closes ? 0 : (offset[axis] + 1) >> 1;
            float share = 1f / (high - low + 1);
            for (int end = low; end <= high && offset.With(axis, 0) != default; end++)
            {
                across.Add(new Lumping(slot, SlotOf(offset.With(axis, end)), share));
                if (end != 0)
                    across.Add(new Lumping(slot, SlotOf(MultiIndex.Along(axis, end)), -share));
            }
        }
        return across;
    }

    private static Region Halved(Region nodes, int axis)
    {
        // Lines of the same parity stay in order.
        Region.Builder[] byParity = [new(nodes.Dimension), new(nodes.Dimension)];
        foreach (Strip strip in nodes)
        {
            if (axis == 0)
                byParity[0].Add(strip.From(strip.Start >> 1, (strip.End + 1) >> 1));
            else
                byParity[strip.First[axis] & 1]
                    .Add(strip with { First = strip.First.With(axis, strip.First[axis] >> 1) });
        }
        return byParity[0].Build() | byParity[1].Build();
    }

    private HalvedRun RunOf(Strip strip)
    {
        var step = MultiIndex.Along(Axis, 1);
        MultiIndex below = strip.First.With(Axis, 2 * strip.First[Axis]);
        int coarse = Coarse.IndexOf(strip.First), fine = Fine.IndexOf(below);
        return new HalvedRun(
            new Run(coarse, strip.Length), Coarse.IndexOf(strip.First + step) - coarse, fine,
            Fine.IndexOf(below - step) - fine, Fine.IndexOf(below + step) - fine);
    }
}
