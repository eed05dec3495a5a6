namespace AdaptiveFd;

/// <summary>Explicit steps on a grid that follows the solution.</summary>
/// <remarks>
/// A stretch is sized so that the free boundary moves about a cell, and it cuts short the steps of slow groups. It is
/// then checked. If the front has left the finest cells, or a new one has formed outside them, or the Lipschitz bound
/// has outgrown its margin, the stretch is taken again: shorter, on a grid that also covers what went wrong.
/// </remarks>
internal sealed partial class ExplicitIntegrator(Session session) : Integrator(session)
{
    // A run of more updates or more steps than this gets a warning.
    private const double NoticeableUpdates = 1e12, NoticeableSteps = 1e7;

    // A bound that follows the solution may fall by this factor as the solution spreads.
    private const double PossibleRelief = 1e3;

    private readonly TimeAccuracy _accuracy =
        new(session.Plan, session.Options.Steps, session.Schemes.Any(scheme => scheme.IsRough));
    private readonly bool _boundFollowsSolution = session.Schemes.Any(scheme => scheme.BoundFollowsSolution);
    private (Operator Operator, TimeScales Scales, IStepper Stepper)? _schedule;

    public override void Start()
    {
        base.Start();
        Journal.Tally = Journal.Tally with { NodeUpdates = 0 };
        if (Session.MaySwitch)
            return;
        (TimeScales scales, IStepper stepper) = ScheduleOf(Stages, Clock.Time, null);
        double steps = Duration / scales.BaseStep, updates = steps * stepper.UpdatesPerStep;
        string message = Invariant($"Explicit stepping would take about {steps:G2} steps and {updates:G2} updates, ")
            + Invariant($"since stability limits the step to {scales.BaseStep:G2}.");
        const string Advice = "The implicit method has no such limit: set time.method to \"implicit\" or \"bdf2\".";

        if (steps > Session.Options.MaxSteps * (_boundFollowsSolution ? PossibleRelief : 1))
            throw new ProblemException(
                $"{message} That exceeds the limit max_steps = {Session.Options.MaxSteps}. {Advice}", "time");
        if (updates > NoticeableUpdates || steps > NoticeableSteps)
            Journal.Warn($"{message} {Advice}");
    }

    public override void Advance(double limit)
    {
        double until = Math.Min(limit, Clock.Time + Clock.NextStretch);
        if (Moving is not null)
        {
            double steps = Math.Max(Session.Options.Steps ?? 0, Plan.Across);
            until = limit = NextTime(limit, WithinMotion(limit, Duration / steps));
        }

        using var stretch = new Stretch(this, limit);
        Take(stretch, until);
    }

    /// <summary>
    /// The length of implicit step that would cost as much as explicit steps over it, on some stages.
    /// </summary>
    public double BreakEven(Stages stages, double time)
    {
        (TimeScales scales, IStepper stepper) = ScheduleOf(stages, time, null);
        return Costs.BreakEven(stages, scales, stepper);
    }

    public override Uniforms Present() => UniformsOf(Stages, Clock.Time);

    public override double[] Rate(int unknown) => RateOf(Stages, unknown, Clock.Time);

    // Only the choice between a stepped branch and an obstacle needs the length of a step.
    private Uniforms UniformsOf(Stages stage, double time) =>
        new(
            time,
            Session.Schemes.Any(scheme => scheme.Traits is { HasFreeBoundary: true, IsPointwiseFront: false })
                ? ShortestStep(stage, time)
                : 1);

    private double ShortestStep(Stages stage, double time) =>
        Math.Min(Duration / Plan.Lattice.CellsAcross(Plan.MaxLevel), 1 / TimeScales.Measure(stage, time).Max());

    private double[] RateOf(Stages stages, int unknown, double time)
    {
        double step = ShortestStep(stages, time);
        Stage stage = stages[unknown];
        double[] next = Work.Clone(stage.Values, stage.Mesh.Size), rate = Work.Filled(stage.Mesh.Size, 0.0);
        stage.Sweep(stage.Scheme.Update, next, new Uniforms(time, step));
        stage.Operator.Boundary.SetValues(next, time + step);
        Work.AddScaled(stage.Values, -1, next, stage.Mesh.Size);
        Work.AddScaled(next, 1 / step, rate, stage.Mesh.Size);
        Work.Pool.Return(next);
        return rate;
    }

    private (TimeScales, IStepper) ScheduleOf(Stages stage, double time, double[]? bounds)
    {
        using Journal.Timing timing = Journal.Time(Phase.Assemble);
        bool sameMesh = _schedule?.Operator == stage[0].Operator;
        if (!sameMesh || _boundFollowsSolution)
        {
            var scales = new TimeScales(
                stage, time, bounds, _accuracy.Steps(stage.Map(part => part.Range)),
                Session.Options.Schedule == Schedule.Global);
            IStepper stepper = stage.AreCoupled ? new Lockstep(stage.Map(part => part.Operator))
                : sameMesh && scales.Classes.AsSpan().SequenceEqual(_schedule!.Value.Scales.Classes)
                    ? _schedule.Value.Stepper
                : new Stepper(stage[0].Operator, scales.Classes);
            _schedule = (stage[0].Operator, scales, stepper);
        }

        return (_schedule!.Value.Scales, _schedule.Value.Stepper);
    }
}
