namespace AdaptiveFd;

/// <summary>How a steady problem is solved on each grid.</summary>
public enum SteadyMethod
{
    /// <summary>By Newton's method.</summary>
    Newton,

    /// <summary>
    /// By the paper's monotone iteration. It needs of the order of one sweep per node, so it suits small grids.
    /// </summary>
    Explicit,
}

/// <summary>How an equation with <c>dt(u)</c> is stepped.</summary>
public enum TimeMethod
{
    /// <summary>Forward Euler, with each node's own stable step.</summary>
    Explicit,

    /// <summary>Backward Euler: first order, and monotone for any step.</summary>
    Implicit,

    /// <summary>The second-order backward difference formula.</summary>
    Bdf2,

    /// <summary>
    /// Explicit steps or BDF2, whichever costs less for the error. It may change in the course of a run.
    /// </summary>
    Auto,
}

/// <summary>The order in which the groups of an explicit method are updated.</summary>
public enum Schedule
{
    /// <summary>A group steps, and the faster ones then catch up, reading it interpolated in time.</summary>
    Nested,

    /// <summary>The paper's seeded random order. It is first order in space.</summary>
    Random,

    /// <summary>All nodes take the shortest step.</summary>
    Global,
}

/// <summary>How a problem is solved. Every option has a default that serves.</summary>
public sealed record SolverOptions : GridOptions
{
    /// <summary>The method for steady problems.</summary>
    public SteadyMethod Method { get; init; }

    /// <summary>The solver of Newton's linear systems.</summary>
    public LinearMethod Linear { get; init; }

    /// <summary>
    /// The error of the iteration at which it stops, relative to the range of <c>u</c>. By default 1e-10.
    /// </summary>
    public double? IterationTolerance { get; init; }

    /// <summary>
    /// That tolerance by level. The smallest is for the finest level, the next for one coarser, and the largest for the
    /// rest.
    /// </summary>
    public IReadOnlyList<double> Thresholds { get; init; } = [];

    /// <summary>The most iterations on one grid. By default 200 of Newton's, or 10⁸ explicit ones.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>
    /// 1 keeps the plain monotone scheme for first-order equations and for oblique jumps in a conductivity. The
    /// default, 2, corrects those to second order in a steady problem, and in implicit steps under a tolerance.
    /// </summary>
    public int Order { get; init; } = 2;

    /// <summary>The method for equations with <c>dt(u)</c>.</summary>
    public TimeMethod TimeMethod { get; init; } = TimeMethod.Auto;

    /// <summary>The schedule of explicit steps.</summary>
    public Schedule Schedule { get; init; }

    /// <summary>The seed of the random schedule.</summary>
    public long Seed { get; init; }

    /// <summary>
    /// The number of implicit steps or of steady problems over the span of time. For explicit steps, the fewest.
    /// </summary>
    public int? Steps { get; init; }

    /// <summary>A run that would take more explicit steps than this is refused at its start.</summary>
    public long MaxSteps { get; init; } = 100_000_000;

    /// <summary>The most threads to use. By default, one per core. Results do not depend on it.</summary>
    public int? Threads { get; init; }

    /// <summary>
    /// The SIMD width: 512, 256, 128, or 64 for scalar code. By default, the widest that the processor has.
    /// </summary>
    public int? VectorBits { get; init; }

    /// <summary>
    /// Is told after each grid and each stretch of time, and of each warning, on the thread that solves.
    /// </summary>
    public Action<Progress>? Progress { get; init; }

    internal SolverOptions Validated()
    {
        static bool IsShare(double value) => value is > 0 and < 1;
        (string Part, string Fault)? error = this switch
        {
            { Refine: null } or { Tolerances: null } or { Thresholds: null } or { FixedPoints: null } =>
                ("grid", "A list among the options cannot be null."),
            _ when !(Enum.IsDefined(Method) && Enum.IsDefined(Linear) && Enum.IsDefined(TimeMethod)
                && Enum.IsDefined(Schedule)) =>
                ("solver", "A method or a schedule is none of those that are defined."),
            { IterationTolerance: double value } when !IsShare(value) =>
                ("solver.tolerance", "The solver's tolerance is relative, and must lie between 0 and 1."),
            _ when !Thresholds.All(IsShare) =>
                ("solver.thresholds", "The solver's thresholds are relative, and must lie between 0 and 1."),
            { Order: not (1 or 2) } => ("solver.order", "The order must be 1 or 2."),
            { MaxIterations: < 1 } => ("solver.max_iterations", "At least one iteration must be allowed."),
            { Steps: < 1 } => ("time.steps", "There must be at least one step."),
            { MaxSteps: < 1 } => ("time.max_steps", "At least one step must be allowed."),
            { Threads: < 1 or > Limits.Threads } =>
                ("solver.threads", $"The threads must number from 1 to {Limits.Threads}."),
            { VectorBits: int bits } when !VectorWidth.IsValid(bits) =>
                ("solver.vector_bits", "The vector width must be 512, 256, 128 or 64 bits."),
            _ => null,
        };
        return error is var (part, fault) ? throw new ProblemException(fault, part) : this;
    }
}
