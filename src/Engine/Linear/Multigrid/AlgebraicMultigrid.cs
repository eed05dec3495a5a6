namespace AdaptiveFd;

/// <summary>
/// Classical algebraic multigrid with Galerkin coarse operators: a V(1,1) cycle of symmetric Gauss-Seidel. It is the
/// fallback for what stalls <see cref="BlackBoxMultigrid"/>: an anisotropy whose direction varies, or a strong drift.
/// </summary>
/// <remarks>
/// The smoother runs within blocks of rows, each of which sees the others as they were before the sweep. The blocks do
/// not depend on the number of threads.
/// </remarks>
internal sealed class AlgebraicMultigrid(Jacobian jacobian) : VectorPreconditioner(jacobian)
{
    private const int Coarsest = 200, MostLevels = 40, FewestPerBlock = 4096, MostBlocks = 16;

    private readonly List<Level> _levels = [];
    private readonly Scaling _scaling = new(jacobian);
    private SparseMatrix? _bottom;
    private SparseFactors? _factors;

    public override double Contraction => 0.5;

    public override void Prepare(Uniforms uniforms)
    {
        SparseMatrix a = Jacobian.ToMatrix();
        _scaling.Apply(a, uniforms);
        if (_bottom is not null && a.SameAs(_levels.Count > 0 ? _levels[0].Matrix : _bottom))
        {
            a.Dispose();
            return;
        }

        Release();
        while (a.Rows > Coarsest && _levels.Count < MostLevels)
        {
            Work.Team.Cancellation.ThrowIfCancellationRequested();
            SparseMatrix p = Coarsening.Interpolation(a, Work), r = p.Transposed(Work);
            double[] Vector(int length) => Work.Pool.Rent<double>(length);
            _levels.Add(new Level(a, p, r, Vector(a.Rows), Vector(p.Columns), Vector(p.Columns)));
            using SparseMatrix half = a.Times(p, Work);
            a = r.Times(half, Work);
        }

        _factors = a.Rows == 0 ? null : new SparseFactors(a, null, Work);
        _bottom = a;
    }

    public override void Dispose()
    {
        Release();
        _scaling.Dispose();
    }

    protected override void Solve(double[] right, double[] solution)
    {
        _scaling.ScaleRight(right);
        Cycle(0, right, solution);
    }

    // A sweep forward from 0 if there are no values from before, and else backward from those.
    [MethodImpl(AggressiveOptimization)]
    private static void Smooth(SparseMatrix a, double[] b, double[] x, double[]? before, int first, int count)
    {
        if (before is null)
            x.AsSpan(first, count).Clear();
        else
            before.AsSpan(first, count).CopyTo(x.AsSpan(first));
        int[] start = a.Start;
        int[] column = a.Column;
        double[] value = a.Value;
        for (int n = 0; n < count; n++)
        {
            int i = before is null ? first + n : first + count - 1 - n;
            double sum = b[i], inverse = 1 / value[start[i]];
            for (int k = start[i + 1] - 1, diagonal = start[i]; k > diagonal; k--)
            {
                int j = column[k];
                sum -= value[k] * ((uint)(j - first) < (uint)count ? x[j] : before is null ? 0 : before[j]);
            }

            x[i] = sum * inverse;
        }
    }

    // result = keep + sign·(matrix · x)
    [MethodImpl(AggressiveOptimization)]
    private static void Multiply(
        SparseMatrix matrix, double[] x, double[]? keep, double sign, double[] result, int first, int count)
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

        (SparseMatrix a, SparseMatrix p, SparseMatrix r, double[] spare, double[] coarseB, double[] coarseX) =
            _levels[depth];
        int block = Workspace.ChunksOf(a.Rows, 1 << int.Log2(Math.Clamp(a.Rows / FewestPerBlock, 1, MostBlocks)));
        Work.ForRanges(a.Rows, (first, count) => Smooth(a, b, x, null, first, count), block);
        Work.ForRanges(a.Rows, (first, count) => Multiply(a, x, b, -1, spare, first, count), 2048);
        Work.ForRanges(r.Rows, (first, count) => Multiply(r, spare, null, 1, coarseB, first, count), 2048);
        Cycle(depth + 1, coarseB, coarseX);
        Work.ForRanges(a.Rows, (first, count) => Multiply(p, coarseX, x, 1, spare, first, count), 2048);
        Work.ForRanges(a.Rows, (first, count) => Smooth(a, b, x, spare, first, count), block);
    }

    private void Release()
    {
        foreach (Level level in _levels)
        {
            level.Matrix.Dispose();
            level.Interpolation.Dispose();
            level.Restriction.Dispose();
            Work.Pool.Return(level.Spare, level.CoarseRight, level.CoarseSolution);
        }

        _levels.Clear();
        _bottom?.Dispose();
        _bottom = null;
    }

    private sealed record Level(
        SparseMatrix Matrix, SparseMatrix Interpolation, SparseMatrix Restriction, double[] Spare, double[] CoarseRight,
        double[] CoarseSolution);
}
