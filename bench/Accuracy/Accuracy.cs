using AdaptiveFd.Files;

namespace AdaptiveFd.Bench;

/// <summary>Solves problems with known solutions to three tolerances each, and compares the true errors.</summary>
internal static class Accuracy
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    public static void WriteReport() => Report.Write(
        "accuracy.md",
        "The error that was asked for, and the true one",
        "accuracy",
        """
        The problems are in `bench/Accuracy/problems.txt`. Each is solved to the tolerance given, and to a third and a
        ninth of it. A cell has the true error as a share of the tolerance, at the nodes and at 4000 random points, and
        then the nodes and the seconds. The battery has no formula, and is compared with a solve to an eighth of the
        tolerance.
        """,
        Describe([]));

    /// <summary>The table of the problems whose names hold one of some words, or of all.</summary>
    public static string Describe(string[] words)
    {
        (KnownProblem Problem, Trial?[] Trials)[] rows = [.. KnownProblem.All(Shell.InProject(""))
            .Where(problem => words.Length == 0 || words.Any(problem.Name.Contains))
            .Select(problem => (problem, Array.ConvertAll(problem.Tolerances, tolerance => Try(problem, tolerance))))];
        Trial?[] all = [.. rows.SelectMany(row => row.Trials)];
        double[] shares = [.. all.OfType<Trial>().Where(one => !one.Warned).Select(one => one.Share).Order()];
        return Report.Table(
                ["Problem", "Tolerance", "At that", "At a third", "At a ninth"],
                rows.Select(
                    row => (string[])[row.Problem.Name, $"{row.Problem.Loosest:0e0}", .. row.Trials.Select(Cell)]))
            + $"\n\nOf {all.Length} solves, {all.Count(one => one is null)} did not finish, and "
            + $"{all.Count(one => one?.Warned == true)} warned that the tolerance was not met. Of the others, "
            + $"{shares.Count(share => share > 1)} exceed it. Their median share is {shares[shares.Length / 2]:F2}, "
            + $"and the largest {shares[^1]:F2}.";
    }

    private static Trial? Try(KnownProblem problem, double tolerance)
    {
        using var timeout = new CancellationTokenSource(Patience);
        try
        {
            return problem.Solve(tolerance, timeout.Token);
        }
        catch (Exception fault) when (fault is OperationCanceledException or SolveException or InputException)
        {
            Console.Error.WriteLine($"{problem.Name}: {fault.Message}");
            return null;
        }
    }

    private static string Cell(Trial? trial) => trial is not { Statistics: var statistics }
        ? "unfinished"
        : $"{trial.AtNodes:F2}, {trial.Between:F2}{(trial.Warned ? ", warned" : "")}; {statistics.Nodes:N0}; "
            + $"{statistics.Seconds["solve"]:F2}";
}
