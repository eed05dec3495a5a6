namespace AdaptiveFd;

/// <summary>The value over a step of a <see cref="Means"/> node that depends on time alone.</summary>
internal sealed class TimeMean(Expr mean, SiteBox extent)
{
    private readonly PointFormula _data = new(mean.Args[0]);
    private readonly PointFormula? _rate = mean.Kind == Kind.Jump
        ? new PointFormula(Calculus.Derivative(mean.Args[0], Formula.T))
        : null;

    private readonly Cubature _cubature = new(mean.Args[0], extent);

    public double Over(double time, TimeWindow window)
    {
        Span<(Interval Span, double Weight)> parts = stackalloc (Interval, double)[2];
        double sum = 0;
        foreach ((Interval span, double weight) in parts[..window.Parts(mean, time, parts)])
            sum += weight * Over(span);
        return sum;
    }

    private double Over(Interval span)
    {
        var start = new Site(default, span.Low);
        var end = new Site(default, span.High);
        if (span.IsPoint)
            return _rate is null ? RemovableSingularity.ValueAt(_data, start, extent) : 0;
        Samples rule = _cubature.Along(start, end);
        return _rate is null ? rule.Sum(_data) : ((_data.At(end) - _data.At(start)) / span.Width) - rule.Sum(_rate);
    }
}
