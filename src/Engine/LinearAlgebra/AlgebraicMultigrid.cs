namespace AdaptiveFd;

/// <summary>
/// Classical algebraic multigrid with Galerkin coarse operators: a V(1,1) cycle of symmetric Gauss-Seidel. It serves the
/// systems that are too far from a Laplacian for <see cref="GeometricMultigrid"/>: stretched cells, anisotropy, jumps in
/// a coefficient, strong drift and cut cells.
/// </summary>
internal sealed class AlgebraicMultigrid(Jacobian jacobian, Uniforms uniforms) : VectorPreconditioner(jacobian)
{
    private const int Coarsest = 200, MostLevels = 40;

    private readonly List<Level> _levels = [];
    private double[]? _rowScale;
    private SparseMatrix? _bottom;
    private SparseFactors? _factors;

    public override double Contraction => 0.5;

    public override void Prepare()
    {
        Release();
        _rowScale ??= RowScales();
        SparseMatrix a = Jacobian.ToMatrix();
        for (int i = 0; i < a.Rows; i++)
        {
            for (int k = a.Start[i]; k < a.Start[i + 1]; k++)
                a.Value[k] *= _rowScale[i];
        }

        while (a.Rows > Coarsest && _levels.Count < MostLevels)
        {
            Work.Team.Cancellation.ThrowIfCancellationRequested();
            SparseMatrix p = Coarsening.Interpolation(a, Work.Pool), r = p.Transposed();
            _levels.Add(new Level(a, p, r, Work.Pool.Rent<double>(a.Rows), Work.Pool.Rent<double>(p.Columns), Work.Pool.Rent<double>(p.Columns)));
            using SparseMatrix half = a.Times(p, Work.Team.Cancellation);
            a = r.Times(half, Work.Team.Cancellation);
        }

        _bottom = a;
        _factors = a.Rows == 0 ? null : new SparseFactors(a, null, Work.Team.Cancellation);
    }

    public override void Dispose()
    {
        Release();
        if (_rowScale is not null)
            Work.Pool.Return(_rowScale);
        _rowScale = null;
    }

    protected override void Solve(double[] right, double[] solution)
    {
        int count = Jacobian.Mesh.Grid.Count;
        System.Numerics.Tensors.TensorPrimitives.Multiply(right.AsSpan(0, count), _rowScale.AsSpan(0, count), right);
        Cycle(0, right, solution);
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Smooth(SparseMatrix a, double[] b, double[] x, bool forward)
    {
        for (int n = 0; n < a.Rows; n++)
        {
            int i = forward ? n : a.Rows - 1 - n;
            x[i] += (b[i] - a.RowTimes(i, x)) * (1 / a.Value[a.Start[i]]);
        }
    }

    // result = keep + sign·(matrix · x)
    [MethodImpl(AggressiveOptimization)]
    private static void Multiply(SparseMatrix matrix, double[] x, double[]? keep, double sign, double[] result, int first, int count)
    {
        for (int i = first; i < first + count; i++)
            result[i] = (keep is null ? 0 : keep[i]) + (sign * matrix.RowTimes(i, x));
    }

    private void Cycle(int depth, double[] b, double[] x)
    {
        if (depth == _levels.Count)
        {
            _factors?.Solve(b, x);
            return;
        }

        (SparseMatrix a, SparseMatrix p, SparseMatrix r, double[] residual, double[] coarseB, double[] coarseX) = _levels[depth];
        Array.Clear(x, 0, a.Rows);
        Smooth(a, b, x, forward: true);
        Work.ForRanges(a.Rows, (first, count) => Multiply(a, x, b, -1, residual, first, count), 2048);
        Work.ForRanges(r.Rows, (first, count) => Multiply(r, residual, null, 1, coarseB, first, count), 2048);
        Cycle(depth + 1, coarseB, coarseX);
        Work.ForRanges(a.Rows, (first, count) => Multiply(p, coarseX, x, 1, x, first, count), 2048);
        Smooth(a, b, x, forward: false);
    }

    // Rows are weighed by area and conductance, which makes them nearly symmetric, so that the transpose restricts well.
    private double[] RowScales()
    {
        (Operator op, Mesh mesh) = (Jacobian.Operator, Jacobian.Mesh);
        double[] scales = Work.Filled(mesh.Size, 1.0);
        op.Sweep(op.Scheme.Conductance, Jacobian.Right, scales, uniforms, keepSlopes: true);
        for (int level = 0; level < mesh.Runs.Length; level++)
        {
            foreach (Run run in mesh.Runs[level])
            {
                Span<double> part = scales.AsSpan(run.Start, run.Length);
                System.Numerics.Tensors.TensorPrimitives.Multiply(part, mesh.Lattice.Hx(level) * mesh.Lattice.Hy(level), part);
            }
        }

        foreach (ref readonly Row row in mesh.Rows.AsSpan())
            scales[row.Node] *= RowWeights.Area(row, mesh.Lattice);
        for (int node = 0; node < mesh.Grid.Count; node++)
            scales[node] = scales[node] is > 0 and < double.PositiveInfinity ? scales[node] : 1;
        if (mesh.Shape.Axisymmetric)
            WeighByRadius(mesh, scales);
        return scales;
    }

    private static void WeighByRadius(Mesh mesh, double[] scales)
    {
        double[] radius = new double[mesh.Grid.Count];
        mesh.Coordinates(0, 0, radius);
        for (int node = 0; node < radius.Length; node++)
            scales[node] *= Math.Max(radius[node], mesh.Lattice.Hx(mesh.Grid.LevelOf(node)) / 4) / mesh.Lattice.Box.Right;
    }

    private void Release()
    {
        foreach (Level level in _levels)
        {
            level.Matrix.Dispose();
            level.Interpolation.Dispose();
            level.Restriction.Dispose();
            Work.Pool.Return(level.Residual, level.CoarseRight, level.CoarseSolution);
        }

        _levels.Clear();
        _bottom?.Dispose();
        _bottom = null;
    }

    private sealed record Level(
        SparseMatrix Matrix, SparseMatrix Interpolation, SparseMatrix Restriction, double[] Residual, double[] CoarseRight, double[] CoarseSolution);
}
