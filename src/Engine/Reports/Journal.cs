using System.Diagnostics;

namespace AdaptiveFd;

/// <summary>Where the time of a solve goes.</summary>
internal enum Phase
{
    /// <summary>Trees, meshes and the transfer between them.</summary>
    Grid,

    /// <summary>Data, kernels and Newton's rows.</summary>
    Assemble,

    /// <summary>Linear solves.</summary>
    Linear,

    /// <summary>Explicit updates.</summary>
    Step,

    /// <summary>Rules, indicators and error estimates.</summary>
    Adapt,
}

/// <summary>What a solve has done so far: its figures, its warnings and its timings.</summary>
/// <param name="progress">What the host wants to be told by.</param>
/// <param name="start">The time at which the problem starts.</param>
internal sealed class Journal(Action<Progress>? progress, double start)
{
    private const int MostWarnings = 20;

    private readonly long[] _ticks = new long[Enum.GetValues<Phase>().Length];
    private readonly List<string> _warnings = [];
    private readonly HashSet<string> _told = [];
    private Phase? _phase;
    private long _since;

    /// <summary>The figures. Timings and warnings are added by <see cref="Report"/>.</summary>
    public Statistics Tally { get; set; } = new();

    public IReadOnlyList<string> Warnings => _warnings;

    /// <summary>The time before which the host is not told of progress, since it has heard of that.</summary>
    public double QuietUntil { get; init; } = double.NegativeInfinity;

    /// <summary>Whose clock the phases are counted on, if this run is part of a larger one.</summary>
    public Journal? Timekeeper { get; init; }

    /// <summary>Counts time toward a phase until the result is disposed. Phases may nest.</summary>
    public Timing Time(Phase phase) => Timekeeper?.Time(phase) ?? new Timing(this, Switch(phase));

    public void Note(Func<Statistics, Statistics> change) => Tally = change(Tally);

    /// <summary>
    /// Notes a warning. One that differs only in its figures is replaced, and the host is not told again.
    /// </summary>
    public void Warn(string? warning)
    {
        if (warning is null)
            return;
        int known = _warnings.FindIndex(earlier => Stem(earlier) == Stem(warning));
        if (known >= 0)
        {
            _warnings[known] = warning;
        }
        else if (_warnings.Count < MostWarnings)
        {
            _warnings.Add(warning);
            if (progress is not null && Timekeeper?.IsNews(warning) != false)
                progress(new Progress(start, Tally.FinestLevel, Tally.Nodes, warning));
        }
    }

    public void Reached(Mesh mesh, double time)
    {
        Tally = Tally with { Nodes = mesh.Nodes, FinestLevel = mesh.Grid.Finest };
        if (time >= QuietUntil)
            progress?.Invoke(new Progress(time, mesh.Grid.Finest, mesh.Nodes, null));
    }

    public Statistics Report()
    {
        long[] ticks = (Timekeeper ?? this)._ticks;
        var seconds = new Dictionary<string, double> { ["solve"] = (double)ticks.Sum() / Stopwatch.Frequency };
        foreach (Phase phase in Enum.GetValues<Phase>().Where(phase => ticks[(int)phase] > 0))
            seconds[phase.ToString().ToLowerInvariant()] = (double)ticks[(int)phase] / Stopwatch.Frequency;
        return Tally with { Warnings = [.. _warnings], Seconds = seconds };
    }

    private static string Stem(string text) => text.Split([" near (", "tolerance of "], 2, StringSplitOptions.None)[0];

    // The host hears of a warning once, however often the run starts over.
    private bool IsNews(string warning) =>
        !_warnings.Exists(earlier => Stem(earlier) == Stem(warning)) && _told.Add(Stem(warning));

    private Phase? Switch(Phase? next)
    {
        long now = Stopwatch.GetTimestamp();
        Phase? before = _phase;
        if (before is { } phase)
            _ticks[(int)phase] += now - _since;
        _phase = next;
        _since = now;
        return before;
    }

    /// <summary>Returns to the phase before.</summary>
    public readonly struct Timing(Journal journal, Phase? before) : IDisposable
    {
        public void Dispose() => journal.Switch(before);
    }
}
