namespace AdaptiveFd;

/// <summary>
/// A function of one argument that is linear between its knots and constant beyond them. Over an interval, its
/// extremes lie at the two ends and the knots between, so its bounds are exact. Its slope is a table too, with a jump
/// at every knot.
/// </summary>
internal sealed class TableField : DataField
{
    private readonly Knots _knots;
    private readonly double[] _values;
    private readonly RangeTree _ranges;

    public TableField(Knots knots, double[] values)
    {
        _knots = knots;
        _values = values;
        _ranges = new RangeTree(values.Length, i => new Interval(values[i], values[i]));
        Id = Fingerprint.Of(0).With("table").With(knots.All).With(values);
    }

    public override Fingerprint Id { get; }

    public override Interval Range => _ranges.All;

    public int Count => _values.Length;

    public Knots Knots => _knots;

    /// <summary>
    /// The table of some rows. Where they ascend or descend, two rows at one abscissa make a jump. Any other repeated
    /// abscissae are measurements of one value, and are averaged.
    /// </summary>
    public static TableField FromRows(SampleRows rows)
    {
        double[] x = rows.Coordinates[0], y = rows.Values;
        if (x.Length > 0 && x[0] > x[^1])
        {
            Array.Reverse(x);
            Array.Reverse(y);
        }

        bool ordered = Enumerable.Range(0, x.Length).All(i => i == 0 || x[i - 1] <= x[i]);
        if (!ordered)
            Array.Sort(x, y);
        List<double> knots = [], values = [];
        for (int first = 0, end = 0; first < x.Length; first = end)
        {
            double sum = 0;
            int changes = 0;
            for (; end < x.Length && x[end] == x[first]; end++)
            {
                sum += y[end];
                changes += end > first && y[end] != y[end - 1] ? 1 : 0;
            }

            bool jumps = ordered && changes == 1;
            knots.Add(x[first]);
            values.Add(jumps || changes == 0 ? y[first] : sum / (end - first));
            if (jumps)
            {
                knots.Add(x[first]);
                values.Add(y[end - 1]);
            }
        }

        return knots.Count >= 2
            ? new TableField(new Knots([.. knots]), [.. values])
            : throw new ProblemException($"A table needs two distinct rows with a value, but this has {knots.Count}.");
    }

    [MethodImpl(AggressiveOptimization)]
    public override double At(params ReadOnlySpan<double> arguments) => ValueAt(_knots.Find(arguments[0]));

    [MethodImpl(AggressiveOptimization)]
    public override void Evaluate(
        ReadOnlySpan<double> a, ReadOnlySpan<double> b, ReadOnlySpan<double> c, Span<double> values)
    {
        for (int k = 0; k < values.Length; k++)
            values[k] = ValueAt(_knots.Find(a[k]));
    }

    [MethodImpl(AggressiveOptimization)]
    public override Interval Bounds(ReadOnlySpan<Interval> arguments)
    {
        (KnotPlace low, KnotPlace high) = _knots.Find(arguments[0]);
        double a = ValueAt(low), b = ValueAt(high);
        return _ranges.Join(new Interval(Math.Min(a, b), Math.Max(a, b)), low.Knot + 1, high.Knot);
    }

    public override double Spacing(int argument) => _knots.SmallestGap;

    public override bool JumpsAlong(int argument) => _knots.HasJumps;

    protected override DataField Differentiate(int argument)
    {
        double[] slopes = new double[2 * _values.Length];
        for (int k = 0; k < slopes.Length; k++)
        {
            if (_knots.PieceOf(k) is >= 0 and int i)
                slopes[k] = (_values[i + 1] - _values[i]) / (_knots[i + 1] - _knots[i]);
        }

        return new TableField(_knots.Doubled(), slopes);
    }

    [MethodImpl(AggressiveInlining)]
    private double ValueAt(KnotPlace place) => place.Between(_values[place.Knot], _values[place.Knot + 1]);
}
