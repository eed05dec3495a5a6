namespace AdaptiveFd;

/// <summary>A point of the boundary at which a condition is evaluated.</summary>
/// <param name="Index">The entry of the solution that belongs to it.</param>
/// <param name="At">The point.</param>
/// <param name="Support">The piece of boundary that it stands for.</param>
internal readonly record struct BoundaryPoint(int Index, Point At, Support Support);

/// <summary>
/// One formula of a condition, at many points. Evaluating it for one step after another allocates nothing.
/// </summary>
internal sealed class BoundaryBatch
{
    // A given value is a mean only where it leaves the line between the nodes by this share of its range.
    private const double Noticeable = 0.1;

    private readonly string _name;
    private readonly Model _model;
    private readonly BoundaryPoint[] _points;
    private readonly MeanFormula _formula;
    private readonly bool _isValue;
    private readonly double[] _results;
    private readonly double[][] _means;
    private readonly TimeMean?[] _timeMeans;
    private readonly (double Time, TimeWindow Window)?[] _filledFor;
    private readonly InputReader _read;
    private bool _current;
    private double[]? _u;
    private CouplingArrays? _couplings;
    private double _time;

    /// <param name="name">What messages call it.</param>
    /// <param name="model">The problem.</param>
    /// <param name="points">The points.</param>
    /// <param name="formula">The formula.</param>
    /// <param name="isValue">Whether it gives u itself, which is kept exact wherever a mean would gain nothing.</param>
    public BoundaryBatch(string name, Model model, BoundaryPoint[] points, MeanFormula formula, bool isValue)
    {
        _name = name;
        _model = model;
        _points = points;
        _formula = formula;
        _isValue = isValue;
        _read = Read;
        _results = new double[points.Length];
        _means = Array.ConvertAll(formula.Means, _ => new double[points.Length]);
        _timeMeans =
            Array.ConvertAll(formula.Means, mean => mean.Has(Uses.Position) ? null : new TimeMean(mean, model.Extent));
        _filledFor = new (double, TimeWindow)?[formula.Means.Length];
    }

    public ReadOnlySpan<BoundaryPoint> Points => _points;

    public double[] Evaluate(in Uniforms now, double[]? u, CouplingArrays? couplings = null)
    {
        if (_current)
            return _results;
        _time = now.Time;
        _u = u;
        _couplings = couplings;
        for (int k = 0; k < _means.Length; k++)
            Refresh(k, now);
        _formula.Outer.Evaluate(_read, 0, _results);
        for (int k = 0; k < _results.Length; k++)
        {
            if (!double.IsFinite(_results[k]))
                _results[k] = Limit(k);
        }

        _current = !_formula.Formula.Has(Uses.Time | Uses.U);
        return _results;
    }

    private double Limit(int k)
    {
        double u = _u?[_points[k].Index] ?? 0;
        double limit = _formula.Formula.Has(Uses.Coupling) ? double.NaN : RemovableSingularity.ValueAt(
            new PointFormula(_formula.Formula), new Site(_points[k].At, _time), _model.Extent, u);
        return double.IsFinite(limit)
            ? limit
            : throw NonFinite.In(_name, _formula.Formula.Pointwise(), _points[k].At, _time, u);
    }

    private void Refresh(int k, in Uniforms now)
    {
        Expr mean = _formula.Means[k];
        if (_timeMeans[k] is { } inTime)
        {
            Array.Fill(_means[k], inTime.Over(now.Time, now.Window));
            return;
        }

        (double Time, TimeWindow Window) when = mean.Has(Uses.Time) ? now.OfArrays : default;
        if (_filledFor[k] == when || mean.Kind == Kind.Jump)
            return;
        _filledFor[k] = when;
        Array.Clear(_means[k]);
        var side = new SideMean(mean.Args[0], _model);
        Span<(Interval Span, double Weight)> parts = stackalloc (Interval, double)[2];
        foreach ((Interval span, double weight) in parts[..when.Window.Parts(mean, when.Time, parts)])
        {
            Interval range = Interval.Empty;
            foreach (BoundaryPoint point in _isValue ? _points : [])
                range = range.Join(side.At(point.At, span));
            for (int n = 0; n < _points.Length; n++)
                _means[k][n] += weight
                    * side.Over(_points[n].At, _points[n].Support, span, _isValue ? Noticeable * range.Width : 0);
        }
    }

    private void Read(int input, int first, Span<double> values)
    {
        for (int k = 0; k < values.Length; k++)
        {
            values[k] = input switch
            {
                < 0 => _couplings![Coupling.Of(~input)][_points[first + k].Index],
                < PointFormula.T => _points[first + k].At[input],
                PointFormula.T => _time,
                PointFormula.U => _u![_points[first + k].Index],
                _ => _means[input - PointFormula.FirstArray][first + k],
            };
        }
    }
}
