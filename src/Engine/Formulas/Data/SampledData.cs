namespace AdaptiveFd;

/// <summary>
/// A function of one to three coordinates that is given by samples: a table, a lattice, or a field in time. Call it on
/// any formulas through <see cref="Formula.Field(SampledData, Expr[])"/>, or name it in <see cref="Definitions"/>.
/// </summary>
/// <remarks>
/// It is linear between its samples, and the value at the nearest point holds beyond them. A value that is NaN is
/// missing. Rows may come in any order, and are copied. A factory throws a <see cref="ProblemException"/> if the
/// lengths differ, a number is infinite, or the samples are too few.
/// </remarks>
public sealed class SampledData
{
    private SampledData(DataField field, int coordinates, int count)
    {
        Field = field;
        Coordinates = coordinates;
        Count = count;
    }

    /// <summary>The number of arguments that it takes.</summary>
    public int Coordinates { get; }

    /// <summary>The number of samples, once missing values are left out and repeated points are averaged.</summary>
    public int Count { get; }

    internal DataField Field { get; }

    /// <summary>
    /// A function of one variable, such as a time series or a material law. Where the rows ascend or descend, two at
    /// one abscissa make a jump. Other repeated abscissae are averaged.
    /// </summary>
    public static SampledData Table(ReadOnlySpan<double> at, ReadOnlySpan<double> values)
    {
        var table = TableField.FromRows(SampleRows.Of(SampleRows.Copy(values), SampleRows.Copy(at)));
        return new SampledData(table, 1, table.Count);
    }

    /// <summary>Values on a lattice, interpolated multilinearly.</summary>
    /// <param name="axes">For each of one to three axes, at least two ascending coordinates at any spacing.</param>
    /// <param name="values">
    /// The first axis runs fastest. With one or two axes, a missing value is interpolated from those around it.
    /// </param>
    /// <param name="cancellation">Stops the interpolation of missing values.</param>
    public static SampledData Lattice(
        IReadOnlyList<double[]> axes, ReadOnlySpan<double> values, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(axes);
        if (axes.Count is < 1 or > TapeFunction.MostArguments)
            throw new ProblemException($"A lattice has 1 to {TapeFunction.MostArguments} axes, not {axes.Count}.");
        Knots[] knots = [.. axes.Select(Axis)];
        if (knots.Aggregate(1.0, (product, axis) => product * axis.Count) != values.Length)
        {
            string shape = string.Join(" by ", knots.Select(axis => axis.Count));
            throw new ProblemException($"The lattice has {shape} points, but {values.Length} values.");
        }

        if (knots is [Knots only])
            return Table(only.All, values);
        double[] copy = SampleRows.Copy(values);
        int bad =
            Array.FindIndex(copy, value => knots.Length == 2 ? double.IsInfinity(value) : !double.IsFinite(value));
        if (bad >= 0)
            throw new ProblemException($"The data value at [{bad}] is not finite.");
        int missing = copy.AsSpan().Count(double.NaN);
        if (missing > 0)
            Lattices.FillGaps(knots[0], knots[1], copy, cancellation);
        return new SampledData(new LatticeField(knots, copy), knots.Length, copy.Length - missing);
    }

    /// <summary>
    /// A function of one position and time, from rows of both. Rows that fill no lattice are triangulated, with each
    /// coordinate scaled to its own extent.
    /// </summary>
    public static SampledData Profiles(
        ReadOnlySpan<double> position, ReadOnlySpan<double> t, ReadOnlySpan<double> values,
        CancellationToken cancellation = default)
    {
        var rows = SampleRows.Of(SampleRows.Copy(values), SampleRows.Copy(position), SampleRows.Copy(t));
        var surface = Surface.Of(rows, points => new Triangulation(points, sameUnits: false, cancellation));
        return new SampledData(surface.Field, 2, surface.Points.Count);
    }

    /// <summary>
    /// A function of x, y and time, from rows of all three. The rows of each of at least two times are interpolated as
    /// <see cref="ScatteredData"/> is, and the result is linear between the times.
    /// </summary>
    public static SampledData Frames(
        ReadOnlySpan<double> x, ReadOnlySpan<double> y, ReadOnlySpan<double> t, ReadOnlySpan<double> values,
        CancellationToken cancellation = default)
    {
        var rows = SampleRows.Of(SampleRows.Copy(values), SampleRows.Copy(x), SampleRows.Copy(y), SampleRows.Copy(t));
        if (Lattices.Find(rows) is (Knots[] axes, double[] onLattice))
            return new SampledData(new LatticeField(axes, onLattice), 3, rows.Count);
        (FrameField field, int count) = FrameField.FromRows(rows, cancellation);
        return new SampledData(field, 3, count);
    }

    private static Knots Axis(double[] at, int axis)
    {
        ArgumentNullException.ThrowIfNull(at);
        bool Fits(int k) => Math.Abs(at[k]) < SampleRows.Largest && (k == 0 || at[k - 1] < at[k]);
        return at.Length >= 2 && Enumerable.Range(0, at.Length).All(Fits)
            ? new Knots([.. at])
            : throw new ProblemException(
                $"Axis {axis + 1} of the lattice needs at least two coordinates, which are finite and ascend.");
    }
}
