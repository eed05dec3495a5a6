using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>The formulas of a condition, as in <see cref="BoundaryRule"/>, with their rough data as means.</summary>
internal sealed record AveragedRule(MeanFormula? Value, MeanFormula? Source, MeanFormula? RobinCoefficient);

/// <summary>The speed in an equation for a travel time.</summary>
/// <param name="Formula">The speed.</param>
/// <param name="Open">Its largest value, or one near it.</param>
/// <param name="Sign">1 if u grows away from the source, and −1 if it falls.</param>
internal sealed record TravelSpeed(Expr Formula, double Open, int Sign);

/// <summary>A problem as the schemes read it: its rough data enters as means, and not as values at points.</summary>
internal sealed class AveragedModel
{
    private readonly Model _model;
    private readonly MeanMarker _marker;

    public AveragedModel(Model model)
    {
        _model = model;
        _marker = new MeanMarker(model.Extent);
        Conductivity =
            model.Equation.Nodes().Where(node => node.Kind == Kind.Div).Select(node => Factors.Of(node.Args[1]).Data)
            .FirstOrDefault(k => !k.Has(Uses.Time) && _marker.IsRoughInSpace(k));
        Equation = MeanMarker.MarkBranches(AxisLimit.Apply(model), MarkBranch);
        Rules = [.. model.Rules.Select((rule, boundary) => rule is null ? null : Mark(rule, boundary))];
        Pins = Array.ConvertAll(model.Pins, pin => new MeanFormula(pin.Value.Formula));
        Initial = model.Initial is null
            ? null
            : new MeanFormula(_marker.Mark(model.Initial.Replace(T, model.TimeRange.Low), isSource: false));
    }

    public Expr Equation { get; }

    /// <summary>By boundary.</summary>
    public AveragedRule?[] Rules { get; }

    public MeanFormula[] Pins { get; }

    public MeanFormula? Initial { get; }

    /// <summary>The k of <c>div(k*grad(u))</c>, if it is rough.</summary>
    public Expr? Conductivity { get; }

    /// <summary>The speed of a travel time, if it is rough.</summary>
    public TravelSpeed? Speed { get; private set; }

    /// <summary>The speed of a travel time, if it is smooth and the domain has curves to go around.</summary>
    public TravelSpeed? SpeedAroundCurves { get; private set; }

    /// <summary>The means in the equation and the conditions.</summary>
    public IEnumerable<Expr> Means => Trees.PostOrder(
        [Equation, .. Rules.SelectMany(rule => new[] { rule?.Value, rule?.Source, rule?.RobinCoefficient })
            .OfType<MeanFormula>()
            .Select(part => part.Formula)],
        node => !node.Has(Uses.Mean) || node.Kind.IsMean()).Where(node => node.Kind.IsMean());

    private Expr MarkBranch(Expr branch)
    {
        // A constraint holds at an instant.
        if (_model.Evolves && !branch.Has(Uses.Rate) && branch.Has(Uses.Time))
            return branch;
        return _marker.MarkSum(_model.IsFirstOrder ? WithSpeedOnLinks(branch) : branch);
    }

    // A front takes the integral of 1/speed along a link to cross it, so a wall between two nodes holds it up.
    // The speed becomes the second argument of the norm.
    private Expr WithSpeedOnLinks(Expr branch)
    {
        var form = new LinearForm(branch, Uses.U);
        if (form.Terms.Where(term => term.Atom.Has(Uses.Slope)).ToArray() is not [var (factor, atom)])
            return branch;
        double power = atom.Is(Op.Power) && atom.Args[1].IsConstant ? atom.Args[1].Value : 1;
        Expr norm = power == 1 ? atom : atom.Args[0];
        int sign = _model.Signs.Sign(factor);
        bool travelTime = form.Terms.Count == 1 && !form.Rest.IsNumber(0) && _model.Signs.Sign(form.Rest) == -sign;
        if (_model.Unknowns.AreSeveral || norm.Kind != Kind.Norm || sign == 0 || !(power > 0))
            return branch;
        Expr speed = Pow(travelTime ? -factor / form.Rest : sign * factor, 1 / power);
        if (speed.Has(Uses.Time))
            return branch;
        if (!_marker.IsRoughInSpace(speed))
        {
            if (travelTime && _model.Shape.Curves.Length > 0)
                SpeedAroundCurves ??= new TravelSpeed(speed, Largest(speed), sign);
            return branch;
        }

        var onLinks = new Expr(Kind.Norm, default, [U, speed]);
        Expr term = sign * Pow(onLinks, power);
        if (!travelTime)
            return form.Terms.Where(other => other.Atom != atom)
                .Aggregate(term + form.Rest, (a, b) => a + (b.Coefficient * b.Atom));
        Speed ??= new TravelSpeed(speed, Largest(speed), sign);
        return (sign * onLinks) - sign;
    }

    private double Largest(Expr speed)
    {
        var values = new PointFormula(speed);
        double largest = _marker.Places().Select(part => values.At(part.Middle)).Where(double.IsFinite).Append(0).Max();
        return largest > 0 ? largest : 1;
    }

    private AveragedRule Mark(BoundaryRule rule, int boundary)
    {
        MeanMarker marker = _model.Shape.IsSide(boundary)
            ? new MeanMarker(new SiteBox(_model.Shape.Box.Side(boundary), _model.TimeRange))
            : _marker;
        MeanFormula? value = rule.Value is null
            ? null
            : new MeanFormula(marker.Mark(rule.Value.Formula, isSource: true));
        if (rule.Slope is not { } slope)
            return new AveragedRule(value, null, null);

        // Where the conductivity jumps along a side, it is the flux that is averaged, and not the slope.
        Expr marked = Conductivity is { } k && !slope.IsNumber(0)
            ? marker.MarkSum(k * slope) / AdaptiveFd.Means.Of(k, isSource: false)
            : marker.MarkSum(slope);
        if (marked == slope)
            return new AveragedRule(
                value, new MeanFormula(rule.Source!.Formula), new MeanFormula(rule.RobinCoefficient!.Formula));
        Expr robin = -Calculus.Derivative(marked, U);
        Expr source = rule.FluxUses.HasFlag(Uses.U) ? marked + (robin * U) : marked.Replace(U, 0);
        return new AveragedRule(value, new MeanFormula(source), new MeanFormula(robin));
    }
}
