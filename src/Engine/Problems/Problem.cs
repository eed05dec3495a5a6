using System.Collections.ObjectModel;

namespace AdaptiveFd;

/// <summary>An equation, its domain and its boundary conditions: what is to be solved, as opposed to how.</summary>
/// <param name="Box">The box that holds the domain. Its dimension is that of the problem.</param>
/// <param name="Equation">The formula that is 0 at a solution.</param>
public sealed record Problem(Box Box, Expr Equation)
{
    /// <summary>A problem with named unknowns. Each brings its own conditions, pins and initial data.</summary>
    /// <exception cref="ArgumentException">There is no component.</exception>
    public Problem(Box box, params IReadOnlyList<Component> components)
        : this(box, components is [{ } first, ..]
            ? first.Equation
            : throw new ArgumentException("A problem needs an unknown.", nameof(components))) =>
        Components = [.. components];

    /// <summary>The named unknowns. Empty if the one unknown is <c>u</c>.</summary>
    public IReadOnlyList<Component> Components { get; init; } = [];

    /// <summary>The conditions on the sides and the curves. One condition converts to all of them.</summary>
    public Boundary Boundary { get; init; } = new();

    /// <summary>
    /// Inequalities in the coordinates. The domain is where all of them hold, and each name is a boundary.
    /// </summary>
    public IReadOnlyDictionary<string, Expr> Inside { get; init; } = ReadOnlyDictionary<string, Expr>.Empty;

    /// <summary>Whether the left side joins the right one.</summary>
    public bool PeriodicX { get; init; }

    /// <summary>Whether the bottom joins the top.</summary>
    public bool PeriodicY { get; init; }

    /// <summary>Whether the back joins the front.</summary>
    public bool PeriodicZ { get; init; }

    /// <summary>
    /// Whether x is the radius of a body of revolution. The axis needs no condition, and integrals are over the volume.
    /// </summary>
    public bool Axisymmetric { get; init; }

    /// <summary>In one dimension, whether x is the radius of a ball. Integrals are then over its volume.</summary>
    public bool Spherical { get; init; }

    /// <summary>Values that are fixed at points.</summary>
    public IReadOnlyList<Pin> Pins { get; init; } = [];

    /// <summary>The span of time and the initial data, or null for a steady problem.</summary>
    public Evolution? Time { get; init; }

    /// <summary>The set of periodic axes.</summary>
    internal int Periodic => (PeriodicX ? 1 : 0) | (PeriodicY ? 2 : 0) | (PeriodicZ ? 4 : 0);

    internal Coordinates Coordinates =>
        new(Box.Dimension, Spherical ? Symmetry.Spherical : Axisymmetric ? Symmetry.Cylindrical : default);
}

/// <summary>A value that is fixed at a point, such as a source or a viewpoint.</summary>
/// <param name="At">The point, which need not be a node.</param>
/// <param name="Value">A formula of position and time.</param>
public sealed record Pin(Point At, Expr Value);

/// <summary>
/// The time of a problem. Without <c>dt(u)</c> in the equation, the problem is a sequence of steady ones.
/// </summary>
/// <param name="End">The last time.</param>
/// <param name="Initial">The solution at the start. An equation with <c>dt(u)</c> needs it.</param>
public sealed record Evolution(double End, Expr? Initial = null)
{
    /// <summary>The first time.</summary>
    public double Start { get; init; }
}
