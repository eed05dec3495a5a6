namespace AdaptiveFd;

/// <summary>
/// Builds the trees of a problem: what its rules ask for without a solution, and what its curves need.
/// </summary>
internal sealed class TreeBuilder(GridPlan plan, AveragedModel[] averaged, Workspace work, Action<string> warn)
{
    private readonly Lattice _lattice = plan.Lattice;
    private readonly Searched[] _data = [.. plan.Models.Zip(averaged, FeatureSearch.DataOf).SelectMany(data => data)
        .DistinctBy(data => (data.Formula.Id, data.Boundary))];
    private Requests? _timeless;

    /// <summary>Whether some feature has been smaller than the finest cells.</summary>
    public bool HasMissedFeature { get; private set; }

    /// <summary>Whether the grid can change with time.</summary>
    public bool Moves =>
        plan.MinLevel < plan.MaxLevel && (plan.FollowsCurvature || plan.FollowsSolution || plan.FollowsTime
        || Array.Exists(_data, data => data.Formula.Has(Uses.Time)));

    /// <summary>
    /// The requests that hold whatever the solution: the coarsest level, regions, fixed points and small features.
    /// </summary>
    public Requests Standing(double time) => Standing(Interval.At(time));

    /// <summary>Those requests, over a step.</summary>
    public Requests Standing(Interval time)
    {
        _timeless ??= Timeless();
        Requests requests = new Requests(_lattice).Add(_timeless);
        foreach (Refinement rule in plan.Rules.Where(rule => !rule.FollowsSolution && UsesTime(rule)))
        {
            requests.Add(OfRule(rule, time.Low), plan.Padding);
            if (!time.IsPoint)
                requests.Add(OfRule(rule, time.High), plan.Padding);
        }
        return requests.Add(OfData(time, changing: true));
    }

    /// <summary>
    /// Requests that make the grid see the features of the data that changes with time, or of that which does not.
    /// </summary>
    public Requests OfData(Interval time, bool changing) => _data.Where(data => data.Formula.Has(Uses.Time) == changing)
        .Aggregate(new Requests(_lattice), (requests, data) => requests.Add(Features(data, time)));

    /// <summary>Requests that make the grid see the features of a formula.</summary>
    public Requests Features(Searched data, Interval time)
    {
        Region Within(Region cells, int level) => data.Boundary switch
        {
            null => cells,
            int side when plan.Model.Shape.IsSide(side) => _lattice.OnSide(cells, level, side),
            int curve => new CellSearch(plan.Model.Shape.LevelSetOf(b => b == curve), _lattice, work)
                .Classify(cells, level, zeroIsOpen: true).Open,
        };

        (Requests requests, Point? hidden) = FeatureSearch.Run(data, plan, time, Within, work.Team.Cancellation);
        if (hidden is { } at)
        {
            HasMissedFeature = true;
            string effect = data.IsAveraged
                ? "It enters as its mean over them, so u is not resolved there."
                : "It may be lost.";
            warn(
                $"{data.Name} has a feature near {at} that is smaller than the finest cells. {effect} Raise "
                    + "max_level.");
        }

        return requests;
    }

    /// <summary>The tree of some requests, cut off at a level, without cells to spare outside the domain.</summary>
    public Tree Build(Requests requests, int finest = int.MaxValue)
    {
        Tree tree = new Tree(requests, plan.Padding).Truncated(finest);
        Model model = plan.Model;
        if (model.Shape.Curves.Length == 0)
            return tree;
        plan.Budget.Require(tree.Leaves / Math.Pow(8, _lattice.Dimension), userToo: false);
        var cells = new CurveCells(tree, model.Shape.LevelSet, work);
        var kept = new Requests(_lattice);
        for (int level = 0; level < tree.Finest; level++)
            kept.Split(level, tree.Split(level) - cells.Outside(level));

        // The cells along a flux curve, and their neighbours, are all of the finest level that any of them has.
        int[] flux = [.. plan.Models.SelectMany(one => one.FluxCurves).Select(curve => curve.Boundary).Distinct()];
        int[] levels = new int[flux.Length];
        for (bool grown = true; grown;)
        {
            tree = new Tree(kept, plan.Padding);
            grown = false;
            for (int k = 0; k < flux.Length; k++)
            {
                int level = FinestBeside(tree, flux[k]);
                if (level <= levels[k])
                    continue;
                levels[k] = level;
                grown = true;
                kept.Cover(level,
                    _lattice.Widen(
                        AlongCurve(flux[k], level), level, _lattice.Padding + MultiIndex.All(2, _lattice.Dimension)),
                            level);
            }
        }

        return tree;
    }

    private static bool UsesTime(Refinement rule) => rule.Formula.Has(Uses.Time) || rule.Level?.Has(Uses.Time) == true;

    private Requests Timeless()
    {
        var requests = new Requests(_lattice);
        if (plan.MinLevel > 0)
            requests.Split(plan.MinLevel - 1, _lattice.AllCells(plan.MinLevel - 1));
        foreach (Refinement rule in plan.Rules.Where(rule => !rule.FollowsSolution && !UsesTime(rule)))
            requests.Add(OfRule(rule, 0), plan.Padding);
        foreach (IGrouping<int, Point> points in plan.FixedPoints.Where(_lattice.Box.Contains).GroupBy(LevelAsNode))
            requests.Cover(points, points.Key);
        requests.Add(OfData(default, changing: false));
        Shape shape = plan.Model.Shape;
        foreach (int boundary in shape.Curves.Select(curve => curve.Boundary).Distinct())
            requests.Add(Features(
                new(shape.LevelSetOf(b => b == boundary) < 0, $"The curve '{shape.Names[boundary]}'"), default));
        return requests;
    }

    private int LevelAsNode(Point point)
    {
        int level = 0;
        for (int axis = 0; axis < _lattice.Dimension; axis++)
        {
            double Steps() => (point[axis] - _lattice.Box[axis].Low) / _lattice.Spacing(level, axis);
            while (level < plan.RuleLevel && !(Math.Abs(Steps() - Math.Round(Steps())) < 1e-6))
                level++;
        }
        return level;
    }

    private Requests OfRule(Refinement rule, double time)
    {
        Expr wanted = rule.Level ?? plan.RuleLevel;
        Interval range = new IntervalFormula(wanted).Over(_lattice.Box, Interval.At(time))
            .Clip(0, plan.MaxLevel);
        var requests = new Requests(_lattice);
        for (int level = (int)range.High; level >= (int)range.Low && level > plan.MinLevel; level--)
        {
            // A cell is split if the next level is wanted anywhere in it.
            var search = new CellSearch(Formula.If(rule.Formula, level <= wanted, 0), _lattice, work, time);
            Region cells = rule.Kind == RuleKind.Region
                ? search.Cover(level - 1, count => Check(_lattice.Corners * count))
                : search.Confirm(Near(rule, level).Parents(), level - 1);
            requests.Split(level - 1, cells);
        }

        return requests;
    }

    private Region Near(Refinement rule, int level)
    {
        if (rule.Kind == RuleKind.Point)
            return _lattice.Widen(new Requests(_lattice).Cover([rule.At], level + 1)[level], level, 1);
        Shape shape = plan.Model.Shape;
        Region cells = Region.Empty;
        foreach (int b in Enumerable.Range(0, shape.Names.Count)
            .Where(b => rule.Boundary == shape.Names[b] || (rule.Boundary == "all" && !shape.IsPeriodic(b))))
        {
            cells |= shape.IsSide(b) ? AlongSide(b, level) : AlongCurve(b, level);
        }

        return _lattice.Widen(cells, level, 1);
    }

    private Region AlongSide(int side, int level)
    {
        int axis = Axes.Of(side);
        Check(_lattice.Corners * _lattice.CellCount(level) / _lattice.Cells(level)[axis]);
        return Region.Below(_lattice.Cells(level).With(axis, 1), _lattice.Dimension)
            .Shift(MultiIndex.Along(axis, _lattice.LayerAt(level, side)));
    }

    private Region AlongCurve(int boundary, int level)
    {
        Shape shape = plan.Model.Shape;
        CellSearch own = new(shape.LevelSetOf(b => b == boundary), _lattice, work);
        CellSearch others = new(shape.LevelSetOf(b => b != boundary), _lattice, work);
        Region cut = _lattice.AllCells(0);
        for (int next = 0; next <= level; next++)
        {
            Check((double)_lattice.Corners * cut.Count);
            cut = own.Classify(next == 0 ? cut : cut.Children(), next, zeroIsOpen: true).Open;
            cut -= others.Classify(cut, next, zeroIsOpen: true).Positive;
        }

        return cut;
    }

    private int FinestBeside(Tree tree, int boundary)
    {
        Shape shape = plan.Model.Shape;
        CurveCells own = new(tree, shape.LevelSetOf(b => b == boundary), work);
        CurveCells others = new(tree, shape.LevelSetOf(b => b != boundary), work);
        for (int level = tree.Finest; level > 0; level--)
        {
            if (!(_lattice.Widen(own.Cut(level - 1) - others.Outside(level - 1), level - 1, 1)
                & tree.Split(level - 1)).IsEmpty)
                return level;
        }

        return 0;
    }

    private void Check(double cells)
    {
        work.Team.Cancellation.ThrowIfCancellationRequested();
        plan.Budget.Require(cells, userToo: false);
    }
}
