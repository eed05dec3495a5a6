namespace AdaptiveFd;

/// <summary>
/// The nodes on the edge of a level of the tree, with their true rows. The sweeps over the level see them as fixed. On
/// the way down they stay 0, so that the residuals of the coarser nodes which read them do not change.
/// </summary>
internal sealed class LayerEdge
{
    private const int NodesPerChunk = 1024;
    private const float Damped = 0.85f;

    private readonly Jacobian _jacobian;
    private readonly Layer _layer;
    private readonly Row[] _rows;
    private readonly Link[] _links;
    private readonly int _most;

    /// <param name="jacobian">The system.</param>
    /// <param name="layer">The level.</param>
    /// <param name="nodes">Their numbers among the irregular nodes.</param>
    /// <param name="places">By irregular node, its index in the level.</param>
    /// <param name="endOf">
    /// By number and slot: the index of the neighbour, the complement of a coarser node, or null for a given value.
    /// </param>
    public LayerEdge(Jacobian jacobian, Layer layer, int[] nodes, int[] places, Func<int, int, int?> endOf)
    {
        _jacobian = jacobian;
        _layer = layer;
        _most = jacobian.IrregularWeights.Length;
        _rows = new Row[nodes.Length];
        _links = new Link[nodes.Length * _most];
        ForRanges((first, count) =>
        {
            for (int k = first; k < first + count; k++)
                _rows[k] = Connect(k, nodes[k], places[nodes[k]], endOf);
        });
    }

    /// <summary>Takes the rows from the Jacobian, and leaves those of fixed nodes in the level.</summary>
    public void Prepare()
    {
        ForRanges(TakeRows);
        _layer.WrapRows();
    }

    /// <summary>Takes the right sides out of the level.</summary>
    public void Hold() => ForRanges((first, count) =>
    {
        foreach (ref Row row in _rows.AsSpan(first, count))
        {
            row.Right = _layer.Right[row.Index];
            _layer.Right[row.Index] = 0;
        }
    });

    /// <summary>Writes the residuals of the level's values to its spare.</summary>
    public void Residuals()
    {
        float[] spare = _layer.Spare;
        ForRanges((first, count) => Residuals(first, count, _layer.Values, spare));
        _layer.Wrap(spare);
    }

    /// <summary>Adds to the right sides what the coarser nodes contribute, from a vector of the mesh.</summary>
    public void TakeInOutside(float[] z) => ForRanges((first, count) => TakeInOutside(first, count, z));

    /// <summary>One step of Jacobi's method on these nodes alone.</summary>
    public void Relax(float[] values)
    {
        float[] spare = _layer.Spare;
        ForRanges((first, count) => Residuals(first, count, values, spare));
        ForRanges((first, count) => Move(first, count, values, spare));
        _layer.Wrap(values);
    }

    private void ForRanges(Action<int, int> job) => _layer.Work.ForRanges(_rows.Length, job, NodesPerChunk);

    // The links within the level come first, and those to coarser nodes last.
    private Row Connect(int k, int number, int index, Func<int, int, int?> endOf)
    {
        var row = new Row { Number = number, Index = index };
        for (int slot = 0; slot < _most; slot++)
        {
            if (endOf(number, slot) is not int end)
                continue;
            int place = end >= 0 ? row.Inside++ : _most - ++row.Outside;
            _links[(k * _most) + place] = new Link { End = end >= 0 ? end : ~end, Slot = slot };
        }
        return row;
    }

    private Span<Link> Inside(int k) => _links.AsSpan(k * _most, _rows[k].Inside);

    private Span<Link> Outside(int k) => _links.AsSpan(((k + 1) * _most) - _rows[k].Outside, _rows[k].Outside);

    [MethodImpl(AggressiveOptimization)]
    private void TakeRows(int first, int count)
    {
        int[][] tables = _jacobian.Mesh.Irregular.Tables;
        double[][] weights = _jacobian.IrregularWeights;
        for (int k = first; k < first + count; k++)
        {
            ref Row row = ref _rows[k];
            int node = tables[0][row.Number];
            double rest = _jacobian.RowSum[node];
            for (int slot = 0; slot < _most; slot++)
                rest += tables[slot + 1][row.Number] == node ? 0 : weights[slot][row.Number];
            foreach (ref Link link in Inside(k))
            {
                link.Weight = (float)weights[link.Slot][row.Number];
                rest -= weights[link.Slot][row.Number];
            }
            foreach (ref Link link in Outside(k))
                link.Weight = (float)weights[link.Slot][row.Number];
            row.Rest = (float)rest;
            _layer.Rows.RowSums[row.Index] = 1;
            foreach (float[] slot in _layer.Rows.Weights)
                slot[row.Index] = 0;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Residuals(int first, int count, float[] values, float[] result)
    {
        for (int k = first; k < first + count; k++)
        {
            ref Row row = ref _rows[k];
            float centre = values[row.Index], residual = row.Right - (row.Rest * centre);
            foreach (ref Link link in Inside(k))
                residual += link.Weight * (values[link.End] - centre);
            result[row.Index] = residual;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void TakeInOutside(int first, int count, float[] z)
    {
        for (int k = first; k < first + count; k++)
        {
            foreach (ref Link link in Outside(k))
                _rows[k].Right += link.Weight * z[link.End];
        }
    }

    // A fixed row keeps the value that its right side has.
    [MethodImpl(AggressiveOptimization)]
    private void Move(int first, int count, float[] values, float[] residuals)
    {
        foreach (ref Row row in _rows.AsSpan(first, count))
            _layer.Right[row.Index] = values[row.Index] += Damped * residuals[row.Index];
    }

    // The rest is the diagonal less the links within the level.
    private struct Row
    {
        public int Number, Index, Inside, Outside;
        public float Rest, Right;
    }

    private struct Link
    {
        public int End, Slot;
        public float Weight;
    }
}
