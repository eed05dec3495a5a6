namespace AdaptiveFd;

/// <summary>
/// A problem with its options, made ready to be solved. Only the drivers hold it: the parts below them each get what
/// they need of it.
/// </summary>
internal sealed class Session
{
    // What a node takes with the stencil solvers, and at most with those that store a matrix.
    private const double LeanBytes = 220, MatrixBytes = 700;

    // The kernels serve all sessions that are derived from one.
    private readonly Dictionary<(bool IsExplicit, int? Uniform), Scheme[]> _schemes = [];

    public Session(Model[] models, SolverOptions options, Workspace? work = null, Journal? journal = null)
    {
        Model model = models[0];
        Options = options.Validated();
        Method = FirstMethod(models, options);
        Work = work ?? new Workspace(
            options.Threads ?? Environment.ProcessorCount, options.VectorBits ?? VectorWidth.Widest, model.Dimension);
        Work.Team.SharedTicks = 0;
        IsExplicit = model.Evolves ? Method == TimeMethod.Explicit : options.Method == SteadyMethod.Explicit;
        if (IsExplicit && !model.Evolves && models.Length > 1)
            throw new ProblemException("A steady system needs Newton's method.", "solver.method");
        MaySwitch = model.Evolves && IsExplicit && options is { TimeMethod: TimeMethod.Auto, Schedule: Schedule.Nested }
            && (options.Steps is null || options.HasTolerance);
        bool IsLean(Model one) => IsExplicit || one.IsFirstOrder
            || (options.RootCells is null && new EquationTraits(one, one.Unproved.Count == 0).IsIsotropic);
        Plan = new GridPlan(models, options, models.Sum(one => IsLean(one) ? LeanBytes : MatrixBytes));
        Journal = journal ?? new Journal(options.Progress, model.TimeRange.Low);
        (Schemes, Trees, Setups) = Equip();
        WarnOfSchemes();
    }

    private Session(Session origin, GridPlan plan, TimeMethod method, Journal journal)
    {
        _schemes = origin._schemes;
        Options = origin.Options;
        Work = origin.Work;
        MaySwitch = origin.MaySwitch;
        Method = method;
        IsExplicit = method == TimeMethod.Explicit;
        Plan = plan;
        Journal = journal;
        (Schemes, Trees, Setups) = Equip(plan == origin.Plan ? origin.Trees : null);
    }

    public Model[] Models => Plan.Models;

    /// <summary>That of the first unknown. All have its domain and its span of time.</summary>
    public Model Model => Plan.Model;

    public SolverOptions Options { get; }

    /// <summary>The method of its steps in time. It is never <see cref="TimeMethod.Auto"/>.</summary>
    public TimeMethod Method { get; }

    /// <summary>Whether a run may change between explicit steps and BDF2.</summary>
    public bool MaySwitch { get; }

    /// <summary>Whether implicit steps take their length from the solution, and are not all equal.</summary>
    public bool ControlsSteps => Plan.Resolution is not null || Options is { TimeMethod: TimeMethod.Auto, Steps: null };

    public Workspace Work { get; }

    public GridPlan Plan { get; }

    /// <summary>By unknown.</summary>
    public Scheme[] Schemes { get; }

    public Journal Journal { get; }

    public TreeBuilder Trees { get; }

    public StageSetup[] Setups { get; }

    public bool IsExplicit { get; }

    /// <summary>The same evolution by another method.</summary>
    public Session By(TimeMethod method) => method == Method ? this : new Session(this, Plan, method, Journal);

    /// <summary>The same evolution at a resolution, with a journal of its own.</summary>
    public Session At(Resolution resolution, Journal journal)
    {
        var session = new Session(this, Plan.At(resolution, Schemes.Any(scheme => scheme.IsRough)), Method, journal);
        session.WarnOfSchemes();
        return session;
    }

    public Statistics Report() => Journal.Report() with
    {
        Monotone = Array.TrueForAll(Schemes, scheme => scheme.Unproved.Count == 0),
        Threads = Work.Team.Threads,
        SharedSeconds = (double)Work.Team.SharedTicks / System.Diagnostics.Stopwatch.Frequency,
        VectorBits = Work.Bits,
    };

    /// <summary>By unknown.</summary>
    public Mesh[] BuildMeshes(Tree tree)
    {
        using Journal.Timing timing = Journal.Time(Phase.Grid);
        Plan.Budget.Require(tree.Leaves, userToo: Model.Shape.Curves.Length == 0);
        Mesh[] meshes = Unlimited(tree);
        Plan.Budget.Require(meshes[0].Nodes);
        return meshes;
    }

    /// <summary>The same, whatever the limit on the nodes.</summary>
    public Mesh[] Unlimited(Tree tree)
    {
        var grid = new Grid(tree, Work.Team);
        return Array.ConvertAll(Schemes, scheme => MeshBuilder.Build(scheme.Model, grid, scheme.Layout, Work));
    }

    /// <summary>Stages on a tree, which start from the solution of others, or else from 0.</summary>
    /// <param name="tree">The tree.</param>
    /// <param name="from">The others.</param>
    /// <param name="standsFor">The <see cref="Mesh.StandsFor"/> of its meshes.</param>
    public Stages StagesOn(Tree tree, Stages? from = null, int standsFor = 0)
    {
        Mesh[] meshes = BuildMeshes(tree);
        Array.ForEach(meshes, mesh => mesh.StandsFor = standsFor);
        return new Stages(Setups, meshes, from);
    }

    /// <summary>Runs a part of a solve under a token, and gives its failure the statistics so far.</summary>
    /// <param name="part">The part.</param>
    /// <param name="cancellation">The token.</param>
    /// <param name="present">The derived session that holds those statistics, if there is one.</param>
    public void Run(Action part, CancellationToken cancellation, Func<Session>? present = null)
    {
        Session Present() => present?.Invoke() ?? this;
        Work.Team.Cancellation = cancellation;
        try
        {
            cancellation.ThrowIfCancellationRequested();
            if (Present().Journal.Tally.Nodes == 0)
                Work.Pool.StartWarm();
            using Journal.Timing timing = Journal.Time(Phase.Grid);
            part();
        }
        catch (NumericalFailure fault)
        {
            throw new SolveException(fault.Message, fault.Failure, Present().Report());
        }
        catch (OutOfMemoryException)
        {
            Work.Pool.Clear();
            throw new ProblemException(
                $"The memory ran out, at a grid of over {Present().Journal.Tally.Nodes} nodes. Ask for fewer levels, "
                + "or set max_nodes.",
                "grid");
        }
        finally
        {
            Work.Team.Cancellation = default;
        }
    }

    // Only implicit steps conserve a content H(u), and only they are corrected to second order.
    private static TimeMethod FirstMethod(Model[] models, SolverOptions options)
    {
        TimeMethod asked = options.TimeMethod;
        string? objection = models[0].Evolves
            ? models.Select(ExplicitUpdate.Objection).FirstOrDefault(text => text is not null)
            : null;
        if (asked == TimeMethod.Explicit && objection is not null)
            throw ExplicitUpdate.NeedsImplicit(objection);
        bool IsBetterImplicit(Model model) => ImplicitForm.HasCapacity(model.Equation)
            || (options is { HasTolerance: true, Order: > 1 } && model.IsFirstOrder && model.Equation.Has(Uses.Slope));
        return asked != TimeMethod.Auto ? asked
            : objection is not null || models.Any(IsBetterImplicit) ? TimeMethod.Bdf2
            : TimeMethod.Explicit;
    }

    private (Scheme[], TreeBuilder, StageSetup[]) Equip(TreeBuilder? trees = null)
    {
        int? uniform = Plan.MinLevel == Plan.MaxLevel ? Plan.MaxLevel : null;
        int order = Model.Evolves && !Options.HasTolerance ? 1 : Options.Order;
        if (!_schemes.TryGetValue((IsExplicit, uniform), out Scheme[]? schemes))
        {
            schemes =
                Array.ConvertAll(Models, one => new Scheme(one, Plan.Lattice, uniform, IsExplicit, Work.Bits, order));
            _schemes[(IsExplicit, uniform)] = schemes;
        }

        StageSetup SetupOf(Scheme scheme) =>
            new(scheme, Work, Journal, Options.Linear, Options.MaxIterations, () => Plan.Budget.AvailableBytes);
        trees ??= new TreeBuilder(Plan, Array.ConvertAll(schemes, scheme => scheme.Data), Work, Journal.Warn);
        return (schemes, trees, Array.ConvertAll(schemes, SetupOf));
    }

    private void WarnOfSchemes() => Array.ForEach(Schemes, WarnOf);

    private void WarnOf(Scheme scheme)
    {
        BoundaryRule?[] rules = scheme.Model.Rules;
        string whose = Schemes.Length > 1 ? $" of '{scheme.Model.Unknowns.Name}'" : "";
        foreach (string reason in scheme.Unproved.Take(Schemes.Length > 1 ? 1 : int.MaxValue))
            Journal.Warn($"The equation{whose} is not proved monotone: {reason}.");
        if (scheme.IgnoresConstants && Array.Exists(rules, rule => rule is not null)
            && Array.TrueForAll(rules, rule => rule?.IsFree != false))
            Journal.Warn("Every boundary is free, which does not determine the solution of a second-order equation.");
        if (Plan.ControlsError
            && scheme.Model.Equation.Nodes().Exists(node => node.Tag is Eigenvalue { IsClosed: false }))
        {
            Journal.Warn(
                "The eigenvalues are taken over 16 directions. The estimate of the error leaves out what lies between "
                + "those, which is up to 3% of the difference of the eigenvalues.");
        }
    }
}
