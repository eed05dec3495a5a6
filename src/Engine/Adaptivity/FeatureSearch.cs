namespace AdaptiveFd;

/// <summary>Data that may hide a feature between the nodes.</summary>
/// <param name="Formula">A formula of position and time.</param>
/// <param name="Name">What messages call it.</param>
/// <param name="IsAveraged">
/// Whether the scheme takes its means, so that a feature acts even where no node sees it.
/// </param>
/// <param name="Boundary">The boundary on which alone it is used, or null.</param>
internal sealed record Searched(Expr Formula, string Name, bool IsAveraged = false, int? Boundary = null);

/// <summary>
/// Looks for features of data that lie between the nodes: a narrow source, a thin wall, a small hole. A cell hides one
/// if the data has a value in it that is well outside the values at the nodes around it, four along each axis. Such
/// cells are split until the nodes see the feature. The search within a cell is that of <see cref="CellSearch"/>.
/// </summary>
internal sealed class FeatureSearch
{
    // The share of the data's range by which a value must stand out.
    private const double Contrast = 0.1;
    private const int CellsAcross = 32;

    // The cells of one level that a feature may take. A long thin one that is averaged needs few, and noise is endless.
    private const int MostCells = 200_000, MostForSamples = 8192, MostIfAveraged = 512;

    // A sum is searched term by term, so that a weak feature is found beside a strong one. Many terms form groups.
    private const int MostGroups = 16;

    // The cells around a feature that have its level, so that all of it is delivered where the scheme conserves it.
    private const int Margin = 4;

    private readonly Searched _data;
    private readonly GridPlan _plan;
    private readonly Interval _time;
    private readonly PointFormula _values;
    private readonly IntervalFormula _bounds;
    private double _spread;
    private Point? _hidden;

    private FeatureSearch(Searched data, GridPlan plan, Interval time)
    {
        _data = data;
        _plan = plan;
        _time = data.Formula.Has(Uses.Time) ? time : Interval.At(time.Low);
        Shape shape = plan.Model.Shape;
        Expr formula = data.Boundary is int side && shape.IsSide(side)
            ? data.Formula.Replace(Coordinates.Symbol(Axes.Of(side)), shape.Box.PlaceOf(side))
            : data.Formula;
        _values = new PointFormula(formula);
        _bounds = new IntervalFormula(formula);
    }

    /// <summary>
    /// The data of the equation and of the conditions. A delegate is left out, since it has no bounds.
    /// </summary>
    public static Searched[] DataOf(Model model, AveragedModel data)
    {
        IEnumerable<Searched> In(Expr? formula, int? boundary) =>
            (formula?.Nodes(node => !node.Has(Uses.U | Uses.Mean) || node.Kind.IsMean()) ?? [])
                .Where(node => node.Has(Uses.Position) && node.Args.Length > 0
                    && (node.Kind.IsMean() || !node.Has(Uses.U | Uses.Mean)))
                .SelectMany(
                    node => node.Kind.IsMean() ? Terms(node.Args[0]) : [(node, node.Id == data.Speed?.Formula.Id)])
                .Select(part => new Searched(part.Item1, part.Item1.Spell(), part.Item2, boundary));
        IEnumerable<Searched> OfRule(AveragedRule? rule, int b) =>
            new[]
            {
                model.Rules[b]?.Factor,
                rule?.Value?.Formula,
                rule?.Source?.Formula,
                rule?.RobinCoefficient?.Formula,
            }
                .SelectMany((formula, k) => In(formula, b).Where(part => k == 0 || part.IsAveraged));
        return [.. In(data.Equation, null).Concat(data.Rules.SelectMany(OfRule))
            .Where(part => !part.Formula.Nodes().Exists(node => node.Tag is DelegateField))
            .DistinctBy(part => (part.Formula.Id, part.Boundary))];
    }

    /// <summary>The requests, and a point where a feature is still hidden, if the user should hear of it.</summary>
    /// <param name="data">What to search.</param>
    /// <param name="plan">The limits of the grid.</param>
    /// <param name="time">A time, or a step.</param>
    /// <param name="within">Keeps those of some cells of a level in which the data is used.</param>
    /// <param name="cancellation">Stops the search.</param>
    public static (Requests Requests, Point? Hidden) Run(
        Searched data, GridPlan plan, Interval time, Func<Region, int, Region> within, CancellationToken cancellation)
    {
        Lattice lattice = plan.Lattice;
        var requests = new Requests(lattice);
        int level = Math.Min(plan.MinLevel, lattice.LevelFor(CellsAcross));
        List<Expr> nodes = data.Formula.Nodes();
        if (nodes.Exists(node => node.Tag is DelegateField) || lattice.CellCount(level) > MostCells)
            return (requests, null);

        int most = data.IsAveraged ? MostIfAveraged
            : nodes.Exists(node => node.Kind == Kind.Field) ? MostForSamples : MostCells;
        var search = new FeatureSearch(data, plan, time);
        for (Region cells = lattice.AllCells(level); ; level++, cells = cells.Children())
        {
            cells = search.Hiding(within(cells, level), level, cancellation);
            if (cells.IsEmpty)
                return (requests, null);
            if (level >= plan.MaxLevel || cells.Count > most)
                return (requests, level < plan.MaxLevel && data.IsAveraged ? null : search._hidden);

            // The nodes of the next level may only just see the feature, so it gets one level more.
            if (level + 2 > plan.MinLevel)
                requests.Add(new Requests(lattice).Cover(level, cells, Math.Min(level + 2, plan.MaxLevel)),
                    data.IsAveraged ? Margin : 0);
        }
    }

    private static IEnumerable<(Expr, bool)> Terms(Expr sum)
    {
        Expr[] terms = [.. new LinearForm(sum, Uses.Position).Terms.Select(term => term.Atom)];
        return terms.Chunk(Math.Max(1, (terms.Length + MostGroups - 1) / MostGroups))
            .Select(group => (group.Aggregate((a, b) => a + b), true));
    }

    private static Interval Around(Numbering nodes, double[][] values, MultiIndex cell, MultiIndex[] steps)
    {
        Interval seen = Interval.Empty;
        foreach (MultiIndex step in steps)
        {
            int node = nodes.IndexOf(cell + step);
            foreach (double[] atOneTime in node < 0 ? [] : values)
                seen = seen.Join(atOneTime[node]);
        }

        return seen;
    }

    // Those of the cells that hide a feature from their nodes, at both ends of the time.
    private Region Hiding(Region cells, int level, CancellationToken cancellation)
    {
        Lattice lattice = _plan.Lattice;
        var nodes =
            new Numbering(cells.Widen(1, 2).Clip(lattice.Cells(level) + MultiIndex.All(1, lattice.Dimension)), 0);
        double[][] values = _time.IsPoint
            ? [Sample(nodes, level, _time.Low)]
            : [Sample(nodes, level, _time.Low), Sample(nodes, level, _time.High)];
        Interval range = Interval.Empty;
        foreach (double value in values.SelectMany(array => array).Where(double.IsFinite))
            range = range.Join(value);
        _spread = range.Width >= 0 ? Math.Max(_spread, Math.Max(range.Width, 1e-6 * range.Magnitude)) : _spread;

        var hiding = new Region.Builder(lattice.Dimension);
        MultiIndex[] corners = [.. Enumerable.Range(0, lattice.Corners).Select(MultiIndex.Corner)];
        MultiIndex[] around = [.. MultiIndex.Within(2, lattice.Dimension).Where(step => step is ( > -2, > -2, > -2))];
        foreach (MultiIndex place in cells.Points())
        {
            cancellation.ThrowIfCancellationRequested();
            var cell = new SiteBox(lattice.Cell(level, place), _time);
            Interval possible = _bounds.Over(cell);
            Interval Usual(MultiIndex[] steps) => Around(nodes, values, place, steps).Widened(Contrast * _spread);
            bool MayLeave(Interval usual) =>
                (possible.Low < usual.Low || possible.High > usual.High) && double.IsFinite(usual.Magnitude);
            if (MayLeave(Usual(corners)) && Usual(around) is var usual && MayLeave(usual)
                && CellSearch.Witness(cell, _bounds, _values, usual)?.PointIn(lattice.Dimension) is { } point
                && Matters(point))
            {
                hiding.Add(place);
                _hidden = point;
            }
        }

        return hiding.Build();
    }

    // Data counts within the domain. A curve's own inequality counts on both of its sides.
    private bool Matters(Point point) =>
        _data.Boundary is not null || _data.Formula.Is(Op.Less) || _plan.Model.Shape.Contains(point);

    private double[] Sample(Numbering nodes, int level, double time)
    {
        Lattice lattice = _plan.Lattice;
        double[] values = new double[nodes.End];
        for (int k = 0; k < nodes.Region.Strips; k++)
        {
            Strip strip = nodes.Region[k];
            _values.Evaluate(
                (input, first, target) =>
                {
                    if (input == PointFormula.T)
                        target.Fill(time);
                    else
                        lattice.Coordinates(level, input, strip[first], target);
                },
                0,
                values.AsSpan(nodes.FirstOf(k), strip.Length));
        }

        return values;
    }
}
