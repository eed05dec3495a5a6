using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The finite differences of a class of nodes, as formulas. An equation is lowered once with the differences of regular
/// nodes, whose weights are numbers, and once with those of indexed rows, whose weights are arrays.
/// </summary>
internal abstract class Differences
{
    /// <summary>The slots that second and central differences use.</summary>
    public abstract int Slots { get; }

    /// <summary>The factor of an explicit time step.</summary>
    public virtual Expr InverseMass => 1;

    /// <summary>The rise of u from the node to a slot.</summary>
    public static Expr Gap(int slot) => new(Kind.Gap, default, [], slot);

    /// <summary>The weight of a slot in a second-order term whose coefficient k is data.</summary>
    public abstract Expr Weight(Kind term, Expr k, int slot);

    /// <summary>What flux conditions add to a second-order term of φ(u), given φ′(u).</summary>
    public virtual Expr Flux(Kind term, Expr k, Expr slopeOfPotential) => 0;

    /// <summary>
    /// What cut cells add to the weights, and to the flux, where the coefficient of dxx(u) exceeds that of dyy(u) by this
    /// much.
    /// </summary>
    public virtual Expr Oblique(Expr excess, Expr[] weights, Expr slopeOfPotential) => 0;

    public abstract Expr CentralWeight(int axis, int slot);

    public virtual Expr Central(int axis) =>
        Enumerable.Range(0, Slots).Aggregate(Expr.Zero, (sum, slot) => sum + (CentralWeight(axis, slot) * Gap(slot)));

    /// <summary>The one-sided slope of u, going in a direction. It is 0 where the domain ends and no flux is given.</summary>
    /// <param name="direction">The direction.</param>
    /// <param name="speed">A speed, by whose mean along the link the slope is multiplied, or null.</param>
    public abstract Expr Rise(int direction, Expr? speed = null);

    /// <summary>1 on a free side in this direction.</summary>
    public virtual Expr Free(int direction) => 0;

    /// <summary>
    /// The speed along a link, as the node at its start takes it. A front never reaches a node whose own speed is 0.
    /// Such a node takes on the values around it at the speed in the open, and no neighbour reads it.
    /// </summary>
    protected static Expr OnLink(Inputs inputs, Expr speed, Expr mean) =>
        inputs.OpenSpeed is double open ? If(0 < inputs.At(speed), mean, open) : mean;
}

/// <summary>The five-point differences of the nodes in runs.</summary>
internal sealed class RegularDifferences(Inputs inputs, Lattice lattice, bool axisymmetric) : Differences
{
    public override int Slots => 4;

    public override Expr Weight(Kind term, Expr k, int slot)
    {
        int axis = slot / 2;
        if (term == (axis == 0 ? Kind.Dyy : Kind.Dxx))
            return 0;
        Expr weight = 1 / (Step(axis) * Step(axis));
        if (axisymmetric && axis == 0 && term != Kind.Dxx)
            weight += CentralWeight(0, slot) * inputs.At(1 / X);
        return weight
            * (k.Has(Uses.Position) ? Arrays.AtNode(inputs.Of(Quantity.Links, k) + axis, slot % 2 == 0 ? Tape.Centre : slot) : k);
    }

    public override Expr CentralWeight(int axis, int slot) => slot / 2 != axis ? 0 : (slot % 2 == 0 ? 0.5 : -0.5) / Step(axis);

    public override Expr Central(int axis) => CentralWeight(axis, 2 * axis) * (Gap(2 * axis) - Gap((2 * axis) + 1));

    public override Expr Rise(int direction, Expr? speed = null)
    {
        Expr rise = 1 / Step(direction / 2) * Gap(direction);
        int from = direction % 2 == 0 ? Tape.Centre : direction;
        return speed is null ? rise
            : OnLink(inputs, speed, Arrays.AtNode(inputs.Of(Quantity.Links, speed, Kind.Norm) + (direction / 2), from)) * rise;
    }

    // Square cells have one symbol for both steps, so that their four weights are seen to be equal.
    private Expr Step(int axis) => axis == 0 || lattice.Hx(0) == lattice.Hy(0) ? Uniforms.HxSymbol : Uniforms.HySymbol;
}

/// <summary>The differences of indexed rows. Parts that no row of the problem can have are left out of the kernel.</summary>
internal sealed class RowDifferences(Inputs inputs, Model model) : Differences
{
    private readonly bool _hasSource = Array.Exists(model.Rules, rule => rule?.Source?.Formula.IsNumber(0) == false);
    private readonly bool _hasRobinTerm = Array.Exists(model.Rules, rule => rule?.RobinCoefficient?.Formula.IsNumber(0) == false);

    public override int Slots => Star.Slots;

    public override Expr InverseMass => model.Shape.Curves.Length + model.Pins.Length > 0 ? Load(Quantity.InverseMass, 0) : 1;

    public override Expr Weight(Kind term, Expr k, int slot) => k.Has(Uses.Position)
        ? Arrays.AtRow(inputs.Of(Quantity.Second, k, Kind.Div) + slot)
        : k * Arrays.AtRow(inputs.Of(Quantity.Second, null, term == Kind.Div ? Kind.Laplacian : term) + slot);

    public override Expr Flux(Kind term, Expr k, Expr slopeOfPotential) =>
        Carried(slopeOfPotential) * ((Weight(term, k, Star.Slots) * Slope(0)) + (Weight(term, k, Star.Slots + 1) * Slope(1)));

    public override Expr Oblique(Expr excess, Expr[] weights, Expr slopeOfPotential)
    {
        if (excess.IsNumber(0) || CurveFitter.FluxCurves(model).Length == 0)
            return 0;
        Expr[] lack = [Max(-excess, 0), Max(excess, 0)];
        for (int slot = 0; slot < 4; slot++)
            weights[slot] += lack[slot / 2] * Load(Quantity.Oblique, slot);
        return Carried(slopeOfPotential)
            * ((lack[0] * Load(Quantity.Oblique, 4) * Slope(0)) + (lack[1] * Load(Quantity.Oblique, 5) * Slope(1)));
    }

    public override Expr CentralWeight(int axis, int slot) => Load(Quantity.Central, (axis * (Star.Slots + 1)) + slot);

    public override Expr Central(int axis) => base.Central(axis) + (CentralWeight(axis, Star.Slots) * Slope(axis));

    public override Expr Rise(int direction, Expr? speed = null)
    {
        Expr Speed(int slot) =>
            speed is null ? 1 : OnLink(inputs, speed, Arrays.AtRow(inputs.Of(Quantity.Speeds, speed, Kind.Norm) + slot));
        Expr Arm(int slot) => Speed(slot) * Load(Quantity.OneSided, slot) * Gap(Star.Slots + slot);
        return Arm(2 * direction) + Arm((2 * direction) + 1)
            + (inputs.At(speed ?? 1) * Load(Quantity.OneSided, NearestArms.Count + direction) * Slope(direction / 2));
    }

    public override Expr Free(int direction) =>
        model.Rules[direction ^ 1] is { IsFree: true } ? Load(Quantity.OneSided, NearestArms.Count + 4 + direction) : 0;

    private Expr Load(Quantity quantity, int offset) => Arrays.AtRow(inputs.Of(quantity) + offset);

    private Expr Carried(Expr slopeOfPotential) => Array.Exists(model.Rules, rule => rule is { IsOfPotential: true })
        ? If(Load(Quantity.Potential, 0), 1, slopeOfPotential)
        : slopeOfPotential;

    private Expr Slope(int axis) =>
        (_hasSource ? Arrays.AtRow(Arrays.FluxSource + axis) : 0) - (_hasRobinTerm ? Arrays.AtRow(Arrays.FluxRobin + axis) * U : 0);
}
