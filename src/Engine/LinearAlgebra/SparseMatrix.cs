namespace AdaptiveFd;

/// <summary>A matrix in compressed rows, over pooled arrays. It is filled one row after another.</summary>
internal sealed class SparseMatrix : IDisposable
{
    private readonly BufferPool _pool;

    public SparseMatrix(int rows, int columns, int entries, BufferPool pool)
    {
        (Rows, Columns, _pool) = (rows, columns, pool);
        (Start, Column, Value) = (pool.Rent<int>(rows + 1), pool.Rent<int>(entries), pool.Rent<double>(entries));
        Start[0] = 0;
    }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>Row i has the entries from <c>Start[i]</c> up to <c>Start[i + 1]</c>. In a square matrix, the first is the diagonal.</summary>
    public int[] Start { get; }

    public int[] Column { get; private set; }

    public double[] Value { get; private set; }

    public int Count { get; private set; }

    [MethodImpl(AggressiveInlining)]
    public void Append(int column, double value)
    {
        if (Count == Column.Length || Count == Value.Length)
            Grow();
        (Column[Count], Value[Count]) = (column, value);
        Count++;
    }

    /// <summary>Adds to an entry of the open row, which need not be there yet.</summary>
    public void Accumulate(int row, int column, double value)
    {
        int found = Column.AsSpan(Start[row], Count - Start[row]).IndexOf(column);
        if (found < 0)
            Append(column, value);
        else
            Value[Start[row] + found] += value;
    }

    public void EndRow(int row) => Start[row + 1] = Count;

    [MethodImpl(AggressiveOptimization)]
    public SparseMatrix Transposed()
    {
        var result = new SparseMatrix(Columns, Rows, Count, _pool) { Count = Count };
        Span<int> next = result.Start.AsSpan(0, Columns + 2);
        next.Clear();
        for (int k = 0; k < Count; k++)
            next[Column[k] + 2]++;
        for (int j = 2; j < next.Length; j++)
            next[j] += next[j - 1];
        for (int i = 0; i < Rows; i++)
        {
            for (int k = Start[i]; k < Start[i + 1]; k++)
            {
                int at = next[Column[k] + 1]++;
                (result.Column[at], result.Value[at]) = (i, Value[k]);
            }
        }

        return result;
    }

    /// <summary>The product with another matrix, by Gustavson's method.</summary>
    [MethodImpl(AggressiveOptimization)]
    public SparseMatrix Times(SparseMatrix right, CancellationToken cancellation)
    {
        var result = new SparseMatrix(Rows, right.Columns, Math.Max(Count, right.Count), _pool);
        int[] place = _pool.Rent<int>(right.Columns), start = right.Start, column = right.Column;
        double[] value = right.Value;
        place.AsSpan(0, right.Columns).Fill(-1);
        for (int i = 0; i < Rows; i++)
        {
            int first = result.Count;
            if (Rows == right.Columns)
            {
                place[i] = first;
                result.Append(i, 0);
            }

            for (int k = Start[i]; k < Start[i + 1]; k++)
            {
                double factor = Value[k];
                for (int m = start[Column[k]], end = start[Column[k] + 1]; m < end; m++)
                {
                    if (place[column[m]] >= first)
                    {
                        result.Value[place[column[m]]] += factor * value[m];
                        continue;
                    }

                    place[column[m]] = result.Count;
                    result.Append(column[m], factor * value[m]);
                }
            }

            result.EndRow(i);
            if (i % 65536 == 0)
                cancellation.ThrowIfCancellationRequested();
        }

        _pool.Return(place);
        return result;
    }

    [MethodImpl(AggressiveInlining)]
    public double RowTimes(int row, double[] x)
    {
        double sum = 0;
        for (int k = Start[row], end = Start[row + 1]; k < end; k++)
            sum += Value[k] * x[Column[k]];
        return sum;
    }

    public void Dispose() => _pool.Return(Start, Column, Value);

    private void Grow()
    {
        (int[] columns, double[] values) = (_pool.Rent<int>(Count + (Count / 2)), _pool.Rent<double>(Count + (Count / 2)));
        Array.Copy(Column, columns, Count);
        Array.Copy(Value, values, Count);
        _pool.Return(Column, Value);
        (Column, Value) = (columns, values);
    }
}
