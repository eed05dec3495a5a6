namespace AdaptiveFd;

/// <summary>What the solvers need to know about the form of an equation.</summary>
internal sealed class EquationTraits
{
    private readonly bool _slopes;

    public EquationTraits(Model model, bool monotone)
    {
        Expr equation = model.Equation;
        List<Expr> nodes = equation.Nodes(node => !node.Has(Uses.U)).FindAll(node => node.Has(Uses.U));
        bool nonlinearFlux = Array.Exists(model.Rules, rule => rule is not null && rule.FluxUses.HasFlag(Uses.U));
        bool IsLinearStep(Expr node) => node.Kind switch
        {
            Kind.Apply =>
                node.Op is Op.Add or Op.Subtract or Op.Negate || (node.Op is Op.Divide && !node.Args[1].Has(Uses.U))
                    || (node.Op is Op.If && !node.Args[0].Has(Uses.U))
                    || (node.Op is Op.Multiply && Array.Exists(node.Args, arg => !arg.Has(Uses.U))),
            _ when node.Kind.IsDiffusion() => !node.Conductivity().Has(Uses.U),
            Kind.Drift => !Drift.Of(node).Carried.Has(Uses.U) || !Drift.Of(node).Potential.Has(Uses.U),
            _ => node.Kind is not (Kind.Norm or Kind.Field or Kind.Term),
        };
        IsLinear = !nonlinearFlux && nodes.TrueForAll(IsLinearStep);
        KeepsScale = model.Unknowns.AreSeveral || ImplicitForm.HasCapacity(equation)
            || nodes.Exists(node => (node.Kind.IsDiffusion() && !IsLinearStep(node))
                || (node.Kind == Kind.Drift && !IsLinear));
        NeedsLineSearch = (!model.IsFirstOrder || KeepsScale) && (nonlinearFlux
            || !nodes.TrueForAll(node => IsLinearStep(node) || node.Kind == Kind.Norm
                || (node.Tag is HessianTerm && !node.Conductivity().Has(Uses.U))
                || (node.Kind == Kind.Apply && node.Op is Op.Min or Op.Max or Op.Abs)));
        IsIsotropic = !model.Shape.Symmetry.IsRadial && !nodes.Exists(node => node.Kind is Kind.Term or Kind.Tensor)
            && !equation.Has(Uses.Slope) && !model.IsFirstOrder
            && nodes.TrueForAll(node => !node.Kind.IsDiffusion()
                || (node.Args[0].Kind == Kind.U && (node.Kind == Kind.Laplacian || node.Args[^1].IsConstant)))
            && (monotone || Monotonicity.Diffusions(equation, model.Dimension)
                .All(part => model.Signs.Sign(part.Coefficient) > 0));
        MayCycle = NeedsLineSearch || (nodes.Exists(node => node.Is(Op.Min)) && nodes.Exists(node => node.Is(Op.Max)))
            || (nodes.Exists(Choices.IsChoice)
                && nodes.Exists(node => node.Kind == Kind.Norm || node.Is(Op.Abs) || Choices.IsJump(node)));
        _slopes = equation.Has(Uses.Slope);
        MayLoseOrder = _slopes || nodes.Exists(node => node.Kind is Kind.Term or Kind.Tensor) || HasRoughData(equation)
            || (nodes.Exists(node => node.Kind.IsSecond()) && model.FluxCurves.Length > 0);
        MayHaveLayers = !model.IsFirstOrder && (_slopes || Choices.Branches(equation)
            .Any(branch => branch.Has(Uses.Curvature) && !Calculus.Derivative(branch, Formula.U).IsNumber(0)));
        HasRoot = nodes.Exists(node => Calculus.RootOrder(node) is not null && !node.Has(Uses.Terms));
        HasFreeBoundary = ActiveSet.Exists(equation);
        IsPointwiseFront = HasFreeBoundary && ActiveSet.IsPointwise(equation);
    }

    public bool IsLinear { get; }

    /// <summary>Whether a full Newton step can overshoot: the equation is more than piecewise linear.</summary>
    public bool NeedsLineSearch { get; }

    /// <summary>Whether every Newton row of a regular node is a multiple of the Laplacian's, plus a row sum.</summary>
    public bool IsIsotropic { get; }

    /// <summary>Whether the scale of a row varies so with the solution that its size alone tells nothing.</summary>
    public bool KeepsScale { get; }

    /// <summary>Whether some term is infinitely steep where its argument is 0.</summary>
    public bool HasRoot { get; }

    public bool HasFreeBoundary { get; }

    /// <summary>Whether the value of u alone tells the phases apart.</summary>
    public bool IsPointwiseFront { get; }

    /// <summary>Whether full Newton steps can cycle: the equation may be neither convex nor concave.</summary>
    public bool MayCycle { get; }

    /// <summary>
    /// Whether one-sided differences or jumps in the data may make a second-order scheme first order.
    /// </summary>
    public bool MayLoseOrder { get; }

    /// <summary>Whether drift or a reaction may confine diffusion to a thin layer.</summary>
    public bool MayHaveLayers { get; }

    /// <summary>Whether the Newton rows of two equations fit the same arrays.</summary>
    public bool HasRowsLike(EquationTraits other) =>
        (NeedsLineSearch, KeepsScale, IsIsotropic, _slopes)
        == (other.NeedsLineSearch, other.KeepsScale, other.IsIsotropic, other._slopes);

    // An obstacle is often given in pieces that join, and is only compared with u.
    private static bool HasRoughData(Expr equation)
    {
        static bool IsBranch(Expr node) => !node.Is(Op.Min) && !node.Is(Op.Max);
        return equation.Nodes(IsBranch).Exists(node => IsBranch(node) && node.Has(Uses.Stencil)
            && node.Nodes().Exists(part => Choices.IsJump(part) || DataField.Jumps(part)));
    }
}
