namespace AdaptiveFd;

/// <summary>
/// The nodes on the edge of a patch, with the stencils that they have in the tree cut off at its level.
/// </summary>
internal sealed class PatchEdge : IDisposable
{
    private const int PerChunk = 512;

    private readonly Patch _patch;
    private readonly Numbering _numbers;
    private readonly BufferPool _pool;
    private readonly int _slots;
    private readonly Entry[] _nodes;
    // By node and then by slot: the neighbour in this patch, or else the negative of that in the coarser one.
    private readonly int[] _ends;
    private EdgeRows? _rows;

    public PatchEdge(Patch patch, Region nodes, BufferPool pool)
    {
        _patch = patch;
        _numbers = new Numbering(nodes, 0);
        _pool = pool;
        Lattice lattice = patch.Grid.Lattice;
        bool fillsBox = patch.Grid.Tree.Cells(patch.Level).Count == lattice.CellCount(patch.Level);
        _slots = fillsBox ? 2 * lattice.Dimension : NodeStencil.Largest(lattice.Dimension).Slots;
        _nodes = pool.Rent<Entry>(Count);
        _ends = pool.Rent<int>(Count * _slots);
    }

    public int Count => _numbers.End;

    public void Connect(EdgeRows rows, Workspace work)
    {
        _rows = rows;
        work.ForRanges(Count, (first, count) => _numbers.Visit(first, count, Connect), PerChunk);
    }

    /// <summary>The diagonal of any node of the patch, in units of a regular one's.</summary>
    public double DiagonalAt(MultiIndex at) =>
        _numbers.IndexOf(at) is >= 0 and int number ? _rows![_nodes[number].Pattern].Diagonal : 1;

    /// <summary>The neighbour in a direction, of any node of a patch that fills the box.</summary>
    public int NeighbourOf(MultiIndex at, int direction) => _numbers.IndexOf(at) is >= 0 and int number
        ? _ends[(number * _slots) + direction]
        : _patch.Nodes.IndexOf(at + MultiIndex.Toward(direction));

    /// <summary>Takes the right sides out of a vector, and clears those of the held nodes in it.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Hold(Range numbers, float[] right)
    {
        foreach (ref Entry node in _nodes.AsSpan(numbers))
        {
            node.Right = right[node.Index];
            right[node.Index] = node.IsHeld ? 0 : node.Right;
        }
    }

    /// <summary>As <see cref="ICycleSweeps.Relax"/>. Held nodes may be kept at 0.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Relax(
        Range numbers, float[] rowSums, float[] from, float[] to, (float Keep, float Step) factors, bool hold)
    {
        for (int k = numbers.Start.Value; k < numbers.End.Value; k++)
        {
            Entry node = _nodes[k];
            float[] weights = _rows![node.Pattern].Weights;
            ReadOnlySpan<int> ends = _ends.AsSpan(k * _slots, 2 * weights.Length);
            float c = from[node.Index], gap = 0;
            for (int pair = 0; pair < weights.Length; pair++)
                gap += weights[pair] * (from[Inside(ends[2 * pair])] - c + (from[Inside(ends[(2 * pair) + 1])] - c));

            float residual = node.Right + gap - (rowSums[node.Index] * (c + gap));
            to[node.Index] = hold && node.IsHeld ? 0 : (factors.Keep * c) + (factors.Step * residual);
        }
    }

    /// <summary>Adds to the right sides what the neighbours in the coarser patch contribute.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void TakeInOutside(Range numbers, float[] rowSums, float[] e)
    {
        for (int k = numbers.Start.Value; k < numbers.End.Value; k++)
        {
            float sum = 0;
            float[] weights = _rows![_nodes[k].Pattern].Weights;
            ReadOnlySpan<int> ends = _ends.AsSpan(k * _slots, 2 * weights.Length);
            for (int pair = 0; pair < weights.Length; pair++)
                sum += weights[pair] * (e[Inside(-ends[2 * pair])] + e[Inside(-ends[(2 * pair) + 1])]);
            _nodes[k].Right += (1 - rowSums[_nodes[k].Index]) * sum;
        }
    }

    public void Dispose() => _pool.Return(_nodes, _ends);

    // A negative index becomes that of the zero, without a branch.
    [MethodImpl(AggressiveInlining)]
    private static int Inside(int end) => end & ~(end >> 31);

    [MethodImpl(AggressiveOptimization)]
    private void Connect(int number, MultiIndex at)
    {
        var stencil = new NodeStencil(_patch.Grid, _patch.Level, at);
        MultiIndex[] offsets = _rows!.Of(stencil).Offsets;
        bool isHeld = !stencil.IsHanging && !stencil.IsSurrounded;
        _nodes[number] = new Entry(_patch.Nodes.IndexOf(at), (short)stencil.Pattern, isHeld);
        for (int slot = 0; slot < offsets.Length; slot++)
        {
            MultiIndex end = _patch.Grid.Lattice.Wrap(_patch.Level, at + offsets[slot]);
            _ends[(number * _slots) + slot] =
                _patch.Nodes.IndexOf(end) is >= 0 and int inside ? inside : -_patch.Coarser!.IndexOf(end >> 1);
        }
    }

    // A node is held if coarser ones read it. It then stays 0 on the way down, so that their residuals do not change.
    private record struct Entry(int Index, short Pattern, bool IsHeld)
    {
        public float Right { get; set; }
    }
}
