namespace AdaptiveFd;

/// <summary>
/// A problem that has been checked and understood: its parameters bound, its equation oriented, its conditions solved.
/// </summary>
internal sealed class Model
{
    private readonly IReadOnlyDictionary<string, Expr>? _parameters;
    private readonly SortedDictionary<string, Fingerprint> _defaults = new(StringComparer.Ordinal);

    private readonly RateForm _rates = new();

    /// <summary>The model of the first unknown, or of another.</summary>
    public Model(Problem problem, IReadOnlyDictionary<string, Expr>? parameters = null, int unknown = 0)
    {
        Component[] components = Unknowns.Of(problem);
        Component own = components[unknown];
        Unknowns = new Unknowns(Array.ConvertAll(components, component => component.Name), unknown);
        _parameters = parameters;
        Coordinates = problem.Coordinates;
        Time = problem.Time;
        if (Time is not null && !(double.IsFinite(Time.End - Time.Start) && Time.End > Time.Start))
            throw new ProblemException(
                Invariant($"The end time, {Time.End}, must be finite and after the start, {Time.Start}."), "time.end");
        TimeRange = new Interval(Time?.Start ?? 0, Time?.End ?? 0);
        Shape = new Shape(problem, formula => Bind(formula, "domain.inside"));
        if (Shape.Curves.Length > 0 && Shape.FindPositive(-Shape.LevelSet, default) is null)
            throw new ProblemException(
                "The domain is empty: no point of the box was found at which all the inequalities hold.",
                "domain.inside");
        Signs = new SignAnalysis(Shape, TimeRange);
        Fluxes = new FluxForm(Unknowns, Coordinates, Signs, Shape.Periodic == 0 && Shape.Curves.Length == 0);
        Evolves = Array.Exists(components, component => Bind(component.Equation, "equation").Has(Uses.Rate));
        Equation = ReadEquation(own.Equation);
        Initial = ReadInitial(own.Initial);
        Unproved = Monotonicity.Check(Equation, Signs, unknown);
        Rules = ReadConditions(own.Boundary);
        Unproved.AddRange(Monotonicity.CheckConditions(this));
        if (HessianTerm.IsIn(Equation)
            && Array.Find(Rules, rule => rule is { Source: not null } or { IsFree: true }) is { } open)
            throw new ProblemException($"A term of hessian(u) needs a value of u on '{open.Name}'.", open.Part);
        Pins = [.. own.Pins.Select(ReadPin)];
        if (Pins.DistinctBy(pin => (pin.At, pin.Value.Formula.Id)).CountBy(pin => pin.At)
            .FirstOrDefault(same => same.Value > 1) is { Value: > 1 } clash)
            throw new ProblemException($"The point {clash.Key} is pinned to two values.", "pin");
    }

    public Unknowns Unknowns { get; }

    public FluxForm Fluxes { get; }

    /// <summary>By capacity H′(u), the H that the equation named.</summary>
    public IReadOnlyDictionary<Fingerprint, Expr> Contents => _rates.Contents;

    /// <summary>What the equation and its conditions read besides u.</summary>
    public IEnumerable<Coupling> Couplings => Coupling.In(Equation).Select(Coupling.Of).Union(CouplingsOfConditions);

    public IEnumerable<Coupling> CouplingsOfConditions =>
        Rules.SelectMany(rule => Coupling.In(rule?.Slope ?? 0)).Select(Coupling.Of).Distinct();

    public Coordinates Coordinates { get; }

    public int Dimension => Coordinates.Dimension;

    public Shape Shape { get; }

    /// <summary>The names of the parameters that the problem uses.</summary>
    public IEnumerable<string> Parameters => _defaults.Keys;

    public SignAnalysis Signs { get; }

    public Evolution? Time { get; }

    public Interval TimeRange { get; }

    /// <summary>The box, over the span of time.</summary>
    public SiteBox Extent => new(Shape.Box, TimeRange);

    /// <summary>F, oriented so that it grows with u and falls with the second derivatives.</summary>
    public Expr Equation { get; }

    public Expr? Initial { get; }

    /// <summary>Whether this equation, or another of its system, has a time derivative.</summary>
    public bool Evolves { get; }

    /// <summary>
    /// Whether the equation is stated by its fluxes, which the nodes of a level must exchange in step.
    /// </summary>
    public bool IsInFluxForm { get; private set; }

    public bool IsFirstOrder => !Equation.Has(Uses.Curvature);

    /// <summary>Why the equation is not proved monotone. Empty if it is.</summary>
    public List<string> Unproved { get; }

    /// <summary>
    /// By boundary. Null for a periodic side, and for one that the domain does not reach and that has no condition.
    /// </summary>
    public BoundaryRule?[] Rules { get; }

    public (Point At, PointFormula Value)[] Pins { get; }

    /// <summary>The curves that cut cells. A first-order equation has no fluxes, and so none.</summary>
    public Curve[] FluxCurves =>
        IsFirstOrder ? [] : Array.FindAll(Shape.Curves, curve => Rules[curve.Boundary]!.Source is not null);

    /// <summary>Whether some flux condition changes with u or with time.</summary>
    public bool SlopesChange =>
        Array.Exists(Rules, rule => rule is not null && (rule.FluxUses & (Uses.U | Uses.Time)) != 0);

    /// <summary>Whether some value that a boundary or a pin gives changes with time.</summary>
    public bool ValuesChange => PinsChange || Array.Exists(Rules, rule => rule?.Value?.Formula.Has(Uses.Time) == true);

    public bool PinsChange => Array.Exists(Pins, pin => pin.Value.Formula.Has(Uses.Time));

    /// <summary>The models of all unknowns.</summary>
    public static Model[] AllOf(Problem problem, IReadOnlyDictionary<string, Expr>? parameters = null)
    {
        var models = new Model[Unknowns.Of(problem).Length];
        for (int k = 0; k < models.Length; k++)
        {
            try
            {
                models[k] = new Model(problem, parameters, k);
            }
            catch (ProblemException fault) when (models.Length > 1 && fault.Part is { } part
                && (part is "equation" or "time.initial" || part.StartsWith("boundary", StringComparison.Ordinal)))
            {
                throw new ProblemException($"For '{problem.Components[k].Name}': {fault.Message}", $"{part}[{k}]");
            }
        }

        EquationChecks.RequireParabolic(models);
        return models;
    }

    /// <summary>Binds the parameters. Given the part that the formula is, also refuses t in a steady problem.</summary>
    public Expr Bind(Expr formula, string? part = null)
    {
        ArgumentNullException.ThrowIfNull(formula);
        foreach (Expr node in part is null ? [] : formula.Nodes(node => !node.Has(Uses.Parameter)))
        {
            if (node.Tag is string name && !_defaults.TryAdd(name, node.Id) && _defaults[name] != node.Id)
                throw new ProblemException($"Two parameters are called '{name}', and have different values.", part);
        }

        formula = Coordinates.Require(Unknowns.Bind(formula.Bind(_parameters, Coordinates), part), part);
        return part is not null && Time is null && formula.Has(Uses.Time)
            ? throw new ProblemException(
                $"{formula.Describe()} depends on t, but the problem has no span of time.", part)
            : formula;
    }

    private Expr ReadEquation(Expr equation)
    {
        equation = Bind(equation, "equation");
        if (equation.Is(Op.Equal))
            throw new ProblemException("'==' is a test, which gives 0 or 1. An equation has a single '='.", "equation");
        EquationChecks.RequireKnownTerms(equation, Unknowns, Dimension);
        IsInFluxForm = equation.Nodes().Exists(node => node.Kind.IsFirst() && node.Args[0].Kind != Kind.U);
        equation = Fluxes.Rewrite(_rates.Rewrite(equation));
        IsInFluxForm |= Drift.In(equation).Any();
        if (HessianTerm.IsIn(equation))
        {
            MultiIndex cells = Shape.Box.NearCubicCells();
            equation =
                new HessianForm(Signs, Shape.Box.Width / cells.I / (Shape.Box.Height / cells.J)).Rewrite(equation);
        }

        return Monotonicity.Orient(equation, Signs);
    }

    private Expr? ReadInitial(Expr? initial) =>
        initial is not null && Time is not null
            ? Bind(initial, "time.initial").RequireData("The initial data", "time.initial")
        : !Equation.Has(Uses.Rate) ? Evolves ? Expr.Zero : null
        : Time is null
            ? throw new ProblemException(
                "The equation has dt(u), so it needs an end time and initial data.", "equation")
            : throw new ProblemException("The equation has dt(u), so it needs initial data.", "time.initial");

    private BoundaryRule?[] ReadConditions(Boundary boundary)
    {
        foreach (string name in boundary.Curves.Keys.Except(Shape.Names.Skip(Shape.Sides))
            .Concat(Shape.SideNames.Where((_, side) => !Shape.IsSide(side) && boundary.Sides[side] is not null)))
            throw new ProblemException(
                $"No boundary is called '{name}'.{Spelling.Suggest(name, Shape.Names.Append("all"))}",
                "boundary." + name);
        Condition?[] given =
            [.. boundary.Sides[..Shape.Sides],
                .. Shape.Names.Skip(Shape.Sides).Select(boundary.Curves.GetValueOrDefault)];
        var rules = new BoundaryRule?[given.Length];
        for (int b = 0; b < given.Length; b++)
        {
            string name = Shape.Names[b], part = "boundary." + (given[b] is null ? "all" : name);
            if (Shape.IsPeriodic(b) && given[b] is not null)
                throw new ProblemException($"The side '{name}' is periodic, so it takes no condition.", part);
            bool axis = b == 0 && Shape.Symmetry.IsRadial && Shape.Box.Left == 0;
            if (Shape.IsPeriodic(b))
                continue;
            if ((given[b] ?? (axis ? Condition.Neumann(0) : boundary.All)) is { } condition)
                rules[b] = new BoundaryRule(
                    name, part, condition.Equation is null ? null : Bind(condition.Equation, part), b, this);
            else if (!Shape.IsSide(b) || Shape.FindPositive(-Shape.LevelSet, TimeRange, Shape.Box.Side(b)) is not null)
                throw new ProblemException(
                    $"The boundary '{name}' has no condition. Give it one, or give one for all.", "boundary");
        }

        return rules;
    }

    private (Point, PointFormula) ReadPin(Pin pin, int number)
    {
        string part = $"pin[{number}]";
        return Shape.Contains(Shape.Box.Matching(pin.At, part))
            ? (pin.At, new PointFormula(Bind(pin.Value, part).RequireData("The value of a pin", part)))
            : throw new ProblemException($"The pin at {pin.At} is outside the domain.", part);
    }
}
