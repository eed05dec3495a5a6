using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>The differences of the nodes in runs, which have the nearest neighbour each way along each axis.</summary>
internal sealed class RegularDifferences(Inputs inputs, Lattice lattice, Coordinates coordinates)
    : Differences(coordinates)
{
    public override int Slots => inputs.Layout.Regular.Slots;

    public override Expr Weight(Kind term, Expr k, int slot)
    {
        int axis = Axes.Of(slot);
        if (!term.DiffusesAlong(axis))
            return 0;
        Expr weight = 1 / (Step(axis) * Step(axis));
        if (axis == 0 && !term.IsSecond())
            weight = ByArea(weight, slot);
        return weight * (k.Has(Uses.Position) ? OfLink(inputs.Of(Quantity.Links, k), slot) : k);
    }

    public override Expr CentralWeight(int axis, int slot) =>
        Axes.Of(slot) != axis ? 0 : 0.5 * Axes.Sign(slot) / Step(axis);

    public override Expr Central(int axis) => CentralWeight(axis, 2 * axis) * (Gap(2 * axis) - Gap((2 * axis) + 1));

    public override Expr Rise(int direction, Expr? speed)
    {
        Expr rise = 1 / Step(Axes.Of(direction)) * Gap(direction);
        return speed is null
            ? rise
            : OnLink(inputs, speed, OfLink(inputs.Of(Quantity.Links, speed, Kind.Norm), direction)) * rise;
    }

    // A link belongs to the node at its low end.
    private static Expr OfLink(int arrays, int direction) =>
        Arrays.AtNode(arrays + Axes.Of(direction), Axes.Sign(direction) > 0 ? Tape.Centre : direction);

    // Times the area at the middle of the link, over the mean area in the node's cell.
    private Expr ByArea(Expr weight, int slot) => Coordinates.Symmetry.Power switch
    {
        0 => weight,
        1 => weight + (CentralWeight(0, slot) * inputs.At(1 / X)),
        _ => weight * inputs.At(Pow(X + (0.5 * Axes.Sign(slot) * Step(0)), 2) / ((X * X) + (Step(0) * Step(0) / 12))),
    };

    // Equal steps have one symbol, so that their weights are seen to be equal.
    private Expr Step(int axis) => Uniforms.SpacingSymbol(
        Enumerable.Range(0, axis + 1).First(other => lattice.Spacing(0, other) == lattice.Spacing(0, axis)));
}
