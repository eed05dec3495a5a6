using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>The differences of the nodes in runs, which have the nearest neighbour each way along each axis.</summary>
internal sealed class RegularDifferences(Inputs inputs, Lattice lattice, Model model)
    : Differences(inputs, lattice, model)
{
    public override int Slots => Inputs.Layout.Regular.Slots;

    public override Expr Weight(Kind term, Expr k, int slot)
    {
        int axis = Axes.Of(slot);
        if (!term.DiffusesAlong(axis) || axis >= Lattice.Dimension)
            return 0;
        Expr weight = 1 / (Step(axis) * Step(axis));
        if (axis == 0 && !term.IsSecond())
            weight = ByArea(weight, slot);
        return weight * (k.Has(Uses.Position) ? OfLink(Inputs.Of(Quantity.Links, k), slot) : k);
    }

    public override Expr CentralWeight(int axis, int slot) =>
        Axes.Of(slot) != axis ? 0 : 0.5 * Axes.Sign(slot) / Step(axis);

    public override Expr Central(int axis) => CentralWeight(axis, 2 * axis) * (Gap(2 * axis) - Gap((2 * axis) + 1));

    protected override Expr PlainRise(int direction, Expr? speed)
    {
        Expr rise = 1 / Step(Axes.Of(direction)) * Gap(direction);
        return speed is null
            ? rise
            : OnLink(speed, OfLink(Inputs.Of(Quantity.Links, speed, Kind.Norm), direction)) * rise;
    }

    public override Expr DivergenceWeight(int slot, bool isCartesian) => Axes.Of(slot) >= Lattice.Dimension
        ? 0
        : Weight(isCartesian ? Coordinates.Second(Axes.Of(slot), U).Kind : Kind.Laplacian, 1, slot);

    public override Expr AtMiddle(Expr data, int slot) => OfLink(Inputs.Of(Quantity.LinkMiddles, data), slot);

    public override Expr Displacement(int axis, int slot) => Axes.Of(slot) == axis ? Axes.Sign(slot) * Step(axis) : 0;

    public override Expr Tensor(Expr term, Expr factor, Expr[] spare)
    {
        WideStencils wide = Inputs.Layout.Wide!;
        TensorField tensor = wide.FieldOf(term);
        Spoke[] spokes = tensor.SpokesAt(Lattice.Box.Middle, 0, 0);
        Expr Own(int direction, int slot) => Arrays.AtNode(Inputs.Of(Quantity.Spokes, term) + direction, slot);
        Expr Weight(int direction, int slot) => tensor.IsConstant
            ? Array.Find(spokes, spoke => spoke.Step == wide.Directions[direction])
                .Weight * Pow(Lattice.Spacing(0, 0) / Step(0), 2)
            : tensor.IsFlux ? 0.5 * (Own(direction, Tape.Centre) + Own(direction, slot))
            : Own(direction, Tape.Centre);

        Expr sum = 0;
        for (int slot = 0; slot < Slots; slot += 2)
        {
            Expr up = Weight(slot / 2, slot);
            Expr down = Weight(slot / 2, slot + 1);
            sum += up.Id == down.Id ? up * (Gap(slot) + Gap(slot + 1)) : (up * Gap(slot)) + (down * Gap(slot + 1));
            spare[slot] += factor * up;
            spare[slot + 1] += factor * down;
        }

        return factor * sum;
    }

    public override Expr Second(MultiIndex step)
    {
        int slot = 2 * Array.IndexOf(Inputs.Layout.Wide!.Directions, step);
        return (Gap(slot) + Gap(slot + 1)) * (1 / (Step(0) * Step(0)));
    }

    // A link belongs to the node at its low end.
    private static Expr OfLink(int arrays, int direction) =>
        Arrays.AtNode(arrays + Axes.Of(direction), Axes.Sign(direction) > 0 ? Tape.Centre : direction);

    // Times the area at the middle of the link, over the mean area in the node's cell.
    private Expr ByArea(Expr weight, int slot) => Coordinates.Symmetry.Power switch
    {
        0 => weight,
        1 => weight + (CentralWeight(0, slot) * Inputs.At(1 / X)),
        _ => weight * Inputs.At(Pow(X + (0.5 * Axes.Sign(slot) * Step(0)), 2) / ((X * X) + (Step(0) * Step(0) / 12))),
    };

    // Equal steps have one symbol, so that their weights are seen to be equal.
    private Expr Step(int axis) => Uniforms.SpacingSymbol(
        Enumerable.Range(0, axis + 1).First(other => Lattice.Spacing(0, other) == Lattice.Spacing(0, axis)));
}
