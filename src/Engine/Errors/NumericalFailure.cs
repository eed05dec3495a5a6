namespace AdaptiveFd;

/// <summary>Why a solve failed.</summary>
public enum Failure
{
    /// <summary>The iteration did not converge. The problem may have no solution.</summary>
    NoConvergence,

    /// <summary>The data contradict each other.</summary>
    NoSolution,

    /// <summary>A formula or the solution became infinite or NaN.</summary>
    NonFinite,
}

/// <summary>
/// A solve cannot go on. The solver reports it as a <see cref="SolveException"/>, with its statistics.
/// </summary>
internal sealed class NumericalFailure(string message, Failure failure = Failure.NoConvergence) : Exception(message)
{
    public Failure Failure { get; } = failure;
}
