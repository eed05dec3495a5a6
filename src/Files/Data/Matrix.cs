namespace AdaptiveFd.Files;

/// <summary>Values on an even lattice, row by row from the low y, and layer by layer. A missing value is NaN.</summary>
internal sealed record Matrix(int Columns, int Rows, double[] Values, int Layers = 1)
{
    /// <summary>The data whose corner values lie at the corners of a box.</summary>
    public DataSet Spanning(Box box, DataFile file)
    {
        if (Columns < 2 || Rows < 2)
            throw file.Error($"A lattice needs at least 2 by 2 values, but this has {Rows} by {Columns}.");
        double[] x = Even(box.Left, box.Right, Columns), y = Even(box.Bottom, box.Top, Rows);
        if (box.Dimension == 3)
            return InSpace([x, y, Even(box.Back, box.Front, Layers)]);
        var data = SampledData.Lattice([x, y], Values, file.Cancellation);
        if (Values.Length - data.Count is > 0 and int missing)
            file.Warn($"{missing} of the {Values.Length} values are missing, and are interpolated from the others.");
        IEnumerable<Point> points = Enumerable.Range(0, Values.Length).Where(at => !double.IsNaN(Values[at]))
            .Select(at => new Point(x[at % Columns], y[at / Columns]));
        return DataSet.Of(data, [Coverage.Of('x', x), Coverage.Of('y', y)], points);
    }

    private DataSet InSpace(double[][] axes) => DataSet.Of(
        SampledData.Lattice(axes, Values),
        [.. axes.Select((knots, axis) => Coverage.Of("xyz"[axis], knots))],
        axes[2].SelectMany(z => axes[1].SelectMany(y => axes[0].Select(x => new Point(x, y, z)))));

    private static double[] Even(double low, double high, int count) =>
        [.. Enumerable.Range(0, count - 1).Select(k => low + ((high - low) * k / (count - 1))), high];
}
