namespace AdaptiveFd;

/// <summary>
/// A field in time: f(x, y, t) = (1 − s)·fₖ(x, y) + s·fₖ₊₁(x, y) between the times of two frames, and the first or the
/// last frame beyond them. Each frame has its own points, so a gauge may drop out for a while.
/// </summary>
internal sealed class FrameField : DataField
{
    private const int Time = 2;

    // Over a span of time with more frames than this, each is bounded by its range and not over the box.
    private const int MostFrames = 16;

    private readonly Knots _times;
    private readonly DataField[] _frames;
    private readonly RangeTree _ranges;
    private readonly double[] _spacing;

    private FrameField(Knots times, DataField[] frames)
    {
        _times = times;
        _frames = frames;
        _ranges = new RangeTree(frames.Length, k => frames[k].Range);
        _spacing = [frames.Min(frame => frame.Spacing(0)), frames.Min(frame => frame.Spacing(1)), times.MeanGap];
        Id = frames.Aggregate(Fingerprint.Of(0).With("frames").With(times.All), (id, frame) => id.With(frame.Id));
    }

    public override Fingerprint Id { get; }

    public override Interval Range => _ranges.All;

    /// <summary>The field of rows of x, y and t, and the number of distinct ones.</summary>
    public static (FrameField Field, int Count) FromRows(SampleRows rows, CancellationToken cancellation)
    {
        var meshes = new Dictionary<Fingerprint, Triangulation>();
        Triangulation Shared(Point[] points)
        {
            Fingerprint key = points.Aggregate(Fingerprint.Of(0), (id, point) => id.With(point.X).With(point.Y));
            if (!meshes.TryGetValue(key, out Triangulation? mesh))
                meshes[key] = mesh = new Triangulation(points, sameUnits: true, cancellation);
            return mesh;
        }

        double[] t = rows.Coordinates[Time];
        int[] order = [.. Enumerable.Range(0, rows.Count)];
        Array.Sort(t, order);
        List<double> times = [];
        List<Surface> frames = [];
        for (int first = 0, end = 0; first < t.Length; first = end)
        {
            cancellation.ThrowIfCancellationRequested();
            while (end < t.Length && t[end] == t[first])
                end++;
            int[] own = order[first..end];
            double[] Part(double[] column) => Array.ConvertAll(own, row => column[row]);
            times.Add(t[first]);
            try
            {
                var frame = new SampleRows([Part(rows.Coordinates[0]), Part(rows.Coordinates[1])], Part(rows.Values));
                frames.Add(Surface.Of(frame, Shared));
            }
            catch (ProblemException fault)
            {
                throw new ProblemException(Invariant($"At t = {t[first]}: {fault.Message}"));
            }
        }

        if (times.Count < 2)
            throw new ProblemException($"A field in time needs values at two times, but this has {times.Count}.");
        var field = new FrameField(new Knots([.. times]), [.. frames.Select(frame => frame.Field)]);
        return (field, frames.Sum(frame => frame.Points.Count));
    }

    [MethodImpl(AggressiveOptimization)]
    public override double At(params ReadOnlySpan<double> arguments)
    {
        KnotPlace now = _times.Find(arguments[Time]);
        return now.Between(_frames[now.Knot].At(arguments), _frames[now.Knot + 1].At(arguments));
    }

    [MethodImpl(AggressiveOptimization)]
    public override Interval Bounds(ReadOnlySpan<Interval> arguments)
    {
        (KnotPlace start, KnotPlace end) = _times.Find(arguments[Time]);
        if (end.Knot - start.Knot > MostFrames)
            return _ranges.Join(Interval.Empty, start.Knot, end.Knot + 1);
        Interval range = Interval.Empty, before = _frames[start.Knot].Bounds(arguments);
        for (int k = start.Knot; k <= end.Knot; k++)
        {
            Interval after = _frames[k + 1].Bounds(arguments);
            range = range.Join(k == start.Knot ? Blend(start, before, after) : before);
            range = range.Join(k == end.Knot ? Blend(end, before, after) : after);
            before = after;
        }

        return range;
    }

    public override double Spacing(int argument) => _spacing[argument];

    public override bool JumpsAlong(int argument) =>
        argument == Time ? _times.HasJumps : Array.Exists(_frames, frame => frame.JumpsAlong(argument));

    protected override DataField? Differentiate(int argument)
    {
        if (argument != Time)
        {
            DataField[] slopes = [.. _frames.Select(frame => frame.Slope(argument)).OfType<DataField>()];
            return slopes.Length == _frames.Length ? new FrameField(_times, slopes) : null;
        }

        DataField RateAt(int doubled) => _times.PieceOf(doubled) is >= 0 and int k
            ? new Rate(_frames[k], _frames[k + 1], _times[k + 1] - _times[k])
            : new Rate(_frames[0], _frames[0], double.PositiveInfinity);
        return new FrameField(_times.Doubled(), [.. Enumerable.Range(0, 2 * _times.Count).Select(RateAt)]);
    }

    private static Interval Blend(KnotPlace now, Interval before, Interval after) =>
        new(now.Between(before.Low, after.Low), now.Between(before.High, after.High));

    /// <summary>The change from one frame to the next, per unit of time.</summary>
    private sealed class Rate(DataField before, DataField after, double span) : DataField
    {
        public override Fingerprint Id => before.Id.With(after.Id).With(span);

        public override Interval Range => Change(before.Range, after.Range);

        public override double At(params ReadOnlySpan<double> arguments) =>
            (after.At(arguments) - before.At(arguments)) / span;

        public override Interval Bounds(ReadOnlySpan<Interval> arguments) =>
            Change(before.Bounds(arguments), after.Bounds(arguments));

        public override double Spacing(int argument) => Math.Min(before.Spacing(argument), after.Spacing(argument));

        private Interval Change(Interval from, Interval to) =>
            new((to.Low - from.High) / span, (to.High - from.Low) / span);
    }
}
