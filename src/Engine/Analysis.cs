namespace AdaptiveFd;

/// <summary>What the engine understood of a problem, before solving it.</summary>
public sealed class Analysis
{
    private readonly Shape _shape;
    private readonly Unknowns _unknowns;

    internal Analysis(Session session)
    {
        Model model = session.Model;
        GridPlan plan = session.Plan;
        _shape = model.Shape;
        _unknowns = model.Unknowns;
        Unknowns = [.. _unknowns.Names];
        Equation = string.Join("; ", session.Models.Select(one => one.Equation.Describe(longest: 2000) + " = 0"));
        Monotone = session.Schemes.All(scheme => scheme.Unproved.Count == 0);
        Warnings = [.. session.Journal.Warnings];
        Order = session.Models.All(one => one.IsFirstOrder) ? 1 : 2;
        Linear = session.Schemes.All(scheme => scheme.Traits.IsLinear);
        HasFreeBoundary = session.Schemes.Any(scheme => scheme.Traits.HasFreeBoundary);
        Evolves = model.Evolves;
        RootCells = [.. Enumerable.Range(0, model.Dimension).Select(axis => plan.Lattice.RootCells[axis])];
        MinLevel = plan.MinLevel;
        MaxLevel = plan.MaxLevel;
        Parameters = [.. session.Models.SelectMany(one => one.Parameters).Distinct().Order(StringComparer.Ordinal)];
        Boundaries =
            _shape.Names.Index().Where(entry => _shape.IsPeriodic(entry.Index) || model.Rules[entry.Index] is not null)
            .ToDictionary(entry => entry.Item, entry => _shape.IsPeriodic(entry.Index)
                ? "periodic"
                : string.Join("; ", session.Models.Select(one => one.Rules[entry.Index])));
    }

    /// <summary>The names of the unknowns.</summary>
    public IReadOnlyList<string> Unknowns { get; }

    /// <summary>
    /// The equation, with the sign that makes it monotone. Those of a system are joined by semicolons.
    /// </summary>
    public string Equation { get; }

    /// <summary>Whether its scheme is proved monotone.</summary>
    public bool Monotone { get; }

    /// <summary>The terms that are not proved monotone.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>2 if the equation has second derivatives, and else 1.</summary>
    public int Order { get; }

    /// <summary>Whether the equation and its conditions are linear.</summary>
    public bool Linear { get; }

    /// <summary>Whether a min, a max or an if depends on <c>u</c>.</summary>
    public bool HasFreeBoundary { get; }

    /// <summary>Whether the equation has <c>dt(u)</c>.</summary>
    public bool Evolves { get; }

    /// <summary>The kind and the equation of the condition on each boundary, by name.</summary>
    public IReadOnlyDictionary<string, string> Boundaries { get; }

    /// <summary>By axis, the root cells.</summary>
    public IReadOnlyList<int> RootCells { get; }

    /// <summary>Those along x and y.</summary>
    public (int X, int Y) Cells => (RootCells[0], RootCells.ElementAtOrDefault(1));

    /// <summary>The coarsest level of the grid.</summary>
    public int MinLevel { get; }

    /// <summary>The finest level that the grid may reach.</summary>
    public int MaxLevel { get; }

    /// <summary>The names that <see cref="Solver.Set"/> takes.</summary>
    public IReadOnlyList<string> Parameters { get; }

    /// <summary>Why <see cref="Solution.Evaluate"/> would refuse a formula, or null if it would not.</summary>
    public string? Objection(Expr formula) =>
        NodalFormula.Objection(formula ?? throw new ArgumentNullException(nameof(formula)), Evolves)
        ?? _unknowns.Objection(formula) ?? new Coordinates(_shape.Dimension).Objection(formula);

    /// <summary>
    /// Why <see cref="Solution.IntegrateOver"/> would refuse a boundary or a formula, or null if it would not.
    /// </summary>
    public string? Objection(string boundary, Expr formula)
    {
        ArgumentNullException.ThrowIfNull(boundary);
        ArgumentNullException.ThrowIfNull(formula);
        return BoundaryIntegral.Objection(_shape, boundary, formula, Evolves)
            ?? _unknowns.Objection(formula) ?? new Coordinates(_shape.Dimension).Objection(formula);
    }

    /// <summary>Whether a point is in the domain or on its boundary.</summary>
    public bool Contains(double x, double y) => Contains(new Point(x, y));

    /// <summary>Whether a point is in the domain or on its boundary.</summary>
    /// <exception cref="ProblemException">The point has another dimension than the box.</exception>
    public bool Contains(Point point) => _shape.Contains(_shape.Box.Matching(point));
}
