using System.Collections.ObjectModel;

namespace AdaptiveFd;

/// <summary>
/// The conditions of a problem, by boundary. At a corner Dirichlet wins, and two Dirichlet values are averaged.
/// </summary>
public sealed record Boundary
{
    /// <summary>The condition wherever no other is given.</summary>
    public Condition? All { get; init; }

    /// <summary>The condition at the least x.</summary>
    public Condition? Left { get; init; }

    /// <summary>The condition at the greatest x.</summary>
    public Condition? Right { get; init; }

    /// <summary>The condition at the least y.</summary>
    public Condition? Bottom { get; init; }

    /// <summary>The condition at the greatest y.</summary>
    public Condition? Top { get; init; }

    /// <summary>The condition at the least z.</summary>
    public Condition? Back { get; init; }

    /// <summary>The condition at the greatest z.</summary>
    public Condition? Front { get; init; }

    /// <summary>The conditions on curves, by their names in <see cref="Problem.Inside"/>.</summary>
    public IReadOnlyDictionary<string, Condition> Curves { get; init; } = ReadOnlyDictionary<string, Condition>.Empty;

    /// <summary>The conditions that are named for the sides, in their order.</summary>
    internal Condition?[] Sides => [Left, Right, Bottom, Top, Back, Front];

    /// <summary>One condition on every boundary.</summary>
    public static implicit operator Boundary(Condition all) => new() { All = all };
}

/// <summary>A boundary condition. Import the builders with <c>using static AdaptiveFd.Condition;</c>.</summary>
public sealed class Condition
{
    /// <summary>
    /// The condition that a formula of position, time, <c>u</c> and <c>dn(u)</c> is 0. It must be linear in
    /// <c>dn(u)</c>.
    /// </summary>
    public Condition(Expr equation) => Equation = equation ?? throw new ArgumentNullException(nameof(equation));

    private Condition()
    {
    }

    /// <summary>No condition: the equation itself holds on the boundary, with inward differences.</summary>
    public static Condition Free { get; } = new();

    internal Expr? Equation { get; }

    /// <summary><c>u = value</c>.</summary>
    public static Condition Dirichlet(Expr value) => new(Formula.U - value);

    /// <summary><c>dn(u) = slope</c>, along the outward normal.</summary>
    public static Condition Neumann(Expr slope) => new(Formula.Dn(Formula.U) - slope);

    /// <summary><c>a·dn(u) + b·u = c</c>, where a and b have the same sign.</summary>
    public static Condition Robin(Expr a, Expr b, Expr c) => new((a * Formula.Dn(Formula.U)) + (b * Formula.U) - c);

    /// <summary>The condition as an equation, or <c>free</c>.</summary>
    public override string ToString() => Equation is null ? "free" : $"{Equation.Describe()} = 0";
}
