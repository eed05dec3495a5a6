namespace AdaptiveFd;

/// <summary>Explicit steps on a grid that follows the solution.</summary>
/// <remarks>
/// A stretch is sized so that the free boundary moves about a cell, and it cuts short the steps of slow groups. It is then
/// checked. If the front has left the finest cells, or a new one has formed outside them, or the Lipschitz bound has
/// outgrown its margin, the stretch is taken again: shorter, on a grid that also covers what went wrong.
/// </remarks>
internal sealed class ExplicitIntegrator(Session session) : Integrator(session)
{
    // The updates in a stretch, at most: a fraction of a second, so that checkpoints and progress keep up.
    private const double MostUpdates = 1e9, NoticeableUpdates = 1e12;

    // The share of the range of u by which it should change in a stretch, on a grid that moves.
    private const double Change = 0.05;
    private const int FirstSteps = 4, MostAttempts = 80;

    private (Operator Operator, TimeScales Scales, Stepper Stepper)? _schedule;

    // A view of the present state. It follows from that state, and is kept only to save time.
    private GridTracker? _tracker;

    public override void Start()
    {
        base.Start();
        (TimeScales scales, Stepper stepper) = ScheduleOf(Stage, Clock.Time, null);
        double steps = Duration / scales.BaseStep, updates = steps * stepper.UpdatesPerStep;
        string message = Invariant($"Explicit stepping would take about {steps:G2} steps and {updates:G2} updates, ")
            + Invariant($"since stability limits the step to {scales.BaseStep:G2}.");
        const string Advice = "The implicit method has no such limit: set time.method to \"implicit\" or \"bdf2\".";

        // A bound that follows the solution may fall by orders of magnitude as the solution spreads.
        if (steps > Session.Options.MaxSteps * (Session.Scheme.BoundFollowsSolution ? 1e3 : 1))
            throw new ProblemException(
                $"{message} That exceeds the limit max_steps = {Session.Options.MaxSteps}. {Advice}", "time");
        if (updates > NoticeableUpdates || steps > 1e7)
            Session.Warn($"{message} {Advice}");
        Session.Tally = Session.Tally with { NodeUpdates = 0 };
    }

    public override void Advance(double limit)
    {
        bool moves = Session.Trees.Moves;
        double until = Math.Min(limit, Clock.Time + Clock.Stretch);
        if (Session.Moving is not null)
            until = limit = NextTime(limit, WithinMotion(limit, Duration / Math.Max(Session.Options.Steps ?? 0, Plan.Lattice.CellsAcross(Plan.MaxLevel))));
        Stage start = moves && NextTree(_tracker ??= Track(), until) is { } tree
            ? MovedTo(tree, Stage)
            : Stage;
        (double stretch, double travel, double[]? bounds) = (Clock.Stretch, Clock.Travel, null);
        for (int attempt = 0; ; attempt++)
        {
            (TimeScales scales, Stepper stepper) = ScheduleOf(start, Clock.Time, bounds);
            (long steps, double step, double end) = Divide(
                scales, stepper, limit, moves || Session.Scheme.BoundFollowsSolution ? stretch : Duration);
            Stage result = Step(start, stepper, step, steps);
            bool last = attempt == MostAttempts, again = false;
            double growth = 2;
            if (!Work.Range(result.Values, result.Mesh.Size).IsFinite)
            {
                // Shorter stretches find the step at which it happens, and so the formula that does it.
                again = steps > 1 && !last ? true : throw start.Operator.Explain(result.Values, start.Values, end);
            }

            result.Operator.Boundary.SetValues(result.Values, end);
            if (!again && Session.Scheme.BoundFollowsSolution)
            {
                double[] reached = TimeScales.Measure(result, end);
                double excess = reached.Zip(scales.Bounds, (bound, allowed) => bound / allowed).Max();
                (again, growth) =
                    (excess > 1 && steps > 1 && !last, excess is > 0.8 and < 0.93 ? 1.5 : excess is > 0.6 and < 1 ? 1 : 0.7);
                bounds = again ? [.. reached.Zip(scales.Bounds, (bound, allowed) => Math.Min(bound, 4 * allowed))] : bounds;
            }

            if (!again && !last && Session.Poles?.LieBetween(start.Mesh, start.Values, result.Values, end, Work) == true)
            {
                again = true;
                bounds = Array.ConvertAll(scales.Bounds, bound => 4 * bound);
            }

            GridTracker? tracker = moves && !again ? Track(result, end) : null;
            if (tracker is not null && Missing(start, result, tracker, travel, ref growth) is { } missing && !last)
            {
                Tree wider = Session.Trees.Build(missing.Include(start.Tree));
                again = !wider.SameAs(start.Tree);
                if (again)
                    (start, travel, bounds) = (Replace(start, MovedTo(wider, start)), Math.Max(0.2, 0.8 * travel), null);
            }

            if (!again)
            {
                stretch = end == limit && growth >= 1 ? Math.Max(stretch, steps * step) : steps * step * growth;
                Commit(start, result, tracker,
                    new Clock(end, Math.Max(stretch, step), Math.Min(1, 1.02 * travel), Clock.Count + 1), steps, stepper.Updates);
                return;
            }

            tracker?.Dispose();
            Work.Pool.Return(result.Values);
            stretch = steps * step / 2;
        }
    }

    public override Uniforms Present() => UniformsOf(Stage, Clock.Time);

    public override double[] Rate() => RateOf(Stage, Clock.Time);

    public override void Dispose()
    {
        _tracker?.Dispose();
        base.Dispose();
    }

    // Only the choice between a stepped branch and an obstacle needs the length of a step.
    private Uniforms UniformsOf(Stage stage, double time) =>
        new(time, Session.Scheme.Traits is { HasFreeBoundary: true, IsPointwiseFront: false } ? ShortestStep(stage, time) : 1);

    private double ShortestStep(Stage stage, double time) =>
        Math.Min(Duration / Plan.Lattice.CellsAcross(Plan.MaxLevel), 1 / TimeScales.Measure(stage, time).Max());

    private GridTracker Track(Stage stage, double time)
    {
        using Session.Timing timing = Session.Time(Phase.Adapt);
        return new GridTracker(stage, UniformsOf(stage, time), () => RateOf(stage, time));
    }

    private double[] RateOf(Stage stage, double time)
    {
        double step = ShortestStep(stage, time);
        double[] next = Work.Clone(stage.Values, stage.Mesh.Size), rate = Work.Filled(stage.Mesh.Size, 0.0);
        stage.Operator.Sweep(Session.Scheme.Update, stage.Values, next, new Uniforms(time, step));
        stage.Operator.Boundary.SetValues(next, time + step);
        Work.AddScaled(stage.Values, -1, next, stage.Mesh.Size);
        Work.AddScaled(next, 1 / step, rate, stage.Mesh.Size);
        Work.Pool.Return(next);
        return rate;
    }

    private (TimeScales, Stepper) ScheduleOf(Stage stage, double time, double[]? bounds)
    {
        using Session.Timing timing = Session.Time(Phase.Assemble);
        bool sameMesh = _schedule?.Operator == stage.Operator;
        if (!sameMesh || Session.Scheme.BoundFollowsSolution)
        {
            var scales = new TimeScales(stage, time, bounds);
            bool sameGroups = sameMesh && scales.Classes.AsSpan().SequenceEqual(_schedule!.Value.Stepper.Classes);
            _schedule =
                (stage.Operator, scales, sameGroups ? _schedule!.Value.Stepper : new Stepper(stage.Operator, scales.Classes));
        }

        return (_schedule!.Value.Scales, _schedule.Value.Stepper);
    }

    // Equal base steps lead exactly to the limit. A stretch is some of them: if it can be, whole steps of the slowest group.
    private (long Steps, double Step, double End) Divide(TimeScales scales, Stepper stepper, double limit, double stretch)
    {
        double remaining = Math.Max(1, Math.Ceiling(((limit - Clock.Time) / scales.BaseStep) - 1e-9));
        double step = (limit - Clock.Time) / remaining;
        long steps = (long)Math.Clamp(stretch == 0 ? FirstSteps : Math.Round(stretch / step), 1,
            Math.Max(1, MostUpdates / (stepper.UpdatesPerStep + 3000)));
        steps -= steps % Array.ConvertAll(stepper.Groups, group => group.Ratio).FirstOrDefault(ratio => 4 * ratio <= steps, 1);
        if (Clock.Time + (steps * step) == Clock.Time || Session.Tally.Steps > 10 * (double)Session.Options.MaxSteps)
            throw new NumericalFailure(
                Invariant($"The stable time step has shrunk to {step:G2} at t = {Clock.Time:G9}. The solution is blowing up, ")
                + "or the equation has no bounded derivative in u there and needs the implicit method.");
        return steps >= remaining ? ((long)remaining, step, limit) : (steps, step, Clock.Time + (steps * step));
    }

    // The result is a view of the same mesh with other values, so the start is untouched if the stretch fails.
    private Stage Step(Stage start, Stepper stepper, double step, long steps)
    {
        using Session.Timing timing = Session.Time(Phase.Step);
        double[] u = Work.Clone(start.Values, start.Mesh.Size), spare = Work.Clone(start.Values, start.Mesh.Size);
        ulong? seed = Session.Options.Schedule == Schedule.Random
            ? Fingerprint.Of((ulong)Session.Options.Seed).With((ulong)Clock.Count).Low
            : null;
        stepper.Advance(u, spare, Clock.Time, step, steps, seed);
        Work.Pool.Return(spare);
        return start.With(u);
    }

    // What the grid lacked for the stretch, or null. Also limits the growth of the next stretch.
    private Requests? Missing(Stage start, Stage result, GridTracker tracker, double travel, ref double growth)
    {
        using Session.Timing timing = Session.Time(Phase.Adapt);
        Requests vital = tracker.Ask(Slack.Vital);
        if (tracker.Front is { } front)
        {
            double[] earlier = start == Stage
                ? _tracker!.ActiveSets!
                : start.Operator.ActiveSets(start.Values, UniformsOf(start, Clock.Time));
            (Requests swept, int count) = tracker.Since(earlier);
            if (start != Stage)
                Work.Pool.Return(earlier);
            vital.Add(swept);
            growth = Math.Min(growth, front.Count == 0 ? growth : travel * front.Count / (1.3 * (count + 1)));
        }

        // Beside a front the change is that of the front, which is limited above.
        double[] change = Work.Clone(result.Values, result.Mesh.Size);
        Work.AddScaled(start.Values, -1, change, result.Mesh.Size);
        int judged = tracker.Front is { Count: > 0 } || Session.Model.IsFirstOrder
            ? result.Mesh.Grid.Nodes(result.Tree.Finest).First
            : result.Mesh.Grid.Count;
        double pace = Work.Range(change, judged).Magnitude / (Change * Work.Range(result.Values, result.Mesh.Size).Width);
        Work.Pool.Return(change);
        growth = Math.Max(0.5, pace > 0 ? Math.Min(growth, 1 / pace) : growth);
        return start.Mesh.Meets(vital) ? null : vital.Add(tracker.Ask(Slack.Needed));
    }

    private Stage Replace(Stage old, Stage stage)
    {
        if (old != Stage)
            old.Dispose();
        return stage;
    }

    private void Commit(Stage start, Stage result, GridTracker? tracker, Clock clock, long steps, long updates)
    {
        _tracker?.Dispose();
        Adopt(start);
        Work.Pool.Return(start.Values);
        (start.Values, Clock, _tracker) = (result.Values, clock, tracker);
        Session.Tally = Session.Tally with
        {
            Steps = Session.Tally.Steps + steps,
            NodeUpdates = Session.Tally.NodeUpdates + updates,
        };
        Session.Reached(start.Mesh, clock.Time);
    }
}
