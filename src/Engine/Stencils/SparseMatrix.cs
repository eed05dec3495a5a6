using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>A matrix in compressed rows, over pooled arrays. It is filled one row after another.</summary>
internal sealed class SparseMatrix : IDisposable
{
    private const int RowsPerPart = 2048;

    private readonly BufferPool _pool;

    public SparseMatrix(int rows, int columns, int entries, BufferPool pool)
    {
        Rows = rows;
        Columns = columns;
        _pool = pool;
        Start = pool.Rent<int>(rows + 1);
        Column = pool.Rent<int>(entries);
        Value = pool.Rent<double>(entries);
        Start[0] = 0;
    }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>
    /// Row i has the entries from <c>Start[i]</c> up to <c>Start[i + 1]</c>. In a square matrix, the first is the
    /// diagonal.
    /// </summary>
    public int[] Start { get; }

    public int[] Column { get; private set; }

    public double[] Value { get; private set; }

    public int Count { get; private set; }

    [MethodImpl(AggressiveInlining)]
    public void Append(int column, double value)
    {
        if (Count == Column.Length || Count == Value.Length)
            Reserve(Count + (Count / 2));
        Column[Count] = column;
        Value[Count] = value;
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

    /// <summary>Each thread fills a range of the new rows, from those parts of the old ones that reach it.</summary>
    public SparseMatrix Transposed(Workspace work)
    {
        var reach = new (int Low, int High)[Workspace.ChunksOf(Rows, RowsPerPart)];
        work.ForRanges(Rows, (first, count) =>
        {
            ReadOnlySpan<int> columns = Column.AsSpan(Start[first]..Start[first + count]);
            reach[first / RowsPerPart] =
                columns.IsEmpty ? (0, -1) : (TensorPrimitives.Min(columns), TensorPrimitives.Max(columns));
        }, RowsPerPart);
        return InParts(Columns, Rows, Count, work, (part, first) => Transpose(part, first, reach));
    }

    /// <summary>Builds a matrix from a range of its rows per thread. Each part is filled from its own row 0.</summary>
    /// <param name="rows">The rows of the whole.</param>
    /// <param name="columns">Its columns.</param>
    /// <param name="entries">About its entries.</param>
    /// <param name="work">The threads.</param>
    /// <param name="fill">Fills a part, given the number of its first row in the whole.</param>
    public static SparseMatrix InParts(
        int rows, int columns, int entries, Workspace work, Action<SparseMatrix, int> fill)
    {
        var parts = new SparseMatrix[Math.Clamp(rows / RowsPerPart, 1, work.Team.Threads)];
        int FirstRow(int part) => (int)((long)rows * part / parts.Length);
        work.Team.For(parts.Length, k =>
            fill(
                parts[k] = new SparseMatrix(FirstRow(k + 1) - FirstRow(k), columns, entries / parts.Length, work.Pool),
                FirstRow(k)));
        if (parts.Length == 1)
            return parts[0];
        int count = parts.Sum(part => part.Count);
        var whole = new SparseMatrix(rows, columns, count, work.Pool) { Count = count };
        work.Team.For(parts.Length, k =>
        {
            using SparseMatrix part = parts[k];
            int offset = parts.Take(k).Sum(earlier => earlier.Count);
            Array.Copy(part.Column, 0, whole.Column, offset, part.Count);
            Array.Copy(part.Value, 0, whole.Value, offset, part.Count);
            TensorPrimitives.Add(part.Start.AsSpan(1, part.Rows), offset, whole.Start.AsSpan(FirstRow(k) + 1));
        });
        return whole;
    }

    public bool SameAs(SparseMatrix? other) => other is not null && other.Count == Count
        && Value.AsSpan(0, Count).SequenceEqual(other.Value.AsSpan(0, Count))
        && Column.AsSpan(0, Count).SequenceEqual(other.Column.AsSpan(0, Count));

    /// <summary>The product with another matrix, by Gustavson's method.</summary>
    public SparseMatrix Times(SparseMatrix right, Workspace work) => InParts(
        Rows, right.Columns, Math.Max(Count, right.Count), work,
        (part, first) => Multiply(right, part, first, work.Team.Cancellation));

    [MethodImpl(AggressiveInlining)]
    public double RowTimes(int row, double[] x)
    {
        double sum = 0;
        ReadOnlySpan<int> columns = Column.AsSpan(Start[row], Start[row + 1] - Start[row]);
        ReadOnlySpan<double> values = Value.AsSpan(Start[row], columns.Length);
        for (int k = 0; k < columns.Length; k++)
            sum += values[k] * x[columns[k]];
        return sum;
    }

    /// <summary>Some rows of the product with a vector.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Multiply(double[] x, double[] result, int first, int count)
    {
        for (int row = first; row < first + count; row++)
            result[row] = RowTimes(row, x);
    }

    public void Dispose() => _pool.Return(Start, Column, Value);

    [MethodImpl(AggressiveOptimization)]
    private void Multiply(SparseMatrix right, SparseMatrix part, int firstRow, CancellationToken cancellation)
    {
        int[] place = _pool.Rent<int>(right.Columns), start = right.Start, column = right.Column;
        double[] value = right.Value;
        place.AsSpan(0, right.Columns).Fill(-1);
        for (int i = firstRow; i < firstRow + part.Rows; part.EndRow(i++ - firstRow))
        {
            int first = part.Count;
            if (Rows == right.Columns)
            {
                place[i] = first;
                part.Append(i, 0);
            }

            for (int k = Start[i], last = Start[i + 1]; k < last; k++)
            {
                double factor = Value[k];
                for (int m = start[Column[k]], end = start[Column[k] + 1]; m < end; m++)
                {
                    ref int at = ref place[column[m]];
                    if (at >= first)
                    {
                        part.Value[at] += factor * value[m];
                        continue;
                    }

                    at = part.Count;
                    part.Append(column[m], factor * value[m]);
                }
            }

            if (i % 65536 == 0)
                cancellation.ThrowIfCancellationRequested();
        }

        _pool.Return(place);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Transpose(SparseMatrix part, int firstRow, (int Low, int High)[] reach)
    {
        Span<int> next = part.Start.AsSpan(0, part.Rows + 2);
        next.Clear();
        bool Reaches(int chunk) => reach[chunk].High >= firstRow && reach[chunk].Low < firstRow + part.Rows;
        for (int i = 0; i < Rows; i += RowsPerPart)
        {
            Range entries = Reaches(i / RowsPerPart) ? Start[i]..Start[Math.Min(Rows, i + RowsPerPart)] : default;
            foreach (int column in Column.AsSpan(entries))
            {
                if ((uint)(column - firstRow) < (uint)part.Rows)
                    next[column - firstRow + 2]++;
            }
        }
        for (int j = 2; j < next.Length; j++)
            next[j] += next[j - 1];
        part.Reserve(next[^1]);
        part.Count = next[^1];
        for (int i = 0; i < Rows; i++)
        {
            for (int k = Start[i], end = Reaches(i / RowsPerPart) ? Start[i + 1] : k; k < end; k++)
            {
                if ((uint)(Column[k] - firstRow) >= (uint)part.Rows)
                    continue;
                int at = next[Column[k] - firstRow + 1]++;
                part.Column[at] = i;
                part.Value[at] = Value[k];
            }
        }
    }

    private void Reserve(int entries)
    {
        if (entries <= Math.Min(Column.Length, Value.Length))
            return;
        int[] columns = _pool.Rent<int>(entries);
        double[] values = _pool.Rent<double>(entries);
        Array.Copy(Column, columns, Count);
        Array.Copy(Value, values, Count);
        _pool.Return(Column, Value);
        Column = columns;
        Value = values;
    }
}
