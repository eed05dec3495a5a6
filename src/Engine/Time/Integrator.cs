namespace AdaptiveFd;

/// <summary>How an attempt at a stretch has ended.</summary>
/// <param name="IsAccepted">Whether its result stands.</param>
/// <param name="Wider">If not, the tree that it should have been taken on, or null if it was only too long.</param>
internal readonly record struct Attempt(bool IsAccepted, Tree? Wider = null);

/// <summary>
/// One advance in time, which may take several attempts. They leave the stage that they start from as it is.
/// </summary>
internal interface IStretch
{
    /// <summary>The attempts after which one is accepted whatever it lacks.</summary>
    int MostAttempts { get; }

    /// <summary>
    /// Whether a wider grid takes its values from the last attempt's start, and not from the run's own stage.
    /// </summary>
    bool WidensItsStart { get; }

    Attempt Try(Stage start, bool isLast);

    /// <summary>Gives its result to the stage that the accepted attempt started from.</summary>
    void Commit(Stage start);
}

/// <summary>
/// Carries a solution through time, in stretches. Between two of them the state is a tree, its values and a clock, and
/// nothing else: so a run that is resumed from those goes on exactly as an unbroken one.
/// </summary>
internal abstract class Integrator(Session session) : IDisposable
{
    // A grid that still serves is reconsidered once in so many stretches, and replaced if this share of it would do.
    private const int StretchesPerReview = 4;
    private const double WorthCoarsening = 0.8;

    private Stage? _stage;
    private Timeline? _timeline;

    public Session Session => session;

    public Clock Clock { get; protected set; } = new(session.Model.TimeRange.Low);

    public virtual Stage Stage => _stage!;

    /// <summary>The values one step earlier, for a method that needs them.</summary>
    public double[]? Previous { get; protected set; }

    public Timeline Timeline => _timeline ??= new Timeline(
        session.Model, session.Scheme.Data, atStart: session.IsExplicit,
        session.IsExplicit ? null : session.Options.Steps);

    /// <summary>A view of the present state. It follows from that state, and is kept only to save time.</summary>
    protected GridTracker? Tracker { get; set; }

    protected MovingData? Moving { get; } =
        session.Model.Evolves ? MovingData.Of(session.Model, session.Scheme.Data) : null;

    protected Journal Journal => session.Journal;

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
            Adopt(session.StageOn(tree));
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
        Stage.Mesh.RequireDomain();
        Constraints.Require(Stage, Clock.Time);
        Journal.Warn(Stage.Mesh.ThinWallWarning());
        if (Timeline.Unfollowed is { } data)
            Journal.Warn(
                $"{data.Spell()} changes faster than the steps follow. Each step takes its mean, so its dose "
                    + $"is whole.");
        Journal.Tally = Journal.Tally with { Steps = 0, Regrids = session.Trees.Moves ? 0 : null };
        Journal.Reached(Stage.Mesh, Clock.Time);
    }

    /// <summary>Takes up a run from its stored state.</summary>
    public virtual void Restore(Clock clock, Stage stage, double[]? previous)
    {
        Clock = clock;
        _stage = stage;
        Previous = previous;
    }

    /// <summary>
    /// Advances by one stretch, but not beyond a time. If it throws, the state is as it was, or as after a regrid.
    /// </summary>
    public abstract void Advance(double limit);

    /// <summary>The uniforms that the active sets of the present state need.</summary>
    public abstract Uniforms Present();

    /// <summary>Rents an array of dt(u).</summary>
    public abstract double[]? Rate();

    public virtual void Dispose()
    {
        Tracker?.Dispose();
        _stage?.Dispose();
    }

    /// <summary>
    /// Takes a stretch on a grid that should serve until some time. If the result needs cells that the grid lacks, the
    /// stretch is taken again on one that has them.
    /// </summary>
    protected void Take(IStretch stretch, double until)
    {
        Stage start =
            session.Trees.Moves && NextTree(Tracker ??= Track(), until) is { } tree ? MovedTo(tree, Stage) : Stage;
        for (int count = 0; stretch.Try(start, count == stretch.MostAttempts) is { IsAccepted: false } attempt; count++)
        {
            if (attempt.Wider is null)
                continue;
            Stage wider = MovedTo(attempt.Wider, stretch.WidensItsStart ? start : Stage);
            if (start != Stage)
                start.Dispose();
            start = wider;
        }

        Tracker?.Dispose();
        Tracker = null;
        Adopt(start);
        stretch.Commit(start);
        Journal.Reached(start.Mesh, Clock.Time);
    }

    private GridTracker Track()
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        return new GridTracker(Plan, Stage, Present(), () => Rate()!);
    }

    /// <summary>The tree to move to, or null if the present one still serves and is not much too large.</summary>
    private Tree? NextTree(GridTracker tracker, double until)
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        Requests standing = session.Trees.Standing(new Interval(Clock.Time, Math.Max(Clock.Time, until)));
        bool serves = Stage.Mesh.Meets(tracker.Ask(Slack.Needed)) && Stage.Mesh.Meets(standing);
        if (serves && Clock.Count % StretchesPerReview != 0)
            return null;
        Tree tree = session.Trees.Build(standing.Add(tracker.Ask(Slack.Ample)));
        return tree.SameAs(Stage.Tree) || (serves && tree.Leaves > WorthCoarsening * Stage.Tree.Leaves) ? null : tree;
    }

    /// <summary>The solution on another tree. The present stage is left as it is.</summary>
    private Stage MovedTo(Tree tree, Stage from)
    {
        Stage stage = session.StageOn(tree, from);
        stage.Operator.Boundary.SetValues(stage.Values, Clock.Time);
        return stage;
    }

    private void Adopt(Stage stage)
    {
        if (stage == _stage)
            return;
        _stage?.Dispose();
        _stage = stage;
        Journal.Tally = Journal.Tally with { Regrids = Journal.Tally.Regrids + 1 };
    }

    /// <summary>A length of step, shortened so that data that moves does not outrun it.</summary>
    protected double WithinMotion(double limit, double longest) =>
        Moving?.Span(Stage.Mesh, new Interval(Clock.Time, limit), longest, Work) ?? longest;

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
        if (!Stage.Range.IsFinite && Stage.Mesh.FirstNonFinite(Stage.Values) is >= 0 and int node)
            throw NonFinite.In("The initial data", session.Model.Initial!, Stage.Mesh.PointOf(node), Clock.Time);
    }
}
