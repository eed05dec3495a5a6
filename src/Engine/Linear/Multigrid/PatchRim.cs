namespace AdaptiveFd;

/// <summary>
/// The coarse nodes that lie under the edge of a patch, with the fine nodes that are restricted to each.
/// </summary>
/// <remarks>
/// Restriction is full weighting, except along an axis in which a node's pair is two steps long. That is the
/// combination of rows that conserves flux across a change of level.
/// </remarks>
internal sealed class PatchRim : IDisposable
{
    private const int PerChunk = 512;

    private readonly Patch _patch;
    private readonly Numbering _numbers;
    private readonly BufferPool _pool;
    private readonly MultiIndex[] _around;
    private readonly (int Target, int Taps)[] _nodes;

    // The first of each node lies on it.
    private readonly (int Source, float Weight)[] _taps;

    public PatchRim(Patch patch, Region nodes, BufferPool pool)
    {
        _patch = patch;
        _numbers = new Numbering(nodes, 0);
        _pool = pool;
        _around = [default, .. MultiIndex.Within(1, patch.Grid.Lattice.Dimension).Where(step => step != default)];
        _nodes = pool.Rent<(int, int)>(Count);
        _taps = pool.Rent<(int, float)>(Count * _around.Length);
    }

    public int Count => _numbers.End;

    public void Connect(Workspace work) => work.ForRanges(
        Count, (first, count) => _numbers.Visit(first, count, (k, at) => Connect(k, 2 * at)), PerChunk);

    /// <summary>As <see cref="ICycleSweeps.Restrict"/>.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Restrict(Range numbers, float[] residual, CycleSystem system)
    {
        for (int k = numbers.Start.Value; k < numbers.End.Value; k++)
        {
            float sum = 0;
            foreach ((int source, float weight) in TapsOf(k))
                sum += weight * residual[source];
            system.Right[_nodes[k].Target] = sum * (1 - system.RowSums[_nodes[k].Target]);
        }
    }

    /// <summary>As <see cref="ICycleSweeps.CoarsenRowSums"/>.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void CoarsenRowSums(Range numbers, float[] rowSums)
    {
        int dimension = _patch.Grid.Lattice.Dimension;
        for (int k = numbers.Start.Value; k < numbers.End.Value; k++)
        {
            Span<(int Source, float Weight)> taps = TapsOf(k);
            float reaction = taps[0].Weight * RowSumRule.OwnReaction(rowSums[taps[0].Source]);
            foreach ((int source, float weight) in taps[1..])
                reaction += weight * RowSumRule.NeighbourReaction(rowSums[source], dimension);
            rowSums[_nodes[k].Target] = RowSumRule.RowSum(reaction);
        }
    }

    public void Dispose() => _pool.Return(_nodes, _taps);

    private Span<(int Source, float Weight)> TapsOf(int number) =>
        _taps.AsSpan(number * _around.Length, _nodes[number].Taps);

    [MethodImpl(AggressiveOptimization)]
    private void Connect(int number, MultiIndex at)
    {
        Grid grid = _patch.Grid;
        var stencil = new NodeStencil(grid, _patch.Level, at);
        int count = 0;
        double total = 0;
        foreach (MultiIndex step in _around)
        {
            double weight = FullWeight(stencil, step, out MultiIndex mirrored);
            MultiIndex place = grid.Lattice.Wrap(_patch.Level, at + mirrored);
            int source = weight == 0 ? -1 : _patch.Nodes.IndexOf(place);
            if (source < 0)
                continue;
            total += weight;

            // Away from coarser cells every node is regular, with a diagonal of 1.
            double diagonal = stencil.IsSurrounded ? 1 : _patch.Edge.DiagonalAt(place);
            _taps[(number * _around.Length) + count++] = (source, (float)(weight * diagonal));
        }

        _nodes[number] = (_patch.Coarser!.IndexOf(at >> 1), count);
        foreach (ref (int Source, float Weight) tap in TapsOf(number))
            tap.Weight *= (float)(4 / total);
    }

    // A step beyond a side of the box is mirrored in it.
    [MethodImpl(AggressiveInlining)]
    private static double FullWeight(in NodeStencil stencil, MultiIndex step, out MultiIndex mirrored)
    {
        double weight = 1;
        mirrored = step;
        for (int axis = 0; axis < stencil.Dimension; axis++)
        {
            if (step[axis] == 0)
                continue;
            weight *= stencil.Step(axis) == 1 ? 0.5 : 0;
            if (stencil.EndsAt(Axes.Direction(axis, up: step[axis] > 0)))
                mirrored = mirrored.With(axis, -step[axis]);
        }

        return weight;
    }
}
