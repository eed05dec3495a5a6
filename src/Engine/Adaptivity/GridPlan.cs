namespace AdaptiveFd;

/// <summary>The grid options of a problem, checked, with every default filled in.</summary>
internal sealed class GridPlan
{
    private const int DeepestByDefault = 24, CoarsestCellsAcross = 16;

    // Under a tolerance in time, a steep place may get this many levels more than a smooth bump.
    private const int SpareLevels = 3;

    private readonly int? _maxLevel;
    private readonly Refinement[] _given;

    public GridPlan(Model[] models, GridOptions options, double bytesPerNode)
    {
        Models = models;
        Model model = Model;
        Padding = options.Padding;
        FixedPoints = options.FixedPoints;
        Validate(options);
        foreach (Point point in FixedPoints)
            model.Shape.Box.Matching(point, "grid.from_data");
        MultiIndex rootCells = options.RootCells is { } cells
            ? MultiIndex.ByAxis(cells.Count, axis => cells[axis])
            : model.Shape.Box.NearCubicCells();
        Lattice = new Lattice(model.Shape.Box, rootCells, model.Shape.Periodic, Anisotropy.Of(models));
        Budget = new NodeBudget(options.MaxNodes, bytesPerNode);
        List<Refinement> rules = [.. options.Refine.Select(Bind)];
        _given = [.. rules];
        _maxLevel = options.MaxLevel;
        bool uniform = options.MinLevel is not null && options.MinLevel == options.MaxLevel;
        Tolerances = options.Tolerances is [_, ..] each ? [.. each]
            : options.Tolerance is double all ? [.. models.Select(_ => all)]
            : null;
        IsAutomatic = rules.Count == 0 && Tolerances is null && !uniform;
        if ((IsAutomatic || Tolerances is not null) && options.MaxLevel is null
            && Lattice.DeepestLevel < (model.Evolves ? Resolution.Companions : 1))
        {
            throw new ProblemException($"The grid cannot be refined, since {Lattice.DepthLimit()}.", "domain");
        }
        ControlsError = !model.Evolves && (Tolerances is not null || IsAutomatic);

        int usual = Math.Max(
            Lattice.LevelFor(UsualCellsAcross(model)), Math.Min(Lattice.DeepestLevel, (options.MinLevel ?? 0) + 1));
        int asked = rules.Select(rule => rule.Level is null ? 0 : (int)Math.Clamp(
            new IntervalFormula(rule.Level).Over(Lattice.Box, model.TimeRange).High, 0,
            Math.Min(Lattice.DeepestLevel, rule.Level.IsConstant ? Limits.Level : DeepestByDefault)))
            .Append(0).Max();
        RuleLevel = options.MaxLevel ?? Math.Max(usual, asked);
        MaxLevel = options.MaxLevel
            ?? Math.Max(RuleLevel, ControlsError ? Math.Min(DeepestByDefault, Lattice.DeepestLevel) : 0);
        MinLevel = options.MinLevel ?? Math.Min(MaxLevel, Lattice.LevelFor(CoarsestCellsAcross));
        if (Math.Max(MinLevel, MaxLevel) > Lattice.DeepestLevel)
        {
            throw new ProblemException(
                $"Level {Math.Max(MinLevel, MaxLevel)} is too deep: {Lattice.DepthLimit()}.",
                MinLevel > Lattice.DeepestLevel ? "grid.min_level" : "grid.max_level");
        }

        Budget.Require(Lattice.CellCount(MinLevel), userToo: model.Shape.Curves.Length == 0);
        if (IsAutomatic && models.Any(one => ActiveSet.Exists(one.Equation))
            && (model.Evolves || options.MaxLevel is not null))
            rules.Add(Refinement.NearFreeBoundary());
        Rules = uniform ? [] : [.. rules];
    }

    public Model[] Models { get; }

    /// <summary>That of the first unknown, which the formulas of rules are bound to.</summary>
    public Model Model => Models[0];

    public Lattice Lattice { get; }

    public NodeBudget Budget { get; }

    public int MinLevel { get; private set; }

    public int MaxLevel { get; private set; }

    /// <summary>The level of a rule that names none.</summary>
    public int RuleLevel { get; private set; }

    public int Padding { get; }

    public Refinement[] Rules { get; private set; }

    public IReadOnlyList<Point> FixedPoints { get; }

    /// <summary>By unknown, or null if none is given.</summary>
    public double[]? Tolerances { get; }

    /// <summary>Whether the user left the grid to the engine.</summary>
    public bool IsAutomatic { get; }

    /// <summary>Whether a steady grid is refined by an estimate of the error.</summary>
    public bool ControlsError { get; }

    /// <summary>What keeps the grid from more levels.</summary>
    public string LevelLimit => _maxLevel is null && MaxLevel == Lattice.DeepestLevel
        ? $"the deepest level, since {Lattice.DepthLimit()}"
        : $"max_level = {MaxLevel}";

    /// <summary>That of an evolution under error control, or null.</summary>
    public Resolution? Resolution { get; private set; }

    /// <summary>Whether an evolving grid is refined where the solution bends.</summary>
    public bool FollowsCurvature => IsAutomatic || Resolution is not null;

    /// <summary>Whether an evolution gets no cells finer than its resolution, so that its cost stays bounded.</summary>
    public bool IsBoundByLevels => Tolerances is null && Model.Dimension > 1;

    /// <summary>The cells across that the accuracy in time should match.</summary>
    public double Across => Resolution?.Across ?? Lattice.CellsAcross(MaxLevel);

    /// <summary>The level of the finest cells, where nothing says otherwise.</summary>
    public int UsualLevel => Lattice.LevelFor(UsualCellsAcross(Model));

    /// <summary>Equal for problems whose data differ, but for which the same mesh serves.</summary>
    public Fingerprint GridId
    {
        get
        {
            Fingerprint id = Model.Shape.Id.With(
                [Lattice.Padding.I, Lattice.Padding.J, Lattice.Padding.K, MaxLevel, Rules.Length]);
            foreach (Model model in Models)
            {
                id = model.Rules.Aggregate(id.With((ulong)(model.Equation.Uses & Uses.Terms)),
                    (sum, rule) => sum.With(rule?.KindId ?? default));
                id = model.Equation.Nodes().Where(node => node.Kind.IsTerm())
                    .Aggregate(id, (sum, term) =>
                        term.Kind is Kind.Tensor or Kind.Term ? sum.With(term.Id) : sum.With((ulong)term.Kind));
            }
            return Rules.Aggregate(id, (sum, rule) => sum.With(rule.Formula.Id).With(rule.Level?.Id ?? default));
        }
    }

    public bool FollowsSolution => Array.Exists(Rules, rule => rule.FollowsSolution);

    public bool FollowsFront => Array.Exists(Rules, rule => rule.Kind == RuleKind.FreeBoundary);

    /// <summary>Whether a rule that does not look at the solution changes with time.</summary>
    public bool FollowsTime =>
        Array.Exists(Rules, rule => rule.Formula.Has(Uses.Time) || rule.Level?.Has(Uses.Time) == true);

    /// <summary>The plan of an evolution at a resolution. A companion has every level so much lower.</summary>
    /// <param name="resolution">The resolution.</param>
    /// <param name="isRough">Whether the error is made at a front, which then has the finest cells.</param>
    public GridPlan At(Resolution resolution, bool isRough)
    {
        int shift = resolution.Halvings;
        int level = Lattice.LevelFor(Math.ScaleB(resolution.Across, shift));
        int spare = isRough || IsBoundByLevels ? 0 : SpareLevels;
        int finest = Math.Min(
            _maxLevel ?? Lattice.DeepestLevel,
            Math.Max(Math.Max(level + spare, MinLevel + 1), _given.Length > 0 ? RuleLevel : 0));
        IEnumerable<Refinement> rules = _given.Select(rule => rule with { Level = (rule.Level ?? RuleLevel) - shift });
        if (isRough && Models.Any(one => ActiveSet.Exists(one.Equation)))
            rules = rules.Append(Refinement.NearFreeBoundary());

        var plan = (GridPlan)MemberwiseClone();
        plan.Resolution = resolution;
        plan.RuleLevel = plan.MaxLevel = Math.Max(0, finest - shift);
        // Errors that are small where they are made may grow, as ahead of a pulled front. So all cells shrink in the
        // end.
        int coarsest = Math.Min(level, finest) - (Model.Dimension == 1 ? 1 : SpareLevels);
        plan.MinLevel = Math.Max(0, Math.Max(MinLevel, Tolerances is null || isRough ? 0 : coarsest) - shift);
        plan.Rules = plan.MinLevel == plan.MaxLevel ? [] : [.. rules];
        return plan;
    }

    // The finest cells by default. Each grid then has some hundred thousand nodes at most, or takes as many steps.
    private static int UsualCellsAcross(Model model) => model.Dimension switch
    {
        1 => model.Evolves ? 512 : 4096,
        2 => model.Evolves ? 256 : 512,
        _ => model.Evolves ? 64 : 128,
    };

    private void Validate(GridOptions options)
    {
        (string Part, string Fault)? error = options switch
        {
            { RootCells: { } cells } when cells.Count != Model.Dimension =>
                ("domain.cells", $"The box is in {Model.Dimension}D, so it takes that many counts of root cells."),
            { RootCells: { } cells }
                when cells.Min() < 1 || cells.Aggregate(1.0, (all, count) => all * count) > Limits.Nodes =>
                ("domain.cells", $"The root cells must be at least 1 each way, and at most {Limits.Nodes} in all."),
            { MinLevel: < 0 } => ("grid.min_level", "A level cannot be negative."),
            { MaxLevel: < 0 } => ("grid.max_level", "A level cannot be negative."),
            _ when options.MinLevel > options.MaxLevel =>
                ("grid.min_level", $"min_level, {options.MinLevel}, is above max_level, {options.MaxLevel}."),
            { Tolerance: not (null or (> 0 and < double.PositiveInfinity)) } =>
                ("grid.tolerance", "The tolerance must be a positive number."),
            _ when options.Tolerances.Any(tolerance => tolerance is not (> 0 and < double.PositiveInfinity)) =>
                ("grid.tolerance", "Each tolerance must be a positive number."),
            { Tolerances.Count: > 0 } when options.Tolerances.Count != Models.Length || options.Tolerance is not null =>
                ("grid.tolerance", "Give one tolerance for all unknowns, or else one for each."),
            { MaxLevel: < Resolution.Companions } and ({ Tolerance: not null } or { Tolerances.Count: > 0 })
                when Model.Evolves =>
                ("grid.max_level", "An error in time can be estimated only with a max_level of 2 or more."),
            { Padding: < 0 or > 10_000 } => ("grid.padding", "The padding must be from 0 to 10000 cells."),
            { MaxNodes: < 4 } => ("grid.max_nodes", "A grid has at least 4 nodes."),
            _ => null,
        };
        if (error is var (part, fault))
            throw new ProblemException(fault, part);
    }

    private Refinement Bind(Refinement rule, int number)
    {
        string part = $"grid.refine[{number}]";
        string? fault = rule switch
        {
            { Kind: RuleKind.Residual or RuleKind.Indicator }
                when rule.Thresholds.Length == 0 || !(rule.Thresholds[^1] >= 0) =>
                "The rule needs one or more thresholds, none of them negative.",
            { Kind: RuleKind.Boundary } when rule.Boundary != "all" && !Model.Shape.Names.Contains(rule.Boundary) =>
                "No boundary is called "
                + $"'{rule.Boundary}'.{Spelling.Suggest(rule.Boundary, Model.Shape.Names.Append("free-boundary"))}",
            { Kind: RuleKind.Point }
                when !Lattice.Box.Widened(1e-7 * Lattice.Box.Size).Contains(Lattice.Box.Matching(rule.At, part)) =>
                    $"The point {rule.At} is outside the box.",
            { Kind: RuleKind.Point or RuleKind.Boundary } when rule.Level?.Has(Uses.U) == true =>
                "The level of this rule cannot depend on u.",
            _ => null,
        };
        return fault is not null
            ? throw new ProblemException(fault, part)
            : rule with
            {
                Formula = Model.Bind(rule.Formula, part),
                Level = rule.Level is null ? null : Model.Bind(rule.Level, part),
            };
    }
}
