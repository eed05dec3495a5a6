using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The differences of irregular nodes, which load the arrays of <see cref="DifferenceWeights"/>. Parts that no node of
/// the problem can have are left out of the kernel.
/// </summary>
internal sealed class IrregularDifferences(Inputs inputs, Lattice lattice, Model model)
    : Differences(inputs, lattice, model)
{
    private readonly SlotLayout _layout = inputs.Layout;
    private readonly bool _hasSource = Array.Exists(model.Rules, rule => rule?.Source?.Formula.IsNumber(0) == false);
    private readonly bool _hasRobinTerm =
        Array.Exists(model.Rules, rule => rule?.RobinCoefficient?.Formula.IsNumber(0) == false);

    public override int Slots => _layout.Paired;

    public override int Outlets => _layout.Dimension;

    public override Expr InverseMass =>
        Model.Shape.Curves.Length + Model.Pins.Length > 0 ? Load(Quantity.InverseMass, 0) : 1;

    public override Expr Weight(Kind term, Expr k, int slot) => k.Has(Uses.Position)
        ? Arrays.AtIrregular(Inputs.Of(Quantity.Second, k, term.IsSecond() ? term : Kind.Div) + slot)
        : k * Arrays.AtIrregular(Inputs.Of(Quantity.Second, null, term == Kind.Div ? Kind.Laplacian : term) + slot);

    public override Expr Flux(Kind term, Expr k, Expr slopeOfPotential) =>
        Carried(slopeOfPotential) * Coordinates.Sum(axis => Weight(term, k, Slots + axis) * Slope(axis));

    public override Expr Oblique(Expr[] byAxis, Expr[] weights, Expr slopeOfPotential)
    {
        if (Array.TrueForAll(byAxis, own => own.Id == byAxis[0].Id) || Model.FluxCurves.Length == 0)
            return 0;
        Expr[] lack = [.. byAxis.Select(own =>
            byAxis.Where(other => other != own).Aggregate(Expr.Zero, (most, other) => Max(other - own, most)))];
        for (int direction = 0; direction < _layout.Directions; direction++)
            weights[direction] += lack[Axes.Of(direction)] * Load(Quantity.Oblique, direction);
        return Carried(slopeOfPotential)
            * Coordinates.Sum(axis => lack[axis] * Load(Quantity.Oblique, _layout.Directions + axis) * Slope(axis));
    }

    public override Expr CentralWeight(int axis, int slot) => Load(Quantity.Central, (axis * (Slots + 1)) + slot);

    public override Expr Central(int axis) => base.Central(axis) + (CentralWeight(axis, Slots) * Slope(axis));

    protected override Expr PlainRise(int direction, Expr? speed)
    {
        Expr rise = 0;
        for (int number = 0; number < _layout.PerDirection; number++)
        {
            int slot = _layout.NearestSlot(direction, number);
            Expr mean = speed is null
                ? 1
                : OnLink(speed, Arrays.AtIrregular(Inputs.Of(Quantity.Speeds, speed, Kind.Norm) + slot - Slots));
            rise += mean * Load(Quantity.OneSided, slot - Slots) * Gap(slot);
        }

        return rise
            + (Inputs.At(speed ?? 1) * Load(Quantity.OneSided, _layout.OneSided + direction)
                * Slope(Axes.Of(direction)));
    }

    public override Expr Free(int direction) => Model.Rules[Axes.SideOf(direction)] is { IsFree: true }
        ? Load(Quantity.OneSided, _layout.OneSided + _layout.Directions + direction)
        : 0;

    public override Expr DivergenceWeight(int slot, bool isCartesian) =>
        Arrays.AtIrregular(Inputs.Of(Quantity.Divergence, null, isCartesian ? Kind.Laplacian : Kind.Div) + slot);

    public override Expr AtMiddle(Expr data, int slot) => Load(Quantity.Middles, slot, data);

    public override Expr Displacement(int axis, int slot) =>
        Load(Quantity.Displacements, slot, Coordinates.Symbol(axis));

    public override Expr AtOutlet(int axis) =>
        Model.FluxCurves.Length == 0 ? U : U + (Load(Quantity.Distances, axis) * Slope(axis));

    public override Expr Tensor(Expr term, Expr factor, Expr[] spare)
    {
        TensorField tensor = _layout.Wide!.FieldOf(term);
        int first = _layout.FirstWide + _layout.Wide.FirstOf(tensor);
        return factor * Enumerable.Range(0, tensor.Slots + Outlets).Aggregate(Expr.Zero, (sum, k) =>
            sum + (Load(Quantity.Wide, k, term) * (k < tensor.Slots ? Gap(first + k) : Slope(k - tensor.Slots))));
    }

    public override Expr Second(MultiIndex step)
    {
        WideStencils wide = _layout.Wide!;
        int slots = 2 * wide.SlotsPerArm;
        return Enumerable.Range(slots * Array.IndexOf(wide.OfHessian, step), slots).Aggregate(
            Expr.Zero, (sum, k) => sum + (Load(Quantity.Wide, k) * Gap(_layout.FirstWide + wide.FirstOf(null) + k)));
    }

    private Expr Load(Quantity quantity, int offset, Expr? of = null) =>
        Arrays.AtIrregular(Inputs.Of(quantity, of) + offset);

    private Expr Carried(Expr slopeOfPotential) => Array.Exists(Model.Rules, rule => rule is { IsOfPotential: true })
        ? If(Load(Quantity.Potential, 0), 1, slopeOfPotential)
        : slopeOfPotential;

    private Expr Slope(int axis) => Model.CouplingsOfConditions.Select(Model.Unknowns.Leaf).Aggregate(
        (_hasSource ? Arrays.AtIrregular(Arrays.FluxSource + axis) : 0)
            - (_hasRobinTerm ? Arrays.AtIrregular(Arrays.FluxRobin + axis) * U : 0),
        (sum, leaf) => sum + (Load(Quantity.Gain, axis, leaf) * Inputs.At(leaf)));
}
