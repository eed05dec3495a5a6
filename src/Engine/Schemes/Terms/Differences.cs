using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The finite differences of a class of nodes, as formulas. An equation is lowered once with the differences of regular
/// nodes, whose weights are numbers, and once with those of irregular nodes, whose weights are arrays.
/// </summary>
internal abstract class Differences(Coordinates coordinates) : IDifferences
{
    /// <summary>The slots that second and central differences use.</summary>
    public abstract int Slots { get; }

    public Coordinates Coordinates => coordinates;

    /// <summary>The factor of an explicit time step.</summary>
    public virtual Expr InverseMass => 1;

    /// <summary>The rise of u from the node to a slot.</summary>
    public static Expr Gap(int slot) => new(Kind.Gap, default, [], slot);

    /// <summary>The weight of a slot in a second-order term whose coefficient k is data.</summary>
    public abstract Expr Weight(Kind term, Expr k, int slot);

    /// <summary>What flux conditions add to a second-order term of φ(u), given φ′(u).</summary>
    public virtual Expr Flux(Kind term, Expr k, Expr slopeOfPotential) => 0;

    /// <summary>
    /// What cut cells add to the weights, and to the flux, given the coefficient of each axis by itself.
    /// </summary>
    public virtual Expr Oblique(Expr[] byAxis, Expr[] weights, Expr slopeOfPotential) => 0;

    public abstract Expr CentralWeight(int axis, int slot);

    public virtual Expr Central(int axis) =>
        Enumerable.Range(0, Slots).Aggregate(Expr.Zero, (sum, slot) => sum + (CentralWeight(axis, slot) * Gap(slot)));

    /// <summary>
    /// The one-sided slope of u, going in a direction. It is 0 where the domain ends and no flux is given.
    /// </summary>
    /// <param name="direction">The direction.</param>
    /// <param name="speed">A speed, by whose mean along the link the slope is multiplied, or null.</param>
    public abstract Expr Rise(int direction, Expr? speed);

    public Expr Rise(int direction) => Rise(direction, null);

    /// <summary>1 on a free side in this direction.</summary>
    public virtual Expr Free(int direction) => 0;

    /// <summary>
    /// The speed along a link, as the node at its start takes it. A front never reaches a node whose own speed is 0.
    /// Such a node takes on the values around it at the speed in the open, and no neighbour reads it.
    /// </summary>
    protected static Expr OnLink(Inputs inputs, Expr speed, Expr mean) =>
        inputs.OpenSpeed is double open ? If(0 < inputs.At(speed), mean, open) : mean;
}

