using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The first derivatives of a sum. Each is taken backward where the sum grows with it, and forward where it falls,
/// which is monotone and first order. Under a norm that gives Godunov's scheme.
/// </summary>
/// <remarks>
/// Where the sum has diffusion, as much of a drift or a norm is taken centrally as keeps the weights nonnegative. On a
/// fine enough grid that is all of it, and the scheme is second order.
/// </remarks>
/// <param name="lowering">The class of nodes.</param>
/// <param name="spare">By slot, the weight that diffusion has left to draw on.</param>
internal sealed class Upwinding(Lowering lowering, Expr[] spare)
{
    private const double Unlimited = 1e300;

    // Bounds that keep the powers in a steep norm finite.
    private const double LargestLimit = 1e100, LeastCoefficient = 1e-150, LargestKnee = 1e30;

    private readonly Differences _differences = lowering.Differences;

    private bool Diffuses => Array.Exists(spare, weight => !weight.IsNumber(0));

    private Expr CentralNorm => _differences.Coordinates.Length(_differences.Central);

    /// <summary>A multiple of a first derivative, of the norm or of a power of that. Null for any other term.</summary>
    /// <param name="coefficient">The multiple.</param>
    /// <param name="atom">The term.</param>
    /// <param name="share">The share of a first derivative that is still to be taken.</param>
    public Expr? Lower(Expr coefficient, Expr atom, Expr share) =>
        atom.Kind.IsFirst() ? Drift(coefficient, atom.Kind.Axis(), share)
        : atom.Kind == Kind.Norm ? Norm(coefficient, atom.Args.Length > 1 ? atom.Args[1] : null)
        : PowerOfNorm(atom) is > 1 and double power && Diffuses && lowering.Signs.Sign(coefficient) != 0
            ? SteepNorm(coefficient, power)
        : null;

    private static double? PowerOfNorm(Expr atom) => atom.Args is not [{ Kind: Kind.Norm } norm, Expr other] ? null
        : atom.Is(Op.Power) && other.IsConstant ? other.Value
        : atom.Is(Op.Multiply) && other.Id == norm.Id ? 2
        : null;

    private Expr Drift(Expr coefficient, int axis, Expr share)
    {
        Expr whole = share * lowering.Inputs.At(coefficient);
        bool diffuses = Diffuses;
        Expr central = diffuses ? Most(-Limit(axis, -1), Least(Limit(axis, 1), whole)) : 0;
        for (int slot = 0; slot < spare.Length && diffuses; slot++)
            spare[slot] -= central * _differences.CentralWeight(axis, slot);
        return (diffuses ? central * _differences.Central(axis) : 0)
            + lowering.BySign(coefficient, whole - central, sign =>
        {
            int upwind = Axes.Direction(axis, up: sign < 0);
            Expr inward = diffuses ? _differences.Free(upwind) * _differences.Rise(Axes.Opposite(upwind)) : 0;
            return -sign * (_differences.Rise(upwind) - inward);
        });
    }

    private Expr Norm(Expr coefficient, Expr? speed)
    {
        Expr whole = lowering.Inputs.At(coefficient);
        if (!Diffuses)
            return lowering.BySign(coefficient, whole, sign => UpwindNorm(sign, speed));
        Expr limit = TakeAll();
        Expr central = Most(-limit, Least(limit, whole));
        return (central * CentralNorm) + lowering.BySign(coefficient, whole - central, sign => UpwindNorm(sign, speed));
    }

    // c·|Du|ᵖ is taken centrally as far as its slope is within the limit, and continued linearly. The excess is upwind.
    private Expr SteepNorm(Expr coefficient, double power)
    {
        int sign = lowering.Signs.Sign(coefficient);
        Expr c = sign * lowering.Inputs.At(coefficient);
        Expr limit = Least(TakeAll(), LargestLimit);
        Expr knee = Least(Pow(limit / (power * Most(c, LeastCoefficient)), 1 / (power - 1)), LargestKnee);
        Expr Line(Expr slope) => (c * Pow(knee, power)) + (limit * (slope - knee));
        Expr central = CentralNorm;
        Expr upwind = UpwindNorm(sign, null);
        return sign * (If(central < knee, c * Pow(central, power), Line(central))
            + If(upwind < knee, 0, (c * Pow(upwind, power)) - Line(upwind)));
    }

    // Along each axis the steepest descent, or for a negative sign the steepest ascent.
    private Expr UpwindNorm(int sign, Expr? speed) => _differences.Coordinates.Length(axis =>
    {
        Expr forward = _differences.Rise(2 * axis, speed);
        Expr backward = _differences.Rise((2 * axis) + 1, speed);
        return sign > 0 ? Least(0, Least(forward, backward)) : Most(0, Most(forward, backward));
    });

    // The largest coefficient that a central norm can have. It leaves no diffusion to spare.
    private Expr TakeAll()
    {
        Expr limit = Enumerable.Range(0, _differences.Coordinates.Dimension)
            .Select(axis => Least(Limit(axis, 1), Limit(axis, -1))).Aggregate(Least);
        Array.Fill(spare, Expr.Zero);
        return limit;
    }

    // The largest coefficient of this sign that a central difference can have before a weight turns negative.
    private Expr Limit(int axis, int sign)
    {
        Expr limit = Unlimited;
        for (int slot = 0; slot < spare.Length; slot++)
        {
            Expr weight = sign * _differences.CentralWeight(axis, slot);
            if (_differences is IrregularDifferences)
                limit = Least(limit, If(0 < weight, spare[slot] / weight, Unlimited));
            else if (slot == Axes.Direction(axis, up: sign > 0))
                limit = spare[slot] * (1 / weight);
        }

        return Most(limit, 0);
    }
}
