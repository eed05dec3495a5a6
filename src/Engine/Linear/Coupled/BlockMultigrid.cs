using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Algebraic multigrid for unknowns that are strongly coupled. They share their coarse nodes and their interpolation,
/// which follow their diffusion, and the smoother solves for all unknowns of a node at once. So a fast reaction, whose
/// slow mode is a fixed mixture of the unknowns, costs no more cycles than a slow one.
/// </summary>
internal sealed class BlockMultigrid : IFactors, IDisposable
{
    private const int Coarsest = 100, MostLevels = 40;

    private readonly List<Level> _levels = [];
    private readonly Workspace _work;
    private readonly int _n;
    private readonly double[] _rowScales;
    private readonly SparseFactors? _bottom;

    /// <param name="matrix">That of <see cref="CoupledMatrix"/>.</param>
    /// <param name="parts">The systems of the unknowns.</param>
    public BlockMultigrid(SparseMatrix matrix, Jacobian[] parts)
    {
        _work = parts[0].Operator.Work;
        _n = parts.Length;
        _rowScales = RowScales(parts);
        SparseMatrix a = Scaled(matrix);
        SparseMatrix links = Links(a, parts);
        while (links.Rows > Coarsest && _levels.Count < MostLevels)
        {
            using SparseMatrix nodal = Coarsening.Interpolation(links, _work);
            using SparseMatrix transposed = nodal.Transposed(_work);
            using SparseMatrix finer = links;
            links = Galerkin(transposed, finer, nodal);
            SparseMatrix p = ForEachUnknown(nodal, a);
            _levels.Add(new Level(
                a, Inverses(a), p, p.Transposed(_work), new double[a.Rows], new double[p.Columns],
                new double[p.Columns]));
            a = Galerkin(_levels[^1].Restriction, a, p);
        }

        _bottom = a.Rows == 0 ? null : new SparseFactors(a, null, _work);
        a.Dispose();
        links.Dispose();
    }

    public void Solve(ReadOnlySpan<double> right, Span<double> solution)
    {
        double[] b = _work.Pool.Rent<double>(_rowScales.Length);
        double[] x = _work.Pool.Rent<double>(_rowScales.Length);
        TensorPrimitives.Multiply(right[.._rowScales.Length], _rowScales, b);
        Cycle(0, b, x);
        x.AsSpan(0, _rowScales.Length).CopyTo(solution);
        _work.Pool.Return(b, x);
    }

    public void Dispose()
    {
        foreach (SparseMatrix matrix
            in _levels.SelectMany(level => new[] { level.Matrix, level.Interpolation, level.Restriction }))
            matrix.Dispose();
        _levels.Clear();
    }

    // Each row is its equation as written, times its volume. So what one unknown gives to another cancels in a sum.
    private static double[] RowScales(Jacobian[] parts)
    {
        int nodes = parts[0].Mesh.Grid.Count;
        double[] scales = new double[parts.Length * nodes];
        foreach ((int own, Jacobian part) in parts.Index())
        {
            double[] raw =
                [.. part.Mesh.Volumes.Take(nodes).Select((volume, node) => volume / (part.Scale?[node] ?? 1))];
            double mean = raw.Average();
            for (int node = 0; node < nodes; node++)
                scales[(node * parts.Length) + own] = raw[node] > 0 ? raw[node] / mean : 1;
        }

        return scales;
    }

    private SparseMatrix Scaled(SparseMatrix matrix)
    {
        var scaled = new SparseMatrix(matrix.Rows, matrix.Rows, matrix.Count, _work.Pool);
        for (int row = 0; row < matrix.Rows; scaled.EndRow(row++))
        {
            for (int k = matrix.Start[row]; k < matrix.Start[row + 1]; k++)
                scaled.Append(matrix.Column[k], _rowScales[row] * matrix.Value[k]);
        }

        return scaled;
    }

    // The sum of the unknowns' own links between nodes, without their reactions.
    private SparseMatrix Links(SparseMatrix a, Jacobian[] parts)
    {
        var links = new SparseMatrix(a.Rows / _n, a.Rows / _n, a.Count / _n, _work.Pool);
        for (int node = 0; node < links.Rows; links.EndRow(node++))
        {
            links.Append(node, double.Epsilon);
            for (int own = 0, row = _n * node; own < _n; own++, row++)
            {
                links.Value[links.Start[node]] += _rowScales[row] * Math.Max(0, 1 - Math.Abs(parts[own].RowSum[node]));
                for (int k = a.Start[row] + 1; k < a.Start[row + 1]; k++)
                {
                    if (a.Column[k] % _n == own)
                        links.Accumulate(node, a.Column[k] / _n, a.Value[k]);
                }
            }
        }

        return links;
    }

    // A row without neighbours is solved by the smoother, and takes no correction.
    private SparseMatrix ForEachUnknown(SparseMatrix nodal, SparseMatrix a)
    {
        var p = new SparseMatrix(_n * nodal.Rows, _n * nodal.Columns, _n * nodal.Count, _work.Pool);
        for (int row = 0; row < p.Rows; p.EndRow(row++))
        {
            for (int k = nodal.Start[row / _n];
                k < nodal.Start[(row / _n) + 1] && a.Start[row + 1] > a.Start[row] + 1; k++)
                p.Append((_n * nodal.Column[k]) + (row % _n), nodal.Value[k]);
        }

        return p;
    }

    private SparseMatrix Galerkin(SparseMatrix r, SparseMatrix a, SparseMatrix p)
    {
        using SparseMatrix half = a.Times(p, _work);
        SparseMatrix coarse = r.Times(half, _work);
        for (int row = 0; row < coarse.Rows; row++)
            coarse.Value[coarse.Start[row]] +=
                coarse.Start[row + 1] == coarse.Start[row] + 1 && coarse.Value[coarse.Start[row]] == 0 ? 1 : 0;
        return coarse;
    }

    // By node, the columns of the inverse of its block.
    private double[] Inverses(SparseMatrix a)
    {
        double[] inverses = new double[a.Rows * _n];
        _work.ForRanges(a.Rows / _n, (first, count) =>
        {
            double[,] block = new double[_n, _n];
            for (int start = _n * first; start < _n * (first + count); start += _n)
            {
                Array.Clear(block);
                for (int own = 0; own < _n; own++)
                {
                    inverses[((start + own) * _n) + own] = 1;
                    for (int k = a.Start[start + own]; k < a.Start[start + own + 1]; k++)
                    {
                        if ((uint)(a.Column[k] - start) < _n)
                            block[own, a.Column[k] - start] = a.Value[k];
                    }
                }

                DenseSystem.Solve(block, inverses.AsSpan(start * _n, _n * _n));
            }
        });
        return inverses;
    }

    private void Cycle(int depth, double[] b, double[] x)
    {
        if (depth == _levels.Count)
        {
            _bottom?.Solve(b, x);
            return;
        }

        (SparseMatrix a, double[] inverses, SparseMatrix p, SparseMatrix r, double[] spare, double[] coarseB,
            double[] coarseX) =
            _levels[depth];
        Array.Clear(x, 0, a.Rows);
        Smooth(a, inverses, b, x, forward: true);
        _work.ForRanges(a.Rows, (first, count) =>
        {
            a.Multiply(x, spare, first, count);
            TensorPrimitives.Subtract(b.AsSpan(first, count), spare.AsSpan(first, count), spare.AsSpan(first, count));
        });
        _work.ForRanges(r.Rows, (first, count) => r.Multiply(spare, coarseB, first, count));
        Cycle(depth + 1, coarseB, coarseX);
        _work.ForRanges(a.Rows, (first, count) => p.Multiply(coarseX, spare, first, count));
        TensorPrimitives.Add(x.AsSpan(0, a.Rows), spare, x);
        Smooth(a, inverses, b, x, forward: false);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Smooth(SparseMatrix a, double[] inverses, double[] b, double[] x, bool forward)
    {
        int n = _n;
        Span<double> residuals = stackalloc double[n];
        for (int done = 0; done < a.Rows; done += n)
        {
            int start = forward ? done : a.Rows - n - done;
            for (int own = 0; own < n; own++)
                residuals[own] = b[start + own] - a.RowTimes(start + own, x);
            for (int column = 0; column < n; column++)
            {
                for (int own = 0; own < n; own++)
                    x[start + own] += inverses[((start + column) * n) + own] * residuals[column];
            }
        }
    }

    private sealed record Level(
        SparseMatrix Matrix, double[] Inverses, SparseMatrix Interpolation, SparseMatrix Restriction, double[] Spare,
        double[] CoarseRight, double[] CoarseSolution);
}
