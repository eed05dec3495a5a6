namespace AdaptiveFd;

/// <summary>
/// A level of <see cref="BoxMultigrid"/>: a box of nodes in padded arrays, with its rows and its vectors.
/// </summary>
internal sealed class BoxLevel : IDisposable
{
    // Lines are padded to whole pairs of the widest vectors, so that no sweep has a tail.
    private const int Alignment = 32, NodesPerChunk = 8192;

    // Where two sweeps are fused: the least length of a chunk, in margins, and the nodes of one sweep at a time.
    private const int ChunkInMargins = 8, NodesAtOnce = 1024;

    private readonly Workspace _work;
    private readonly List<float[]> _rented = [];
    private readonly MultiIndex _strides;
    private readonly int _margin, _length, _dimension;

    /// <param name="nodes">By axis.</param>
    /// <param name="offsets">By slot.</param>
    /// <param name="dimension">The number of axes.</param>
    /// <param name="work">The buffers.</param>
    public BoxLevel(MultiIndex nodes, MultiIndex[] offsets, int dimension, Workspace work)
    {
        Nodes = nodes;
        Offsets = offsets;
        _dimension = dimension;
        _work = work;
        int reach = offsets.Max(offset => offset.Reach);
        int line = Aligned(nodes.I + reach);
        _strides = new MultiIndex(1, line, line * (nodes.J + reach));
        _length = _strides[dimension - 1] * nodes[dimension - 1];
        _margin = Aligned(Shift(MultiIndex.All(reach + 1, dimension)));
        Rows = new BoxRows(Rent(), Array.ConvertAll(offsets, _ => Rent()), Array.ConvertAll(offsets, Shift));
        Right = Rent();
        Values = Rent();
        Spare = Rent();
    }

    public MultiIndex Nodes { get; }

    public MultiIndex[] Offsets { get; }

    public BoxRows Rows { get; }

    public float[] Right { get; }

    public float[] Values { get; }

    public float[] Spare { get; }

    /// <summary>One more vector, for a level that takes four steps.</summary>
    public float[] Corrected => field ??= Rent();

    /// <summary>The steps of its smoother, of which half come before the coarser levels. There may be none.</summary>
    public float[] Steps { get; set; } = [];

    /// <summary>The axis along which the next level has every other node.</summary>
    public int Axis { get; private set; }

    public BoxLevel? Coarser { get; private set; }

    private BoxTransfer? Transfer { get; set; }

    private BoxCoarsening? Plan { get; set; }

    private MappedRun[] Lines { get; set; } = [];

    public int IndexOf(MultiIndex at) => _margin + Shift(at);

    /// <summary><c>to = keep·from + step·(b − A from)</c>.</summary>
    public void Relax(float[] from, float[] to, float keep, float step) =>
        ForRanges(range => _work.Boxes.Relax(range, Rows, Right, from, to, keep, step));

    /// <summary>
    /// Two sweeps in one pass over the memory, the second some lines behind the first. A chunk repeats what it needs of
    /// its neighbours' first sweep, and writes the same values there.
    /// </summary>
    public void RelaxTwice(
        float[] from, (float[] To, float Keep, float Step) first, (float[] To, float Keep, float Step) second)
    {
        int chunks = Math.Clamp(_length / Math.Max(NodesPerChunk, ChunkInMargins * _margin), 1, 2 * _work.Team.Threads);
        int size = Aligned((_length + chunks - 1) / chunks);
        _work.Team.For(chunks, chunk =>
        {
            int end = Math.Min(_length, (chunk + 1) * size);
            int ahead = Math.Max(0, (chunk * size) - _margin);
            for (int start = chunk * size; start < end; start += NodesAtOnce)
            {
                int count = Math.Min(NodesAtOnce, end - start);
                int reach = Math.Min(_length, start + count + _margin);
                _work.Boxes.Relax(
                    new Run(_margin + ahead, reach - ahead), Rows, Right, from, first.To, first.Keep, first.Step);
                _work.Boxes.Relax(
                    new Run(_margin + start, count), Rows, Right, first.To, second.To, second.Keep, second.Step);
                ahead = reach;
            }
        });
    }

    /// <summary>Cuts the links to nodes that have none, and adds a share of them to the row sums.</summary>
    public void Ground(float share)
    {
        ForRanges(range => _work.Boxes.Mask(range, Rows, Spare));
        ForRanges(range => _work.Boxes.Ground(range, Rows, Spare, share));
    }

    /// <summary>Computes the next level, which is laid out anew only if its axis has changed.</summary>
    public BoxLevel Coarsen(int axis)
    {
        if (Coarser is null || axis != Axis)
            LayOut(axis);
        ForLines(lines => _work.Boxes.Coarsen(Lines.AsSpan(lines), Rows, Plan!, Transfer!, Coarser!.Rows));
        return Coarser!;
    }

    public void Restrict(float[] residual) =>
        ForLines(lines => _work.Boxes.Restrict(Lines.AsSpan(lines), Transfer!, residual, Coarser!.Right));

    /// <summary><c>to = keep·from</c>, plus the interpolated values of the next level.</summary>
    public void Prolong(float[] from, float keep, float[] to) =>
        ForLines(lines => _work.Boxes.Prolong(Lines.AsSpan(lines), Transfer!, Coarser!.Values, from, keep, to));

    /// <summary>
    /// Over a sample of the nodes: by axis the second moment of the links, and the size of their first.
    /// </summary>
    public (double[] Strengths, double Drift) Moments()
    {
        const int Samples = 200;
        double[] moments = new double[_dimension];
        double drift = 0;
        long count = (long)Nodes.I * Nodes.J * Math.Max(1, Nodes.K);
        for (long k = 0; k < Math.Min(count, Samples); k++)
        {
            long n = count <= Samples ? k : (long)(Fingerprint.Mix((ulong)k + 1) % (ulong)count);
            int node =
                IndexOf(new MultiIndex((int)(n % Nodes.I), (int)(n / Nodes.I % Nodes.J), (int)(n / Nodes.I / Nodes.J)));
            for (int axis = 0; axis < _dimension; axis++)
            {
                double first = 0;
                for (int slot = 0; slot < Offsets.Length; slot++)
                {
                    first += Rows.Weights[slot][node] * Offsets[slot][axis];
                    moments[axis] += Rows.Weights[slot][node] * Offsets[slot][axis] * Offsets[slot][axis];
                }

                drift += Math.Abs(first);
            }
        }

        return (moments, drift);
    }

    public void Dispose()
    {
        Coarser?.Dispose();
        Coarser = null;
        _work.Pool.Return([.. _rented]);
        _rented.Clear();
    }

    private static int Aligned(int count) => (count + Alignment - 1) / Alignment * Alignment;

    private int Shift(MultiIndex step) => step.I + (step.J * _strides.J) + (step.K * _strides.K);

    private float[] Rent()
    {
        _rented.Add(_work.Filled(_length + (2 * _margin), 0f));
        return _rented[^1];
    }

    private void ForRanges(Action<Run> job) =>
        _work.ForRanges(_length, (first, count) => job(new Run(_margin + first, count)), NodesPerChunk);

    private void ForLines(Action<Range> job) => _work.ForRanges(
        Lines.Length, (first, count) => job(first..(first + count)), Math.Max(1, NodesPerChunk / Aligned(Nodes.I)));

    // The part of a link across the axis is shared between the coarse nodes on either side of its end.
    private void LayOut(int axis)
    {
        List<MultiIndex> offsets = [MultiIndex.Along(axis, 1), MultiIndex.Along(axis, -1)];
        int SlotOf(MultiIndex offset)
        {
            if (!offsets.Contains(offset))
                offsets.Add(offset);
            return offsets.IndexOf(offset);
        }

        List<Lumping> across = [];
        foreach ((int slot, MultiIndex offset) in Offsets.Index().Where(link => link.Item.With(axis, 0) != default))
        {
            int[] ends = [.. new[] { offset[axis] >> 1, (offset[axis] + 1) >> 1 }.Distinct()];
            foreach (int end in ends)
            {
                across.Add(new Lumping(slot, SlotOf(offset.With(axis, end)), 1f / ends.Length));
                if (end != 0)
                    across.Add(new Lumping(slot, SlotOf(MultiIndex.Along(axis, end)), -1f / ends.Length));
            }
        }

        Coarser?.Dispose();
        BoxLevel next = Coarser = new(Nodes.With(axis, (Nodes[axis] + 1) / 2), [.. offsets], _dimension, _work);
        Axis = axis;
        Plan = new BoxCoarsening(
            Array.ConvertAll(Offsets, offset => (float)offset[axis] * Math.Abs(offset[axis])), [.. across]);
        Transfer = new BoxTransfer(
            _strides[axis], next._strides[axis], [next.Rent(), next.Rent(), next.Rent()], [next.Rent(), next.Rent()]);
        Lines = [.. MultiIndex.Below(next.Nodes with { I = 1 }, _dimension)
            .Select(
                at => new MappedRun(new Run(next.IndexOf(at), next.Nodes.I), IndexOf(at.With(axis, 2 * at[axis]))))];
    }
}
