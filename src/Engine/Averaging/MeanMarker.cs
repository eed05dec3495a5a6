using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Decides which data enters as a mean, and puts it under <see cref="Means"/> nodes. Smooth data is left as it is.
/// </summary>
/// <remarks>
/// Rough data is written as a sum of products <c>a(t)·b(x)</c> where it can be. The mean of a product is then the
/// product of a number per step and an array per grid. Only a feature that moves needs a new array for each step.
/// </remarks>
internal sealed class MeanMarker(SiteBox whole)
{
    // Data is smooth if it is so on 16 cells across, and over 128 steps.
    private const int SpaceHalvings = 4, TimeHalvings = 7;
    private const int EnoughPlaces = 512, MostProducts = 64, DeepestProduct = 40;

    // An exponential is split into factors only if neither can overflow.
    private const double LargestExponent = 100;

    /// <summary>Whether data has a jump or a narrow feature in space, at some time.</summary>
    public bool IsRoughInSpace(Expr data) => data.Has(Uses.Position) && Roughness.IsPossible(data)
        && new Roughness(data, whole)
            .IsRoughWithin(whole, data.Has(Uses.Time) ? whole.Extents : Site.SpaceAxes, SpaceHalvings)
        && (!data.Has(Uses.Time) || IsRoughAtSomeInstant(data));

    /// <summary>Data, with its rough terms as means.</summary>
    public Expr Mark(Expr data, bool isSource)
    {
        if (!Roughness.IsPossible(data))
            return data;
        var jumps = new LinearForm(data, Uses.Mean);
        var form = new LinearForm(jumps.Rest, Uses.Position | Uses.Time);
        ILookup<bool, Expr> terms = form.Terms.Select(term => term.Coefficient * term.Atom).ToLookup(IsRough);
        if (!terms[true].Any())
            return data;

        // The terms with the same course in time share an array.
        Expr sum =
            jumps.Terms.Aggregate(terms[false].Aggregate(form.Rest, Add), (a, b) => a + (b.Coefficient * b.Atom));
        Expr moving = 0;
        List<(Expr Time, Expr Space)> products = [];
        foreach (Expr term in terms[true])
        {
            if (Separate(term, 0) is { } separated)
                products.AddRange(separated);
            else
                moving += term;
        }

        foreach (IGrouping<Fingerprint, (Expr Time, Expr Space)> alike in products.GroupBy(product => product.Time.Id))
        {
            Expr space = alike.Select(product => product.Space).Aggregate(Add);
            sum += MarkFactor(alike.First().Time, isSource) * MarkFactor(space, isSource);
        }

        return moving.IsConstant ? sum : sum + Means.Of(moving, isSource);
    }

    /// <summary>
    /// A sum of terms in u, with its source as a mean, and so the coefficients of all but its derivatives in space.
    /// </summary>
    public Expr MarkSum(Expr sum)
    {
        (List<(Expr Coefficient, Expr Atom)> terms, Expr rest) = Expand(sum);
        Expr result = Mark(rest, isSource: true);
        bool changed = result != rest;
        foreach ((Expr coefficient, Expr atom) in terms)
        {
            Expr factor = atom.Has(Uses.Stencil) ? coefficient : Mark(coefficient, isSource: false);
            Expr inner =
                MarkBranches(atom, branch => atom.Has(Uses.Stencil) && branch != atom ? MarkSum(branch) : branch);
            changed |= factor != coefficient || inner != atom;
            result += factor * inner;
        }

        return changed ? result : sum;
    }

    /// <summary>
    /// Rewrites the branches of the outermost choices of a formula. Their conditions stay as they are.
    /// </summary>
    public static Expr MarkBranches(Expr formula, Func<Expr, Expr> mark) => formula.Fold<Expr>(
        node => !Choices.IsChoice(node),
        (node, args) =>
        {
            if (args.Length == 0)
                return node.Has(Uses.Terms) ? mark(node) : node;
            args[0] = node.Is(Op.If) ? node.Args[0] : args[0];
            return args.AsSpan().SequenceEqual(node.Args) ? node : node.With(args);
        });

    private static Expr Add(Expr a, Expr b) => a + b;

    // A formula with data, times one of the unknowns alone, as in (rain − K(u))/K(u).
    private static (Expr Sum, Expr Scale)? ScaledSum(Expr atom)
    {
        static bool HasData(Expr part) => part.Has(Uses.Position | Uses.Time);
        if (atom.Has(Uses.Terms) || atom.Args is not [Expr a, Expr b] || HasData(a) == HasData(b))
            return null;

        return atom.Is(Op.Multiply) ? HasData(a) ? (a, b) : (b, a)
            : atom.Is(Op.Divide) && HasData(a) ? (a, 1 / b)
            : null;
    }

    // As a linear form in u, in which a condition on position or time belongs to the coefficients.
    private static (List<(Expr, Expr)> Terms, Expr Data) Expand(Expr sum, int depth = 0)
    {
        var form = new LinearForm(sum, Uses.U);
        List<(Expr, Expr)> terms = [];
        Expr rest = form.Rest;
        foreach ((Expr coefficient, Expr atom) in form.Terms)
        {
            if (depth < DeepestProduct && ScaledSum(atom) is var (sumWithData, scale))
            {
                (List<(Expr Coefficient, Expr Atom)> parts, Expr data) = Expand(sumWithData, depth + 1);
                terms.AddRange(parts.Select(part => (coefficient * part.Coefficient, part.Atom * scale)));
                terms.Add((coefficient * data, scale));
                continue;
            }

            if (!atom.Is(Op.If) || atom.Args[0].Has(Uses.U) || atom.Has(Uses.Terms) || depth == DeepestProduct)
            {
                terms.Add((coefficient, atom));
                continue;
            }

            // The branch not taken need not be finite, so a term that has data within it stays under its condition.
            for (int branch = 1; branch <= 2; branch++)
            {
                Expr Where(Expr value) => branch == 1 ? If(atom.Args[0], value, 0) : If(atom.Args[0], 0, value);
                (List<(Expr Coefficient, Expr Atom)> inner, Expr data) = Expand(atom.Args[branch], depth + 1);
                rest += coefficient * Where(data);
                terms.AddRange(inner.Select(term => term.Atom.Has(Uses.Position | Uses.Time)
                    ? (coefficient, Where(term.Coefficient * term.Atom))
                    : (coefficient * Where(term.Coefficient), term.Atom)));
            }
        }

        return (terms, rest);
    }

    private bool IsRough(Expr term) => IsRoughInTime(term) || IsRoughInSpace(term);

    private Expr MarkFactor(Expr factor, bool isSource) => IsRough(factor) ? Means.Of(factor, isSource) : factor;

    // The ends of steps miss a part of the dose at every kink too, so in time a kink or a table is rough.
    private bool IsRoughInTime(Expr data)
    {
        if (!data.Has(Uses.Time) || !Roughness.IsPossible(data))
            return false;
        if (data.Nodes().Exists(node => node.Kind == Kind.Field && node.Has(Uses.Time)))
            return true;
        var roughness = new Roughness(data, whole);
        return data.Has(Uses.Position)
            ? Array.Exists(Places(), place => roughness.IsRoughWithin(place, Site.TimeAxis, TimeHalvings))
            : (roughness.Judge(whole, Scrutiny.Gauss).Broken != 0
                || roughness.IsRoughWithin(whole, Site.TimeAxis, TimeHalvings));
    }

    private bool IsRoughAtSomeInstant(Expr data)
    {
        var roughness = new Roughness(data, whole);
        Interval span = whole[Site.Time];
        const int Instants = 1 << TimeHalvings;
        return Enumerable.Range(0, Instants + 1).Any(k => roughness.IsRoughWithin(
            whole.With(Site.Time, Interval.At(double.Lerp(span.Low, span.High, (double)k / Instants))),
            Site.SpaceAxes,
            SpaceHalvings));
    }

    /// <summary>The whole span of time, over each cell of a sample of space.</summary>
    public SiteBox[] Places()
    {
        SiteBox[] places = [whole];
        for (int k = 0; k <= SpaceHalvings && places.Length < EnoughPlaces; k++)
            places = [.. places.SelectMany(place => place.Halved(whole.Extents & Site.SpaceAxes))];
        return places;
    }

    // Null if the formula is no short sum of products.
    private List<(Expr Time, Expr Space)>? Separate(Expr f, int depth)
    {
        if (!f.Has(Uses.Time) || !f.Has(Uses.Position))
            return [f.Has(Uses.Time) ? (f, 1) : (1, f)];
        if (f.Kind != Kind.Apply || depth == DeepestProduct)
            return null;
        List<(Expr Time, Expr Space)>? Of(Expr part) => Separate(part, depth + 1);
        Expr a = f.Args[0];
        Expr b = f.Args[^1];
        List<(Expr, Expr)>? products = f.Op switch
        {
            Op.Add => Of(a) is { } p && Of(b) is { } q ? [.. p, .. q] : null,
            Op.Subtract => Of(a) is { } p && Of(b) is { } q ? [.. p, .. q.Select(r => (r.Time, -r.Space))] : null,
            Op.Negate => Of(a)?.ConvertAll(p => (p.Time, -p.Space)),
            Op.Multiply => Of(a) is { } p && Of(b) is { } q
                ? [.. p.SelectMany(r => q.Select(s => (r.Time * s.Time, r.Space * s.Space)))]
                : null,
            Op.Divide => Of(b) is [var q] ? Of(a)?.ConvertAll(p => (p.Time / q.Time, p.Space / q.Space)) : null,
            Op.Exp => Of(a) is { } p ? SeparateExponential(p) : null,
            Op.And => Of(If(a, If(b, 1, 0), 0)),
            Op.Or => Of(If(a, 1, If(b, 1, 0))),
            Op.If when a.Is(Op.And) && IsMixed(a) => Of(If(a.Args[0], If(a.Args[1], f.Args[1], b), b)),
            Op.If when a.Is(Op.Or) && IsMixed(a) => Of(If(a.Args[0], f.Args[1], If(a.Args[1], f.Args[1], b))),
            Op.If when !IsMixed(a) => Of(f.Args[1]) is { } p && Of(b) is { } q
                ? [.. p.Select(r => Where(a, r, true)), .. q.Select(r => Where(a, r, false))]
                : null,
            _ => null,
        };
        products?.RemoveAll(product => product.Item1.IsNumber(0) || product.Item2.IsNumber(0));
        return products?.Count <= MostProducts ? products : null;
    }

    private static bool IsMixed(Expr f) => f.Has(Uses.Time) && f.Has(Uses.Position);

    private static (Expr, Expr) Where(Expr condition, (Expr Time, Expr Space) product, bool holds)
    {
        Expr Only(Expr factor) => holds ? If(condition, factor, 0) : If(condition, 0, factor);
        return condition.Has(Uses.Time) && !product.Space.IsNumber(0)
            ? (Only(product.Time), product.Space)
            : (product.Time, Only(product.Space));
    }

    private List<(Expr, Expr)>? SeparateExponential(List<(Expr Time, Expr Space)> exponent)
    {
        ILookup<bool, Expr> terms = exponent.Select(term => term.Time * term.Space)
            .ToLookup(term => term.Has(Uses.Time));
        Expr time = terms[true].Aggregate(Expr.Zero, Add);
        Expr space = terms[false].Aggregate(Expr.Zero, Add);
        bool IsSafe(Expr part) => new IntervalFormula(part).Over(whole).High < LargestExponent;
        return !IsMixed(time) && IsSafe(time) && IsSafe(space) ? [(Exp(time), Exp(space))] : null;
    }
}
