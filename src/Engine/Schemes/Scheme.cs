using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>The kernels of an equation. They serve every grid on one lattice.</summary>
internal sealed class Scheme
{
    private readonly Lowering[] _lowerings;
    private readonly Expr _equation;
    private readonly int _bits;

    /// <param name="model">The problem.</param>
    /// <param name="lattice">The shape of its cells.</param>
    /// <param name="uniformLevel">The level of every grid, if they are uniform.</param>
    /// <param name="isExplicit">Whether the equation is stepped, not solved by Newton's method.</param>
    /// <param name="bits">The vector width.</param>
    /// <param name="order">1 for the plain monotone scheme.</param>
    public Scheme(Model model, Lattice lattice, int? uniformLevel, bool isExplicit, int bits, int order)
    {
        Model = model;
        _bits = bits;
        Data = new AveragedModel(model);
        List<Expr> terms = model.Equation.Nodes(node => !node.Has(Uses.Stencil));
        Layout = new SlotLayout(
            model.Dimension,
            isPlain: uniformLevel is not null && model.Shape.Curves.Length == 0,
            isOneSided: terms.Exists(term => term.Kind.IsFirst() || term.Kind == Kind.Norm
                || term.Tag is Term { Order: Uses.Slope }),
            terms.Exists(term => term.Kind == Kind.Tensor || term.Tag is HessianTerm)
                ? new(model, lattice, uniformLevel)
                : null);
        bool corrects = order > 1 && !isExplicit;
        Inputs = new Inputs(Layout, isExplicit && model.Evolves)
        {
            Extent = model.Extent,
            OpenSpeed = Data.Speed?.Open,
            CorrectsSlopes = corrects && model.IsFirstOrder && Layout.OneSided > 0 && Data.Speed is null
                && model.Shape.Curves.All(curve => IsOfSecondOrderAt(model, curve)),
            Interfaces =
                corrects && terms.FindAll(term => term.Kind.IsDiffusion()) is [{ Args: [{ Kind: Kind.U }, var k] }]
                && !k.Has(Uses.U) ? Interfaces.Of(Data.Conductivity) : null,
        };
        _lowerings =
        [
            new(new RegularDifferences(Inputs, lattice, model), Inputs, model, isExplicit && model.Evolves),
            new(new IrregularDifferences(Inputs, lattice, model), Inputs, model, false),
        ];
        Expr implicitForm = ImplicitForm.Of(Data.Equation, model, _lowerings[0]);
        IsLevelFree =
            !model.Equation.Has(Uses.Rate) && !Choices.IsChoice(model.Equation) && model.Equation.Has(Uses.Curvature)
            && Calculus.Derivative(model.Equation, U).IsNumber(0) && model.Pins.Length == 0
            && terms.TrueForAll(term => term.Kind == Kind.Drift ? !Drift.Of(term).Carried.HasOwn()
                : !term.Kind.IsDiffusion() || (term.Args[0].Kind == Kind.U && !term.Conductivity().HasOwn()));
        IgnoresConstants = IsLevelFree && !model.Unknowns.AreSeveral;
        Expr newton = IgnoresConstants ? implicitForm - Uniforms.ShiftSymbol : implicitForm;
        _equation = isExplicit ? Data.Equation : newton;
        Expr[] diffusions = [.. terms.Where(term => term.Kind.IsDiffusion())];
        Expr slope = diffusions is []
            ? 1
            : Calculus.Derivative(diffusions[0].Args[0], U) * Diffusion.MaterialOf(diffusions);
        PotentialSlope = slope.IsNumber(1) ? null : new PointFormula(Abs(slope));

        Potential = diffusions.Select(term => term.Args[0])
            .Where(of => !of.Has(Uses.Coupling | Uses.Terms)
                && of.Nodes().Exists(node => Choices.IsChoice(node) && node.Has(Uses.U)))
            .Select(of => new PointFormula(of)).FirstOrDefault();
        MayJump = Potential?.Formula.Nodes(node => node.Is(Op.Power)
            || (node.Is(Op.Multiply) && node.Args.All(arg => arg.Has(Uses.U))))
            .Exists(node => Choices.IsChoice(node) && node.Has(Uses.U)) == true;
        InitialSize = model.Evolves && model.Signs.Size(model.Initial!) is < double.MaxValue and double size ? size : 0;

        Lowering regular = _lowerings[0];
        Expr sample = isExplicit ? ExplicitUpdate.Of(_equation, regular, model.Evolves).Bound : regular.Lower(newton);
        BoundFollowsSolution = isExplicit && (sample.Has(Uses.U | Uses.Time) || Inputs.CouplingsIn(sample).Any()
            || Array.Exists(model.Rules, rule => rule?.RobinCoefficient?.Formula.Has(Uses.U | Uses.Time) == true));
        Unproved = [.. model.Unproved, .. regular.Unproved.DistinctBy(part => part.Id).Select(part =>
            $"no upwind direction was found for {part.Describe()}")];
        double needs = Eigenvalue.Needs(lattice.Spacing(0, 0) / lattice.Spacing(0, model.Dimension - 1));
        Unproved.AddRange(terms.Where(
            term => term.Tag is Eigenvalue { IsClosed: true } && model.Signs.Range(term.Args[1]).Low < needs)
            .Select(term => $"the cells are too stretched for {term.Describe()}"));
        Traits = new EquationTraits(model, Unproved.Count == 0);

        Linearise = Pass(irregular => NewtonRow(newton, irregular));
        LinearisePseudo = Pass(irregular =>
            NewtonRow(MeanMarker.MarkBranches(newton, branch => branch + ImplicitForm.Rate), irregular));
        Winners = Pass(irregular => [(Linear(newton, irregular).Winner, Arrays.Result)]);
        LineariseWinners = Pass(irregular => NewtonRow(newton, irregular, Arrays.AtNode(Arrays.History)));
        Value = Pass(irregular => [(Lowering(irregular).Lower(newton), Arrays.Result)]);
        Update = Pass(
            irregular => [(ExplicitUpdate.Of(Data.Equation, Lowering(irregular), model.Evolves).Next, Arrays.Result)]);
        Bound = Pass(
            irregular => [(ExplicitUpdate.Of(Data.Equation, Lowering(irregular), model.Evolves).Bound, Arrays.Result)]);
        Conductance = Pass(irregular => [(ConductanceOf(Lowering(irregular)), Arrays.Result)]);
        ActiveSet = Pass(irregular => [(ActiveSetOf(irregular, isExplicit && model.Evolves, newton), Arrays.Result)]);
    }

    public Model Model { get; }

    public AveragedModel Data { get; }

    public Inputs Inputs { get; }

    public EquationTraits Traits { get; }

    /// <summary>Whether it reaches second order by corrections that a solution determines.</summary>
    public bool IsCorrected => Inputs.CorrectsSlopes || Inputs.Interfaces is not null;

    /// <summary>Why the scheme is not proved monotone. Empty if it is.</summary>
    public List<string> Unproved { get; }

    /// <summary>Whether adding a constant to u leaves the equation as it is.</summary>
    public bool IsLevelFree { get; }

    /// <summary>Whether that holds, and u is the only unknown.</summary>
    public bool IgnoresConstants { get; }

    /// <summary>Whether the stable time step changes with u or with time.</summary>
    public bool BoundFollowsSolution { get; }

    /// <summary>φ′(u), if it is a potential φ(u) that diffuses, such as the integral of a conductivity.</summary>
    public PointFormula? PotentialSlope { get; }

    /// <summary>φ, if a φ(u) with a kink diffuses. It is continuous at a front where u jumps.</summary>
    public PointFormula? Potential { get; }

    /// <summary>Whether that kink is sharp, as at a melting point, so that u jumps at the front.</summary>
    public bool MayJump { get; }

    /// <summary>Whether the largest error of an evolution is of first order.</summary>
    public bool IsRough => MayJump || (Model.IsFirstOrder && Layout.OneSided > 0 && !IsCorrected);

    /// <summary>A bound on the initial data, or 0 if none is known.</summary>
    public double InitialSize { get; }

    /// <summary>The slots that the kernels read.</summary>
    public SlotLayout Layout { get; }

    /// <summary>The Newton rows: their right sides into the result, their row sums, and their weights.</summary>
    public Pass Linearise { get; }

    /// <summary>The same for an implicit step in pseudo-time.</summary>
    public Pass LinearisePseudo { get; }

    /// <summary>The number of the branch that wins at each node.</summary>
    public Pass Winners { get; }

    /// <summary>As <see cref="Linearise"/>, for the branches whose numbers are in the history array.</summary>
    public Pass LineariseWinners { get; }

    /// <summary>F itself.</summary>
    public Pass Value { get; }

    /// <summary>One explicit step.</summary>
    public Pass Update { get; }

    /// <summary>The Lipschitz bound of an explicit step.</summary>
    public Pass Bound { get; }

    /// <summary>The sum of the weights of the first diffusion term.</summary>
    public Pass Conductance { get; }

    public Pass ActiveSet { get; }

    // A flux condition, and the corner of a wall that a front turns round, leave errors of first order that the
    // estimate of a corrected scheme would miss.
    private static bool IsOfSecondOrderAt(Model model, Curve curve) => model.Rules[curve.Boundary] is { IsFree: true }
        ? !model.Shape.LevelSetOf(boundary => boundary == curve.Boundary).Nodes()
            .Exists(node => Choices.IsChoice(node) || node.Is(Op.Abs))
        : model.Rules[curve.Boundary]!.Source is null;

    private Lowering Lowering(bool irregular) => _lowerings[irregular ? 1 : 0];

    private Pass Pass(Func<bool, IEnumerable<(Expr, int)>> outputs) =>
        new(irregular => new KernelProgram(outputs(irregular), irregular, Inputs, _bits));

    private Linearisation Linear(Expr equation, bool irregular, Expr? imposed = null) =>
        Linearisation.Of(equation, Lowering(irregular), irregular ? Layout.Total : Layout.Regular.Slots,
            Model.IsFirstOrder, imposed);

    private IEnumerable<(Expr, int)> NewtonRow(Expr equation, bool irregular, Expr? imposed = null)
    {
        Linearisation row = Linear(equation, irregular, imposed);
        yield return (-row.Value, Arrays.Result);
        yield return (row.RowSum, Arrays.RowSum);
        if (Traits.NeedsLineSearch)
            yield return (row.Defect, Arrays.Defect);
        if (Traits.KeepsScale)
            yield return (row.Scale, Arrays.Scale);
        foreach ((Expr load, Expr weight) in row.Couplings.Where(entry => !entry.Weight.IsNumber(0)))
            yield return (weight, Inputs.Of(Quantity.CouplingWeight, load, irregular ? Kind.Irregular : Kind.Node));
        for (int slot = 0; slot < row.Weights.Length && (irregular || !Traits.IsIsotropic); slot++)
            yield return (row.Weights[slot], (irregular ? Arrays.IrregularWeights : Arrays.Weights) + slot);
    }

    private Expr ActiveSetOf(bool irregular, bool stepped, Expr newton) => stepped
        ? new ActiveSet(Lowering(irregular), branch => U - ExplicitUpdate.Of(branch, Lowering(irregular), true).Next)
            .Of(_equation)
        : new ActiveSet(Lowering(irregular), branch => Linear(branch, irregular).Value).Of(newton);

    private Expr ConductanceOf(Lowering lowering)
    {
        Expr? k = Model.Equation.Nodes().Where(node => node.Kind == Kind.Div)
            .Select(node => Factors.Of(node.Args[1]).Data).FirstOrDefault(Inputs.IsData);
        return Enumerable.Range(0, lowering.Differences.Slots)
            .Aggregate(Expr.Zero, (sum, slot) => sum + lowering.Differences.Weight(Kind.Div, k ?? 1, slot));
    }
}
