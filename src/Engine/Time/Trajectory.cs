namespace AdaptiveFd;

/// <summary>
/// One run through time. Where the method is left open it starts with explicit steps, and takes BDF2 for as long as the
/// implicit step that would be accurate is longer than the one that breaks even.
/// </summary>
internal sealed class Trajectory(Session session) : IDisposable
{
    // The factor by which the other method must be cheaper, and the implicit steps between two looks at that.
    private const double Hysteresis = 1.3;
    private const int StepsPerReview = 32;

    private Integrator? _other;

    public Integrator Run { get; private set; } = Integrator.For(session);

    public Session Session => Run.Session;

    public double Time => Run.Clock.Time;

    private Integrator Other =>
        _other ??= Integrator.For(Session.By(Session.IsExplicit ? TimeMethod.Bdf2 : TimeMethod.Explicit));

    /// <summary>Takes one step or one stretch.</summary>
    public void StepToward(double target)
    {
        if (Session.MaySwitch && !Run.Timeline.IsSwitch(Time) && IsOtherCheaper())
            Switch();
        Run.Advance(Session.Model.Evolves ? Run.Timeline.Next(Time, target) : target);
    }

    /// <summary>
    /// The same state under a session with other data or another resolution. Steps do not reach back across the change.
    /// </summary>
    public Trajectory Under(Session next)
    {
        // The first step after it has no estimate, and so is shorter.
        const double FirstStep = 0.25;
        next = next.MaySwitch ? next.By(Session.Method) : next;
        Stages stages = next.Plan.GridId == Session.Plan.GridId
            ? new Stages(next.Setups, Run.Stages.Map(part => part.Mesh), Run.Stages)
            : next.StagesOn(Run.Stages.Tree.Truncated(next.Plan.MaxLevel), Run.Stages);
        stages.SetGiven(new Uniforms(Time));
        var moved = new Trajectory(next);
        moved.Run.Restore(
            Run.Clock with
            {
                AccurateStep = FirstStep
                * Math.Min(Run.Clock.AccurateStep, next.Model.TimeRange.Width / next.Plan.Across)
            }, stages, null);
        return moved;
    }

    public void AdvanceTo(double target)
    {
        while (Time < target)
            StepToward(target);
    }

    public void Dispose()
    {
        Run.Dispose();
        _other?.Dispose();
    }

    private bool IsOtherCheaper()
    {
        Clock clock = Run.Clock;
        if (Session.IsExplicit)
            return Run.Previous is not null && clock.AccurateStep > Hysteresis * clock.BreakEven;
        if (clock.Count % StepsPerReview == 0)
        {
            using var trial = new Stages(Other.Session.Setups, Run.Stages.Map(part => part.Mesh), Run.Stages);
            trial.SetGiven(new Uniforms(Time));
            Run.Clock = clock = clock with { BreakEven = ((ExplicitIntegrator)Other).BreakEven(trial, Time) };
        }

        return Hysteresis * clock.AccurateStep * clock.StepShare < clock.BreakEven;
    }

    private void Switch()
    {
        Integrator next = Other;
        Run.PassTo(next);
        _other = Run;
        Run = next;
        Run.Clock = Run.Clock with { NextStretch = Run.Clock.LastStep, StepShare = 1 };
    }
}
