namespace AdaptiveFd;

/// <summary>
/// A problem with its options, made ready to be solved. Only the drivers hold it: the parts below them each get what
/// they need of it.
/// </summary>
internal sealed class Session
{
    // What a node takes with the stencil solvers, and with those that store a matrix.
    private const double LeanBytes = 220, MatrixBytes = 700;

    public Session(Model[] models, SolverOptions options, Workspace? work = null)
    {
        Model model = models[0];
        Options = options.Validated() with { TimeMethod = MethodFor(models, options.TimeMethod) };
        Work = work ?? new Workspace(
            options.Threads ?? Environment.ProcessorCount, options.VectorBits ?? VectorWidth.Widest, model.Dimension);
        IsExplicit = model.Evolves
            ? Options.TimeMethod == TimeMethod.Explicit
            : options.Method == SteadyMethod.Explicit;
        if (IsExplicit && !model.Evolves && models.Length > 1)
            throw new ProblemException("A steady system needs Newton's method.", "solver.method");

        bool IsLean(Model one) => IsExplicit || one.IsFirstOrder
            || (options.RootCells is null && new EquationTraits(one, one.Unproved.Count == 0).IsIsotropic);
        Plan = new GridPlan(models, options, models.Sum(one => IsLean(one) ? LeanBytes : MatrixBytes));
        int? uniform = Plan.MinLevel == Plan.MaxLevel ? Plan.MaxLevel : null;
        Schemes = Array.ConvertAll(models, one => new Scheme(one, Plan.Lattice, uniform, IsExplicit, Work.Bits, options.Order));
        Journal = new Journal(options.Progress, model.TimeRange.Low);
        Trees = new TreeBuilder(Plan, Array.ConvertAll(Schemes, scheme => scheme.Data), Work, Journal.Warn);
        Setups = Array.ConvertAll(Schemes, scheme =>
            new StageSetup(
                scheme, Work, Journal, options.Linear, options.MaxIterations, () => Plan.Budget.AvailableBytes));
        foreach (Scheme scheme in Schemes)
            WarnOf(scheme);
    }

    public Model[] Models => Plan.Models;

    /// <summary>That of the first unknown. All have its domain and its span of time.</summary>
    public Model Model => Plan.Model;

    /// <summary>The options, with the method in time that was chosen.</summary>
    public SolverOptions Options { get; }

    public Workspace Work { get; }

    public GridPlan Plan { get; }

    /// <summary>By unknown.</summary>
    public Scheme[] Schemes { get; }

    public Journal Journal { get; }

    public TreeBuilder Trees { get; }

    public StageSetup[] Setups { get; }

    public bool IsExplicit { get; }

    public Statistics Report() => Journal.Report() with
    {
        Monotone = Array.TrueForAll(Schemes, scheme => scheme.Unproved.Count == 0),
        Threads = Work.Team.Threads,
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
    public void Run(Action part, CancellationToken cancellation)
    {
        Work.Team.Cancellation = cancellation;
        try
        {
            cancellation.ThrowIfCancellationRequested();
            if (Journal.Tally.Nodes == 0)
                Work.Pool.StartWarm();
            using Journal.Timing timing = Journal.Time(Phase.Grid);
            part();
        }
        catch (NumericalFailure fault)
        {
            throw new SolveException(fault.Message, fault.Failure, Report());
        }
        catch (OutOfMemoryException)
        {
            Work.Pool.Clear();
            throw new ProblemException(
                $"The memory ran out, at a grid of over {Journal.Tally.Nodes} nodes. Ask for fewer levels, or set "
                    + $"max_nodes.",
                "grid");
        }
        finally
        {
            Work.Team.Cancellation = default;
        }
    }

    // Only implicit steps conserve a content H(u).
    private static TimeMethod MethodFor(Model[] models, TimeMethod asked)
    {
        string? objection = models[0].Evolves
            ? models.Select(ExplicitUpdate.Objection).FirstOrDefault(text => text is not null)
            : null;
        return asked == TimeMethod.Explicit && objection is not null ? throw ExplicitUpdate.NeedsImplicit(objection)
            : asked != TimeMethod.Auto ? asked
            : objection is not null || models.Any(model => ImplicitForm.HasCapacity(model.Equation)) ? TimeMethod.Bdf2
            : TimeMethod.Explicit;
    }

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
