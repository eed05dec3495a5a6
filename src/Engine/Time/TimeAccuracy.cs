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

    private readonly Model[] _models;
    private readonly double _across, _perChange, _forData;

    // By equation and by unknown, how fast the one changes with the other.
    private readonly IntervalFormula[][] _reactions;

    public TimeAccuracy(GridPlan plan, int? steps, bool isRough)
    {
        _models = plan.Models;
        _across = Math.Max(16, plan.Across);
        _perChange = StepsPerCell * _across * (isRough ? 1 : StepControl.EulerFactor(plan));
        _reactions = Array.ConvertAll(_models, model => _models.Select((_, k) => Reaction(model, k)).ToArray());
        _forData = Math.Max(steps ?? 1, _perChange * _models.Max(ChangeOfData));
    }

    private static IntervalFormula Reaction(Model model, int unknown)
    {
        Expr of = unknown == model.Unknowns.Own ? U : model.Unknowns.Leaf(new Coupling(unknown));
        return new IntervalFormula(Choices.Branches(model.Equation).Where(branch => branch.Has(Uses.Rate))
            .Select(branch => Abs(Calculus.Derivative(branch, of) / Calculus.Derivative(branch, Dt(U))))
            .Aggregate(Expr.Zero, (a, b) => Max(a, b)));
    }

    private double ChangeOfData(Model model)
    {
        double change = model.Equation.Has(Uses.Time) || model.PinsChange ? 1 : 0;
        foreach ((int boundary, BoundaryRule? rule) in model.Rules.Index())
        {
            Box place = model.Shape.IsSide(boundary) ? model.Shape.Box.Side(boundary) : model.Shape.Box;
            double values = Variation(rule?.Value, place, model.Signs.Size(model.Initial!));
            change = Math.Max(
                Math.Max(change, values),
                Math.Max(Variation(rule?.Source, place, 0), Variation(rule?.RobinCoefficient, place, 0)));
        }

        return change;
    }

    /// <summary>The steps over the whole span of time, while the unknowns stay within some ranges.</summary>
    public double Steps(Extent[] ranges)
    {
        Interval time = _models[0].TimeRange;
        Interval RangeOf(int unknown) => new(ranges[unknown].Low, ranges[unknown].High);
        double Rate(int equation, int unknown)
        {
            IntervalFormula reaction = _reactions[equation][unknown];
            reaction.Couplings = coupling => coupling.IsSlope ? Interval.Whole : RangeOf(coupling.Unknown);
            return reaction.Over(_models[0].Shape.Box, time, RangeOf(equation)).Magnitude;
        }

        // The geometric mean of what two unknowns do to each other is free of their units.
        double Mutual(int a, int b) =>
            a == b ? Rate(a, a) : Rate(a, b) > 0 && Rate(b, a) > 0 ? Math.Sqrt(Rate(a, b) * Rate(b, a)) : 0;
        IEnumerable<int> all = Enumerable.Range(0, ranges.Length);
        double change = all.Max(a => all.Sum(b => Mutual(a, b))) * time.Width;

        // A stiff reaction is soon spent, so the steps for it stop at what diffusion across the box would take.
        return Math.Max(_forData, Math.Min(_perChange * change, _across * _across / 4));
    }

    // The largest total variation in time, over the size of the data. Data that the samples miss counts as changing
    // once.
    private double Variation(PointFormula? data, Box place, double size)
    {
        if (data is null || !data.Formula.Has(Uses.Time))
            return 0;
        if (data.Formula.Has(Uses.Coupling))
            return 1;
        double largest = 0;
        var counts = MultiIndex.ByAxis(place.Dimension, axis => place[axis].IsPoint ? 1 : Places);
        foreach (MultiIndex k in MultiIndex.Below(counts, place.Dimension))
        {
            Point at = place.Low + (k.Times(place.Size) / (Places - 1));
            double total = 0, before = double.NaN;
            for (int n = 0; n <= Times; n++)
            {
                double value =
                    data.At(at, double.Lerp(_models[0].TimeRange.Low, _models[0].TimeRange.High, (double)n / Times));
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
