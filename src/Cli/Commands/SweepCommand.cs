using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using System.Text;

namespace AdaptiveFd.Cli;

/// <summary>
/// afd sweep. The first rank keeps the queue of cases and writes all files. Its own workers take cases from the queue,
/// and the other ranks ask it for theirs, so they need no shared folder.
/// </summary>
internal sealed class SweepCommand(SweepCases cases, OutputFolder folder, Terminal terminal)
{
    private const int NoCase = -1;

    private readonly ConcurrentQueue<int> _queue = new(
        Enumerable.Range(0, cases.Count).Where(number => cases.Read(number, folder) is null));
    private Action<double> _report = _ => { };
    private ExceptionDispatchInfo? _failure;
    private int _finished;

    public static int Run(Func<ProblemSource> open, string[] vary, string path, bool useMpi, Terminal terminal)
    {
        using Mpi? mpi = useMpi ? new Mpi() : null;
        try
        {
            ProblemSource source = open();
            var cases = new SweepCases(source, vary);
            if (mpi is { Rank: > 0 })
                return Work(cases, source.Threads ?? 1, mpi, terminal.Interruption);

            // Under MPI the launcher decides how many cores there are, and a rank takes one case at a time.
            int cores = source.Threads ?? (mpi is null ? Environment.ProcessorCount : 1);
            using var folder = new OutputFolder(path, inPlace: true);
            return new SweepCommand(cases, folder, terminal).Lead(mpi is null ? cores : 1, cores, mpi, path);
        }
        catch (Exception fault) when (mpi is { Size: > 1 })
        {
            // The other ranks would wait for this one for ever, and so would this one for them as it leaves MPI.
            Outcome outcome = Outcome.Of(fault) ?? Outcome.OfDefect(fault);
            terminal.Error.WriteLine($"error: rank {mpi.Rank}: {outcome.Message}");
            mpi.Abort(outcome.ExitCode);
            throw;
        }
    }

    private static int Work(SweepCases cases, int threads, Mpi mpi, CancellationToken cancellation)
    {
        for (byte[] result = BitConverter.GetBytes(NoCase); ;)
        {
            mpi.Send(0, result);
            int number = BitConverter.ToInt32(mpi.Receive(cancellation).Message);
            if (number == NoCase)
                return Outcome.Solved;
            result =
                [.. BitConverter.GetBytes(number),
                    .. Encoding.UTF8.GetBytes(cases.Solve(number, threads, cancellation))];
        }
    }

    private int Lead(int workers, int cores, Mpi? mpi, string path)
    {
        terminal.Warn(cases.Warnings);
        int missing = _queue.Count, threads = Math.Max(1, cores / Math.Clamp(missing, 1, workers));
        terminal.WithProgress("sweeping", report =>
        {
            _report = share => report(share / missing);
            using var stop = CancellationTokenSource.CreateLinkedTokenSource(terminal.Interruption);
            void Worker() => Guard(() => SolveQueue(threads, stop.Token), stop);
            Task[] local = [.. Enumerable.Range(0, Math.Min(workers, missing))
                .Select(_ => Task.Factory.StartNew(Worker, TaskCreationOptions.LongRunning))];
            if (mpi is not null)
                Guard(() => Serve(mpi, stop.Token), stop);
            Task.WaitAll(local);
            _failure?.Throw();
        });
        int failed = cases.WriteTable(folder, terminal.Warn);
        if (failed > 0)
            terminal.Warn($"{failed} of {cases.Count} cases failed. Their rows say why.");
        terminal.Table(
            [["cases", $"{cases.Count}"], ["solved now", $"{missing}"], ["failed", $"{failed}"],
                ["table", Path.Combine(path, "sweep.csv")]]);
        return Outcome.Solved;
    }

    // The first failure stops all other jobs, and is the one to report.
    private void Guard(Action job, CancellationTokenSource stop)
    {
        try
        {
            job();
        }
        catch (Exception fault)
        {
            Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(fault), null);
            stop.Cancel();
        }
    }

    private void SolveQueue(int threads, CancellationToken cancellation)
    {
        while (_queue.TryDequeue(out int number))
            Store(number, cases.Solve(number, threads, cancellation));
    }

    private void Serve(Mpi mpi, CancellationToken cancellation)
    {
        for (int working = mpi.Size - 1; working > 0;)
        {
            (int rank, byte[] message) = mpi.Receive(cancellation);
            if (BitConverter.ToInt32(message) is int number and not NoCase)
                Store(number, Encoding.UTF8.GetString(message.AsSpan(sizeof(int))));
            bool more = _queue.TryDequeue(out int next);
            mpi.Send(rank, BitConverter.GetBytes(more ? next : NoCase));
            working -= more ? 0 : 1;
        }
    }

    private void Store(int number, string summary)
    {
        using OutputFolder.Batch batch = folder.NewBatch();
        batch.Write(cases.FileOf(number), summary + "\n");
        batch.Commit();
        _report(Interlocked.Increment(ref _finished));
    }
}
