namespace AdaptiveFd;

/// <summary>
/// Values on the product of any number of axes, interpolated multilinearly and continued by the value at the nearest
/// point. The function is linear along each axis between its knots, so its extremes over a box lie where the knots and
/// the sides of the box cross. Its slope along an axis is a lattice too, with a jump at each knot of that axis.
/// </summary>
internal sealed class LatticeField : DataField
{
    // A box with up to this many crossings is bounded exactly, and a larger one by blocks of samples.
    private const int MostCrossings = 36;

    private readonly Knots[] _axes;
    private readonly double[] _values;
    private readonly int[] _strides;
    private readonly RangePyramid _ranges;

    /// <param name="axes">The knots along each axis.</param>
    /// <param name="values">Finite values, with the first axis running fastest.</param>
    /// <param name="id">The fingerprint, if it is not to be that of the axes and the values.</param>
    public LatticeField(Knots[] axes, double[] values, Fingerprint? id = null)
    {
        _axes = axes;
        _values = values;
        _strides = new int[axes.Length];
        for (int axis = 0; axis < axes.Length; axis++)
            _strides[axis] = axis == 0 ? 1 : _strides[axis - 1] * axes[axis - 1].Count;
        _ranges = new RangePyramid(Array.ConvertAll(axes, knots => knots.Count), values);
        Id = id ?? axes.Aggregate(Fingerprint.Of(0).With("lattice"), (sum, knots) => sum.With(knots.All)).With(values);
    }

    public override Fingerprint Id { get; }

    public override Interval Range => _ranges.All;

    [MethodImpl(AggressiveOptimization)]
    public override double At(params ReadOnlySpan<double> arguments)
    {
        Span<KnotPlace> places = stackalloc KnotPlace[_axes.Length];
        for (int axis = 0; axis < places.Length; axis++)
            places[axis] = _axes[axis].Find(arguments[axis]);
        return Interpolate(places, 0);
    }

    [MethodImpl(AggressiveOptimization)]
    public override Interval Bounds(ReadOnlySpan<Interval> arguments)
    {
        int n = _axes.Length;
        Span<KnotPlace> allPlaces = stackalloc KnotPlace[3 * n];
        Span<KnotPlace> low = allPlaces[..n], high = allPlaces.Slice(n, n), places = allPlaces[(2 * n)..];
        Span<int> allIndices = stackalloc int[3 * n];
        Span<int> first = allIndices[..n], last = allIndices.Slice(n, n), index = allIndices[(2 * n)..];
        for (int axis = 0; axis < n; axis++)
        {
            (low[axis], high[axis]) = _axes[axis].Find(arguments[axis]);
            index[axis] = first[axis] = low[axis].Knot;
            last[axis] = high[axis].Knot + 1;
        }

        if (RangePyramid.Volume(first, last) > MostCrossings)
            return _ranges.Over(first, last);
        Interval range = Interval.Empty;
        do
        {
            for (int axis = 0; axis < n; axis++)
            {
                int knot = index[axis];
                places[axis] = knot == first[axis] ? low[axis] : knot == last[axis] ? high[axis] : new(knot, 0);
            }

            double value = Interpolate(places, 0);
            range = range.Join(Interval.At(value));
        }
        while (RangePyramid.Advance(index, first, last));
        return range;
    }

    public override double Spacing(int argument) => _axes[argument].MeanGap;

    public override bool JumpsAlong(int argument) => _axes[argument].HasJumps;

    protected override DataField Differentiate(int argument)
    {
        Knots knots = _axes[argument];
        int stride = _strides[argument];
        double[] slopes = new double[2 * _values.Length];
        for (int line = 0; line < slopes.Length / stride; line++)
        {
            (int slab, int doubled) = Math.DivRem(line, 2 * knots.Count);
            if (knots.PieceOf(doubled) is not (>= 0 and int piece))
                continue;
            int from = ((slab * knots.Count) + piece) * stride;
            double gap = knots[piece + 1] - knots[piece];
            for (int k = 0; k < stride; k++)
                slopes[(line * stride) + k] = (_values[from + stride + k] - _values[from + k]) / gap;
        }

        Knots[] axes = [.. _axes];
        axes[argument] = knots.Doubled();
        return new LatticeField(axes, slopes, SlopeId(argument));
    }

    // Along the first axes, within the slab of the others that begins at an offset.
    [MethodImpl(AggressiveOptimization)]
    private double Interpolate(ReadOnlySpan<KnotPlace> places, int offset)
    {
        KnotPlace place = places[^1];
        int stride = _strides[places.Length - 1], at = offset + (place.Knot * stride);
        return places.Length switch
        {
            1 => AlongFirst(place, offset),
            2 => place.Between(AlongFirst(places[0], at), AlongFirst(places[0], at + stride)),
            _ => place.Between(Interpolate(places[..^1], at), Interpolate(places[..^1], at + stride)),
        };
    }

    [MethodImpl(AggressiveInlining)]
    private double AlongFirst(KnotPlace place, int line) =>
        place.Between(_values[line + place.Knot], _values[line + place.Knot + 1]);
}
