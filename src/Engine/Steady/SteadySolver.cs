namespace AdaptiveFd;

/// <summary>
/// Solves a steady problem from coarse to fine, as the paper does. A contact set moves about one cell per Newton step,
/// so it is the start from the coarser grid that keeps the count of steps bounded.
/// </summary>
internal sealed class SteadySolver(Session session) : IDisposable
{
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
    private Stage? _stage;
    private Point? _unreached;

    public Session Session { get; private set; } = session;

    /// <summary>The last solution.</summary>
    public Stage Stage => _stage!;

    public double Time { get; private set; }

    /// <summary>The walls of a travel time, if its speed is rough.</summary>
    public Walls? Walls => Session.Scheme.Data.Speed is { } speed ? new Walls(speed) : null;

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
        if (Constraints.HiddenContact(Session.Trees, Stage, time) is var tips && !Stage.Mesh.Meets(tips))
            SolveOn(standing.Add(tips));
        Finish();
    }

    /// <summary>Solves a problem that differs from the last in its data, from the last grid and solution.</summary>
    /// <returns>Whether that grid still suits. If not, the problem is to be solved from scratch.</returns>
    public bool SolveAgain(Session next)
    {
        if (!Stage.Mesh.Meets(next.Trees.OfData(Interval.At(Time), changing: false)))
            return false;
        double[]? winners = Winners(Stage);
        _control?.Rebind(next);
        Session = next;
        Stage.Rebind(next.Setup);
        Begin(Time);
        SolveStage(Stage, FinalTolerance(), winners);
        if (_control is null)
            Settle(null);
        if (_control?.StillHolds() == false || !Stage.Mesh.Meets(Constraints.HiddenContact(Session.Trees, Stage, Time)))
            return false;
        Finish();
        return true;
    }

    /// <summary>The branch that wins at each node, if the equation has several.</summary>
    public double[]? Winners(Stage stage)
    {
        if (!Choices.IsChoice(Session.Model.Equation) || Session.Scheme.Traits.IsLinear || Session.IsExplicit)
            return null;
        double[] winners = Session.Work.Pool.Rent<double>(stage.Mesh.Size);
        stage.Operator.Sweep(Session.Scheme.Winners, stage.Values, winners, new Uniforms(Time));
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
        if (Session.Scheme.Traits.IsLinear && !followSolution && Session.Options.Thresholds.Count == 0)
        {
            // A linear problem gains a few cycles from a coarser grid, which pays only if nearly all cells are the
            // finest.
            bool IsNearlyUniform(int level) =>
                whole.Truncated(level - 1)
                    .Leaves < NearlyUniform / Plan.Lattice.Corners * whole.Truncated(level).Leaves;
            first = last;
            while (first > Plan.Lattice.LevelFor(FewestAcrossIfLinear) && IsNearlyUniform(first))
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
                found = Demands(Stage, Slack.Next);
        }
    }

    /// <summary>What the rules ask for, given a solution.</summary>
    public Requests Demands(Stage stage, Slack slack)
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        Stage Probe()
        {
            Tree finer = Session.Trees.Build(
                new Requests(Plan.Lattice).Include(stage.Tree.Refined()),
                Math.Min(Plan.MaxLevel + 1, Plan.Lattice.DeepestLevel));
            return new Stage(
                Session.Setup, MeshBuilder.Build(Session.Model, finer, Session.Scheme.Layout, Session.Work), stage);
        }

        Front? front = Plan.FollowsFront ? stage.FindFront(new Uniforms(Time)) : null;
        return new SolutionRules(Plan, stage, Time) { Front = front, Probe = Probe }.Ask(slack);
    }

    /// <summary>Makes a stage the last solution.</summary>
    public void Adopt(Stage stage)
    {
        if (_stage != stage)
            _stage?.Dispose();
        _stage = stage;
    }

    /// <summary>Gives up the last solution without disposing of it.</summary>
    public Stage Detach()
    {
        Stage stage = Stage;
        _stage = null;
        return stage;
    }

    public void SolveStage(Stage stage, double tolerance, double[]? winners = null)
    {
        int newton = Journal.Tally.NewtonIterations ?? 0;
        long linear = Journal.Tally.LinearIterations ?? 0;
        Journal.Tally = Journal.Tally with { Nodes = stage.Mesh.Nodes, FinestLevel = stage.Tree.Finest };
        if (stage.IsBlank)
            stage.Guess(Time);
        stage.Operator.Boundary.SetValues(stage.Values, Time);
        if (_levels.Count == 0 || stage.Mesh.Nodes < LargestExpendable)
            Constraints.Require(stage, Time);
        Iterate(stage, tolerance, winners);
        if (winners is not null)
            Session.Work.Pool.Return(winners);
        stage.Mesh.ParkOutsiders(stage.Values);
        _levels.Add(new LevelStatistics(
            stage.Tree.Finest, stage.Mesh.Nodes, (Journal.Tally.NewtonIterations ?? 0) - newton,
            (int)((Journal.Tally.LinearIterations ?? 0) - linear)));
        Journal.Tally = Journal.Tally with { Levels = [.. _levels] };
        Journal.Reached(stage.Mesh, Time);
    }

    /// <summary>Solves on a grid that is no part of the sequence, and tells whether that has a solution.</summary>
    public bool TrySolveAside(Stage stage, double tolerance)
    {
        double? residual = Journal.Tally.Residual;
        Point? unreached = _unreached;
        try
        {
            stage.Operator.Boundary.SetValues(stage.Values, Time);
            Iterate(stage, tolerance, null);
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
        _stage?.Dispose();
        _control = null;
        _stage = null;
    }

    private void Iterate(Stage stage, double tolerance, double[]? winners)
    {
        var uniforms = new Uniforms(Time);
        bool pureNeumann = PureNeumann.Applies(stage, Time);
        if (pureNeumann && Session.IsExplicit)
            throw new ProblemException(
                "A problem with only flux or periodic conditions needs Newton's method.", "solver.method");
        if (pureNeumann)
            PureNeumann.Solve(stage, uniforms, tolerance);
        else if (Session.IsExplicit)
            ExplicitIteration.Solve(stage, uniforms, tolerance);
        else if (Session.Scheme.Data.Speed is { } speed)
            _unreached = FastMarching.Solve(stage, speed, uniforms, tolerance) is [int node, ..]
                ? stage.Mesh.PointOf(node)
                : null;
        else
            new Newton(stage, uniforms, tolerance) { Winners = winners }.Solve();
    }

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
            PureNeumann.RequireBalance(Session, Stage, Time, FinalTolerance());
        Journal.Warn(Stage.Mesh.ThinWallWarning());
        Journal.Warn(Shocks.Of(Session.Model)?.Warning(Stage, Time));
        if (_unreached is { } room)
            Journal.Warn(
                $"Walls keep the front from the nodes near {room}. There u is the latest time of arrival elsewhere.");
        Journal.Warn(Walls?.Warning(Stage.Mesh, Session.Work));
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
            pass < MostPasses && Plan.FollowsSolution && !Stage.Mesh.Meets(Demands(Stage, Slack.Met)); pass++)
        {
            Requests requests = Demands(Stage, Slack.Next);
            requests = pass == 0 && standing is null
                ? requests.Add(Session.Trees.Standing(Time))
                : requests.Include(Stage.Tree);
            Tree tree = Session.Trees.Build(requests);

            // The residual is largest at a change of level, so that rule would move the change on by a cell in every
            // pass.
            bool creeps = pass > 0 && tree.Finest == Stage.Tree.Finest && tree.Leaves < Creep * Stage.Tree.Leaves
                && Array.Exists(Plan.Rules, rule => rule.Kind == RuleKind.Residual);
            if (creeps || tree.SameAs(Stage.Tree))
                break;
            TryStage(tree, FinalTolerance(), expendable: false);
        }
    }

    // A small coarse grid may miss the domain, or have no solution where the finer ones do. It is then passed over.
    private bool TryStage(Tree tree, double tolerance, bool expendable)
    {
        if (_stage is not null && _levels.Count > 0 && tree.SameAs(_stage.Tree))
        {
            if (!expendable)
                SolveStage(_stage, tolerance);
            return true;
        }

        Mesh mesh = Session.BuildMesh(tree);
        if (mesh.Unknowns < FewestUnknowns && expendable)
            return false;
        mesh.RequireDomain();
        _stage?.ReleaseSolver();
        var stage = new Stage(Session.Setup, mesh, _stage);
        try
        {
            SolveStage(stage, tolerance);
        }
        catch (NumericalFailure fault)
            when (expendable && fault.Failure == Failure.NoConvergence && mesh.Nodes < LargestExpendable)
        {
            stage.Dispose();
            return false;
        }

        Adopt(stage);
        return true;
    }
}
