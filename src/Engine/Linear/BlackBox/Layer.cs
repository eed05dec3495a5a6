namespace AdaptiveFd;

/// <summary>
/// A level of <see cref="BlackBoxMultigrid"/>: any set of lattice points, with its rows and its vectors. The arrays
/// have room around the points, so that the sweeps take whole vectors and find every neighbour at a fixed shift.
/// </summary>
internal sealed class Layer : IDisposable
{
    // Halving reads two lines beside a line of nodes.
    private const int LeastReach = 2;

    // Where two sweeps are fused: the least length of a chunk, in what it repeats, and the nodes of a sweep at a time.
    private const int ChunkInOverlaps = 8, NodesAtOnce = 1024;

    private readonly List<float[]> _rented = [];
    private readonly Numbering _storage;
    private readonly Stencil _stencil;
    private readonly Run[] _runs;
    private readonly Partition _partition;
    private readonly MappedRun[] _images;

    /// <param name="nodes">The points.</param>
    /// <param name="offsets">By slot, beginning with the directions of the axes.</param>
    /// <param name="leaps">The set of axes along which rows may also link to the next node but one.</param>
    /// <param name="periods">By axis, the steps after which it repeats, or 0.</param>
    /// <param name="work">The threads and the buffers.</param>
    public Layer(Region nodes, MultiIndex[] offsets, int leaps, MultiIndex periods, Workspace work)
    {
        Nodes = nodes;
        Offsets = offsets;
        Leaps = leaps;
        Periods = periods;
        Work = work;
        _stencil = new Stencil(offsets);
        int reach = Math.Max(LeastReach, _stencil.Radius);
        _storage = new Numbering(InBlocks(nodes, 2 * work.BlackBox.Lanes).Widen(reach, reach), 0);
        Swept = InBlocks(nodes, work.BlackBox.Lanes);
        List<int> shifts = new(Swept.Strips * offsets.Length);
        _runs = Swept.Map(strip => _stencil.RunOf(_storage, strip, shifts));
        float[][] weights = new float[offsets.Length + (2 * int.PopCount(leaps))][];
        for (int slot = 0; slot < weights.Length; slot++)
            weights[slot] = Rent();
        Rows = new LevelRows(Rent(), weights, offsets.Length, [.. shifts]);
        _partition = Share(_runs);
        _images = periods == default ? [] : Images(nodes.Widen(reach, reach) - nodes);
        Right = Rent();
        Values = Rent();
    }

    public Region Nodes { get; }

    /// <summary>The nodes, filled up to whole vectors.</summary>
    public Region Swept { get; }

    public MultiIndex[] Offsets { get; }

    public int Leaps { get; }

    public MultiIndex Periods { get; }

    public Workspace Work { get; }

    public LevelRows Rows { get; }

    public float[] Right { get; }

    public float[] Values { get; }

    public float[] Spare => field ??= Rent();

    /// <summary>One more vector, for a level that takes four steps.</summary>
    public float[] Corrected => field ??= Rent();

    /// <summary>The steps of its smoother, of which half come before the coarser levels. There may be none.</summary>
    public float[] Steps { get; set; } = [];

    // By run: the first run that it or a later one reads, and the end of those that it or an earlier one reads.
    private (int First, int End)[] Needs => field ??= FindNeeds();

    public int IndexOf(MultiIndex at) => _storage.IndexOf(at);

    /// <summary>The slot of the link two steps in a direction.</summary>
    public int LeapSlot(int direction) =>
        Offsets.Length + (2 * int.PopCount(Leaps & ((1 << Axes.Of(direction)) - 1))) + (direction & 1);

    /// <summary>Some of its nodes as runs, which share the shifts of those that hold them.</summary>
    public Run[] RunsOf(Region part)
    {
        int holder = 0;
        return part.Map(strip =>
        {
            int start = IndexOf(strip.First);
            while (_runs[holder].End <= start)
                holder++;
            return _runs[holder] with { Start = start, Length = strip.Length };
        });
    }

    /// <summary>A vector of zeros that lasts as long as the level.</summary>
    public float[] Rent()
    {
        _rented.Add(Work.Filled(_storage.Count, 0f));
        return _rented[^1];
    }

    /// <summary><c>to = keep·from + step·(b − A from)</c>.</summary>
    public void Relax(float[] from, float[] to, float keep, float step)
    {
        Work.Team.For(
            _partition.Count,
            chunk => Work.BlackBox.Relax(_runs.AsSpan(_partition[chunk]), Rows, Right, from, to, keep, step));
        Wrap(to);
    }

    /// <summary>
    /// Two sweeps in one pass over the memory, the second some lines behind the first. A chunk repeats what it needs of
    /// its neighbours' first sweep, and writes the same values there.
    /// </summary>
    public void RelaxTwice(
        float[] from, (float[] To, float Keep, float Step) first, (float[] To, float Keep, float Step) second)
    {
        if (_images.Length > 0 || _partition.Count <= Work.Team.Threads)
        {
            Relax(from, first.To, first.Keep, first.Step);
            Relax(first.To, second.To, second.Keep, second.Step);
            return;
        }
        (int First, int End)[] needs = Needs;
        int overlap = needs[needs.Length / 2].End - (needs.Length / 2);
        int chunks = Math.Clamp(needs.Length / (ChunkInOverlaps * overlap), Work.Team.Threads, _partition.Count);
        chunks = Math.Min(chunks / Work.Team.Threads, 2) * Work.Team.Threads;
        Work.Team.For(chunks, chunk =>
        {
            int run = _partition[chunk * _partition.Count / chunks].Start.Value;
            int end = _partition[((chunk + 1) * _partition.Count / chunks) - 1].End.Value;
            for (int ahead = run < end ? needs[run].First : 0; run < end;)
            {
                int next = run + 1;
                while (next < end && _runs[next].End - _runs[run].Start < NodesAtOnce)
                    next++;
                Work.BlackBox.Relax(
                    _runs.AsSpan(ahead..needs[next - 1].End), Rows, Right, from, first.To, first.Keep, first.Step);
                Work.BlackBox.Relax(
                    _runs.AsSpan(run..next), Rows, Right, first.To, second.To, second.Keep, second.Step);
                ahead = needs[next - 1].End;
                run = next;
            }
        });
    }

    /// <summary>The first half of four steps, from 0. Leaves the values, and their residual in the spare.</summary>
    public void SmoothDown()
    {
        // From 0, two steps are one sweep over the right side.
        float both = Steps[0] * Steps[1];
        RelaxTwice(Right, (Values, Steps[0] + Steps[1] - both, both), (Spare, 0, 1));
    }

    /// <summary>The second half, from the corrected values.</summary>
    public void SmoothUp() => RelaxTwice(Corrected, (Spare, 1, Steps[2]), (Values, 1, Steps[3]));

    /// <summary>Cuts the links to nodes that have none. In each part, a share of them goes to the row sums.</summary>
    public void Ground(params (Run[]? Runs, float Share)[] parts)
    {
        float[] mask = Spare;
        Work.Team.For(_partition.Count, chunk => Work.BlackBox.Mask(_runs.AsSpan(_partition[chunk]), Rows, mask));
        Wrap(mask);
        foreach ((Run[]? part, float share) in parts)
        {
            Run[] runs = part ?? _runs;
            Partition partition = part is null ? _partition : Share(runs);
            Work.Team.For(
                partition.Count, chunk => Work.BlackBox.Ground(runs.AsSpan(partition[chunk]), Rows, mask, share));
        }
        WrapRows();
    }

    /// <summary>Repeats a vector beyond the periodic sides.</summary>
    public void Wrap(float[] vector)
    {
        foreach (MappedRun image in _images)
            vector.AsSpan(image.Run.Start, image.Run.Length).CopyTo(vector.AsSpan(image.Target));
    }

    public void WrapRows()
    {
        Wrap(Rows.RowSums);
        Array.ForEach(Rows.Weights, Wrap);
    }

    public void Dispose()
    {
        Work.Pool.Return([.. _rented]);
        _rented.Clear();
    }

    // Fills each strip up to multiples of a power of two.
    private static Region InBlocks(Region nodes, int size)
    {
        var blocks = new Region.Builder(nodes.Dimension, 2 * nodes.Strips);
        foreach (Strip strip in nodes)
            blocks.Add(strip.From(strip.Start & -size, (strip.End + size - 1) & -size));
        return blocks.Build();
    }

    private Partition Share(Run[] runs) => new(
        Array.ConvertAll(runs, run => (double)run.Length + Partition.RunCost), Work.Team.Threads,
        (Offsets.Length + 4) * sizeof(float));

    private MappedRun[] Images(Region around)
    {
        List<MappedRun> images = [];
        foreach (MultiIndex at in around.Points())
        {
            MultiIndex original = at;
            for (int axis = 0; axis < around.Dimension; axis++)
            {
                if (Periods[axis] is > 0 and int period)
                    original = original.With(axis, ((at[axis] % period) + period) % period);
            }
            (int source, int target) = (IndexOf(original), IndexOf(at));
            if (source < 0 || source == target)
                continue;
            if (images is [.., MappedRun last] && last.Run.End == source && last.Target + last.Run.Length == target)
                images[^1] = last with { Run = last.Run with { Length = last.Run.Length + 1 } };
            else
                images.Add(new MappedRun(new Run(source, 1), target));
        }
        return [.. images];
    }

    [MethodImpl(AggressiveOptimization)]
    private (int First, int End)[] FindNeeds()
    {
        var needs = new (int First, int End)[_runs.Length];
        for (int run = 0, end = 0; run < _runs.Length; needs[run++].End = end)
        {
            foreach (int shift in Rows.Shifts.AsSpan(_runs[run].Shifts, Rows.Slots))
            {
                while (end < _runs.Length && _runs[end].Start < _runs[run].End + shift)
                    end++;
            }
        }
        for (int run = _runs.Length - 1, first = run; run >= 0; needs[run--].First = first)
        {
            foreach (int shift in Rows.Shifts.AsSpan(_runs[run].Shifts, Rows.Slots))
            {
                while (first > 0 && _runs[first - 1].End > _runs[run].Start + shift)
                    first--;
            }
        }
        return needs;
    }
}
