namespace AdaptiveFd;

/// <summary>
/// Solves a steady problem from coarse to fine, as the paper does. A contact set moves about one cell per Newton step,
/// so it is the start from the coarser grid that keeps the count of steps bounded.
/// </summary>
internal sealed class SteadySolver(Session session) : IDisposable
{
    /// <summary>Near a fold, grids of up to so many nodes may lack a solution that finer ones have.</summary>
    public const int LargestWithoutSolution = 20_000;

    private const double DefaultTolerance = 1e-10;
    private const int FirstCellsAcross = 8, FewestUnknowns = 16, MostPasses = 8, LargestExpendable = 5000;

    // A linear problem starts at no fewer cells across than this, and only from a grid that is this near to uniform.
    private const double FewestAcrossIfLinear = 128, NearlyUniform = 1.02;

    // A coarse solution need only be well within its own error: this share of h², and no more than this.
    private const double ShareOfGridError = 0.1, LoosestTolerance = 1e-4;

    // A pass that adds fewer leaves than this only moves a change of level.
    private const double Creep = 1.03;

    private readonly List<LevelStatistics> _levels = [];
    private ErrorControl? _control;
    private Stages? _stages;
    private Point? _unreached;

    public Session Session { get; private set; } = session;

    /// <summary>The last solution.</summary>
    public Stages Stages => _stages!;

    public double Time { get; private set; }

    /// <summary>The walls of a travel time, if its speed is rough.</summary>
    public Walls? Walls => Session.Schemes[0].Data.Speed is { } speed ? new Walls(speed) : null;

    private GridPlan Plan => Session.Plan;

    private Journal Journal => Session.Journal;

    /// <summary>The tolerance of the iteration, this many levels above the finest.</summary>
    public static double ToleranceOf(SolverOptions options, int above = 0) => options.Thresholds.Count == 0
        ? options.IterationTolerance ?? DefaultTolerance
        : Math.Min(options.Thresholds.Order().ElementAt(Math.Min(above, options.Thresholds.Count - 1)),
            above == 0 ? options.IterationTolerance ?? 1 : 1);

    /// <summary>Solves from the coarsest grid. The last solution, if there is one, is the first guess.</summary>
    public void Solve(double time)
    {
        Begin(time);
        Requests standing = Session.Trees.Standing(time);
        SolveOn(standing);
        if (HiddenContact() is var tips && !Stages.Mesh.Meets(tips))
            SolveOn(standing.Add(tips));
        Finish();
    }

    /// <summary>Solves a problem that differs from the last in its data, from the last grid and solution.</summary>
    /// <returns>Whether that grid still suits. If not, the problem is to be solved from scratch.</returns>
    public bool SolveAgain(Session next)
    {
        if (!Stages.Mesh.Meets(next.Trees.OfData(Interval.At(Time), changing: false)))
            return false;
        double[]? winners = Winners(Stages);
        _control?.Rebind(next);
        Session = next;
        Stages.Rebind(next.Setups);
        Begin(Time);
        SolveStage(Stages, FinalTolerance(), winners);
        if (_control is null)
            Settle(null);
        if (_control?.StillHolds() == false || !Stages.Mesh.Meets(HiddenContact()))
            return false;
        Finish();
        return true;
    }

    /// <summary>The branch that wins at each node, if the equation has several.</summary>
    public double[]? Winners(Stages stages)
    {
        if (stages.AreCoupled || !Choices.IsChoice(Session.Model.Equation) || stages[0].Scheme.Traits.IsLinear
            || Session.IsExplicit)
            return null;
        double[] winners = Session.Work.Pool.Rent<double>(stages.Mesh.Size);
        stages[0].Sweep(stages[0].Scheme.Winners, winners, new Uniforms(Time));
        return winners;
    }

    /// <summary>Solves on a tree that is cut off at ever finer levels, up to one.</summary>
    public void NestedIteration(Requests standing, int finest, bool followSolution)
    {
        Tree whole = Session.Trees.Build(standing, finest);
        followSolution &= Plan.FollowsSolution;
        Plan.Budget.Require(whole.Leaves, userToo: Session.Model.Shape.Curves.Length == 0);
        int last = followSolution ? finest : whole.Finest,
            first = Math.Min(last, Plan.Lattice.LevelFor(FirstCellsAcross));
        if (Session.Schemes.All(scheme => scheme.Traits.IsLinear) && !followSolution
            && Session.Options.Thresholds.Count == 0)
        {
            // A linear problem gains a few cycles from a coarser grid, which pays only if nearly all cells are the
            // finest, and there are no weights to set up.
            bool IsNearlyUniform(int level) =>
                whole.Truncated(level - 1)
                    .Leaves < NearlyUniform / Plan.Lattice.Corners * whole.Truncated(level).Leaves;
            first = last;
            while (Session.Schemes[0].Traits.IsIsotropic && first > Plan.Lattice.LevelFor(FewestAcrossIfLinear)
                && IsNearlyUniform(first))
                first--;
        }

        Requests found = new(Plan.Lattice);
        for (int level = first; level <= last; level++)
        {
            Tree tree = level == last && !followSolution
                ? whole
                : Session.Trees.Build(found.Include(whole, level), level);
            double tolerance = level == last && followSolution == Plan.FollowsSolution && !Plan.ControlsError
                ? FinalTolerance()
                : CoarseTolerance(level, last);
            if (TryStage(tree, tolerance, expendable: level < last) && followSolution && level < last)
                found = Demands(Stages, Slack.Next);
        }
    }

    /// <summary>What the rules ask for, given a solution.</summary>
    public Requests Demands(Stages stages, Slack slack)
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        Stages Probe()
        {
            Tree finer = Session.Trees.Build(
                new Requests(Plan.Lattice).Include(stages.Tree.Refined()),
                Math.Min(Plan.MaxLevel + 1, Plan.Lattice.DeepestLevel));
            return new Stages(Session.Setups, Session.Unlimited(finer), stages);
        }

        Requests Of(Stage part) => new SolutionRules(Plan, part, Time)
        {
            Front = Plan.FollowsFront ? part.FindFront(new Uniforms(Time)) : null,
            Probe = Probe,
        }.Ask(slack);
        return stages.Select(Of).Aggregate((all, more) => all.Add(more));
    }

    /// <summary>Makes a stage the last solution.</summary>
    public void Adopt(Stages stages)
    {
        if (_stages != stages)
            _stages?.Dispose();
        _stages = stages;
    }

    /// <summary>Drops the last solution, so that the next grid starts from scratch.</summary>
    public void Discard()
    {
        _stages?.Dispose();
        _stages = null;
    }

    /// <summary>Gives up the last solution without disposing of it.</summary>
    public Stages Detach()
    {
        Stages stages = Stages;
        _stages = null;
        return stages;
    }

    public void SolveStage(Stages stages, double tolerance, double[]? winners = null)
    {
        int newton = Journal.Tally.NewtonIterations ?? 0;
        long linear = Journal.Tally.LinearIterations ?? 0;
        Journal.Tally = Journal.Tally with { Nodes = stages.Mesh.Nodes, FinestLevel = stages.Tree.Finest };
        if (stages[0].IsBlank)
            stages.ForEach(part => part.Guess(Time));
        stages.SetGiven(new Uniforms(Time));
        if (_levels.Count == 0 || stages.Mesh.Nodes < LargestExpendable)
            stages.ForEach(part => Constraints.Require(part, Time));
        Iterate(stages, tolerance, winners);
        if (winners is not null)
            Session.Work.Pool.Return(winners);
        stages.ForEach(part => part.Mesh.ParkOutsiders(part.Values));
        _levels.Add(new LevelStatistics(
            stages.Tree.Finest, stages.Mesh.Nodes, (Journal.Tally.NewtonIterations ?? 0) - newton,
            (int)((Journal.Tally.LinearIterations ?? 0) - linear)));
        Journal.Tally = Journal.Tally with { Levels = [.. _levels] };
        Journal.Reached(stages.Mesh, Time);
    }

    /// <summary>Solves on a grid that is no part of the sequence, and tells whether that has a solution.</summary>
    public bool TrySolveAside(Stages stages, double tolerance)
    {
        double? residual = Journal.Tally.Residual;
        Point? unreached = _unreached;
        try
        {
            stages.SetGiven(new Uniforms(Time));
            Iterate(stages, tolerance, null);
            return true;
        }
        catch (NumericalFailure)
        {
            return false;
        }
        finally
        {
            Journal.Tally = Journal.Tally with { Residual = residual };
            _unreached = unreached;
        }
    }

    public double FinalTolerance() => ToleranceOf(Session.Options);

    public void Dispose()
    {
        _control?.Dispose();
        _control = null;
        Discard();
    }

    private void Iterate(Stages stages, double tolerance, double[]? winners) =>
        DeferredCorrection.Solve(stages, tolerance, within =>
        {
            IteratePlainly(stages, within, winners);
            winners = null;
        });

    private void IteratePlainly(Stages stages, double tolerance, double[]? winners)
    {
        var uniforms = new Uniforms(Time);
        bool pureNeumann = PureNeumann.Applies(stages[0], Time);
        if (pureNeumann && Session.IsExplicit)
            throw new ProblemException(
                "A problem with only flux or periodic conditions needs Newton's method.", "solver.method");
        if (pureNeumann)
            PureNeumann.Solve(stages, uniforms, tolerance);
        else if (Session.IsExplicit)
            ExplicitIteration.Solve(stages[0], uniforms, tolerance);
        else if (stages[0].Scheme.Data.Speed is { } speed)
            _unreached = FastMarching.Solve(stages, speed, uniforms, tolerance) is [int node, ..]
                ? stages.Mesh.PointOf(node)
                : null;
        else
            ConvergeOrMarch(stages, uniforms, tolerance, winners);
    }

    // A guess from a grid that missed a thin wall is too early behind it, and Newton raises that by a cell per step.
    private static void ConvergeOrMarch(Stages stages, Uniforms uniforms, double tolerance, double[]? winners)
    {
        try
        {
            Converge(stages, uniforms, tolerance, winners);
        }
        catch (NumericalFailure fault) when (fault.Failure == Failure.NoConvergence
            && stages[0] is { Setup.MaxIterations: null, Scheme.Data.SpeedAroundCurves: { } speed })
        {
            if (FastMarching.Solve(stages, speed, uniforms, tolerance).Count > 0)
                throw;
        }
    }

    // A solve from the last solution has the solve from scratch to fall back on.
    private static void Converge(Stages stages, Uniforms uniforms, double tolerance, double[]? winners)
    {
        var floating = new Floating(stages);
        Newton? last = null;
        Newton Make(int? patience) =>
            last = new Newton(
                stages, uniforms, tolerance)
            { Winners = winners, Held = floating.Held, Patience = patience };
        if (winners is null)
            PseudoTime.Solve(stages, uniforms, Make);
        else
            Make(null).Solve();
        floating.Finish(last!);
    }

    private Requests HiddenContact() =>
        Stages.Select(part => Constraints.HiddenContact(Session.Trees, part, Time))
            .Aggregate((all, more) => all.Add(more));

    private void Begin(double time)
    {
        _levels.Clear();
        Time = time;
        Journal.Tally =
            Journal.Tally with { NewtonIterations = Session.IsExplicit ? null : Journal.Tally.NewtonIterations ?? 0 };
    }

    private void SolveOn(Requests standing)
    {
        if (Plan.ControlsError)
        {
            _control?.Dispose();
            _control = new ErrorControl(this);
            _control.Start(standing);
        }
        else
        {
            NestedIteration(standing, Plan.MaxLevel, followSolution: true);
            Settle(standing);
        }
    }

    private void Finish()
    {
        if (Journal.Tally.MeanZero)
            PureNeumann.RequireBalance(Session, Stages, Time, FinalTolerance());
        foreach (Stage part in Stages)
        {
            Journal.Warn(part.Mesh.ThinWallWarning());
            Journal.Warn(Shocks.Of(part.Model)?.Warning(part, Time));
            Journal.Warn(Materials.Warning(Materials.InDoubt(part.Model), part, Time));
        }
        if (_unreached is { } room)
            Journal.Warn(
                $"Walls keep the front from the nodes near {room}. There u is the latest time of arrival elsewhere.");
        Journal.Warn(Walls?.Warning(Stages.Mesh, Session.Work));
    }

    private double CoarseTolerance(int level, int last) => Session.Options.Thresholds.Count > 0
        ? ToleranceOf(Session.Options, last - level)
        : Math.Max(
            FinalTolerance(),
            Math.Min(LoosestTolerance, ShareOfGridError / Math.Pow(Plan.Lattice.CellsAcross(level), 2)));

    // Refines further while the rules, applied to the solution, are not yet met.
    private void Settle(Requests? standing)
    {
        for (int pass = 0;
            pass < MostPasses && Plan.FollowsSolution && !Stages.Mesh.Meets(Demands(Stages, Slack.Met)); pass++)
        {
            Requests requests = Demands(Stages, Slack.Next);
            requests = pass == 0 && standing is null
                ? requests.Add(Session.Trees.Standing(Time))
                : requests.Include(Stages.Tree);
            Tree tree = Session.Trees.Build(requests);

            // The residual is largest at a change of level, so that rule would move the change on by a cell in every
            // pass.
            bool creeps = pass > 0 && tree.Finest == Stages.Tree.Finest && tree.Leaves < Creep * Stages.Tree.Leaves
                && Array.Exists(Plan.Rules, rule => rule.Kind == RuleKind.Residual);
            if (creeps || tree.SameAs(Stages.Tree))
                break;
            TryStage(tree, FinalTolerance(), expendable: false);
        }
    }

    // A small coarse grid may miss the domain, or have no solution where the finer ones do. It is then passed over.
    private bool TryStage(Tree tree, double tolerance, bool expendable)
    {
        if (_stages is not null && _levels.Count > 0 && tree.SameAs(_stages.Tree))
        {
            if (!expendable)
                SolveStage(_stages, tolerance);
            return true;
        }

        Mesh[] meshes = Session.BuildMeshes(tree);
        Mesh mesh = meshes[0];
        if (mesh.Unknowns < FewestUnknowns && expendable)
            return false;
        mesh.RequireDomain();
        _stages?.ReleaseSolver();
        var stages = new Stages(Session.Setups, meshes, _stages);
        try
        {
            SolveStage(stages, tolerance);
        }
        catch (NumericalFailure fault)
            when (expendable && fault.Failure == Failure.NoConvergence && mesh.Nodes < LargestWithoutSolution)
        {
            stages.Dispose();
            return false;
        }

        Adopt(stages);
        return true;
    }
}
