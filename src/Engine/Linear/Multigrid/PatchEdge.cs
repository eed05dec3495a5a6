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
    private readonly Link[] _links;

    public PatchEdge(Patch patch, Region nodes, BufferPool pool)
    {
        _patch = patch;
        _numbers = new Numbering(nodes, 0);
        _pool = pool;
        Lattice lattice = patch.Grid.Lattice;
        bool fillsBox = patch.Grid.Tree.Cells(patch.Level).Count == lattice.CellCount(patch.Level);
        _slots = fillsBox ? 2 * lattice.Dimension : NodeStencil.Largest(lattice.Dimension).Slots;
        _nodes = pool.Rent<Entry>(Count);
        _links = pool.Rent<Link>(Count * _slots);
    }

    public int Count => _numbers.End;

    public void Connect(double[] axisWeights, Workspace work) => work.ForRanges(
        Count, (first, count) => _numbers.Visit(first, count, (k, at) => Connect(k, at, axisWeights)), PerChunk);

    /// <summary>The neighbour in a direction, of any node of a patch that fills the box.</summary>
    public int NeighbourOf(MultiIndex at, int direction) => _numbers.IndexOf(at) is >= 0 and int number
        ? _links[(number * _slots) + direction].Inside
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
            ReadOnlySpan<Link> links = _links.AsSpan(k * _slots, node.Slots);
            float c = from[node.Index], gap = 0;
            for (int slot = 1; slot < links.Length; slot += 2)
            {
                gap += (links[slot - 1].Weight * (from[links[slot - 1].Inside] - c))
                    + (links[slot].Weight * (from[links[slot].Inside] - c));
            }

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
            foreach (Link link in _links.AsSpan(k * _slots, _nodes[k].Slots))
                sum += link.Weight * e[link.Outside];
            _nodes[k].Right += (1 - rowSums[_nodes[k].Index]) * sum;
        }
    }

    public void Dispose() => _pool.Return(_nodes, _links);

    [MethodImpl(AggressiveOptimization)]
    private void Connect(int number, MultiIndex at, double[] axisWeights)
    {
        var stencil = new NodeStencil(_patch.Grid, _patch.Level, at);
        Span<double> pairs = stackalloc double[stencil.Pairs];
        double diagonal = Patch.PairWeights(stencil, axisWeights, pairs);
        _nodes[number] =
            new Entry(_patch.Nodes.IndexOf(at), (byte)stencil.Slots, !stencil.IsHanging && !stencil.IsSurrounded);
        for (int slot = 0; slot < stencil.Slots; slot++)
        {
            MultiIndex step = stencil.Offset(stencil.EndsAt(slot) ? Axes.Opposite(slot) : slot);
            MultiIndex end = _patch.Grid.Lattice.Wrap(_patch.Level, at + step);
            float weight = (float)(pairs[slot / 2] / diagonal);
            _links[(number * _slots) + slot] = _patch.Nodes.IndexOf(end) is >= 0 and int inside
                ? new Link(weight, inside, Patch.Zero)
                : new Link(weight, Patch.Zero, _patch.Coarser!.IndexOf(end >> 1));
        }
    }

    // It ends in this patch, or else in the coarser one.
    private readonly record struct Link(float Weight, int Inside, int Outside);

    // A node is held if coarser ones read it. It then stays 0 on the way down, so that their residuals do not change.
    private record struct Entry(int Index, byte Slots, bool IsHeld)
    {
        public float Right { get; set; }
    }
}
