using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Formulas on the link from a node to a neighbour, or at an outlet. Both ends of a link see the same values on it, so
/// what leaves one arrives at the other.
/// </summary>
internal sealed class Link(Lowering lowering, int slot)
{
    private readonly Differences _differences = lowering.Differences;
    private readonly Inputs _inputs = lowering.Inputs;
    private readonly Unknowns _unknowns = lowering.Unknowns;

    public bool IsOutlet => slot >= _differences.Slots;

    /// <summary>A formula at the middle of the link, given a value of u.</summary>
    public Expr At(Expr formula, Expr u) =>
        formula.Replace(
            node => node.Kind is Kind.U or Kind.Coupling || _inputs.IsLoaded(node),
            node => node.Kind == Kind.U ? u
                : node.Kind == Kind.Coupling ? Of(node)
                : _differences.AtMiddle(node, slot));

    /// <summary>u at a share of the way along the link.</summary>
    public Expr ValueAt(double share) => share == 0 ? U : U + (share * Differences.Gap(slot));

    /// <summary>The mean of a coefficient over the values of u along the link, by Simpson's rule.</summary>
    public Expr Mean(Expr k) => k.HasOwn()
        ? (1.0 / 6) * (At(k, U) + At(k, ValueAt(1)) + (4 * At(k, ValueAt(0.5))))
        : At(k, U);

    /// <summary>How much a potential rises along the link, or its outward slope at an outlet.</summary>
    public Expr Rise(Expr potential) =>
        potential.Kind.IsCoordinate() ? _differences.Displacement(potential.Kind.Axis(), slot)
            : !IsOutlet ? _inputs.At(potential, slot) - _inputs.At(potential)
            : Along(axis => At(lowering.Fluxes.SlopeOf(potential, axis), U));

    private Expr Along(Func<int, Expr> vector) =>
        _differences.Coordinates.Sum(axis => _differences.Displacement(axis, slot) * vector(axis));

    private Expr MeanOfEnds(Expr leaf) => 0.5 * (_inputs.At(leaf) + _inputs.At(leaf, slot));

    // A gradient is the mean of those at the ends, but for its part along the link, which the rise gives.
    private Expr Of(Expr leaf)
    {
        Coupling coupling = Coupling.Of(leaf);
        if (IsOutlet || !coupling.IsSlope)
            return IsOutlet ? _inputs.At(leaf) : MeanOfEnds(leaf);

        Expr rise = coupling.Unknown == _unknowns.Own
            ? Differences.Gap(slot)
            : Rise(_unknowns.Leaf(new Coupling(coupling.Unknown)));
        Expr step = _differences.Displacement(coupling.Axis, slot);
        if (_differences is RegularDifferences)
            return step.IsNumber(0) ? MeanOfEnds(leaf) : rise * (1 / step);

        Expr seen = Along(axis => MeanOfEnds(_unknowns.Leaf(coupling with { Axis = axis })));
        Expr squared = Along(axis => _differences.Displacement(axis, slot));
        return MeanOfEnds(leaf) + (step * (rise - seen) / If(0 < squared, squared, 1));
    }
}
