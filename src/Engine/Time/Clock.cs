namespace AdaptiveFd;

/// <summary>What decides the future of a run, besides its tree and its values. A checkpoint stores it.</summary>
/// <param name="Time">The time reached.</param>
/// <param name="Count">The explicit stretches, the implicit steps or the steady problems so far.</param>
internal sealed record Clock(double Time, long Count = 0)
{
    /// <summary>The length of time that the next explicit stretch tries to cover. It is 0 before the first.</summary>
    public double NextStretch { get; init; }

    /// <summary>The cells that the front should move in an explicit stretch.</summary>
    public double FrontTravel { get; init; } = 1;

    /// <summary>The length of the last implicit step, or of the last explicit stretch if its start is kept.</summary>
    public double LastStep { get; init; }

    /// <summary>The share of its usual length that the next implicit step tries.</summary>
    public double StepShare { get; init; } = 1;

    /// <summary>The length of implicit step that would be accurate, or 0 if none is known.</summary>
    public double AccurateStep { get; init; }

    /// <summary>The length of implicit step that costs what explicit steps over it would, or 0 if not known.</summary>
    public double BreakEven { get; init; }

    /// <summary>The last time that the steps had to land on.</summary>
    public double Landed { get; init; } = Time;

    /// <summary>The clock after a step or a stretch toward a limit.</summary>
    public Clock After(double end, double limit) => this with
    {
        Time = end,
        Count = Count + 1,
        LastStep = end - Time,
        Landed = end == limit ? end : Landed,
    };
}
