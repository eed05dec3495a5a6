using Spectre.Console;

namespace AdaptiveFd.Cli;

/// <summary>Where a command writes, and how it is interrupted.</summary>
/// <param name="output">Takes the results.</param>
/// <param name="error">Takes progress, warnings and errors.</param>
/// <param name="isInteractive">Whether a person is watching the second.</param>
/// <param name="interruption">Is cancelled by Ctrl-C or SIGTERM.</param>
internal sealed class Terminal(TextWriter output, TextWriter error, bool isInteractive, CancellationToken interruption)
{
    private readonly HashSet<string> _warned = [];

    // The bar learns the width of the screen only from the console's own writer.
    private readonly TextWriter _screen = error;

    public StandardStream Out { get; } = new(output);

    public StandardStream Error { get; } = new(error);

    public CancellationToken Interruption => interruption;

    /// <summary>The exit status of a command that has ended, which is that of an I/O error if text was lost.</summary>
    public int Finish(int status)
    {
        if (Out.Failure is { } failure)
            Error.WriteLine($"error: Standard output could not be written: {failure}");
        return Out.Failure is null && Error.Failure is null ? status : Outcome.BadInput;
    }

    public void Warn(IEnumerable<string> warnings)
    {
        foreach (string warning in warnings)
            Warn(warning);
    }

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
        if (isInteractive)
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
        AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(_screen), Interactive = InteractionSupport.Yes })
            .Progress().AutoClear(true)
            .Columns(
                new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn())
            .Start(context =>
            {
                ProgressTask task = context.AddTask(Markup.Escape(name), maxValue: 1);
                job(share => task.Value = share);
            });
}
