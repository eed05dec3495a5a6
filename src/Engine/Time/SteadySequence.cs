namespace AdaptiveFd;

/// <summary>
/// A problem with time but without dt(u): a steady problem at each time, which starts from the one before.
/// </summary>
internal sealed class SteadySequence(Session session) : Integrator(session)
{
    private readonly SteadySolver _solver = new(session);

    public override Stages Stages => _solver.Stages;

    /// <summary>Whether there is a solution. The one at the start is found only if it is asked for.</summary>
    public bool IsSolved { get; private set; }

    public override void Start()
    {
        _solver.Solve(Clock.Time);
        IsSolved = true;
    }

    public override void Restore(Clock clock, Stages stage, double[][]? previous)
    {
        Clock = clock;
        IsSolved = true;
        _solver.Adopt(stage);
    }

    public override void Advance(double limit)
    {
        double time = NextTime(limit, Duration / (Session.Options.Steps ?? 1));
        Stages? last = IsSolved ? _solver.Detach() : null;
        Statistics tally = Journal.Tally;
        try
        {
            if (last is not null)
                _solver.Adopt(new Stages(Session.Setups, last.Map(part => part.Mesh), last));
            _solver.Solve(time);
        }
        catch when (last is not null)
        {
            _solver.Adopt(last);
            Journal.Tally = tally with { Residual = Journal.Tally.Residual };
            throw;
        }

        last?.Dispose();
        Clock = Clock with { Time = time, Count = Clock.Count + 1 };
        IsSolved = true;
        if (!Session.IsExplicit)
            Journal.Tally = Journal.Tally with { Steps = Clock.Count };
    }

    public override Uniforms Present() => new(Clock.Time, Shift: Stages[0].Shift);

    public override double[]? Rate(int unknown) => null;

    public override void Dispose()
    {
        _solver.Dispose();
        base.Dispose();
    }
}
