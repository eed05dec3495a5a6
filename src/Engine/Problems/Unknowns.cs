namespace AdaptiveFd;

/// <summary>
/// The unknowns of a problem, as the equation of one of them sees them: its own is u, and the rest couplings.
/// </summary>
/// <param name="Names">Those of all.</param>
/// <param name="Own">The number of that one.</param>
internal sealed record Unknowns(string[] Names, int Own)
{
    public string Name => Names[Own];

    public bool AreSeveral => Names.Length > 1;

    /// <summary>The components of a problem. One with the plain unknown has one.</summary>
    public static Component[] Of(Problem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        Component[] components = problem.Components is []
            ? [new("u", problem.Equation) { Boundary = problem.Boundary, Pins = problem.Pins,
                Initial = problem.Time?.Initial }]
            : [.. problem.Components ?? [null!]];
        if (problem.Inside is null || Array.Exists(components, part =>
            part is null or { Name: null } or { Boundary: null or { Curves: null } } or { Pins: null }
            || part.Pins.Contains(null)))
        {
            throw new ArgumentException(
                "The unknowns, the boundary, the curves and the pins of a problem cannot be null.", nameof(problem));
        }

        string? fault = components.Length > Limits.Unknowns
            ? $"There are more unknowns than the limit of {Limits.Unknowns}."
            : components.CountBy(part => part.Name).FirstOrDefault(same => same.Value > 1).Key is { } name
                ? $"Two unknowns are called '{name}'."
            : problem.Components is [_, ..] && HasOwnConditions(problem)
                ? "With named unknowns, the conditions, the pins and the initial data belong to each component."
            : null;
        return fault is null ? components : throw new ProblemException(fault, "unknowns");
    }

    /// <summary>The key of a part of a problem file, which for a system is an entry of a list.</summary>
    public string Part(string key) => AreSeveral ? $"{key}[{Own}]" : key;

    public Expr Leaf(Coupling coupling) => coupling.Leaf(Names[coupling.Unknown]);

    /// <summary>The number of the unknown that a leaf of a formula names, or −1.</summary>
    public int NumberOf(Expr leaf) => Array.IndexOf(Names, leaf.Kind == Kind.U ? "u" : leaf.Tag as string);

    /// <summary>Why a formula has no meaning with these unknowns, or null.</summary>
    public string? Objection(Expr formula) =>
        formula.Nodes().Find(node => node.Kind is Kind.U or Kind.Unknown && NumberOf(node) < 0) is { } stranger
            ? $"'{stranger}' is not among the unknowns, which are {string.Join(", ", Names)}."
            : null;

    /// <summary>A formula in these terms.</summary>
    public Expr Bind(Expr formula, string? part) => Names is ["u"] && !formula.Has(Uses.Coupling) ? formula
        : Objection(formula) is { } objection ? throw new ProblemException(objection, part)
        : formula.Replace(node => node.Kind is Kind.U or Kind.Unknown, leaf =>
            NumberOf(leaf) == Own ? Formula.U.Named(Name) : Leaf(new Coupling(NumberOf(leaf))));

    private static bool HasOwnConditions(Problem problem) =>
        problem.Pins?.Count > 0 || problem.Time?.Initial is not null
        || problem.Boundary is { All: not null } or { Curves.Count: > 0 }
        || problem.Boundary?.Sides.Any(side => side is not null) == true;
}
