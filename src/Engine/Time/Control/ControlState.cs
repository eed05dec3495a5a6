namespace AdaptiveFd;

/// <summary>What decides the future of a <see cref="TimeControl"/>, besides its runs. A checkpoint stores it.</summary>
/// <param name="Resolution">That which the run should have, and which its companions are halved from.</param>
/// <param name="Seen">By unknown, the range over the output times so far.</param>
internal sealed record ControlState(Resolution Resolution, Extent[] Seen)
{
    /// <summary>The cells across at the last clear gain, or 0 if the last error was within the tolerance.</summary>
    public double GainAcross { get; init; }

    /// <summary>The error then, as a share of the tolerance.</summary>
    public double GainShare { get; init; }

    /// <summary>The output time for which the resolution has been chosen.</summary>
    public double Prepared { get; init; } = double.NegativeInfinity;

    /// <summary>Whether the run has reached an output time, and its error there is yet to be estimated.</summary>
    public bool IsUnchecked { get; init; }

    /// <summary>What keeps the resolution from being raised, or else empty.</summary>
    public string Obstacle { get; init; } = "";

    /// <summary>Whether the companions cannot tell the error.</summary>
    public bool IsBlind { get; init; }
}
