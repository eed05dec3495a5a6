namespace AdaptiveFd;

/// <summary>
/// Ruge and Stüben's coarsening. Coarse points are picked along the strong couplings of the matrix, so they follow
/// stretched cells, anisotropy and jumps by themselves, and the interpolation takes its weights from the rows.
/// </summary>
internal sealed class Coarsening
{
    private const double Strong = 0.25;

    // A row whose couplings sum to less than this share of its diagonal is solved by smoothing alone.
    private const double Dominated = 0.15;
    private const int Undecided = -2, Fine = -1;

    private readonly SparseMatrix _a, _strong;
    private readonly BufferPool _pool;
    private readonly int[] _coarse;

    private Coarsening(SparseMatrix a, Workspace work)
    {
        _a = a;
        _pool = work.Pool;
        _coarse = work.Pool.Rent<int>(a.Rows);
        _strong = SparseMatrix.InParts(a.Rows, a.Rows, a.Count, work, FindStrongCouplings);
    }

    /// <summary>The interpolation from the coarse points to all.</summary>
    public static SparseMatrix Interpolation(SparseMatrix a, Workspace work)
    {
        var coarsening = new Coarsening(a, work);
        coarsening.PickIndependentSet();
        coarsening.JoinFinePairs();
        SparseMatrix result = SparseMatrix.InParts(
            a.Rows, coarsening.NumberCoarsePoints(), 3 * a.Rows, work, coarsening.Interpolate);
        coarsening._strong.Dispose();
        work.Pool.Return(coarsening._coarse);
        return result;
    }

    [MethodImpl(AggressiveOptimization)]
    private void FindStrongCouplings(SparseMatrix strong, int firstRow)
    {
        int[] start = _a.Start;
        double[] value = _a.Value;
        for (int i = firstRow; i < firstRow + strong.Rows; strong.EndRow(i++ - firstRow))
        {
            double largest = 0, sum = 0;
            for (int k = start[i] + 1; k < start[i + 1]; k++)
            {
                largest = double.MaxNative(largest, -value[k]);
                sum = sum + Math.Abs(value[k]);
            }

            for (int k = start[i] + 1; k < start[i + 1] && sum > Dominated * value[start[i]]; k++)
            {
                if (-value[k] > Strong * largest)
                    strong.Append(_a.Column[k], value[k]);
            }
        }
    }

    // Takes the point that most others depend on, makes those fine, and raises the claim of what they depend on.
    [MethodImpl(AggressiveOptimization)]
    private void PickIndependentSet()
    {
        using SparseMatrix users = _strong.Transposed();
        int n = _a.Rows, top = 0;
        int[] claim = _pool.Rent<int>(n);
        List<Queue<int>> buckets = [];
        void Enqueue(int point)
        {
            while (buckets.Count <= claim[point])
                buckets.Add(new Queue<int>());
            buckets[claim[point]].Enqueue(point);
            top = Math.Max(top, claim[point]);
        }

        for (int i = 0; i < n; i++)
        {
            _coarse[i] = _strong.Start[i] == _strong.Start[i + 1] ? Fine : Undecided;
            claim[i] = users.Start[i + 1] - users.Start[i];
            if (_coarse[i] == Undecided)
                Enqueue(i);
        }

        while (top >= 0 && buckets.Count > 0)
        {
            if (!buckets[top].TryDequeue(out int point))
            {
                top--;
                continue;
            }

            if (_coarse[point] != Undecided || claim[point] != top)
                continue;
            _coarse[point] = top == 0 ? Fine : 0;
            for (int k = users.Start[point]; k < users.Start[point + 1]; k++)
            {
                int user = users.Column[k];
                if (_coarse[user] != Undecided)
                    continue;
                _coarse[user] = Fine;
                for (int m = _strong.Start[user]; m < _strong.Start[user + 1]; m++)
                {
                    claim[_strong.Column[m]]++;
                    if (_coarse[_strong.Column[m]] == Undecided)
                        Enqueue(_strong.Column[m]);
                }
            }
        }

        _pool.Return(claim);
    }

    // Two fine points that are strongly coupled must share a coarse one.
    [MethodImpl(AggressiveOptimization)]
    private void JoinFinePairs()
    {
        int[] mark = _pool.Rent<int>(_a.Rows), start = _strong.Start, column = _strong.Column;
        mark.AsSpan(0, _a.Rows).Fill(-1);
        for (int i = 0; i < _a.Rows; i++)
        {
            for (int k = start[i]; k < start[i + 1] && _coarse[i] == Fine; k++)
                mark[column[k]] = _coarse[column[k]] == Fine ? -1 : i;
            for (int k = start[i], promoted = -1; k < start[i + 1] && _coarse[i] == Fine; k++)
            {
                int j = column[k];
                bool shared = _coarse[j] != Fine || start[j] == start[j + 1];
                for (int m = start[j]; m < start[j + 1] && !shared; m++)
                    shared = mark[column[m]] == i && _coarse[column[m]] != Fine;
                if (shared)
                    continue;
                if (promoted >= 0)
                {
                    _coarse[promoted] = Fine;
                    _coarse[i] = 0;
                }
                else
                {
                    _coarse[j] = 0;
                    mark[j] = i;
                    promoted = j;
                }
            }
        }

        _pool.Return(mark);
    }

    [MethodImpl(AggressiveOptimization)]
    private int NumberCoarsePoints()
    {
        int count = 0;
        for (int i = 0; i < _a.Rows; i++)
            _coarse[i] = _coarse[i] == Fine ? Fine : count++;
        return count;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Interpolate(SparseMatrix p, int firstRow)
    {
        int n = _a.Rows;
        int[] place = _pool.Rent<int>(n), start = _a.Start, column = _a.Column;
        double[] value = _a.Value;
        place.AsSpan(0, n).Fill(-1);
        for (int i = firstRow; i < firstRow + p.Rows; p.EndRow(i++ - firstRow))
        {
            int first = p.Count;
            if (_coarse[i] != Fine)
            {
                p.Append(_coarse[i], 1);
                continue;
            }

            for (int k = _strong.Start[i]; k < _strong.Start[i + 1]; k++)
            {
                if (_coarse[_strong.Column[k]] == Fine)
                    continue;
                place[_strong.Column[k]] = p.Count;
                p.Append(_coarse[_strong.Column[k]], 0);
            }

            double diagonal = value[start[i]];
            for (int k = start[i] + 1; k < start[i + 1] && p.Count > first; k++)
            {
                // A neighbour that is not a source hands its coupling on to the sources that it is coupled to.
                int j = column[k];
                double reach = 0;
                for (int m = start[j] + 1; m < start[j + 1] && place[j] < first && value[k] < 0; m++)
                    reach += place[column[m]] >= first && value[m] < 0 ? value[m] : 0;
                if (place[j] >= first)
                    p.Value[place[j]] += value[k];
                else if (reach == 0 && _strong.Start[j] < _strong.Start[j + 1])
                    diagonal += value[k];
                for (int m = start[j] + 1;
                    m < start[j + 1] && reach != 0 && _strong.Start[j] < _strong.Start[j + 1]; m++)
                {
                    if (place[column[m]] >= first && value[m] < 0)
                        p.Value[place[column[m]]] += value[k] * value[m] / reach;
                }
            }

            for (int k = first; k < p.Count; k++)
                p.Value[k] /= diagonal > 0 ? -diagonal : -value[start[i]];
        }

        _pool.Return(place);
    }
}
