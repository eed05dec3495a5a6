using System.Globalization;
using Stopwatch = System.Diagnostics.Stopwatch;

namespace AdaptiveFd.Cli;

/// <summary>Runs a problem with time from frame to frame, and keeps its checkpoint.</summary>
internal sealed class TimeRun(
    ProblemFile file, SolverOptions options, SolutionFiles files, OutputFolder? output, Terminal terminal)
{
    private const int MostTraces = 12;

    private int _done;

    /// <summary>Runs to the end, and returns the last solution.</summary>
    public Solution Run(bool resume)
    {
        using Simulation simulation = (resume ? Resume() : null) ?? new Simulation(file.Problem, options);
        try
        {
            terminal.WithProgress("solving", report => Advance(simulation, report));
        }
        catch (OperationCanceledException) when (output is not null && simulation.Time > file.Problem.Time!.Start)
        {
            Save(simulation);
            terminal.Error.WriteLine(
                Invariant($"The run is saved at t = {simulation.Time:G6}. Add --resume to go on."));
            throw;
        }

        return simulation.GetSolution(terminal.Interruption);
    }

    /// <summary>Some of the frames, read back from their files so that a resumed run has them all.</summary>
    public List<Trace> Traces(int unknown) =>
    [
        .. Enumerable.Range(1, file.Problem.Box.Dimension < 3 ? file.Frames : 0)
            .Where(frame => (file.Frames - frame) % ((file.Frames + MostTraces - 1) / MostTraces) == 0)
            .Select(frame => (Time: file.FrameTime(frame), Path: output!.Working(files.TraceName(frame))))
            .Where(frame => File.Exists(frame.Path))
            .Select(frame => new Trace(frame.Time, file.Problem.Box.Dimension == 2
                ? CsvFiles.ReadCurves(frame.Path, numbered: true)
                : CsvFiles.ReadCurves(frame.Path, numbered: false, 1 + unknown))),
    ];

    private Simulation? Resume()
    {
        if (output!.FindCheckpoint() is not { } path)
        {
            terminal.Warn("There is no checkpoint to resume from, so the run starts at the beginning.");
            return null;
        }

        try
        {
            using FileStream stream = File.OpenRead(path);
            var simulation = Simulation.Resume(stream, file.Problem, options);
            if (simulation.Note.Split(' ') is not ["frame", string done, "of", string frames]
                || !int.TryParse(done, CultureInfo.InvariantCulture, out _done)
                || frames != Invariant($"{file.Frames}") || _done < 0 || _done > file.Frames
                || (_done < file.Frames && file.FrameTime(_done + 1) < simulation.Time))
            {
                throw new ProblemException(
                    "The checkpoint is from another problem: it differs in the number of frames.", "checkpoint");
            }

            output.Claim(files.NamesUpTo(_done).Append(OutputFolder.CheckpointName));
            return simulation;
        }
        catch (ProblemException fault) when (fault.Part == "checkpoint")
        {
            throw new InputException($"{path}: {fault.Message}");
        }
    }

    private void Advance(Simulation simulation, Action<double> report)
    {
        Evolution span = file.Problem.Time!;
        long saved = Stopwatch.GetTimestamp();
        while (_done < file.Frames)
        {
            double target = file.FrameTime(_done + 1);
            simulation.StepToward(target, terminal.Interruption);
            report((simulation.Time - span.Start) / (span.End - span.Start));
            if (simulation.Time == target)
            {
                WriteFrame(simulation);
                _done++;
            }

            if (output is not null
                && (simulation.Time == target
                    || Stopwatch.GetElapsedTime(saved).TotalSeconds >= file.CheckpointSeconds))
            {
                Save(simulation);
                saved = Stopwatch.GetTimestamp();
            }
        }
    }

    private void WriteFrame(Simulation simulation)
    {
        if (output is null)
            return;
        using Solution solution = simulation.GetSolution(terminal.Interruption);
        using OutputFolder.Batch batch = output.NewBatch();
        files.WriteFrame(batch, solution, _done + 1);
        batch.Commit();
    }

    private void Save(Simulation simulation)
    {
        using OutputFolder.Batch batch = output!.NewBatch();
        batch.Write(OutputFolder.CheckpointName, stream =>
            simulation.Save(stream, Invariant($"frame {_done} of {file.Frames}")));
        batch.Commit();
    }
}
