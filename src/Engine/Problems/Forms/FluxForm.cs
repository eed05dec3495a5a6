using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Rewrites the derivatives in an equation as the terms that have schemes: diffusion of its own unknown, a
/// <see cref="Drift"/>, a <see cref="Tensor"/>, and slopes at the nodes. A sum that has only those stays as it is.
/// </summary>
internal sealed class FluxForm(Unknowns unknowns, Coordinates coordinates, SignAnalysis signs, bool isPlainBox)
{
    public Expr Rewrite(Expr formula)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Rewrite(formula));
        if (!formula.Nodes(node => !node.Has(Uses.Stencil)).Exists(IsRaw))
            return formula;

        var form = new LinearForm(formula, Uses.Stencil);
        Expr sum = form.Rest;
        List<Flux> fluxes = [];
        foreach ((Expr factor, Expr atom) in form.Terms)
        {
            if (!IsForeignSlope(atom) && Flux.Of(factor, atom) is { } parts)
                fluxes.AddRange(parts.Select(part => part with { K = AtNodes(part.K, atom) }).SelectMany(ByUnknown));
            else
                sum += factor * (atom.Kind.IsTerm() ? Slope(atom) : atom.With(Array.ConvertAll(atom.Args, Rewrite)));
        }

        if (fluxes.Exists(flux => flux.Outer != flux.Inner && flux.Potential.HasOwn()))
        {
            ILookup<bool, Flux> inTensor = fluxes.ToLookup(flux =>
                flux.Potential.HasOwn() && !(flux.Outer == Flux.All && coordinates.Symmetry.IsRadial));
            sum += TensorForm.Of([.. inTensor[true]], coordinates, signs);
            fluxes = [.. inTensor[false]];
        }

        return fluxes.GroupBy(flux => (flux.Factor.Id, flux.K.Id, flux.Potential.Id))
            .Aggregate(sum, (total, alike) => total + Gathered([.. alike]));
    }

    /// <summary>
    /// The derivative along an axis of a formula without terms, by the slopes of the unknowns at the nodes.
    /// </summary>
    public Expr SlopeOf(Expr f, int axis) => Coupling.In(f).Append(U).Aggregate(
        Calculus.Derivative(f, Coordinates.Symbol(axis)),
        (sum, leaf) => sum + (Calculus.Derivative(f, leaf)
            * unknowns.Leaf(new Coupling(leaf.Kind == Kind.U ? unknowns.Own : Coupling.Of(leaf).Unknown, axis))));

    /// <summary>A formula on a boundary, with the derivatives of data and of other unknowns worked out.</summary>
    public Expr WithNormalsOfOthers(Expr formula, Shape shape, int boundary)
    {
        Expr Outward(int axis)
        {
            if (shape.IsSide(boundary))
                return axis == Axes.Of(boundary) ? Axes.Sign(Axes.Outward(boundary)) : 0;
            Expr levelSet = shape.LevelSetOf(other => other == boundary);
            Expr Slope(int along) => Calculus.Derivative(levelSet, Coordinates.Symbol(along));
            return Slope(axis) / coordinates.Length(Slope);
        }

        static bool IsForeign(Expr node) =>
            (node.Kind == Kind.Dn || (node.Kind.IsFirst() && node.Has(Uses.U))) && !node.HasOwn()
            && !node.Args[0].Has(Uses.Terms);
        return formula.Replace(IsForeign, term => term.Kind == Kind.Dn
            ? coordinates.Sum(axis => Outward(axis) * SlopeOf(term.Args[0], axis))
            : SlopeOf(term.Args[0], term.Kind.Axis()));
    }

    private static bool IsForeignSlope(Expr term) =>
        term.Kind.IsFirst() && !term.HasOwn() && !term.Args[0].Has(Uses.Terms);

    private static ProblemException Refuse(Expr term, string fault) =>
        new($"The term {term.Describe()} {fault}.", "equation");

    private bool IsRaw(Expr node) => node.Kind.IsFirst() || node.Kind == Kind.Norm
        ? node.Args[0].Kind != Kind.U
        : node.Kind.IsDiffusion() && (!node.Args[0].HasOwn() || node.Args[0].Has(Uses.Coupling)
            || node.Conductivity().Has(Uses.Terms) || SignOf(node.Conductivity()) < 0);

    // That of a conductivity. One of the unknowns that has none over all their values is judged near 0.
    private int SignOf(Expr k) => signs.Sign(k) is not 0 and int sign ? sign
        : Factors.Of(k) is var (data, state) && signs.Sign(data) < 0 && !state.IsConstant ? -1
        : 0;

    // A first derivative or a norm.
    private Expr Slope(Expr term) => term.Args[0].Kind == Kind.U ? term
        : term.Kind == Kind.Norm && !term.Args[0].Has(Uses.Position | Uses.Coupling | Uses.Terms)
            ? Abs(Calculus.Derivative(term.Args[0], U)) * Norm(Grad(U))
        : term.HasOwn() ? throw Refuse(term, $"is not supported: it must be of {unknowns.Name} itself")
        : AtNodes(term, term);

    private Expr AtNodes(Expr formula, Expr whole) => formula.Replace(node => node.Kind.IsTerm(), term =>
        term.Args[0].Has(Uses.Terms) ? throw Refuse(whole, "nests derivatives too deeply")
        : term.Kind.IsFirst() ? SlopeOf(term.Args[0], term.Kind.Axis())
        : term.Kind == Kind.Norm ? coordinates.Length(axis => SlopeOf(term.Args[0], axis))
        : throw Refuse(whole, $"is not supported: {term.Describe()} cannot stand in it"));

    // By the chain rule, into parts whose potentials have either the equation's own unknown or others.
    private IEnumerable<Flux> ByUnknown(Flux flux)
    {
        Expr p = flux.Potential;
        if (p.Has(Uses.Terms))
            throw Refuse(p, "is differentiated twice more. A flux may hold only first derivatives");

        // Data has no rise of its own across a periodic side, nor toward a node beyond a curve.
        bool isWhole = p.Has(Uses.U)
            ? !p.Has(Uses.Coupling) || p.Kind == Kind.Coupling
            : isPlainBox || p.Kind.IsCoordinate();
        IEnumerable<Expr> variables = Coupling.In(p).Append(U).Concat(
            Enumerable.Range(0, coordinates.Dimension).Where(axis => flux.Inner == Flux.All || axis == flux.Inner)
                .Select(Coordinates.Symbol));
        return isWhole
            ? [flux]
            : variables.Select(of => flux with { K = flux.K * Calculus.Derivative(p, of), Potential = of })
                .Where(part => !part.K.IsNumber(0));
    }

    // Parts that differ only in their axes. One along each makes a gradient.
    private Expr Gathered(List<Flux> alike)
    {
        Flux first = alike[0];
        bool isGradient =
            alike.Count == coordinates.Dimension && alike.DistinctBy(flux => flux.Outer).Count() == alike.Count
            && alike.TrueForAll(flux => flux.Outer == flux.Inner && flux.Outer != Flux.All);
        if (isGradient && !first.Potential.HasOwn())
            return first.Factor * DriftOf(first.K, first.Potential, isCartesian: true);
        return isGradient && !coordinates.Symmetry.IsRadial
            ? TermOf(first with { Outer = Flux.All })
            : alike.Aggregate(Expr.Zero, (sum, flux) => sum + TermOf(flux));
    }

    private Expr TermOf(Flux flux)
    {
        (Expr factor, Expr k, Expr potential, int outer, int inner) = flux;
        if (!potential.HasOwn())
        {
            return factor * (outer == Flux.All
                ? DriftOf(k, potential, !coordinates.Symmetry.IsRadial)
                : DriftOf(k * SlopeOf(potential, inner), Coordinates.Symbol(outer), isCartesian: true));
        }

        Kind kind = outer == Flux.All ? Kind.Laplacian : Coordinates.Second(outer, U).Kind;
        int sign = SignOf(k) < 0 ? -1 : 1;
        return k.IsConstant
            ? factor * k * Expr.Term(kind, potential)
            : sign * factor * Expr.Term(outer == Flux.All ? Kind.Div : kind, potential, sign * k);
    }

    private Expr DriftOf(Expr carried, Expr potential, bool isCartesian) =>
        Coupling.In(carried).FirstOrDefault(leaf => Coupling.Of(leaf).Unknown == unknowns.Own) is { } slope
            ? throw Refuse(
                new Drift(carried, potential, isCartesian).Written(),
                $"is not supported: a flux that depends on {slope.Describe()} must be written as k*{slope.Describe()}")
            : new Drift(carried, potential, isCartesian).Node;
}
