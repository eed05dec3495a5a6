using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// A term such as <c>dx(u)/x</c>, on a side where it is 0/0 because u is even about that side. By l'Hôpital's rule
/// <c>c·dx(u)</c> tends to <c>m·dxx(u)</c> there, where m is the limit of c times the distance from the side.
/// </summary>
internal static class AxisLimit
{
    // The distance at which the limit is taken, as a share of the box.
    private const double Near = 1e-9;

    /// <summary>The equation, with those limits on those sides.</summary>
    public static Expr Apply(Model model)
    {
        Expr equation = model.Equation;
        for (int side = 0; side < model.Shape.Sides && equation.Has(Uses.Slope) && !model.IsFirstOrder; side++)
        {
            if (model.Rules[side] is { Value: null, Slope: { } slope } && slope.IsNumber(0))
                equation = OnSide(equation, model, side);
        }

        return equation;
    }

    private static Expr OnSide(Expr equation, Model model, int side)
    {
        int axis = Axes.Of(side);
        Expr x = Coordinates.Symbol(axis);
        Interval extent = model.Extent[axis];
        double at = model.Shape.Box.PlaceOf(side);
        double offset = (Axes.IsHigh(side) ? -Near : Near) * extent.Width;
        Site middle = model.Extent.Middle;
        Expr first = Coordinates.First(axis, U);
        return equation.Replace(node => !Choices.IsChoice(node), branch =>
        {
            var form = new LinearForm(branch, Uses.U);
            Expr? c = form.Terms.FirstOrDefault(term => term.Atom.Id == first.Id).Coefficient;
            if (c is null || !HasSimplePole(new PointFormula(c), middle, axis, at, offset))
                return branch;
            Expr m = c.Replace(x, at + offset) * (at + offset - at);
            Expr limit = (If(Equal(x, at), 0, c) * first) + (If(Equal(x, at), m, 0) * Coordinates.Second(axis, U));
            return form.Terms.Where(term => term.Atom.Id != first.Id)
                .Aggregate(limit + form.Rest, (sum, term) => sum + (term.Coefficient * term.Atom));
        });
    }

    private static bool HasSimplePole(PointFormula c, Site middle, int axis, double at, double offset) =>
        !double.IsFinite(c.At(middle.With(axis, at)))
        && Math.Abs((c.At(middle.With(axis, at + offset)) / c.At(middle.With(axis, at + (2 * offset)))) - 2) < 1e-3;
}
