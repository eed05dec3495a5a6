namespace AdaptiveFd;

/// <summary>
/// Ruge and Stüben's coarsening. Coarse points are picked along the strong couplings of the matrix, so they follow
/// stretched cells, anisotropy and jumps by themselves, and the interpolation takes its weights from the rows.
/// </summary>
/// <remarks>
/// Blocks of rows pick their points side by side, and their seams are mended afterwards. The blocks do not depend on
/// the number of threads.
/// </remarks>
internal sealed class Coarsening
{
    private const double Strong = 0.25;

    // A row whose couplings sum to less than this share of its diagonal is solved by smoothing alone.
    private const double Dominated = 0.15;
    private const int Undecided = -2, Fine = -1;
    private const int FewestPerBlock = 32_768, MostBlocks = 32;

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
        coarsening.PickPoints(work);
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

    private void PickPoints(Workspace work)
    {
        int n = _a.Rows;
        int size = Workspace.ChunksOf(n, 1 << int.Log2(Math.Clamp(n / FewestPerBlock, 1, MostBlocks)));
        using SparseMatrix users = _strong.Transposed(work);
        int[] scratch = _pool.Rent<int>(n);
        var seams = new List<int>[Workspace.ChunksOf(n, size)];
        work.ForRanges(n, (first, count) =>
        {
            PickIndependentSet(users, scratch, first, count);
            scratch.AsSpan(first, count).Fill(-1);
        }, size);
        work.ForRanges(n, (first, count) => seams[first / size] = JoinWithin(scratch, first, count), size);
        foreach (int row in seams.SelectMany(rows => rows))
            JoinFinePairs(row, scratch);
        _pool.Return(scratch);
    }

    // Takes the point that most others depend on, makes those fine, and raises the claim of what they depend on.
    [MethodImpl(AggressiveOptimization)]
    private void PickIndependentSet(SparseMatrix users, int[] claim, int first, int count)
    {
        int top = 0;
        List<Queue<int>> buckets = [];
        void Enqueue(int point)
        {
            while (buckets.Count <= claim[point])
                buckets.Add(new Queue<int>());
            buckets[claim[point]].Enqueue(point);
            top = Math.Max(top, claim[point]);
        }

        for (int i = first; i < first + count; i++)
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
                if ((uint)(user - first) >= (uint)count || _coarse[user] != Undecided)
                    continue;
                _coarse[user] = Fine;
                for (int m = _strong.Start[user]; m < _strong.Start[user + 1]; m++)
                {
                    int source = _strong.Column[m];
                    if ((uint)(source - first) >= (uint)count || _coarse[source] != Undecided)
                        continue;
                    claim[source]++;
                    Enqueue(source);
                }
            }
        }
    }

    // Returns the rows that are left, since they depend on other blocks.
    [MethodImpl(AggressiveOptimization)]
    private List<int> JoinWithin(int[] mark, int first, int count)
    {
        List<int> seam = [];
        for (int i = first; i < first + count; i++)
        {
            bool isInside = true;
            foreach (int column in _strong.Column.AsSpan(_strong.Start[i].._strong.Start[i + 1]))
                isInside &= (uint)(column - first) < (uint)count;
            if (isInside)
                JoinFinePairs(i, mark);
            else
                seam.Add(i);
        }
        return seam;
    }

    // Two fine points that are strongly coupled must share a coarse one. Those of the row are marked with its number.
    [MethodImpl(AggressiveOptimization)]
    private void JoinFinePairs(int i, int[] mark)
    {
        int[] start = _strong.Start, column = _strong.Column;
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
