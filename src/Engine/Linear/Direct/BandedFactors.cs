namespace AdaptiveFd;

/// <summary>The LU factors, with partial pivoting, of a matrix that is banded in some order of its unknowns.</summary>
internal sealed class BandedFactors : IFactors
{
    private readonly int[] _order, _pivots;
    private readonly int _band, _width;

    // Row i holds the columns from i − band to i + 2·band, since pivoting widens U. The diagonal is kept inverted.
    private readonly double[] _rows, _x;

    [MethodImpl(AggressiveOptimization)]
    public BandedFactors(SparseMatrix matrix, int[] order)
    {
        _order = order;
        int n = order.Length;
        int[] place = _pivots = new int[n];
        for (int i = 0; i < n; i++)
            place[order[i]] = i;
        for (int row = 0; row < n; row++)
        {
            for (int k = matrix.Start[row]; k < matrix.Start[row + 1]; k++)
                _band = Math.Max(_band, Math.Abs(place[matrix.Column[k]] - place[row]));
        }

        _width = (3 * _band) + 1;
        _rows = new double[n * _width];
        _x = new double[n + (2 * _band)];
        for (int row = 0; row < n; row++)
        {
            for (int k = matrix.Start[row]; k < matrix.Start[row + 1]; k++)
                _rows[At(place[row], place[matrix.Column[k]])] += matrix.Value[k];
        }

        for (int i = 0; i < n; i++)
            Eliminate(i);
    }

    [MethodImpl(AggressiveOptimization)]
    public void Solve(ReadOnlySpan<double> right, Span<double> solution)
    {
        double[] x = _x;
        int n = _order.Length;
        for (int i = 0; i < n; i++)
            x[i] = right[_order[i]];
        for (int i = 0; i < n; i++)
        {
            double own = x[_pivots[i]];
            x[_pivots[i]] = x[i];
            x[i] = own;
            for (int below = i + 1; below <= i + _band && below < n; below++)
                x[below] -= _rows[At(below, i)] * own;
        }

        for (int i = n - 1; i >= 0; i--)
        {
            double sum = x[i];
            for (int k = 2 * _band; k > 0; k--)
                sum -= _rows[At(i, i) + k] * x[i + k];
            solution[_order[i]] = x[i] = sum * _rows[At(i, i)];
        }
    }

    [MethodImpl(AggressiveInlining)]
    private int At(int row, int column) => (row * _width) + _band + column - row;

    [MethodImpl(AggressiveInlining)]
    private void Eliminate(int i)
    {
        double[] a = _rows;
        int last = Math.Min(_order.Length - 1, i + _band), pivot = i;
        for (int row = i + 1; row <= last; row++)
            pivot = Math.Abs(a[At(row, i)]) * IFactors.PivotTolerance > Math.Abs(a[At(pivot, i)]) ? row : pivot;
        _pivots[i] = pivot;
        for (int column = i; column <= i + (2 * _band) && pivot != i; column++)
            (a[At(i, column)], a[At(pivot, column)]) = (a[At(pivot, column)], a[At(i, column)]);
        double inverse = a[At(i, i)] = a[At(i, i)] == 0 ? throw IFactors.Singular() : 1 / a[At(i, i)];
        for (int row = i + 1; row <= last; row++)
        {
            double factor = a[At(row, i)] *= inverse;
            for (int column = i + 1; column <= i + (2 * _band); column++)
                a[At(row, column)] -= factor * a[At(i, column)];
        }
    }
}
