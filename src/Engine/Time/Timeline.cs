namespace AdaptiveFd;

/// <summary>
/// The times that steps land on. A condition on t alone, as when a source is switched on, gives the exact time at which
/// it changes. A pulse or a wave that is short beside the span of time gives times that are close enough to follow it.
/// </summary>
internal sealed class Timeline
{
    private const int SwitchBudget = 1_000_000;

    // Any run has about this many steps, so only shorter pieces of time need their ends noted.
    private const int UsualSteps = 128;

    // The most steps that are added to follow data, or as many as this beyond twice those that the user asked for.
    private const int MostAdded = 20_000, FewestAdded = 200;

    // A step follows data that is smooth over this many such steps. A source is delivered whole in any case, while a
    // coefficient multiplies a u that changes within the step.
    private const double StepsPerSource = 4, StepsPerCoefficient = 64;

    private readonly List<double> _switches = [];
    private readonly List<double> _stops;

    /// <param name="schemes">Those of the unknowns.</param>
    /// <param name="atStart">
    /// Whether a step takes its data at its start. It then begins just after a switch, else ends just before.
    /// </param>
    /// <param name="steps">The implicit steps that the user asked for, or null.</param>
    public Timeline(Scheme[] schemes, bool atStart, int? steps)
    {
        Model model = schemes[0].Model;
        foreach (Scheme scheme in schemes)
            FindSwitches(scheme.Model, atStart);
        _switches.Sort();
        _stops = [.. _switches];
        int budget = steps is int asked ? (int)Math.Min(MostAdded, FewestAdded + (2L * asked)) : MostAdded;
        foreach (Expr mean in schemes.SelectMany(scheme => scheme.Data.Means).Where(mean => !mean.Has(Uses.Position)))
            Unfollowed ??= Follow(mean, model, budget) ? null : mean.Args[0];
        _stops.Sort();
    }

    /// <summary>Data that changes faster than the steps follow, or null.</summary>
    public Expr? Unfollowed { get; }

    public bool IsSwitch(double time) => _switches.BinarySearch(time) >= 0;

    /// <summary>The last switch up to a time, or else −∞.</summary>
    public double LastSwitch(double time)
    {
        int found = _switches.BinarySearch(time);
        int last = found < 0 ? ~found - 1 : found;
        return last < 0 ? double.NegativeInfinity : _switches[last];
    }

    /// <summary>The first stop after a time, or else a limit.</summary>
    public double Next(double time, double limit)
    {
        int found = _stops.BinarySearch(Math.BitIncrement(time));
        int next = found < 0 ? ~found : found;
        return next < _stops.Count ? Math.Min(_stops[next], limit) : limit;
    }

    private void FindSwitches(Model model, bool atStart)
    {
        Expr?[] formulas =
            [model.Equation, .. model.Rules.Select(rule => rule?.Equation),
                .. model.Pins.Select(pin => pin.Value.Formula)];
        List<Expr> nodes = Trees.PostOrder([.. formulas.OfType<Expr>()]);
        foreach (Expr series in nodes.Where(node => node is { Tag: TableField, Args: [{ Kind: Kind.T }] }))
        {
            ReadOnlySpan<double> knots = ((TableField)series.Tag!).Knots.Within(model.TimeRange);
            for (int k = 1; k < knots.Length; k++)
            {
                if (knots[k] == knots[k - 1])
                    _switches.Add(atStart ? knots[k] : Math.BitDecrement(knots[k]));
            }
        }

        int budget = SwitchBudget;
        foreach (Expr jump in nodes.Where(node => Choices.IsJump(node) && node.Uses == Uses.Time))
        {
            var bounds = new IntervalFormula(jump);
            var value = new PointFormula(jump);
            var pending = new Stack<Interval>([model.TimeRange]);
            while (budget-- > 0 && pending.TryPop(out Interval span))
            {
                double middle = span.Middle;
                if (bounds.Over(default, span).IsPoint)
                    continue;
                if (middle > span.Low && middle < span.High && span.Width > 1e-20 * model.TimeRange.Magnitude)
                {
                    pending.Push(span with { Low = middle });
                    pending.Push(span with { High = middle });
                }
                else if (value.At(default(Point), span.Low) != value.At(default(Point), span.High))
                {
                    _switches.Add(atStart ? span.High : span.Low);
                }
            }
        }
    }

    // Halves the pieces of time over which the data is steep, the longest first. Tells whether the budget sufficed.
    private bool Follow(Expr mean, Model model, int budget)
    {
        const double Shortest = 1e-12;
        var roughness = new Roughness(mean.Args[0], model.Extent);
        double steps = Means.IsSource(mean) ? StepsPerSource : StepsPerCoefficient;
        Interval whole = model.TimeRange;
        bool IsSteep(Interval piece)
        {
            Interval around = piece.Widened((steps - 1) / 2 * piece.Width).Clip(whole.Low, whole.High);
            return roughness.Judge(new SiteBox(default(Box), around), Scrutiny.Corners).Steep != 0
                || roughness.Judge(new SiteBox(default(Box), piece), Scrutiny.Corners).Steep != 0;
        }

        HashSet<double> stops = [];
        Interval[] pieces = [whole];
        for (long count = 1; pieces.Length > 0 && pieces[0].Width > Shortest * whole.Magnitude; count *= 2)
        {
            pieces = count < UsualSteps ? pieces : Array.FindAll(pieces, IsSteep);
            if (count >= UsualSteps && stops.Count + pieces.Length > budget)
                break;
            foreach (Interval piece in count < UsualSteps ? [] : pieces)
                stops.UnionWith([piece.Low, piece.Middle, piece.High]);
            pieces = [.. pieces.SelectMany(piece => new[]
            {
                piece with { High = piece.Middle },
                piece with { Low = piece.Middle },
            })];
        }

        // A stop that is a switch, but for rounding, would make a step of no length.
        _stops.AddRange(
            stops.Where(stop => !_switches.Exists(at => Math.Abs(at - stop) < Shortest * whole.Magnitude / 2)));
        return stops.Count + pieces.Length <= budget;
    }
}
