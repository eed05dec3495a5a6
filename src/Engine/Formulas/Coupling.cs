namespace AdaptiveFd;

/// <summary>
/// What an equation reads besides the values of its own unknown. Each is a linear function of one unknown, and reaches
/// the kernels as an array.
/// </summary>
/// <param name="Unknown">The number of that unknown.</param>
/// <param name="Axis">The axis of a slope, or else <see cref="Value"/> or <see cref="History"/>.</param>
internal readonly record struct Coupling(int Unknown, int Axis = Coupling.Value)
{
    /// <summary>The unknown itself, and what an implicit step takes for its value a step ago.</summary>
    public const int Value = -1, History = Axes.Most;

    public const int PerUnknown = History + 2;

    public int Number => (Unknown * PerUnknown) + Axis + 1;

    public bool IsSlope => Axis is not (Value or History);

    public static Coupling Of(int number) => new(number / PerUnknown, (number % PerUnknown) - 1);

    public static Coupling Of(Expr leaf) => Of((int)leaf.Tag!);

    /// <summary>The distinct couplings in a formula.</summary>
    public static IEnumerable<Expr> In(Expr formula) =>
        formula.Nodes(node => !node.Has(Uses.Coupling)).Where(node => node.Kind == Kind.Coupling);

    /// <summary>The leaf that stands for it, given the name of the unknown.</summary>
    public Expr Leaf(string? name = null) =>
        new(Kind.Coupling, default, [], 0, Number, IsSlope ? $"d{Axes.Name(Axis)}({name})" : name);
}
