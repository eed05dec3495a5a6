namespace AdaptiveFd;

/// <summary>
/// A problem with time but without dt(u): a steady problem at each time, which starts from the one before.
/// </summary>
internal sealed class SteadySequence(Session session) : Integrator(session)
{
    private readonly SteadySolver _solver = new(session);

    public override Stage Stage => _solver.Stage;

    /// <summary>Whether there is a solution. The one at the start is found only if it is asked for.</summary>
    public bool IsSolved { get; private set; }

    public override void Start()
    {
        _solver.Solve(Clock.Time);
        IsSolved = true;
    }

    public override void Restore(Clock clock, Stage stage, double[]? previous)
    {
        Clock = clock;
        IsSolved = true;
        _solver.Adopt(stage);
    }

    public override void Advance(double limit)
    {
        double time = NextTime(limit, Duration / (Session.Options.Steps ?? 1));
        Stage? last = IsSolved ? _solver.Detach() : null;
        Statistics tally = Journal.Tally;
        try
        {
            if (last is not null)
                _solver.Adopt(new Stage(Session.Setup, last.Mesh, last));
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

    public override Uniforms Present() => new(Clock.Time, Shift: Stage.Shift);

    public override double[]? Rate() => null;

    public override void Dispose()
    {
        _solver.Dispose();
        base.Dispose();
    }
}
