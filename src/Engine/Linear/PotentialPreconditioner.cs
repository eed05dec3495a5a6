namespace AdaptiveFd;

/// <summary>
/// Multigrid for an equation in which a potential φ(u) diffuses. The unknown of the cycle is the change of φ, in which
/// the rows are those of a diffusion again, however fast the slope of φ varies.
/// </summary>
/// <remarks>
/// A node where φ is flat then acts as a fixed one. Nothing depends on it, and it would magnify what is left of its
/// residual, so it is solved last.
/// </remarks>
internal sealed class PotentialPreconditioner : IPreconditioner
{
    // The least slope that is divided by, relative to the largest.
    private const double LeastSlope = 1e-12;

    // A node is solved last if its links are as little as this of its new row.
    private const double Flat = 1e-3;

    private readonly Jacobian _jacobian, _scaled;
    private readonly IPreconditioner _cycle;
    private readonly Workspace _work;
    private readonly Mesh _mesh;
    private readonly Placement _places;

    // By node: one over the slope of φ, or 0 if it is given; the factor of its row; and one over its diagonal if it is
    // solved last, or else 0.
    private readonly double[] _columns, _rows, _last;

    /// <param name="jacobian">The system.</param>
    /// <param name="cycle">Makes the preconditioner of the system in φ.</param>
    public PotentialPreconditioner(Jacobian jacobian, Func<Jacobian, IPreconditioner> cycle)
    {
        _jacobian = jacobian;
        _work = jacobian.Operator.Work;
        _mesh = jacobian.Mesh;
        _scaled = new Jacobian(jacobian.Operator);
        _cycle = cycle(_scaled);
        _places = Placement.Identity(_mesh);
        _columns = _work.Filled(_mesh.Size, 0.0);
        _rows = _work.Filled(_mesh.Size, 0.0);
        _last = _work.Filled(_mesh.Size, 0.0);
    }

    public double Contraction => _cycle.Contraction;

    public double Forcing => _cycle.Forcing;

    public void Prepare(Uniforms uniforms)
    {
        _scaled.Operator = _jacobian.Operator;
        _mesh.Evaluate(_jacobian.Operator.Scheme.PotentialSlope!, uniforms.Time, _columns, _work, _jacobian.At);
        double largest = _work.Range(_columns, _mesh.Grid.Count).Magnitude is > 0 and double most ? most : 1;
        _work.ForRanges(_mesh.Size, (first, count) => Invert(first, count, largest));
        _mesh.Blocks.ForEach(_work.Team, Scale);
        _cycle.Prepare(uniforms);
    }

    public void Correct(double[] x, double scale, float[] z)
    {
        double[] trial = _work.Pool.Rent<double>(_mesh.Size);
        float[] residual = _work.Pool.Rent<float>(_mesh.Size);
        _work.ForRanges(_mesh.Size, (first, count) => ToPotential(first, count, x, trial));
        _cycle.Correct(trial, scale, z);
        _work.ForRanges(_mesh.Size, (first, count) => FromPotential(first, count, x, 1 / scale, z, trial));
        _jacobian.Residual(trial, scale, _places, residual);
        _work.ForRanges(_mesh.Size, (first, count) => SolveLast(first, count, residual, z));
        _work.Pool.Return(trial, residual);
    }

    public void Dispose()
    {
        _cycle.Dispose();
        _scaled.Dispose();
        _work.Pool.Return(_columns, _rows, _last);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Invert(int first, int count, double largest)
    {
        Role[] roles = _mesh.Roles;
        for (int node = first; node < first + count; node++)
        {
            _columns[node] = node >= roles.Length || roles[node] is Role.Fixed or Role.Outside ? 0
                : _columns[node] > LeastSlope * largest && _columns[node] <= largest ? largest / _columns[node]
                : 1 / LeastSlope;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Scale(Block block)
    {
        Span<int> ends = stackalloc int[SlotLayout.Most];
        foreach (Run run in _mesh.Regular.Runs.AsSpan(block.Runs))
        {
            ReadOnlySpan<int> shifts = _mesh.Regular.ShiftsOf(run);
            for (int node = run.Start; node < run.End; node++)
                ScaleRow(node, node, shifts, _jacobian.Weights, _scaled.Weights);
        }
        int[][] tables = _mesh.Irregular.Tables;
        for (int r = block.Irregular.Start; r < block.Irregular.End; r++)
        {
            for (int slot = 1; slot < tables.Length; slot++)
                ends[slot - 1] = tables[slot][r] - tables[0][r];
            ScaleRow(tables[0][r], r, ends, _jacobian.IrregularWeights, _scaled.IrregularWeights);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void ScaleRow(int node, int row, ReadOnlySpan<int> shifts, double[][] weights, double[][] scaled)
    {
        double diagonal = _jacobian.RowSum[node], links = 0, size = 0;
        for (int slot = 0; slot < weights.Length; slot++)
        {
            double weight = shifts[slot] == 0 ? 0 : weights[slot][row];
            diagonal += weight;
            weight *= _columns[node + shifts[slot]];
            scaled[slot][row] = weight;
            links += weight;
            size += Math.Abs(weight);
        }
        double rowSum = (diagonal * _columns[node]) - links;
        double factor = 1 / (Math.Abs(rowSum) + size);
        foreach (double[] slot in scaled)
            slot[row] *= factor;
        _scaled.RowSum[node] = factor * rowSum;
        _rows[node] = factor;
        _last[node] = factor * size < Flat ? 1 / diagonal : 0;
    }

    [MethodImpl(AggressiveOptimization)]
    private void ToPotential(int first, int count, double[] x, double[] potential)
    {
        for (int node = first; node < first + count; node++)
        {
            potential[node] = _columns[node] == 0 ? 0 : x[node] / _columns[node];
            _scaled.Right[node] = _rows[node] * _jacobian.Load[node];
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void FromPotential(int first, int count, double[] x, double unit, float[] z, double[] trial)
    {
        for (int node = first; node < first + count; node++)
        {
            double change = _last[node] == 0 ? _columns[node] * z[node] : 0;
            z[node] = (float)change;
            trial[node] = x[node] + (unit * change);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SolveLast(int first, int count, float[] residual, float[] z)
    {
        for (int node = first; node < first + count; node++)
        {
            if (_last[node] != 0)
                z[node] = (float)(_last[node] * residual[node]);
        }
    }
}
