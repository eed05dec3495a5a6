namespace AdaptiveFd.Bench;

/// <summary>The seconds of repeated runs of one job.</summary>
internal sealed class Timings
{
    private const double WarmUpSeconds = 1.5;

    private readonly List<double> _seconds = [];

    public double Median => _seconds.Order().ElementAt(_seconds.Count / 2);

    /// <summary>Times a job that has been warmed up.</summary>
    public static Timings Of(Func<Solution> job, int runs = 7) => new Timings().Add(Warmed(job), runs);

    /// <summary>Times two jobs in turn, so that a slow spell of the machine falls on both.</summary>
    public static (Timings, Timings) InTurn(Func<Solution> first, Func<Solution> second, int rounds)
    {
        Timings a = new();
        Timings b = new();
        first = Warmed(first);
        second = Warmed(second);
        for (int round = 0; round < rounds; round++)
        {
            a.Add(first, 2);
            b.Add(second, 2);
        }

        return (a, b);
    }

    /// <summary>Runs a job until the runtime has compiled it fully.</summary>
    public static Func<Solution> Warmed(Func<Solution> job)
    {
        long start = Stopwatch.GetTimestamp();
        for (int run = 0; run < 2 || Stopwatch.GetElapsedTime(start).TotalSeconds < WarmUpSeconds; run++)
            job().Dispose();
        return job;
    }

    public static double Seconds(Action job)
    {
        long start = Stopwatch.GetTimestamp();
        job();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    public void Add(double seconds) => _seconds.Add(seconds);

    public Timings Add(Func<Solution> job, int runs)
    {
        for (int run = 0; run < runs; run++)
            Add(Seconds(() => job().Dispose()));
        return this;
    }

    /// <summary>The median, and the fastest and the slowest run.</summary>
    public override string ToString()
    {
        (double scale, string unit) = Median < 1 ? (1e3, "ms") : (1, "s");
        return $"{Report.Digits(scale * Median)} {unit} "
            + $"({Report.Digits(scale * _seconds.Min())}–{Report.Digits(scale * _seconds.Max())})";
    }
}
