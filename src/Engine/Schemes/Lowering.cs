using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Replaces the terms of a formula by finite differences, so that the result does not grow with the value at any
/// neighbour.
/// </summary>
/// <remarks>
/// A sum is lowered term by term: <see cref="Diffusion"/> first, and then <see cref="Transport"/> and
/// <see cref="Upwinding"/>, which draw on its weights.
/// A function of terms passes its own sense on to them, so that each knows which way is upwind.
/// </remarks>
/// <param name="differences">The class of nodes.</param>
/// <param name="inputs">Where data is registered.</param>
/// <param name="model">The problem.</param>
/// <param name="lumped">
/// Whether to sum the neighbours before taking off the centre, which is cheaper and rounds a little more.
/// </param>
internal sealed class Lowering(Differences differences, Inputs inputs, Model model, bool lumped)
{
    private readonly Dictionary<Fingerprint, Expr> _done = [];
    private readonly Dictionary<Fingerprint, Antiderivative> _integrals = [];

    public Differences Differences => differences;

    public Inputs Inputs => inputs;

    public SignAnalysis Signs => model.Signs;

    public Unknowns Unknowns => model.Unknowns;

    public FluxForm Fluxes => model.Fluxes;

    public bool IsLumped => lumped;

    /// <summary>The parts for which no upwind direction was found, and which are taken centrally.</summary>
    public List<Expr> Unproved { get; } = [];

    /// <summary>Turns rises into loads of the neighbours, once nothing more is to be differentiated.</summary>
    public static Expr[] Resolve(params Expr[] lowered)
    {
        static bool IsNeighbour(Expr node) => node.Is(Op.Add) && node.Args is [{ Kind: Kind.U }, { Kind: Kind.Gap }];
        static Expr Neighbour(Expr gap) => new(Kind.Neighbour, default, [], gap.Value);
        return Trees.ReplaceAll(
            lowered, node => node.Kind == Kind.Gap || IsNeighbour(node),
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
        ILookup<Kind, (Expr Coefficient, Expr Atom)> terms = form.Terms.ToLookup(term => term.Atom.Kind switch
        {
            Kind.Tensor or Kind.Drift => term.Atom.Kind,
            Kind kind => kind.IsDiffusion() ? Kind.Laplacian : Kind.Apply,
        });
        foreach (IGrouping<Fingerprint, (Expr, Expr)> alike
            in terms[Kind.Laplacian].GroupBy(term => term.Atom.Args[0].Id))
            lowered += Diffusion.Lower(this, [.. alike], spare);
        foreach ((Expr coefficient, Expr atom) in terms[Kind.Tensor])
            lowered -= differences.Tensor(atom, inputs.At(-coefficient), spare);
        Expr left = 1;
        if (DriftAlongTensor(terms) is var (tensor, drift))
        {
            (Expr central, Expr share) = TensorDrift.Lower(this, tensor, drift, spare);
            lowered -= central;
            left = 1 - share;
        }
        if (terms[Kind.Drift].Any())
            lowered += Transport.Lower(this, [.. terms[Kind.Drift]], spare);

        var upwinding = new Upwinding(this, spare);
        foreach ((Expr coefficient, Expr atom) in terms[Kind.Apply].OrderBy(term => !term.Atom.Kind.IsFirst()))
        {
            lowered += upwinding.Lower(coefficient, atom, left) ?? (atom.Has(Uses.Slope) || Signs.Sign(coefficient) != 0
                ? BySign(coefficient, inputs.At(coefficient), sign => Nonlinear(atom, sign))
                : inputs.At(coefficient) * Nonlinear(atom, 1));
        }

        return _done[formula.Id] = lowered;
    }

    /// <summary>The integral of a formula of u. Its tables serve all kernels.</summary>
    public Antiderivative Integral(Expr integrand) => _integrals.TryGetValue(integrand.Id, out Antiderivative? known)
        ? known
        : _integrals[integrand.Id] = new Antiderivative(integrand);

    /// <summary>Central differences throughout, for what has no upwind direction.</summary>
    public Expr Centred(Expr formula) => inputs.At(formula.Replace(node => node.Kind.IsTerm(), term => term.Kind switch
    {
        _ when term.Kind.IsFirst() => differences.Central(term.Kind.Axis()),
        Kind.Norm => differences.Coordinates.Length(differences.Central),
        _ => -Lower(-term),
    }));

    /// <summary>
    /// A factor times a term whose scheme depends on the factor's sign, which is that of a coefficient.
    /// </summary>
    public Expr BySign(Expr coefficient, Expr factor, Func<int, Expr> lower) =>
        Signs.Sign(coefficient) is not 0 and int sign
            ? factor * lower(sign)
            : (Max(factor, 0) * lower(1)) + (Min(factor, 0) * lower(-1));

    // Null unless a regular node has one tensor for all its diffusion, and first derivatives whose coefficients are
    // data.
    private (Tensor, Expr[])? DriftAlongTensor(ILookup<Kind, (Expr Coefficient, Expr Atom)> terms)
    {
        (Expr Coefficient, Expr Atom)[] slopes = [.. terms[Kind.Apply].Where(term => term.Atom.Kind.IsFirst())];
        if (differences is not RegularDifferences || terms[Kind.Tensor].ToArray() is not [var (factor, atom)]
            || slopes is []
            || terms[Kind.Laplacian].Any() || Tensor.Of(atom).IsFlux
            || slopes.Any(term => (term.Coefficient / factor).Has(Uses.U)))
        {
            return null;
        }

        return (Tensor.Of(atom), [.. Enumerable.Range(0, model.Dimension)
            .Select(axis => (Array.Find(slopes, term => term.Atom.Kind.Axis() == axis).Coefficient ?? 0) / factor)]);
    }

    // The data of a sum is gathered into one array.
    private Expr Pointwise(Expr formula)
    {
        var form = new LinearForm(formula, Uses.U | Uses.Array | Uses.Uniform | Uses.Mean);
        return inputs.At(
            form.Terms.Aggregate(Expr.Zero, (sum, term) => sum + (term.Coefficient * term.Atom)) + form.Rest);
    }

    private Expr Lower(Expr formula, int sign) => sign > 0 ? Lower(formula) : -Lower(-formula);

    private Expr Magnitude(Expr formula, int sign) => Max(Max(Lower(formula, sign), Lower(-formula, sign)), 0);

    private Expr Nonlinear(Expr atom, int sign)
    {
        if (atom.Tag is Term term)
            return term.Lower(differences, sign, Array.ConvertAll(atom.Args[1..], Centred));
        Expr a = atom.Args[0], b = atom.Args[^1];
        double power = atom.Is(Op.Power) && b.IsConstant ? b.Value : double.NaN;
        Expr Size(Expr of) => Signs.Sign(of) > 0 ? Lower(of, sign) : Magnitude(of, sign);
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
            case Op.Multiply when Signs.Sign(a) > 0 && Signs.Sign(b) > 0:
                return Lower(a, sign) * Lower(b, sign);
            case Op.Divide when !a.Has(Uses.Stencil) && Signs.Sign(a) != 0 && Signs.Sign(b) != 0:
                return inputs.At(a) / Lower(b, -sign * Signs.Sign(a));
            case Op.Power when power > 0:
                return Pow(double.IsEvenInteger(power) ? Size(a) : Lower(a, sign), b);
            case Op.Power when power < 0 && Signs.Sign(a) > 0:
                return Pow(Lower(a, -sign), b);
            case Op.Sqrt or Op.Exp or Op.Log or Op.Log10 or Op.Asin or Op.Atan or Op.Sinh or Op.Tanh
                or Op.Asinh or Op.Acosh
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
