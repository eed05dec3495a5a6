namespace AdaptiveFd;

/// <summary>
/// A problem that has been checked and understood: its parameters bound, its equation oriented, its conditions solved.
/// </summary>
internal sealed class Model
{
    private readonly IReadOnlyDictionary<string, Expr>? _parameters;
    private readonly SortedDictionary<string, Fingerprint> _defaults = new(StringComparer.Ordinal);

    public Model(Problem problem, IReadOnlyDictionary<string, Expr>? parameters = null)
    {
        ArgumentNullException.ThrowIfNull(problem);
        if (problem is { Boundary: null or { Curves: null } } or { Inside: null } or { Pins: null }
            || problem.Pins.Contains(null))
            throw new ArgumentException(
                "The boundary, the curves and the pins of a problem cannot be null.", nameof(problem));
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
        Equation = Bind(problem.Equation, "equation");
        EquationChecks.RequireKnownTerms(Equation);
        if (Evolves && Time?.Initial is null)
        {
            throw Time is null
                ? new ProblemException("The equation has dt(u), so it needs an end time and initial data.", "equation")
                : new ProblemException("The equation has dt(u), so it needs initial data.", "time.initial");
        }

        Initial = Time?.Initial is null
            ? null
            : Bind(Time.Initial, "time.initial").RequireData("The initial data", "time.initial");
        Equation = Monotonicity.Orient(Equation, Signs);
        Unproved = Monotonicity.Check(Equation, Signs);
        Rules = ReadConditions(problem.Boundary);
        if (Array.Find(Rules,
            rule => rule is { IsOfPotential: false, Source: { } source } && !source.Formula.IsNumber(0)) is { } fed
            && Equation.Nodes().Find(IsCurvedPotential) is { } term)
        {
            Unproved.Add($"the flux of {term.Describe()} through '{fed.Name}' may grow with u. "
                + $"A condition on dn({term.Args[0].Describe()}) avoids that");
        }

        Pins = [.. problem.Pins.Select(ReadPin)];
        if (Pins.DistinctBy(pin => (pin.At, pin.Value.Formula.Id)).CountBy(pin => pin.At)
            .FirstOrDefault(same => same.Value > 1) is { Value: > 1 } clash)
            throw new ProblemException($"The point {clash.Key} is pinned to two values.", "pin");
    }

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

    public bool Evolves => Equation.Has(Uses.Rate);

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

    public bool PinsChange => Array.Exists(Pins, pin => pin.Value.Formula.Has(Uses.Time));

    /// <summary>Binds the parameters. Given the part that the formula is, also refuses t in a steady problem.</summary>
    public Expr Bind(Expr formula, string? part = null)
    {
        ArgumentNullException.ThrowIfNull(formula);
        foreach (Expr node in part is null ? [] : formula.Nodes(node => !node.Has(Uses.Parameter)))
        {
            if (node.Tag is string name && !_defaults.TryAdd(name, node.Id) && _defaults[name] != node.Id)
                throw new ProblemException($"Two parameters are called '{name}', and have different values.", part);
        }

        formula = Coordinates.Require(formula.Bind(_parameters, Coordinates), part);
        return part is not null && Time is null && formula.Has(Uses.Time)
            ? throw new ProblemException(
                $"{formula.Describe()} depends on t, but the problem has no span of time.", part)
            : formula;
    }

    private static bool IsCurvedPotential(Expr term) =>
        term.Kind.IsDiffusion()
            && !Calculus.Derivative(Calculus.Derivative(term.Args[0], Formula.U), Formula.U).IsNumber(0);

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
