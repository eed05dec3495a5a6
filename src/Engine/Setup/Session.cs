namespace AdaptiveFd;

/// <summary>
/// A problem with its options, made ready to be solved. Only the drivers hold it: the parts below them each get what
/// they need of it.
/// </summary>
internal sealed class Session
{
    // What a node takes with the stencil solvers, and with those that store a matrix.
    private const double LeanBytes = 220, MatrixBytes = 700;

    public Session(Model model, SolverOptions options, Workspace? work = null)
    {
        Model = model;
        Options = options.Validated();
        Work = work ?? new Workspace(
            options.Threads ?? Environment.ProcessorCount, options.VectorBits ?? VectorWidth.Widest, model.Dimension);
        IsExplicit = model.Evolves
            ? options.TimeMethod == TimeMethod.Explicit
            : options.Method == SteadyMethod.Explicit;
        bool lean = IsExplicit || model.IsFirstOrder
            || (options.RootCells is null && new EquationTraits(model, model.Unproved.Count == 0).IsIsotropic);
        Plan = new GridPlan(model, options, lean ? LeanBytes : MatrixBytes);
        Scheme = new Scheme(model, Plan.Lattice, Plan.MinLevel == Plan.MaxLevel, IsExplicit, Work.Bits);
        Journal = new Journal(options.Progress, model.TimeRange.Low);
        Trees = new TreeBuilder(Plan, Scheme.Data, Work, Journal.Warn);
        Setup = new StageSetup(
            Scheme, Work, Journal, options.Linear, options.MaxIterations, () => Plan.Budget.AvailableBytes);
        foreach (string reason in Scheme.Unproved)
            Journal.Warn($"The equation is not proved monotone: {reason}.");
        if (Scheme.IgnoresConstants && Array.Exists(model.Rules, rule => rule is not null)
            && Array.TrueForAll(model.Rules, rule => rule?.IsFree != false))
        {
            Journal.Warn("Every boundary is free, which does not determine the solution of a second-order equation.");
        }
    }

    public Model Model { get; }

    public SolverOptions Options { get; }

    public Workspace Work { get; }

    public GridPlan Plan { get; }

    public Scheme Scheme { get; }

    public Journal Journal { get; }

    public TreeBuilder Trees { get; }

    public StageSetup Setup { get; }

    public bool IsExplicit { get; }

    public Mesh BuildMesh(Tree tree)
    {
        using Journal.Timing timing = Journal.Time(Phase.Grid);
        Plan.Budget.Require(tree.Leaves, userToo: Model.Shape.Curves.Length == 0);
        Mesh mesh = MeshBuilder.Build(Model, tree, Scheme.Layout, Work);
        Plan.Budget.Require(mesh.Nodes);
        return mesh;
    }

    /// <summary>A stage on a tree, which starts from the solution of another, or else from 0.</summary>
    public Stage StageOn(Tree tree, Stage? from = null) => new(Setup, BuildMesh(tree), from);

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
            throw new SolveException(fault.Message, fault.Failure, Setup.Report());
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
}
