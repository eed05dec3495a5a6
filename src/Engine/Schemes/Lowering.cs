using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Replaces the terms of a formula by finite differences, so that the result does not grow with the value at any neighbour.
/// </summary>
/// <remarks>
/// A first derivative is taken backward where the formula grows with it, and forward where it falls. Under an absolute
/// value, a square or a norm, that gives Godunov's scheme. Where the same sum has diffusion, as much of a drift or a norm is
/// taken centrally as keeps the weights nonnegative, which is all of it on a fine enough grid.
/// </remarks>
/// <param name="differences">The class of nodes.</param>
/// <param name="inputs">Where data is registered.</param>
/// <param name="signs">The signs of coefficients.</param>
/// <param name="lumped">
/// Whether to sum the neighbours before taking off the centre, which is cheaper and rounds a little more.
/// </param>
internal sealed class Lowering(Differences differences, Inputs inputs, SignAnalysis signs, bool lumped)
{
    private const double Unlimited = 1e300;

    private readonly Dictionary<Fingerprint, Expr> _done = [];

    public Differences Differences => differences;

    /// <summary>The parts for which no upwind direction was found, and which are taken centrally.</summary>
    public List<Expr> Unproved { get; } = [];

    /// <summary>Turns rises into loads of the neighbours, once nothing more is to be differentiated.</summary>
    public static Expr Resolve(Expr lowered)
    {
        static bool IsNeighbour(Expr node) => node.Is(Op.Add) && node.Args is [{ Kind: Kind.U }, { Kind: Kind.Gap }];
        static Expr Neighbour(Expr gap) => new(Kind.Neighbour, default, [], gap.Value);
        return lowered.Replace(node => node.Kind == Kind.Gap || IsNeighbour(node),
            node => IsNeighbour(node) ? Neighbour(node.Args[1]) : Neighbour(node) - U);
    }

    public Expr Lower(Expr formula)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Lower(formula));
        if (_done.TryGetValue(formula.Id, out Expr? lowered))
            return lowered;
        var form = new LinearForm(formula, Uses.Stencil);
        Expr[] spare = [.. Enumerable.Repeat(Expr.Zero, differences.Slots)];
        lowered = Pointwise(form.Rest);
        foreach (IGrouping<Fingerprint, (Expr, Expr Atom)> terms in form.Terms.Where(term => term.Atom.Kind.IsDiffusion())
            .GroupBy(term => term.Atom.Args[0].Id))
            lowered += Diffusion([.. terms], spare);
        foreach ((Expr coefficient, Expr atom) in form.Terms.Where(term => !term.Atom.Kind.IsDiffusion())
            .OrderBy(term => term.Atom.Kind is not (Kind.Dx or Kind.Dy)))
        {
            lowered += atom.Kind is Kind.Dx or Kind.Dy or Kind.Norm ? FirstOrder(coefficient, atom, spare)
                : PowerOfNorm(atom) is > 1 and double power && Diffuses(spare) && signs.Sign(coefficient) != 0
                    ? Steep(coefficient, power, spare)
                : BySign(signs.Sign(coefficient), inputs.At(coefficient), atom.Has(Uses.Slope), sign => Nonlinear(atom, sign));
        }

        return _done[formula.Id] = lowered;
    }

    /// <summary>Central differences throughout, for what has no upwind direction.</summary>
    public Expr Centred(Expr formula) => inputs.At(formula.Replace(node => node.Kind.IsTerm(), term => term.Kind switch
    {
        Kind.Dx or Kind.Dy => differences.Central(term.Kind - Kind.Dx),
        Kind.Norm => Hypot(differences.Central(0), differences.Central(1)),
        _ => -Lower(-term),
    }));

    private static bool Diffuses(Expr[] spare) => Array.Exists(spare, weight => !weight.IsNumber(0));

    private static double? PowerOfNorm(Expr atom) => atom.Args is not [{ Kind: Kind.Norm } norm, Expr other] ? null
        : atom.Is(Op.Power) && other.IsConstant ? other.Value
        : atom.Is(Op.Multiply) && other.Id == norm.Id ? 2 : null;

    private static Expr Most(Expr a, Expr b) => Expr.Apply(Op.FastMax, a, b);

    private static Expr Least(Expr a, Expr b) => Expr.Apply(Op.FastMin, a, b);

    private static Expr BySign(int sign, Expr coefficient, bool matters, Func<int, Expr> lower) =>
        sign != 0 || !matters
            ? coefficient * lower(sign < 0 ? -1 : 1)
            : (Max(coefficient, 0) * lower(1)) + (Min(coefficient, 0) * lower(-1));

    // The data of a sum is gathered into one array.
    private Expr Pointwise(Expr formula)
    {
        var form = new LinearForm(formula, Uses.U | Uses.Array | Uses.Uniform | Uses.Mean);
        return inputs.At(form.Terms.Aggregate(Expr.Zero, (sum, term) => sum + (term.Coefficient * term.Atom)) + form.Rest);
    }

    private Expr Diffusion(List<(Expr Coefficient, Expr Atom)> terms, Expr[] spare)
    {
        Expr potential = terms[0].Atom.Args[0], centre = inputs.At(potential);
        Expr slope = inputs.At(Calculus.Derivative(potential, U));
        Expr[] weights = [.. Enumerable.Repeat(Expr.Zero, differences.Slots)];
        Expr flux = 0, excess = 0, common = terms.Count == 1 ? inputs.At(-terms[0].Coefficient) : 1;
        foreach ((Expr coefficient, Expr atom) in terms)
        {
            Expr factor = terms.Count == 1 ? 1 : inputs.At(-coefficient), k = atom.Kind == Kind.Div ? atom.Args[1] : 1;
            excess += atom.Kind == Kind.Dxx ? factor : atom.Kind == Kind.Dyy ? -factor : 0;
            bool stored = inputs.IsData(k) || !k.Has(Uses.Position | Uses.U);
            flux += factor * differences.Flux(atom.Kind, stored ? k : 1, slope) * (stored ? 1 : inputs.At(k));
            for (int slot = 0; slot < weights.Length; slot++)
                weights[slot] +=
                    factor * differences.Weight(atom.Kind, stored ? k : 1, slot) * (stored ? 1 : MeanOfEnds(k, slot));
        }

        flux += differences.Oblique(excess, weights, slope);

        // Anisotropy beyond what the stencil of a hanging node can carry gets the least diffusion that makes it monotone.
        if (differences is RowDifferences && terms.Exists(term => term.Atom.Kind is Kind.Dxx or Kind.Dyy))
            weights = Array.ConvertAll(weights, weight => Max(weight, 0));

        // The common factor joins weights that are numbers, at no cost. It multiplies the sum of those that are arrays.
        (Expr inner, Expr outer) = Array.Exists(weights, weight => weight.Has(Uses.Array | Uses.U))
            ? (Expr.One, common)
            : (common, Expr.One);
        Expr sum = 0;
        foreach (IGrouping<Fingerprint, int> equal in Enumerable.Range(0, weights.Length).GroupBy(slot => weights[slot].Id))
        {
            bool lump = lumped && equal.Count() > 1;
            Expr[] rises = [.. equal.Select(slot => lump ? inputs.At(potential, slot) : potential.Kind == Kind.U
                ? Differences.Gap(slot)
                : inputs.At(potential, slot) - centre)];
            Expr total = rises.Chunk(2).Select(pair => pair.Aggregate((a, b) => a + b)).Aggregate((a, b) => a + b);
            sum += inner * weights[equal.First()] * (lump ? total - (rises.Length * centre) : total);
        }

        for (int slot = 0; slot < weights.Length && potential.Kind == Kind.U; slot++)
            spare[slot] += common * weights[slot];
        return -((outer * sum) + (common * flux));
    }

    // A coefficient that changes with u, or with time inside the kernel, is known only at the two ends of a link.
    private Expr MeanOfEnds(Expr k, int slot)
    {
        Expr here = inputs.At(k), there = inputs.At(k, slot);
        return k.Has(Uses.U) ? 0.5 * (here + there) : 2 * here * there / Most(here + there, double.Epsilon);
    }

    private Expr FirstOrder(Expr coefficient, Expr atom, Expr[] spare)
    {
        Expr rest = inputs.At(coefficient), central = 0;
        bool diffuses = Diffuses(spare);
        int axis = atom.Kind - Kind.Dx;
        if (diffuses && atom.Kind == Kind.Norm)
        {
            Expr limit = TakeAll(spare), share = Most(-limit, Least(limit, rest));
            (central, rest) = (share * Hypot(differences.Central(0), differences.Central(1)), rest - share);
        }
        else if (diffuses)
        {
            Expr share = Most(-Limit(spare, axis, -1), Least(Limit(spare, axis, 1), rest));
            (central, rest) = (share * differences.Central(axis), rest - share);
            for (int slot = 0; slot < spare.Length; slot++)
                spare[slot] -= share * differences.CentralWeight(axis, slot);
        }

        return central + BySign(signs.Sign(coefficient), rest, true, sign =>
        {
            if (atom.Kind == Kind.Norm)
            {
                Expr? speed = atom.Args.Length > 1 ? atom.Args[1] : null;
                return Hypot(Steepest(0, sign, speed), Steepest(1, sign, speed));
            }
            int upwind = (2 * axis) + (sign > 0 ? 1 : 0);
            return -sign * (differences.Rise(upwind) - (diffuses ? differences.Free(upwind) * differences.Rise(upwind ^ 1) : 0));
        });
    }

    // c·|Du|ᵖ is taken centrally as far as its slope is within the limit, and continued linearly. The excess is taken upwind.
    private Expr Steep(Expr coefficient, double power, Expr[] spare)
    {
        int sign = signs.Sign(coefficient);
        Expr c = sign * inputs.At(coefficient), limit = Least(TakeAll(spare), 1e100);
        Expr knee = Least(Pow(limit / (power * Most(c, 1e-150)), 1 / (power - 1)), 1e30);
        Expr Line(Expr slope) => (c * Pow(knee, power)) + (limit * (slope - knee));
        Expr central = Hypot(differences.Central(0), differences.Central(1));
        Expr upwind = Hypot(Steepest(0, sign), Steepest(1, sign));
        return sign * (If(central < knee, c * Pow(central, power), Line(central))
            + If(upwind < knee, 0, (c * Pow(upwind, power)) - Line(upwind)));
    }

    // The largest coefficient that a central norm can have. It leaves no diffusion to spare.
    private Expr TakeAll(Expr[] spare)
    {
        Expr limit = Least(Least(Limit(spare, 0, 1), Limit(spare, 0, -1)), Least(Limit(spare, 1, 1), Limit(spare, 1, -1)));
        Array.Fill(spare, Expr.Zero);
        return limit;
    }

    // The steepest descent along an axis, or for a negative sign the steepest ascent.
    private Expr Steepest(int axis, int sign, Expr? speed = null)
    {
        Expr forward = differences.Rise(2 * axis, speed), backward = differences.Rise((2 * axis) + 1, speed);
        return sign > 0 ? Least(0, Least(forward, backward)) : Most(0, Most(forward, backward));
    }

    // The largest coefficient of this sign that a central difference can have before a weight turns negative.
    private Expr Limit(Expr[] spare, int axis, int sign)
    {
        Expr limit = Unlimited;
        for (int slot = 0; slot < spare.Length; slot++)
        {
            Expr weight = sign * differences.CentralWeight(axis, slot);
            if (differences is RowDifferences)
                limit = Least(limit, If(0 < weight, spare[slot] / weight, Unlimited));
            else if (slot == (2 * axis) + (sign > 0 ? 0 : 1))
                limit = spare[slot] * (1 / weight);
        }

        return Most(limit, 0);
    }

    private Expr Lower(Expr formula, int sign) => sign > 0 ? Lower(formula) : -Lower(-formula);

    private Expr Magnitude(Expr formula, int sign) => Max(Max(Lower(formula, sign), Lower(-formula, sign)), 0);

    private Expr Nonlinear(Expr atom, int sign)
    {
        Expr a = atom.Args[0], b = atom.Args[^1];
        double power = atom.Is(Op.Power) && b.IsConstant ? b.Value : double.NaN;
        Expr Size(Expr of) => signs.Sign(of) > 0 ? Lower(of, sign) : Magnitude(of, sign);
        switch (atom.Op)
        {
            case Op.If:
                return If(Centred(a), Lower(atom.Args[1], sign), Lower(b, sign));
            case Op.Min or Op.Max:
                return Expr.Apply(atom.Op, Lower(a, sign), Lower(b, sign));
            case Op.Abs:
                return Size(a);
            case Op.Hypot:
                return Hypot(Size(a), Size(b));
            case Op.Cosh:
                return Cosh(Size(a));
            case Op.Multiply when a.Id == b.Id:
                return Pow(Size(a), 2);
            case Op.Multiply when signs.Sign(a) > 0 && signs.Sign(b) > 0:
                return Lower(a, sign) * Lower(b, sign);
            case Op.Divide when !a.Has(Uses.Stencil) && signs.Sign(a) != 0 && signs.Sign(b) != 0:
                return inputs.At(a) / Lower(b, -sign * signs.Sign(a));
            case Op.Power when power > 0:
                return Pow(double.IsEvenInteger(power) ? Size(a) : Lower(a, sign), b);
            case Op.Power when power < 0 && signs.Sign(a) > 0:
                return Pow(Lower(a, -sign), b);
            case Op.Sqrt or Op.Exp or Op.Log or Op.Log10 or Op.Asin or Op.Atan or Op.Sinh or Op.Tanh or Op.Asinh or Op.Acosh
                or Op.Atanh or Op.Erf:
                return Expr.Apply(atom.Op, Lower(a, sign));
            case Op.Acos or Op.Erfc or Op.Expint:
                return Expr.Apply(atom.Op, Lower(a, -sign));
            default:
                if (atom.Has(Uses.Slope))
                    Unproved.Add(atom);
                return Centred(atom);
        }
    }
}
