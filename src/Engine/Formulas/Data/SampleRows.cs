namespace AdaptiveFd;

/// <summary>A checked copy of rows of data, by column. All numbers are finite, and none is a negative zero.</summary>
internal sealed record SampleRows(double[][] Coordinates, double[] Values)
{
    /// <summary>The bound on the size of a coordinate.</summary>
    public const double Largest = 1e100;

    public int Count => Values.Length;

    /// <summary>Keeps the rows whose value is not NaN. It takes over the arrays, and changes them.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static SampleRows Of(double[] values, params double[][] coordinates)
    {
        if (Array.Exists(coordinates, column => column.Length != values.Length))
        {
            string counts = string.Join(", ", coordinates.Select(column => column.Length));
            throw new ProblemException(
                $"The data has {counts} coordinates and {values.Length} values, which must be equally many.");
        }

        int kept = 0;
        for (int row = 0; row < values.Length; row++)
        {
            if (double.IsNaN(values[row]))
                continue;
            bool finite = double.IsFinite(values[row]);
            foreach (double[] column in coordinates)
            {
                finite &= Math.Abs(column[row]) < Largest;
                column[kept] = column[row] + 0.0;
            }

            if (!finite)
                throw NotFinite(row, [.. coordinates, values]);
            values[kept++] = values[row] + 0.0;
        }

        double[] Shortened(double[] column) => kept == column.Length ? column : column[..kept];
        return new SampleRows(Array.ConvertAll(coordinates, Shortened), Shortened(values));
    }

    /// <summary>A copy of a host's column, which must be within the limit.</summary>
    public static double[] Copy(ReadOnlySpan<double> column) => column.Length <= Limits.DataPoints
        ? column.ToArray()
        : throw new ProblemException($"The data has {column.Length} points, and the limit is {Limits.DataPoints}.");

    /// <summary>
    /// The distinct points of two coordinates, ordered by the first and then the second, with their means.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public SampleRows Merged()
    {
        var rows = new Row[Count];
        for (int k = 0; k < rows.Length; k++)
            rows[k] = new Row(Coordinates[0][k], Coordinates[1][k], Values[k]);
        Array.Sort(rows);
        double[] x = new double[Count], y = new double[Count], means = new double[Count];
        int count = 0;
        for (int first = 0, end = 0; first < rows.Length; first = end)
        {
            double sum = 0;
            for (; end < rows.Length && rows[end].X == rows[first].X && rows[end].Y == rows[first].Y; end++)
                sum += rows[end].Value;
            x[count] = rows[first].X;
            y[count] = rows[first].Y;
            means[count++] = sum / (end - first);
        }

        return new SampleRows([x[..count], y[..count]], means[..count]);
    }

    private static ProblemException NotFinite(int row, double[][] columns)
    {
        string numbers = string.Join(", ", columns.Select(column => Invariant($"{column[row]}")));
        return new ProblemException($"Data point {row + 1} is not finite: {numbers}.");
    }

    private readonly record struct Row(double X, double Y, double Value) : IComparable<Row>
    {
        [MethodImpl(AggressiveInlining)]
        public int CompareTo(Row other) =>
            X != other.X ? (X < other.X ? -1 : 1)
            : Y != other.Y ? (Y < other.Y ? -1 : 1)
            : Value.CompareTo(other.Value);
    }
}
