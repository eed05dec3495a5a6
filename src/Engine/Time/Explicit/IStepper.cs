namespace AdaptiveFd;

/// <summary>Takes explicit steps on one grid.</summary>
internal interface IStepper
{
    /// <summary>The steps that its nodes take, in base steps, from the slowest to the fastest.</summary>
    IEnumerable<long> Ratios { get; }

    /// <summary>The updates in one base step, on average.</summary>
    double UpdatesPerStep { get; }

    /// <summary>Advances the unknowns by a number of base steps, and returns the updates that it took.</summary>
    /// <param name="u">Their values, before and after.</param>
    /// <param name="spare">Copies of those, which are overwritten.</param>
    /// <param name="time">The time at the start.</param>
    /// <param name="step">The base step.</param>
    /// <param name="steps">Their number.</param>
    /// <param name="seed">For the random schedule, what determines the order. Otherwise null.</param>
    long Advance(double[][] u, double[][] spare, double time, double step, long steps, ulong? seed);
}
