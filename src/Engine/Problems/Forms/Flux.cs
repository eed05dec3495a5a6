using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>A part <c>k·∂P</c> of a flux, in the sum of an equation.</summary>
/// <param name="Factor">What multiplies its divergence.</param>
/// <param name="K">k.</param>
/// <param name="Potential">P.</param>
/// <param name="Outer">The axis that the part points along, or <see cref="All"/> for a gradient.</param>
/// <param name="Inner">The axis along which P is differentiated, or the same.</param>
internal readonly record struct Flux(Expr Factor, Expr K, Expr Potential, int Outer, int Inner)
{
    public const int All = -1;

    /// <summary>The parts of a term, or null if it is no divergence.</summary>
    public static List<Flux>? Of(Expr factor, Expr term)
    {
        if (term.Kind is Kind.Laplacian or Kind.Div)
            return [new Flux(factor, term.Conductivity(), term.Args[0], All, All)];
        if (term.Kind.IsSecond())
            return [new Flux(factor, 1, term.Args[0], term.Kind.Axis(), term.Kind.Axis())];
        if (!term.Kind.IsFirst() || term.Args[0].Kind == Kind.U)
            return null;

        int axis = term.Kind.Axis();
        return [.. Split(term.Args[0]).GroupBy(part => part.Slope?.Id).Select(alike => new Flux(
            factor, alike.Select(part => part.K).Aggregate((a, b) => a + b),
            alike.First().Slope?.Args[0] ?? Coordinates.Symbol(axis), axis, alike.First().Slope?.Kind.Axis() ?? axis))];
    }

    // A formula as a sum of multiples of first derivatives, and of 1. Of two such factors, that of u is taken out.
    private static List<(Expr K, Expr? Slope)> Split(Expr f)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Split(f));
        if (f.Kind.IsFirst())
            return [(1, f)];
        if (f.Kind != Kind.Apply || !f.Has(Uses.Slope))
            return [(f, null)];

        Expr a = f.Args[0];
        Expr b = f.Args[^1];
        List<(Expr, Expr?)> Mapped(Expr part, Func<Expr, Expr> map) => Split(part).ConvertAll(p => (map(p.K), p.Slope));
        int Rank(Expr part) => Split(part).Max(p => p.Slope is null ? 0 : p.Slope.HasOwn() ? 2 : 1);
        return f.Op switch
        {
            Op.Add => [.. Split(a), .. Split(b)],
            Op.Subtract => [.. Split(a), .. Mapped(b, k => -k)],
            Op.Negate => Mapped(a, k => -k),
            Op.Multiply => Rank(a) > Rank(b) ? Mapped(a, k => k * b) : Mapped(b, k => a * k),
            Op.Divide => Mapped(a, k => k / b),
            Op.Power when b is { IsConstant: true, Value: > 1 } => Mapped(a, k => k * Pow(a, b - 1)),
            Op.If => [.. Mapped(f.Args[1], k => If(a, k, 0)), .. Mapped(b, k => If(a, 0, k))],
            _ => [(f, null)],
        };
    }
}
