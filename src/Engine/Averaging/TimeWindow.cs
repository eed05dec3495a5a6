namespace AdaptiveFd;

/// <summary>The span of time over which a step takes the mean of data. The default is no span: an instant.</summary>
/// <remarks>
/// A step of BDF2 carries on a share of the step before. Its source is the same formula applied to the dose,
/// <c>(1 + carry)·mean − carry·earlier mean</c>, so that the dose is again delivered whole.
/// </remarks>
/// <param name="Span">The step.</param>
/// <param name="Earlier">The start of the step before.</param>
/// <param name="Carry">The weight of that step's mean.</param>
internal readonly record struct TimeWindow(Interval Span, double Earlier = 0, double Carry = 0)
{
    /// <summary>The spans over which a <see cref="Means"/> node is taken, with their weights, around a time.</summary>
    public int Parts(Expr mean, double time, Span<(Interval Span, double Weight)> parts)
    {
        bool carries = Carry != 0 && Means.IsSource(mean) && mean.Has(Uses.Time);
        parts[0] = (Span.IsPoint || !mean.Has(Uses.Time) ? Interval.At(time) : Span, carries ? 1 + Carry : 1);
        parts[1] = (new Interval(Earlier, Span.Low), -Carry);
        return carries ? 2 : 1;
    }
}
