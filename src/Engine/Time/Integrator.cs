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

    Attempt Try(Stages start, bool isLast);

    /// <summary>Gives its result to the stage that the accepted attempt started from.</summary>
    void Commit(Stages start);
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

    private Stages? _stages;
    private Timeline? _timeline;

    public Session Session => session;

    public Clock Clock { get; set; } = new(session.Model.TimeRange.Low);

    public virtual Stages Stages => _stages!;

    /// <summary>The values one step earlier, for a method that needs them.</summary>
    public double[][]? Previous { get; protected set; }

    public Timeline Timeline => _timeline ??= new Timeline(
        session.Schemes, atStart: session.IsExplicit,
        session.IsExplicit || session.ControlsSteps ? null : session.Options.Steps);

    public StepControl Control { get; } = new(session);

    /// <summary>A view of the present state. It follows from that state, and is kept only to save time.</summary>
    protected GridTrackers? Tracker { get; set; }

    protected MovingData? Moving { get; } =
        session.Model.Evolves ? MovingData.Of(session.Schemes) : null;

    protected Journal Journal => session.Journal;

    protected GridPlan Plan => session.Plan;

    protected Workspace Work => session.Work;

    protected double Duration => session.Model.TimeRange.Width;

    public static Integrator For(Session session) =>
        !session.Model.Evolves ? new SteadySequence(session)
            : session.IsExplicit ? new ExplicitIntegrator(session) : new ImplicitIntegrator(session);

    /// <summary>Builds the first grid, by infill from the initial data.</summary>
    public virtual void Start()
    {
        Requests standing = session.Trees.Standing(Clock.Time);
        foreach (Model model in session.Models)
            standing.Add(session.Trees.Features(
                new(model.Initial!, "The initial data", IsAveraged: true), Interval.At(Clock.Time)));
        Requests requests = new Requests(Plan.Lattice).Add(standing);

        // Values at points serve to choose the grid, which sees the narrow features in any case.
        for (int pass = 0; ; pass++)
        {
            Tree tree = session.Trees.Build(requests);
            if (pass > 0 && tree.SameAs(Stages.Tree))
                break;
            Adopt(session.StagesOn(tree));
            Stages.ForEach(part => SetInitial(part, new MeanFormula(part.Scheme.Data.Initial!.Formula.Pointwise())));
            if (!session.Trees.Moves || pass == 2 * Limits.Level)
                break;
            using GridTrackers tracker = Track();

            // What coarse grids asked for is dropped at first. Later it is kept, so that the infill ends.
            requests = (pass <= Plan.MaxLevel - Plan.MinLevel ? new Requests(Plan.Lattice).Add(standing) : requests)
                .Add(tracker.Ask(Slack.Ample));
        }

        Stages.Mesh.RequireDomain();
        foreach (Stage part in Stages)
        {
            if (part.Scheme.Data.Initial is { Means.Length: > 0 } averaged)
                SetInitial(part, averaged);
            Constraints.Require(part, Clock.Time);
            Journal.Warn(part.Mesh.ThinWallWarning());
        }
        if (Timeline.Unfollowed is { } data)
            Journal.Warn(
                $"{data.Spell()} changes faster than the steps follow. Each step takes its mean, so its dose is "
                    + "whole.");
        Journal.Tally = Journal.Tally with { Steps = 0, Regrids = session.Trees.Moves ? 0 : null };
        Journal.Reached(Stages.Mesh, Clock.Time);
    }

    /// <summary>Takes up a run from its stored state.</summary>
    public virtual void Restore(Clock clock, Stages stage, double[][]? previous)
    {
        Clock = clock;
        _stages = stage;
        Previous = previous;
    }

    /// <summary>Hands its state to another method, and keeps none of it.</summary>
    public void PassTo(Integrator next)
    {
        Tracker?.Dispose();
        Tracker = null;
        Stages.ReleaseSolver();
        Stages.Rebind(next.Session.Setups);
        next.Restore(Clock, Stages, Previous);
        _stages = null;
        Previous = null;
    }

    /// <summary>
    /// Advances by one stretch, but not beyond a time. If it throws, the state is as it was, or as after a regrid.
    /// </summary>
    public abstract void Advance(double limit);

    /// <summary>The uniforms that the active sets of the present state need.</summary>
    public abstract Uniforms Present();

    /// <summary>Rents an array of the rate of an unknown.</summary>
    public abstract double[]? Rate(int unknown);

    public virtual void Dispose()
    {
        Tracker?.Dispose();
        _stages?.Return(Previous);
        _stages?.Dispose();
    }

    /// <summary>
    /// Takes a stretch on a grid that should serve until some time. If the result needs cells that the grid lacks, the
    /// stretch is taken again on one that has them.
    /// </summary>
    protected void Take(IStretch stretch, double until)
    {
        Stages start =
            session.Trees.Moves && NextTree(Tracker ??= Track(), until) is { } tree ? MovedTo(tree, Stages) : Stages;
        for (int count = 0; stretch.Try(start, count == stretch.MostAttempts) is { IsAccepted: false } attempt; count++)
        {
            if (attempt.Wider is null)
                continue;
            Stages wider = MovedTo(attempt.Wider, stretch.WidensItsStart ? start : Stages);
            if (start != Stages)
                start.Dispose();
            start = wider;
        }

        Tracker?.Dispose();
        Tracker = null;
        Adopt(start);
        stretch.Commit(start);
        Journal.Reached(start.Mesh, Clock.Time);
    }

    private GridTrackers Track()
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        return new GridTrackers(Plan, Stages, Present(), unknown => Rate(unknown)!);
    }

    /// <summary>The tree to move to, or null if the present one still serves and is not much too large.</summary>
    private Tree? NextTree(GridTrackers tracker, double until)
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        Requests standing = session.Trees.Standing(new Interval(Clock.Time, Math.Max(Clock.Time, until)));
        bool serves = Stages.Mesh.Meets(tracker.Ask(Slack.Needed)) && Stages.Mesh.Meets(standing);
        if (serves && Clock.Count % StretchesPerReview != 0)
            return null;
        Tree tree = session.Trees.Build(standing.Add(tracker.Ask(Slack.Ample)));
        return tree.SameAs(Stages.Tree) || (serves && tree.Leaves > WorthCoarsening * Stages.Tree.Leaves) ? null : tree;
    }

    /// <summary>The solution on another tree. The present stage is left as it is.</summary>
    private Stages MovedTo(Tree tree, Stages from)
    {
        Stages stage = session.StagesOn(tree, from);
        stage.SetGiven(new Uniforms(Clock.Time));
        return stage;
    }

    private void Adopt(Stages stage)
    {
        if (stage == _stages)
            return;
        _stages?.Dispose();
        _stages = stage;
        Journal.Tally = Journal.Tally with { Regrids = Journal.Tally.Regrids + 1 };
    }

    /// <summary>The values one step earlier on the meshes of some stages. A copy is to be given back.</summary>
    protected double[][]? PreviousOn(Stages stages) =>
        Previous is null || stages == Stages ? Previous : Stages.Carry(Previous, stages);

    /// <summary>Makes some values the present ones, and those that they replace the previous ones or nothing.</summary>
    protected void Succeed(Stages stages, double[][] values, bool keepsPrevious)
    {
        stages.Return(Previous);
        Previous = keepsPrevious ? stages.Values : null;
        stages.Return(keepsPrevious ? null : stages.Values);
        stages.Values = values;
        foreach ((Stage part, double[] previous) in stages.Zip(Previous ?? []))
            part.ShareBoundaryPoints(previous);
    }

    /// <summary>A length of step, shortened so that data that moves does not outrun it.</summary>
    protected double WithinMotion(double limit, double longest) =>
        Moving?.Span(Stages.Mesh, new Interval(Clock.Time, limit), longest, Work) ?? longest;

    /// <summary>The next of equal steps, none longer than given, that land exactly on the limit.</summary>
    protected double NextTime(double limit, double longest)
    {
        double steps = Math.Ceiling(((limit - Clock.Time) / longest) - 1e-6);
        return steps <= 1 ? limit : Clock.Time + ((limit - Clock.Time) / steps);
    }

    private void SetInitial(Stage stage, MeanFormula initial)
    {
        new NodeMeans(stage.Model, stage.Mesh, Work).Evaluate(initial, Clock.Time, stage.Values);
        stage.Operator.Boundary.SetValues(stage.Values, Clock.Time);
        stage.Mesh.ParkOutsiders(stage.Values);
        if (!stage.Range.IsFinite && stage.Mesh.FirstNonFinite(stage.Values) is >= 0 and int node)
            throw NonFinite.In("The initial data", stage.Model.Initial!, stage.Mesh.PointOf(node), Clock.Time);
    }
}
