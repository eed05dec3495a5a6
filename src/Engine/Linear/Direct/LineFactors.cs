namespace AdaptiveFd;

/// <summary>
/// The LU factors, without pivoting, of a matrix that links each node of a line to those one and two places away. The
/// farther links are those of a change of level.
/// </summary>
internal sealed class LineFactors : IFactors
{
    private readonly int[] _order;
    private readonly Row[] _rows;

    private LineFactors(int[] order)
    {
        _order = order;
        _rows = GC.AllocateUninitializedArray<Row>(order.Length);
    }

    /// <summary>Null if the matrix has other links, or needs pivoting.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static LineFactors? Of(SparseMatrix matrix, int[] order)
    {
        var factors = new LineFactors(order);
        int[] starts = matrix.Start;
        int[] columns = matrix.Column;
        double[] values = matrix.Value;
        Row last = default;
        Row beforeLast = default;
        int NodeAt(int place) => (uint)place < (uint)order.Length ? order[place] : -1;
        for (int i = 0; i < order.Length; i++)
        {
            int node = order[i];
            double farLeft = 0, left = 0, diagonal = 0, right = 0, farRight = 0;
            for (int k = starts[node]; k < starts[node + 1]; k++)
            {
                int column = columns[k];
                if (column == node)
                    diagonal += values[k];
                else if (column == NodeAt(i - 1))
                    left += values[k];
                else if (column == NodeAt(i + 1))
                    right += values[k];
                else if (column == NodeAt(i - 2))
                    farLeft += values[k];
                else if (column == NodeAt(i + 2))
                    farRight += values[k];
                else
                    return null;
            }

            left -= farLeft * beforeLast.Right;
            right -= left * last.FarRight;
            double pivot = diagonal - (farLeft * beforeLast.FarRight) - (left * last.Right);
            if (!(Math.Abs(pivot) > IFactors.PivotTolerance * (Math.Abs(right) + Math.Abs(farRight))))
                return null;
            double inverse = 1 / pivot;
            beforeLast = last;
            last = new Row(farLeft * inverse, left * inverse, inverse, right * inverse, farRight * inverse);
            factors._rows[i] = last;
        }

        return factors;
    }

    [MethodImpl(AggressiveOptimization)]
    public void Solve(ReadOnlySpan<double> right, Span<double> solution)
    {
        double near = 0;
        double far = 0;
        for (int i = 0; i < _order.Length; i++)
        {
            ref readonly Row row = ref _rows[i];
            double x = (right[_order[i]] * row.Inverse) - (row.FarLeft * far) - (row.Left * near);
            far = near;
            near = solution[_order[i]] = x;
        }

        near = far = 0;
        for (int i = _order.Length - 1; i >= 0; i--)
        {
            double x = solution[_order[i]] - (_rows[i].FarRight * far) - (_rows[i].Right * near);
            far = near;
            near = solution[_order[i]] = x;
        }
    }

    // The entries of L and of U in a row, over its pivot.
    private readonly record struct Row(double FarLeft, double Left, double Inverse, double Right, double FarRight);
}
