namespace AdaptiveFd;

/// <summary>One unknown of a system, with its own equation, conditions and initial data.</summary>
/// <param name="Name">What <see cref="Formula.Unknown"/> and the outputs call it.</param>
/// <param name="Equation">The formula that is 0 at a solution. It may use all the unknowns.</param>
public sealed record Component(string Name, Expr Equation)
{
    /// <summary>Its conditions, which may use all the unknowns.</summary>
    public Boundary Boundary { get; init; } = new();

    /// <summary>Its values that are fixed at points.</summary>
    public IReadOnlyList<Pin> Pins { get; init; } = [];

    /// <summary>Its value at the start. Without a time derivative of its own, this is only a first guess.</summary>
    public Expr? Initial { get; init; }
}
