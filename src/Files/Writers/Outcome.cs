namespace AdaptiveFd.Files;

/// <summary>How a command ended that did not succeed.</summary>
/// <param name="Status">The word in the summary.</param>
/// <param name="ExitCode">The exit status.</param>
/// <param name="Message">What the user is told.</param>
/// <param name="Statistics">How far the solve came.</param>
internal sealed record Outcome(string Status, int ExitCode, string Message, Statistics? Statistics = null)
{
    public const int Solved = 0, Defect = 1, BadInput = 2, NoSolution = 3, Interrupted = 130;

    /// <summary>The outcome of an exception, or null for one that no input should cause.</summary>
    public static Outcome? Of(Exception fault) => fault switch
    {
        InputException or ProblemException => new("bad_input", BadInput, fault.Message),
        IOException or UnauthorizedAccessException => new("io_error", BadInput, fault.Message),
        OutOfMemoryException =>
            new("bad_input", BadInput, "The memory ran out. Ask for fewer levels, or for fewer outputs."),
        OperationCanceledException => new("interrupted", Interrupted, "Interrupted."),
        SolveException failed => new(
            failed.Failure switch
            {
                Failure.NoSolution => "no_solution",
                Failure.NonFinite => "non_finite",
                _ => "no_convergence",
            },
            NoSolution,
            fault.Message,
            failed.Statistics),
        _ => null,
    };

    /// <summary>The outcome of any other exception, with the trace that a report of it needs.</summary>
    public static Outcome OfDefect(Exception fault) =>
        new("internal_error", Defect, $"An unexpected failure, in afd or its installation: {fault}");
}
