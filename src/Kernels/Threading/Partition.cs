namespace AdaptiveFd.Kernels;

/// <summary>
/// Cuts a sequence of pieces of work into chunks of about equal cost. A chunk fits the cache of a core, and every
/// thread gets equally many. The cuts depend on the machine, so they serve sweeps and never sums.
/// </summary>
internal sealed class Partition
{
    /// <summary>What starting a run costs, and what an irregular node costs, in regular nodes.</summary>
    public const int RunCost = 8, IrregularCost = 8;

    // The least work that pays for a dispatch to the other threads.
    private const int FewestShared = 3000;

    // More chunks than this would only add to the cost of claiming them.
    private const int MostPerThread = 256;

    private readonly int[] _cuts;

    /// <param name="costs">By piece, its cost in regular nodes.</param>
    /// <param name="threads">The threads.</param>
    /// <param name="bytesPerNode">What a sweep reads and writes of each node.</param>
    public Partition(ReadOnlySpan<double> costs, int threads, int bytesPerNode)
    {
        double total = 0;
        foreach (double cost in costs)
            total += cost;
        _cuts = new int[ChunksFor(total, threads, bytesPerNode) + 1];
        double done = 0;
        for (int piece = 0, cut = 1; piece < costs.Length; piece++)
        {
            done += costs[piece];
            while (cut < Count && done * Count >= total * cut)
                _cuts[cut++] = piece + 1;
        }
        _cuts[^1] = costs.Length;
    }

    public int Count => _cuts.Length - 1;

    /// <summary>The pieces of a chunk, of which there may be none.</summary>
    public Range this[int chunk] => _cuts[chunk].._cuts[chunk + 1];

    public static int ChunksFor(double cost, int threads, int bytesPerNode) => cost < FewestShared
        ? 1
        : threads * (int)Math.Min(MostPerThread, Math.Ceiling(cost * bytesPerNode / Processor.CacheBytes / threads));
}

/// <summary>Runs, with the table of their shifts and their partition among threads.</summary>
internal sealed class SharedRuns<TRun>
{
    private readonly TRun[] _runs;
    private readonly Partition _partition;

    public SharedRuns(TRun[] runs, int[] shifts, Func<TRun, int> nodes, int threads, int bytesPerNode)
    {
        _runs = runs;
        Shifts = shifts;
        _partition = new Partition(
            Array.ConvertAll(runs, run => (double)nodes(run) + Partition.RunCost), threads, bytesPerNode);
    }

    public int[] Shifts { get; }

    public int Chunks => _partition.Count;

    public ReadOnlySpan<TRun> this[int chunk] => _runs.AsSpan(_partition[chunk]);
}
