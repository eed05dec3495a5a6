namespace AdaptiveFd.Cli;

/// <summary>afd solve.</summary>
internal sealed class SolveCommand(ProblemFile file, Terminal terminal)
{
    public int Run(string? folder, string formats, bool json, int repeat, bool resume)
    {
        if (repeat < 1)
            throw new InputException("--repeat must be at least 1.");
        if (resume && (folder is null || file.Problem.Time is null || repeat > 1))
            throw new InputException(
                "--resume goes on from the checkpoint of a problem with time. It needs --out, and does not go with "
                    + "--repeat.");
        HashSet<string> chosen = SolutionFiles.ParseFormats(formats);
        terminal.Warn(file.Warnings);
        file.Analyse();
        using OutputFolder? output = folder is null ? null : new OutputFolder(folder);
        SolverOptions options = file.Options with
        {
            Progress = progress =>
            {
                if (progress.Warning is not null)
                    terminal.Warn(progress.Warning);
            },
        };

        List<double> seconds = [];
        for (int run = 1; run < repeat; run++)
        {
            using Solution discarded = file.Solve(options, terminal.Interruption);
            seconds.Add(discarded.Statistics.Seconds["solve"]);
        }

        var guard = new OutputGuard(terminal.Warn);
        var files = new SolutionFiles(file, chosen, guard);
        TimeRun? timed = file.Problem.Time is null ? null : new TimeRun(file, options, files, output, terminal);
        using Solution solution = timed is null
            ? file.Solve(options, terminal.Interruption)
            : file.Placing(() => timed.Run(resume));
        seconds.Add(solution.Statistics.Seconds["solve"]);

        // The summary comes after the files, since it has their warnings.
        using OutputFolder.Batch? batch = output?.NewBatch();
        if (batch is not null)
            files.WriteFinal(batch, solution, unknown => timed?.Traces(unknown) ?? []);
        var summary = new Summary(file, solution, guard, repeat > 1 ? seconds : null);
        if (batch is not null)
        {
            batch.Write(OutputFolder.SummaryName, summary + "\n");
            if (batch.Folder.Finish(batch) is [_, ..] older)
                terminal.Warn($"These files in {folder} are from an earlier run: {string.Join(", ", older)}.");
        }

        if (json)
            terminal.Out.WriteLine(summary);
        else
            terminal.Table([.. summary.Rows(), .. output is null ? [] : new[] { new[] { "written to", folder! } }]);
        return Outcome.Solved;
    }
}
