using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// Runs loops over chunks on the calling thread and on helpers from the thread pool.
/// </summary>
/// <remarks>
/// A dispatch of <see cref="Parallel.For(int, int, Action{int})"/> costs microseconds, as much as a sweep of a small
/// grid. So the helpers stay inside one <c>Parallel.For</c> from loop to loop, and leave when no loop has come for a
/// while. Each worker claims chunks from its own share first, which keeps them in its cache, and then from the others'.
/// The caller waits only for chunks that were claimed, never for a helper, so a starved pool costs speed and nothing
/// else. One thread at a time may call <see cref="For"/>.
/// </remarks>
internal sealed class Team
{
    // Counters sit 128 bytes apart, so that no two share a cache line.
    private const int Stride = 16;
    private static readonly long Patience = Stopwatch.Frequency / 1000;

    // Per worker: the end of its share in the high half, the next chunk in the low half. The last counter is the chunks
    // left.
    private readonly long[] _counters;
    private readonly int _left;
    private Action<int>? _job;
    private ExceptionDispatchInfo? _failure;
    private volatile bool _hired, _dismissed;

    public Team(int threads)
    {
        Threads = threads;
        _left = (threads + 1) * Stride;
        _counters = new long[_left + Stride];
    }

    public int Threads { get; }

    /// <summary>The time that loops on several threads have taken.</summary>
    public long SharedTicks { get; set; }

    /// <summary>Checked before every chunk.</summary>
    public CancellationToken Cancellation { get; set; }

    /// <summary>Runs the job once for each chunk, and rethrows the first exception of any worker.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void For(int chunks, Action<int> job)
    {
        if (chunks <= 1 || Threads == 1)
        {
            for (int chunk = 0; chunk < chunks; chunk++)
            {
                Cancellation.ThrowIfCancellationRequested();
                job(chunk);
            }

            return;
        }

        long start = Stopwatch.GetTimestamp();
        _job = job;
        _counters[_left] = chunks;
        for (int worker = Threads - 1; worker >= 0; worker--)
        {
            long first = (long)chunks * worker / Threads, end = (long)chunks * (worker + 1) / Threads;
            Volatile.Write(ref _counters[(worker + 1) * Stride], (end << 32) | first);
        }

        if (!_hired)
            Hire();
        Work(0);
        for (int spins = 0; Volatile.Read(ref _counters[_left]) != 0; spins++)
            Pause(spins);
        _job = null;
        SharedTicks += Stopwatch.GetTimestamp() - start;
        if (_failure is { } failure)
        {
            _failure = null;
            failure.Throw();
        }
    }

    private static void Pause(int spins)
    {
        if (spins % 512 == 511)
            Thread.Yield();
        else
            Thread.SpinWait(1);
    }

    private void Hire()
    {
        _hired = true;
        _dismissed = false;
        ThreadPool.UnsafeQueueUserWorkItem(
            static team =>
            {
                Parallel.For(1, team.Threads, team.Help);
                team._hired = false;
            },
            this,
            preferLocal: false);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Help(int worker)
    {
        long idleSince = 0;
        for (int spins = 0; !_dismissed; spins++)
        {
            long share = Volatile.Read(ref _counters[(worker + 1) * Stride]);
            if (((int)share < share >> 32 || spins % 64 == 63) && Work(worker))
                spins = 0;
            else if (spins == 64)
                idleSince = Stopwatch.GetTimestamp();
            else if (spins % 256 == 255 && Stopwatch.GetTimestamp() - idleSince > Patience)
                _dismissed = true;
            else
                Pause(spins);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private bool Work(int worker)
    {
        int done = 0;
        for (int turn = 0; turn < Threads; turn++)
        {
            ref long counter = ref _counters[(((worker + turn) % Threads) + 1) * Stride];
            for (long share = Volatile.Read(ref counter); (int)share < share >> 32; share = Volatile.Read(ref counter))
            {
                // A thief takes from the far end, so that the owner's chunks are the same from loop to loop.
                if (Interlocked.CompareExchange(
                    ref counter, turn == 0 ? share + 1 : share - (1L << 32), share) != share)
                    continue;
                Run(turn == 0 ? (int)share : (int)(share >> 32) - 1);
                done++;
            }
        }

        if (done > 0)
            Interlocked.Add(ref _counters[_left], -done);
        return done > 0;
    }

    private void Run(int chunk)
    {
        try
        {
            Cancellation.ThrowIfCancellationRequested();
            if (_failure is null)
                _job!(chunk);
        }
        catch (Exception exception)
        {
            Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(exception), null);
        }
    }
}
