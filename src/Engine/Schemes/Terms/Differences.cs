using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The finite differences of a class of nodes, as formulas. An equation is lowered once with the differences of regular
/// nodes, whose weights are numbers, and once with those of irregular nodes, whose weights are arrays.
/// </summary>
internal abstract class Differences(Inputs inputs, Lattice lattice, Model model) : IDifferences
{
    /// <summary>The slots that second and central differences use.</summary>
    public abstract int Slots { get; }

    /// <summary>The slots after those, which stand for the outlet across each axis.</summary>
    public virtual int Outlets => 0;

    public Coordinates Coordinates => model.Coordinates;

    public int Radius => inputs.Layout.Wide!.Radius;

    protected Inputs Inputs => inputs;

    protected Lattice Lattice => lattice;

    protected Model Model => model;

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
    public Expr Rise(int direction, Expr? speed) => PlainRise(direction, speed)
        * (inputs.CorrectsSlopes ? Arrays.AtNode(inputs.Of(Quantity.SlopeFactors) + direction) : 1);

    public Expr Rise(int direction) => Rise(direction, null);

    /// <summary>The weight of a link or an outlet in a divergence, by which its flux times its length counts.</summary>
    public abstract Expr DivergenceWeight(int slot, bool isCartesian);

    /// <summary>Data at the middle of a link, or at an outlet.</summary>
    public abstract Expr AtMiddle(Expr data, int slot);

    /// <summary>A component of a link, or of the normal of an outlet.</summary>
    public abstract Expr Displacement(int axis, int slot);

    /// <summary>The value of u at an outlet.</summary>
    public virtual Expr AtOutlet(int axis) => U;

    /// <summary>
    /// A tensor term. It adds the weights of the links along the axes to those that there are to spare.
    /// </summary>
    public abstract Expr Tensor(Expr term, Expr factor, Expr[] spare);

    public abstract Expr Second(MultiIndex step);

    public double Component(MultiIndex step, int axis) => step[axis] * lattice.Spacing(0, axis) / lattice.Spacing(0, 0);

    /// <summary>1 on a free side in this direction.</summary>
    public virtual Expr Free(int direction) => 0;

    protected abstract Expr PlainRise(int direction, Expr? speed);

    /// <summary>
    /// The speed along a link, as the node at its start takes it. A front never reaches a node whose own speed is 0.
    /// Such a node takes on the values around it at the speed in the open, and no neighbour reads it.
    /// </summary>
    protected Expr OnLink(Expr speed, Expr mean) =>
        inputs.OpenSpeed is double open ? If(0 < inputs.At(speed), mean, open) : mean;
}

