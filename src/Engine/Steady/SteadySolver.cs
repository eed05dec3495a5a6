namespace AdaptiveFd;

/// <summary>
/// Solves a steady problem from coarse to fine, as the paper does. A contact set moves about one cell per Newton step,
/// so it is the start from the coarser grid that keeps the count of steps bounded.
/// </summary>
internal sealed class SteadySolver(Session session) : IDisposable
{
    private const double DefaultTolerance = 1e-10;
    private const int FirstCellsAcross = 8, FewestUnknowns = 16, MostPasses = 8, LargestExpendable = 5000;

    private readonly List<LevelStatistics> _levels = [];
    private ErrorControl? _control;
    private Stage? _stage;
    private Point? _unreached;

    public Session Session { get; private set; } = session;

    /// <summary>The last solution.</summary>
    public Stage Stage => _stage!;

    public double Time { get; private set; }

    private GridPlan Plan => Session.Plan;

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
        if (Constraints.HiddenContact(Stage, time) is var tips && !Stage.Mesh.Meets(tips))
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
        Stage.Rebind(next);
        Begin(Time);
        SolveStage(Stage, FinalTolerance(), winners);
        if (_control is null)
            Settle(null);
        if (_control?.StillHolds() == false || !Stage.Mesh.Meets(Constraints.HiddenContact(Stage, Time)))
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
        int last = followSolution ? finest : whole.Finest, first = Math.Min(last, Plan.Lattice.LevelFor(FirstCellsAcross));
        if (Session.Scheme.Traits.IsLinear && !followSolution && Session.Options.Thresholds.Count == 0)
        {
            // A linear problem gains a few cycles from a coarser grid, which pays only if nearly all cells are the finest.
            for (first = last;
                first > Plan.Lattice.LevelFor(128) && whole.Truncated(first - 1).Leaves < 1.02 / Plan.Lattice.Corners * whole.Truncated(first).Leaves;)
                first--;
        }

        Requests found = new(Plan.Lattice);
        for (int level = first; level <= last; level++)
        {
            Tree tree = level == last && !followSolution ? whole : Session.Trees.Build(found.Include(whole, level), level);
            double tolerance = level == last && followSolution == Plan.FollowsSolution && !Plan.ControlsError
                ? FinalTolerance()
                : CoarseTolerance(level, last);
            if (TryStage(tree, tolerance, expendable: level < last) && followSolution && level < last)
                found = Demands(Stage, margin: 2);
        }
    }

    /// <summary>What the rules ask for, given a solution.</summary>
    public Requests Demands(Stage stage, int margin)
    {
        using Session.Timing timing = Session.Time(Phase.Adapt);
        var requests = new Requests(Plan.Lattice);
        foreach (Refinement rule in Plan.Rules.Where(rule => rule.FollowsSolution))
        {
            Requests? asked = rule.Kind switch
            {
                RuleKind.FreeBoundary => stage.FindFront(new Uniforms(Time)) is { } front
                    ? SolutionRules.OfFront(rule, Plan, front, Time, margin, 1, Session.Work)
                    : null,
                RuleKind.Residual => ByResidual(rule, stage),
                _ => SolutionRules.OfNodes(rule, Plan, stage.Operator, stage.Values, Time, null, margin > 0 ? 1 : 1.1, 1),
            };
            if (asked is not null)
                requests.Add(asked, margin > 0 ? Plan.Padding : 0);
        }

        return requests;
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
        (Stage stage, _stage) = (Stage, null);
        return stage;
    }

    public void SolveStage(Stage stage, double tolerance, double[]? winners = null)
    {
        (int newton, long linear) = (Session.Tally.NewtonIterations ?? 0, Session.Tally.LinearIterations ?? 0);
        Session.Tally = Session.Tally with { Nodes = stage.Mesh.Nodes, FinestLevel = stage.Tree.Finest };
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
            stage.Tree.Finest, stage.Mesh.Nodes, (Session.Tally.NewtonIterations ?? 0) - newton,
            (int)((Session.Tally.LinearIterations ?? 0) - linear)));
        Session.Tally = Session.Tally with { Levels = [.. _levels] };
        Session.Reached(stage.Mesh, Time);
    }

    /// <summary>Solves on a grid that is no part of the sequence, and tells whether that has a solution.</summary>
    public bool TrySolveAside(Stage stage, double tolerance)
    {
        double? residual = Session.Tally.Residual;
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
            Session.Tally = Session.Tally with { Residual = residual };
            _unreached = unreached;
        }
    }

    public double FinalTolerance() => ToleranceOf(Session.Options);

    public void Dispose()
    {
        _control?.Dispose();
        _stage?.Dispose();
        (_control, _stage) = (null, null);
    }

    private void Iterate(Stage stage, double tolerance, double[]? winners)
    {
        var uniforms = new Uniforms(Time);
        if (PureNeumann.Applies(stage, Time))
            PureNeumann.Solve(stage, uniforms, tolerance);
        else if (Session.IsExplicit)
            ExplicitIteration.Solve(stage, uniforms, tolerance);
        else if (Session.Scheme.Data.Speed is { } speed)
            _unreached = FastMarching.Solve(stage, speed, uniforms, tolerance) is [int node, ..] ? stage.Mesh.PointOf(node) : null;
        else
            new Newton(stage, uniforms, tolerance) { Winners = winners }.Solve();
    }

    private void Begin(double time)
    {
        _levels.Clear();
        Time = time;
        Session.Tally = Session.Tally with { NewtonIterations = Session.IsExplicit ? null : Session.Tally.NewtonIterations ?? 0 };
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
        if (Session.Tally.MeanZero)
            PureNeumann.RequireBalance(Stage, Time, FinalTolerance());
        Session.WarnOfThinWalls(Stage.Mesh);
        Session.WarnOfShocks(Stage, Time);
        if (_unreached is { } room)
            Session.Warn($"Walls keep the front from the nodes near {room}. There u is the latest time of arrival elsewhere.");
        if (Session.Walls?.Warning(Stage.Mesh, Session.Work) is { } warning)
            Session.Warn(warning);
    }

    // A coarse solution need only be well within its own error, which is of the order of h².
    private double CoarseTolerance(int level, int last) => Session.Options.Thresholds.Count > 0
        ? ToleranceOf(Session.Options, last - level)
        : Math.Max(FinalTolerance(), Math.Min(1e-4, 0.1 / Math.Pow(Plan.Lattice.CellsAcross(level), 2)));

    // Refines further while the rules, applied to the solution, are not yet met.
    private void Settle(Requests? standing)
    {
        for (int pass = 0; pass < MostPasses && Plan.FollowsSolution && !Stage.Mesh.Meets(Demands(Stage, margin: 0)); pass++)
        {
            Requests requests = Demands(Stage, margin: 2);
            requests = pass == 0 && standing is null ? requests.Add(Session.Trees.Standing(Time)) : requests.Include(Stage.Tree);
            Tree tree = Session.Trees.Build(requests);

            // The residual is largest at a change of level, so that rule would move the change on by a cell in every pass.
            bool creeps = pass > 0 && tree.Finest == Stage.Tree.Finest && tree.Leaves < 1.03 * Stage.Tree.Leaves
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
        Session.RequireDomain(mesh);
        _stage?.ReleaseSolver();
        var stage = new Stage(Session, mesh, _stage);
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

    private Requests ByResidual(Refinement rule, Stage stage)
    {
        Tree finer = Session.Trees.Build(
            new Requests(Plan.Lattice).Include(stage.Tree.Refined()), Math.Min(Plan.MaxLevel + 1, Plan.Lattice.DeepestLevel));
        using var probe = new Stage(Session, MeshBuilder.Build(Session.Model, finer, Session.Scheme.Layout, Session.Work), stage);
        double[] residual = Session.Work.Filled(probe.Mesh.Size, 0.0);
        probe.Operator.Boundary.SetValues(probe.Values, Time);
        probe.Operator.Sweep(Session.Scheme.Value, probe.Values, residual, new Uniforms(Time, Shift: stage.Shift));
        Requests requests = SolutionRules.OfNodes(rule, Plan, probe.Operator, probe.Values, Time, residual, 1, 0);
        Session.Work.Pool.Return(residual);
        return requests;
    }
}
