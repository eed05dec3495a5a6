namespace AdaptiveFd;

/// <summary>What decides the future of a run, besides its tree and its values. A checkpoint stores it.</summary>
/// <param name="Time">The time reached.</param>
/// <param name="Stretch">Explicit: the length of time to try next. Implicit: the length of the last step.</param>
/// <param name="Travel">
/// Explicit: the cells that the front should move in a stretch. Implicit: the share of a step to try.
/// </param>
/// <param name="Count">The stretches or the steps so far.</param>
internal readonly record struct Clock(double Time, double Stretch, double Travel, long Count);

/// <summary>
/// Carries a solution through time, in stretches. Between two of them the state is a tree, its values and a clock, and
/// nothing else: so a run that is resumed from those goes on exactly as an unbroken one.
/// </summary>
internal abstract class Integrator(Session session) : IDisposable
{
    private Stage? _stage;

    public Session Session => session;

    public Clock Clock { get; protected set; } = new(session.Model.TimeRange.Low, 0, 1, 0);

    public virtual Stage Stage => _stage!;

    /// <summary>The values one step earlier, for a method that needs them.</summary>
    public double[]? Previous { get; protected set; }

    protected GridPlan Plan => session.Plan;

    protected Workspace Work => session.Work;

    protected double Duration => session.Model.TimeRange.High - session.Model.TimeRange.Low;

    public static Integrator For(Session session) =>
        !session.Model.Evolves ? new SteadySequence(session)
            : session.IsExplicit ? new ExplicitIntegrator(session) : new ImplicitIntegrator(session);

    /// <summary>Builds the first grid, by infill from the initial data.</summary>
    public virtual void Start()
    {
        Expr initial = session.Model.Initial!;
        Requests standing = session.Trees.Standing(Clock.Time)
            .Add(session.Trees.Features(new(initial, "The initial data", IsAveraged: true), Interval.At(Clock.Time)));
        Requests requests = new Requests(Plan.Lattice).Add(standing);

        // Values at points serve to choose the grid, which sees the narrow features in any case.
        MeanFormula averaged = session.Scheme.Data.Initial!;
        var sampled = new MeanFormula(averaged.Formula.Pointwise());
        for (int pass = 0; ; pass++)
        {
            Tree tree = session.Trees.Build(requests);
            if (pass > 0 && tree.SameAs(Stage.Tree))
                break;
            var stage = new Stage(session, session.BuildMesh(tree));
            Adopt(stage);
            SetInitial(sampled);
            if (!session.Trees.Moves || pass == 2 * Limits.Level)
                break;
            using GridTracker tracker = Track();

            // What coarse grids asked for is dropped at first. Later it is kept, so that the infill ends.
            requests = (pass <= Plan.MaxLevel - Plan.MinLevel ? new Requests(Plan.Lattice).Add(standing) : requests)
                .Add(tracker.Ask(Slack.Ample));
        }

        if (averaged.Means.Length > 0)
            SetInitial(averaged);
        Session.RequireDomain(Stage.Mesh);
        Constraints.Require(Stage, Clock.Time);
        session.WarnOfThinWalls(Stage.Mesh);
        if (session.Timeline.Unfollowed is { } data)
            session.Warn($"{data.Spell()} changes faster than the steps follow. Each step takes its mean, so its dose is whole.");
        session.Tally = session.Tally with { Steps = 0, Regrids = session.Trees.Moves ? 0 : null };
        session.Reached(Stage.Mesh, Clock.Time);
    }

    /// <summary>Takes up a run from its stored state.</summary>
    public virtual void Restore(Clock clock, Stage stage, double[]? previous) =>
        (Clock, _stage, Previous) = (clock, stage, previous);

    /// <summary>
    /// Advances by one stretch, but not beyond a time. If it throws, the state is as it was, or as after a regrid.
    /// </summary>
    public abstract void Advance(double limit);

    /// <summary>The uniforms that the active sets of the present state need.</summary>
    public abstract Uniforms Present();

    /// <summary>Rents an array of dt(u).</summary>
    public abstract double[]? Rate();

    public virtual void Dispose() => _stage?.Dispose();

    protected GridTracker Track() => new(Stage, Present(), () => Rate()!);

    /// <summary>The tree to move to, or null if the present one still serves and is not much too large.</summary>
    protected Tree? NextTree(GridTracker tracker, double until)
    {
        using Session.Timing timing = session.Time(Phase.Adapt);
        Requests standing = session.Trees.Standing(new Interval(Clock.Time, Math.Max(Clock.Time, until)));
        bool serves = Stage.Mesh.Meets(tracker.Ask(Slack.Needed)) && Stage.Mesh.Meets(standing);
        if (serves && Clock.Count % 4 != 0)
            return null;
        Tree tree = session.Trees.Build(standing.Add(tracker.Ask(Slack.Ample)));
        return tree.SameAs(Stage.Tree) || (serves && tree.Leaves > 0.8 * Stage.Tree.Leaves) ? null : tree;
    }

    /// <summary>The solution on another tree. The present stage is left as it is.</summary>
    protected Stage MovedTo(Tree tree, Stage from)
    {
        var stage = new Stage(session, session.BuildMesh(tree), from);
        stage.Operator.Boundary.SetValues(stage.Values, Clock.Time);
        return stage;
    }

    protected void Adopt(Stage stage)
    {
        if (stage == _stage)
            return;
        _stage?.Dispose();
        _stage = stage;
        session.Tally = session.Tally with { Regrids = session.Tally.Regrids + 1 };
    }

    /// <summary>A length of step, shortened so that data that moves does not outrun it.</summary>
    protected double WithinMotion(double limit, double longest) =>
        session.Moving?.Span(Stage.Mesh, new Interval(Clock.Time, limit), longest, Work) ?? longest;

    /// <summary>The next of equal steps, none longer than given, that land exactly on the limit.</summary>
    protected double NextTime(double limit, double longest)
    {
        double steps = Math.Ceiling(((limit - Clock.Time) / longest) - 1e-6);
        return steps <= 1 ? limit : Clock.Time + ((limit - Clock.Time) / steps);
    }

    private void SetInitial(MeanFormula initial)
    {
        new NodeMeans(session.Model, Stage.Mesh, Work).Evaluate(initial, Clock.Time, Stage.Values);
        Stage.Operator.Boundary.SetValues(Stage.Values, Clock.Time);
        Stage.Mesh.ParkOutsiders(Stage.Values);
        if (Stage.Mesh.FirstNonFinite(Stage.Values) is >= 0 and int node)
            throw NonFinite.In("The initial data", session.Model.Initial!, Stage.Mesh.PointOf(node), Clock.Time);
    }
}
