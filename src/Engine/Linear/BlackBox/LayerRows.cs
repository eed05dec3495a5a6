using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>The rows of the nodes of one level of a tree, as a <see cref="Layer"/> holds them.</summary>
/// <remarks>
/// A node on the edge of the level has links that fit no slot. Its true row goes to the <see cref="Edge"/>. For the
/// coarser levels such a link is shared among the axes by its second moments. Where it leaps over a node, it stays a
/// leap, and that node's row is then not added to this one. That is the combination which conserves flux.
/// </remarks>
internal sealed class LayerRows
{
    // In place of a slot: a link that fits none, and one to a given value.
    private const sbyte Unfit = -1, Given = -2;

    private const int NodesPerChunk = 512;

    private readonly Jacobian _jacobian;
    private readonly Mesh _mesh;
    private readonly Layer _layer;
    private readonly int _level, _first, _slotsPerNode;
    private readonly int[] _places, _edge;

    // By irregular node, and then by its slot.
    private readonly sbyte[] _slots;
    private readonly MultiIndex[]?[] _steps;

    /// <param name="jacobian">The system.</param>
    /// <param name="layer">Where the rows go.</param>
    /// <param name="level">The level of the tree.</param>
    /// <param name="irregular">The numbers of its irregular nodes.</param>
    /// <param name="places">By irregular node, receives its index in the layer.</param>
    public LayerRows(Jacobian jacobian, Layer layer, int level, Run irregular, int[] places)
    {
        _jacobian = jacobian;
        _mesh = jacobian.Mesh;
        _layer = layer;
        _level = level;
        _first = irregular.Start;
        _places = places;
        _slotsPerNode = _mesh.Irregular.Layout.Total;
        _slots = new sbyte[irregular.Length * _slotsPerNode];
        _steps = new MultiIndex[]?[irregular.Length];
        layer.Work.ForRanges(irregular.Length, FindSlots, NodesPerChunk);
        List<int> edge = [];
        for (int k = 0; k < _steps.Length && layer.Leaps != 0; k++)
        {
            if (_steps[k] is not null)
                edge.Add(_first + k);
        }
        _edge = [.. edge];
        Edge = new LayerEdge(jacobian, layer, _edge, places, EndOf);
    }

    public LayerEdge Edge { get; }

    /// <summary>Copies the rows of a block of the level from the Jacobian.</summary>
    public void Take(Block block, MappedRun[] places)
    {
        LevelRows rows = _layer.Rows;
        ReadOnlySpan<MappedRun> runs = places.AsSpan(block.Runs);
        _layer.Work.Vectors.Narrow(runs, _jacobian.RowSum, rows.RowSums);
        for (int slot = 0; slot < _jacobian.Weights.Length; slot++)
            _layer.Work.Vectors.Narrow(runs, _jacobian.Weights[slot], rows.Weights[slot]);
        foreach (MappedRun map in _jacobian.Weights.Length == 0 ? runs : [])
        {
            Span<float> links = _layer.Values.AsSpan(map.Target, map.Run.Length);
            TensorPrimitives.Abs(rows.RowSums.AsSpan(map.Target, links.Length), links);
            TensorPrimitives.Subtract(1, links, links);
            for (int slot = 0; slot < 2 * _mesh.Dimension; slot++)
            {
                TensorPrimitives.Multiply(
                    links, (float)_jacobian.AxisWeights[Axes.Of(slot)], rows.Weights[slot].AsSpan(map.Target));
            }
        }
        for (int r = block.Irregular.Start; r < block.Irregular.End; r++)
            TakeRow(r, _places[r], rows, shares: true);
    }

    /// <summary>Takes the rows of the edge again, as if the links that fit no slot led to given values.</summary>
    public void CutEdge()
    {
        _layer.Work.ForRanges(_edge.Length, (first, count) =>
        {
            foreach (int r in _edge.AsSpan(first, count))
                TakeRow(r, _places[r], _layer.Rows, shares: false);
        }, NodesPerChunk);
        _layer.WrapRows();
    }

    [MethodImpl(AggressiveOptimization)]
    private void FindSlots(int first, int count)
    {
        for (int k = first; k < first + count; k++)
        {
            int r = _first + k;
            ref readonly IrregularNode node = ref _mesh.Irregular[r];
            _places[r] = _layer.IndexOf(node.Place);
            for (int slot = 0; slot < _slotsPerNode; slot++)
            {
                int end = _mesh.Irregular.Tables[slot + 1][r];
                ref sbyte target = ref _slots[(k * _slotsPerNode) + slot];
                if (end == node.Node || end >= _mesh.Grid.Count || _mesh.Roles[end] is Role.Fixed or Role.Outside)
                {
                    target = Given;
                    continue;
                }
                MultiIndex step = StepTo(node, slot, end);
                target = IsCoarser(end) ? Unfit : (sbyte)SlotOf(step);
                if (target == Unfit)
                    (_steps[k] ??= new MultiIndex[_slotsPerNode])[slot] = step;
            }
        }
    }

    private bool IsCoarser(int node) => node < _mesh.Grid.Nodes(_level).First;

    private int SlotOf(MultiIndex step)
    {
        int slot = _layer.Offsets.Length - 1;
        while (slot >= 0 && _layer.Offsets[slot] != step)
            slot--;
        return slot;
    }

    // In steps of the level, and the short way round a periodic box.
    private MultiIndex StepTo(in IrregularNode node, int slot, int end)
    {
        if (slot < Math.Min(node.Stencil.Slots, _mesh.Irregular.Layout.Paired))
            return node.Stencil.Offset(slot);
        MultiIndex step = PlaceOf(end) - node.Place;
        for (int axis = 0; axis < _mesh.Dimension; axis++)
        {
            if (_layer.Periods[axis] > 0)
                step = step.With(axis, (int)Math.IEEERemainder(step[axis], _layer.Periods[axis]));
        }
        return step;
    }

    private MultiIndex PlaceOf(int node)
    {
        (int level, MultiIndex at) = _mesh.Grid.Place(node);
        return level < _level ? at << (_level - level) : at >> (level - _level);
    }

    // The index in the layer of the end of a link, or the complement of a coarser node. Null for a given value.
    private int? EndOf(int r, int slot)
    {
        int k = r - _first, end = _mesh.Irregular.Tables[slot + 1][r];
        int target = _slots[(k * _slotsPerNode) + slot];
        if (target == Given)
            return null;
        MultiIndex step = target == Unfit ? _steps[k]![slot] : _layer.Offsets[target];
        return IsCoarser(end) ? ~end : _layer.IndexOf(_mesh.Lattice.Wrap(_level, _mesh.Irregular[r].Place + step));
    }

    [MethodImpl(AggressiveOptimization)]
    private void TakeRow(int r, int index, LevelRows rows, bool shares)
    {
        ref readonly IrregularNode node = ref _mesh.Irregular[r];
        bool isEdge = _layer.Leaps != 0 && _steps[r - _first] is not null;
        rows.RowSums[index] = (float)_jacobian.RowSum[node.Node];
        foreach (float[] weights in rows.Weights)
            weights[index] = 0;
        for (int slot = 0; slot < _slotsPerNode; slot++)
        {
            float weight = (float)_jacobian.IrregularWeights[slot][r];
            int target = _slots[((r - _first) * _slotsPerNode) + slot];
            if (weight == 0 || _mesh.Irregular.Tables[slot + 1][r] == node.Node)
                continue;
            if (shares && (target == Unfit || (isEdge && target >= 2 * _mesh.Dimension)))
                Share(node, target == Unfit ? _steps[r - _first]![slot] : _layer.Offsets[target], weight, index);
            else
                (target < 0 ? rows.RowSums : rows.Weights[target])[index] += weight;
        }
    }

    // Along each axis, the link keeps its first and second moments.
    private void Share(in IrregularNode node, MultiIndex step, float weight, int index)
    {
        for (int axis = 0; axis < _mesh.Dimension; axis++)
        {
            bool leaps = _layer.Leaps != 0 && node.Stencil.Step(axis) > 1;
            float length = leaps ? step[axis] / 2f : step[axis];
            int up = leaps ? _layer.LeapSlot(2 * axis) : 2 * axis;
            _layer.Rows.Weights[up][index] += weight * length * (length + 1) / 2;
            _layer.Rows.Weights[up + 1][index] += weight * length * (length - 1) / 2;
        }
    }
}
