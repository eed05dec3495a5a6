using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The fewest explicit steps that a run needs for accuracy. Where diffusion or transport drives the solution, the
/// stable step is accurate too. It is not where a reaction, a source or a boundary condition changes it faster than
/// they do.
/// </summary>
internal sealed class TimeAccuracy
{
    // Steps per finest cell across, for each unit of relative change. Euler's error then falls as the levels rise.
    private const double StepsPerCell = 4;
    private const int Times = 512, Places = 9;

    private readonly Model _model;
    private readonly IntervalFormula _reaction;
    private readonly double _across, _forData;

    public TimeAccuracy(Model model, GridPlan plan, int? steps)
    {
        _model = model;
        _across = Math.Max(16, plan.Lattice.CellsAcross(plan.MaxLevel));
        IEnumerable<Expr> rates = Choices.Branches(model.Equation).Where(branch => branch.Has(Uses.Rate))
            .Select(branch => Abs(Calculus.Derivative(branch, U) / Calculus.Derivative(branch, Dt(U))));
        _reaction = new IntervalFormula(rates.Aggregate(Expr.Zero, (a, b) => Max(a, b)));
        double change = model.Equation.Has(Uses.Time) || model.PinsChange ? 1 : 0;
        foreach ((int boundary, BoundaryRule? rule) in model.Rules.Index())
        {
            Box place = model.Shape.IsSide(boundary) ? model.Shape.Box.Side(boundary) : model.Shape.Box;
            double values = Variation(rule?.Value, place, model.Signs.Size(model.Initial!));
            change = Math.Max(
                Math.Max(change, values),
                Math.Max(Variation(rule?.Source, place, 0), Variation(rule?.RobinCoefficient, place, 0)));
        }

        _forData = Math.Max(steps ?? 1, StepsPerCell * _across * change);
    }

    /// <summary>The steps over the whole span of time, while u stays within a range.</summary>
    public double Steps(Extent range)
    {
        Interval time = _model.TimeRange;
        double change =
            _reaction.Over(_model.Shape.Box, time, new Interval(range.Low, range.High)).Magnitude
                * (time.High - time.Low);

        // A stiff reaction is soon spent, so the steps for it stop at what diffusion across the box would take.
        return Math.Max(_forData, Math.Min(StepsPerCell * _across * change, _across * _across / 4));
    }

    // The largest total variation in time, over the size of the data. Data that the samples miss counts as changing
    // once.
    private double Variation(PointFormula? data, Box place, double size)
    {
        if (data is null || !data.Formula.Has(Uses.Time))
            return 0;
        double largest = 0;
        var counts = MultiIndex.ByAxis(place.Dimension, axis => place[axis].IsPoint ? 1 : Places);
        foreach (MultiIndex k in MultiIndex.Below(counts, place.Dimension))
        {
            Point at = place.Low + (k.Times(place.Size) / (Places - 1));
            double total = 0, before = double.NaN;
            for (int n = 0; n <= Times; n++)
            {
                double value = data.At(at, double.Lerp(_model.TimeRange.Low, _model.TimeRange.High, (double)n / Times));
                if (double.IsFinite(value - before))
                {
                    total = total + Math.Abs(value - before);
                    size = Math.Max(size, Math.Max(Math.Abs(value), Math.Abs(before)));
                }

                before = value;
            }

            largest = Math.Max(largest, total);
        }

        return largest > 0 ? largest / size : 1;
    }
}
