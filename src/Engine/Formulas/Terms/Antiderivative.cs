using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The integral of a nonnegative formula of u between two values. Over a link, that of a conductivity is Kirchhoff's
/// flux, which is monotone. Over a step, that of a heat capacity is the change of the enthalpy, which is conserved.
/// </summary>
internal sealed class Antiderivative
{
    private readonly Expr? _closed;
    private readonly TabulatedIntegral? _table;

    /// <param name="integrand">A formula of u alone, unless its antiderivative is given.</param>
    /// <param name="known">That antiderivative, or null.</param>
    public Antiderivative(Expr integrand, Expr? known = null)
    {
        _closed = known ?? Closed(integrand, isWhole: true);
        _table = _closed is null ? new TabulatedIntegral(Guarded(integrand)) : null;
    }

    /// <summary>A coefficient that stays finite and nonnegative where a step has overshot its range.</summary>
    public static Expr Guarded(Expr coefficient) => Max(0, coefficient.Fold<Expr>(
        node => !node.Has(Uses.U) || node.Kind == Kind.Coupling,
        (node, args) => args.Length == 0 ? node
            : node.Is(Op.Sqrt) || (node.Is(Op.Power) && args[1].IsConstant && !double.IsInteger(args[1].Value))
                ? node.With([Max(0, args[0]), .. args[1..]])
                : node.With(args)));

    public Expr Between(Expr from, Expr to) =>
        _table?.Of(from, to) ?? (_closed!.Replace(U, to) - _closed!.Replace(U, from));

    // Null if the rules here do not find it. A power that is the whole integrand counts as 0 where it would be
    // negative.
    private static Expr? Closed(Expr f, bool isWhole)
    {
        var form = new LinearForm(f, Uses.U);
        Expr sum = form.Rest * U;
        foreach ((Expr coefficient, Expr atom) in form.Terms)
        {
            if (OfAtom(atom, isWhole && form.Terms.Count == 1 && form.Rest.IsNumber(0)) is not { } part)
                return null;
            sum += coefficient * part;
        }

        return sum;
    }

    private static Expr? OfAtom(Expr atom, bool isWhole)
    {
        (Expr inner, double power) = atom.Kind == Kind.U ? (atom, 1)
            : atom.Is(Op.Sqrt) ? (atom.Args[0], 0.5)
            : atom.Is(Op.Power) && atom.Args[1].IsConstant ? (atom.Args[0], atom.Args[1].Value)
            : atom.Is(Op.Multiply) && atom.Args[0].Id == atom.Args[1].Id ? (atom.Args[0], 2)
            : atom.Is(Op.Exp) ? (atom.Args[0], double.NaN)
            : (0, 0);
        if (Calculus.Derivative(inner, U) is not { IsConstant: true, Value: not 0 } slope || power < 0)
            return null;
        if (atom.Is(Op.Exp))
            return atom / slope;
        bool mayBeNegative = !double.IsInteger(power) || (isWhole && double.IsOddInteger(power));
        return Pow(mayBeNegative ? Max(0, inner) : inner, power + 1) * (1 / ((power + 1) * slope));
    }
}
