using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The differences of irregular nodes, which load the arrays of <see cref="DifferenceWeights"/>. Parts that no node of
/// the problem can have are left out of the kernel.
/// </summary>
internal sealed class IrregularDifferences(Inputs inputs, Model model) : Differences(model.Coordinates)
{
    private readonly SlotLayout _layout = inputs.Layout;
    private readonly bool _hasSource = Array.Exists(model.Rules, rule => rule?.Source?.Formula.IsNumber(0) == false);
    private readonly bool _hasRobinTerm =
        Array.Exists(model.Rules, rule => rule?.RobinCoefficient?.Formula.IsNumber(0) == false);

    public override int Slots => _layout.Paired;

    public override Expr InverseMass =>
        model.Shape.Curves.Length + model.Pins.Length > 0 ? Load(Quantity.InverseMass, 0) : 1;

    public override Expr Weight(Kind term, Expr k, int slot) => k.Has(Uses.Position)
        ? Arrays.AtIrregular(inputs.Of(Quantity.Second, k, Kind.Div) + slot)
        : k * Arrays.AtIrregular(inputs.Of(Quantity.Second, null, term == Kind.Div ? Kind.Laplacian : term) + slot);

    public override Expr Flux(Kind term, Expr k, Expr slopeOfPotential) =>
        Carried(slopeOfPotential) * Coordinates.Sum(axis => Weight(term, k, Slots + axis) * Slope(axis));

    public override Expr Oblique(Expr[] byAxis, Expr[] weights, Expr slopeOfPotential)
    {
        if (Array.TrueForAll(byAxis, own => own.Id == byAxis[0].Id) || model.FluxCurves.Length == 0)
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

    public override Expr Rise(int direction, Expr? speed)
    {
        Expr rise = 0;
        for (int number = 0; number < _layout.PerDirection; number++)
        {
            int slot = _layout.NearestSlot(direction, number);
            Expr mean = speed is null
                ? 1
                : OnLink(
                    inputs, speed, Arrays.AtIrregular(inputs.Of(Quantity.Speeds, speed, Kind.Norm) + slot - Slots));
            rise += mean * Load(Quantity.OneSided, slot - Slots) * Gap(slot);
        }

        return rise
            + (inputs.At(speed ?? 1) * Load(Quantity.OneSided, _layout.OneSided + direction)
                * Slope(Axes.Of(direction)));
    }

    public override Expr Free(int direction) => model.Rules[Axes.SideOf(direction)] is { IsFree: true }
        ? Load(Quantity.OneSided, _layout.OneSided + _layout.Directions + direction)
        : 0;

    private Expr Load(Quantity quantity, int offset) => Arrays.AtIrregular(inputs.Of(quantity) + offset);

    private Expr Carried(Expr slopeOfPotential) => Array.Exists(model.Rules, rule => rule is { IsOfPotential: true })
        ? If(Load(Quantity.Potential, 0), 1, slopeOfPotential)
        : slopeOfPotential;

    private Expr Slope(int axis) => (_hasSource ? Arrays.AtIrregular(Arrays.FluxSource + axis) : 0)
        - (_hasRobinTerm ? Arrays.AtIrregular(Arrays.FluxRobin + axis) * U : 0);
}
