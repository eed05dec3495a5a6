namespace AdaptiveFd;

/// <summary>What a solve did, and what it knows of its result. Figures that do not apply are null.</summary>
public sealed record Statistics
{
    internal Statistics()
    {
    }

    /// <summary>Whether the scheme was proved monotone. If not, a warning names the term.</summary>
    public bool Monotone { get; internal init; }

    /// <summary>The nodes in the domain.</summary>
    public int Nodes { get; internal init; }

    /// <summary>The level of the smallest cells.</summary>
    public int FinestLevel { get; internal init; }

    /// <summary>The largest residual, each over its diagonal, relative to the largest value of <c>u</c>.</summary>
    public double? Residual { get; internal init; }

    /// <summary>Newton iterations, over all grids and steps.</summary>
    public int? NewtonIterations { get; internal init; }

    /// <summary>Multigrid cycles, sweeps or direct solves, over all grids and steps.</summary>
    public long? LinearIterations { get; internal init; }

    /// <summary>The grids of the last steady solve, from the first to the final one.</summary>
    public IReadOnlyList<LevelStatistics> Levels { get; internal init; } = [];

    /// <summary>Time steps: for an explicit method, those of the fastest group.</summary>
    public long? Steps { get; internal init; }

    /// <summary>Explicit updates of single nodes.</summary>
    public long? NodeUpdates { get; internal init; }

    /// <summary>How often the grid changed as time passed.</summary>
    public int? Regrids { get; internal init; }

    /// <summary>The estimate of the largest error at the nodes, if the grid was refined by one.</summary>
    public double? EstimatedError { get; internal init; }

    /// <summary>
    /// Whether the problem fixes <c>u</c> only up to a constant, so that the solution of mean zero was chosen.
    /// </summary>
    public bool MeanZero { get; internal init; }

    /// <summary>What the user should know before relying on the result.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>The most threads that were used.</summary>
    public int Threads { get; internal init; }

    /// <summary>The SIMD width.</summary>
    public int VectorBits { get; internal init; }

    /// <summary>Seconds: <c>solve</c> for all from the first grid on, and one entry per phase.</summary>
    public IReadOnlyDictionary<string, double> Seconds { get; internal init; } = new Dictionary<string, double>();

    /// <summary>The part of the solve that ran on several threads.</summary>
    internal double SharedSeconds { get; init; }
}

/// <summary>The work on one grid.</summary>
/// <param name="Level">Its finest level.</param>
/// <param name="Nodes">Its nodes.</param>
/// <param name="NewtonIterations">The Newton iterations.</param>
/// <param name="LinearIterations">The multigrid cycles, sweeps or direct solves.</param>
public readonly record struct LevelStatistics(int Level, int Nodes, int NewtonIterations, int LinearIterations);

/// <summary>A solve found no solution. The message names the cause and the place.</summary>
public sealed class SolveException : Exception
{
    internal SolveException(string message, Failure failure, Statistics statistics)
        : base(message)
    {
        Failure = failure;
        Statistics = statistics;
    }

    /// <summary>The kind of failure.</summary>
    public Failure Failure { get; }

    /// <summary>How far the solve came, with the residual that it reached.</summary>
    public Statistics Statistics { get; }
}
