using Spectre.Console;

namespace AdaptiveFd.Cli;

/// <summary>Where a command writes, and how it is interrupted.</summary>
/// <param name="Out">Takes the results.</param>
/// <param name="Error">Takes progress, warnings and errors.</param>
/// <param name="IsInteractive">Whether a person is watching the second.</param>
/// <param name="Interruption">Is cancelled by Ctrl-C or SIGTERM.</param>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool IsInteractive, CancellationToken Interruption)
{
    private readonly HashSet<string> _warned = [];

    public void Warn(string warning)
    {
        lock (_warned)
        {
            if (_warned.Add(warning))
                Error.WriteLine($"warning: {warning}");
        }
    }

    /// <summary>
    /// Runs a job that reports the share of it that is done, under a bar with the time left if someone is watching.
    /// </summary>
    public void WithProgress(string name, Action<Action<double>> job)
    {
        if (IsInteractive)
            ShowBar(name, job);
        else
            job(_ => { });
    }

    /// <summary>Writes rows with their columns aligned.</summary>
    public void Table(IEnumerable<string[]> rows)
    {
        string[][] cells = [.. rows];
        int[] widths = [.. Enumerable.Range(0, cells.Max(row => row.Length))
            .Select(k => cells.Max(row => k < row.Length - 1 ? row[k].Length : 0))];
        foreach (string[] row in cells)
            Out.WriteLine(string.Join("  ", row.Select((cell, k) => cell.PadRight(widths[k]))).TrimEnd());
    }

    private void ShowBar(string name, Action<Action<double>> job) =>
        AnsiConsole.Create(new AnsiConsoleSettings { Out = new AnsiConsoleOutput(Error), Interactive = InteractionSupport.Yes })
            .Progress().AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn())
            .Start(context =>
            {
                ProgressTask task = context.AddTask(Markup.Escape(name), maxValue: 1);
                job(share => task.Value = share);
            });
}
