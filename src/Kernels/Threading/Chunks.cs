namespace AdaptiveFd.Kernels;

/// <summary>A list of runs, cut into chunks of about equal work. The cuts never depend on the number of threads.</summary>
internal sealed class Chunks<TRun>
{
    // What starting a run costs, in nodes.
    private const int Overhead = 8;

    private readonly TRun[] _runs;
    private readonly List<int> _cuts = [0];

    public Chunks(TRun[] runs, Func<TRun, int> length, int size = Workspace.ChunkSize)
    {
        _runs = runs;
        long total = 0, done = 0;
        foreach (TRun run in runs)
            total += length(run) + Overhead;

        // An even number of chunks divides evenly between two threads.
        long count = total <= size ? 1 : 2 * ((total + (2L * size) - 1) / (2L * size));
        for (int i = 0; i < runs.Length; i++)
        {
            done += length(runs[i]) + Overhead;
            if (done * count >= total * _cuts.Count)
                _cuts.Add(i + 1);
        }
    }

    public int Count => _cuts.Count - 1;

    public ReadOnlySpan<TRun> All => _runs;

    public ReadOnlySpan<TRun> this[int chunk] => _runs.AsSpan(_cuts[chunk], _cuts[chunk + 1] - _cuts[chunk]);
}
