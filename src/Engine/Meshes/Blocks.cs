using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>Consecutive unknown nodes of one level.</summary>
/// <param name="Level">The level.</param>
/// <param name="Runs">Its runs, among <see cref="RegularNodes.Runs"/>.</param>
/// <param name="Irregular">The irregular nodes that lie between them, by their numbers among those.</param>
internal readonly record struct Block(int Level, Range Runs, Run Irregular);

/// <summary>
/// The unknown nodes of a mesh, as a <see cref="Partition"/> shares them among threads. An irregular node is swept
/// right after the runs around it, while its neighbours are still in the cache.
/// </summary>
internal sealed class Blocks
{
    // A sweep for Newton's method touches about eight arrays.
    private const int BytesPerNode = 8 * sizeof(double);

    private const int MostIrregularInPiece = 64;

    private readonly List<Block>[] _chunks;

    public Blocks(RegularNodes regular, IrregularNodes irregular, int threads)
    {
        List<double> costs = [];
        List<Block> pieces = Pieces(regular, irregular, costs);
        var partition = new Partition(CollectionsMarshal.AsSpan(costs), threads, BytesPerNode);
        _chunks = new List<Block>[partition.Count];
        for (int chunk = 0; chunk < _chunks.Length; chunk++)
            _chunks[chunk] = Joined(CollectionsMarshal.AsSpan(pieces)[partition[chunk]]);
    }

    public void ForEach(Team team, Action<Block> job) => team.For(_chunks.Length, chunk => _chunks[chunk].ForEach(job));

    /// <summary>Runs a job on each of several meshes of one grid, part by part, so that they share the cache.</summary>
    public static void ForEach(Team team, (Blocks Blocks, Action<Block> Job)[] sweeps)
    {
        int parts = sweeps.Max(sweep => sweep.Blocks._chunks.Length);
        team.For(parts, part =>
        {
            foreach ((Blocks blocks, Action<Block> job) in sweeps)
            {
                long chunks = blocks._chunks.Length;
                for (long chunk = part * chunks / parts; chunk < (part + 1) * chunks / parts; chunk++)
                    blocks._chunks[chunk].ForEach(job);
            }
        });
    }

    // Each piece is some irregular nodes, and the run after them if that is next.
    [MethodImpl(AggressiveOptimization)]
    private static List<Block> Pieces(RegularNodes regular, IrregularNodes irregular, List<double> costs)
    {
        List<Block> pieces = [];
        for (int level = 0, run = 0, next = 0; level < regular.ByLevel.Length; level++)
        {
            int endOfRuns = run + regular.ByLevel[level].Length;
            bool IrregularIsNext() => next < irregular.Count && irregular[next].Level == level
                && (run == endOfRuns || irregular[next].Node < regular.Runs[run].Start);
            while (run < endOfRuns || IrregularIsNext())
            {
                int first = next;
                while (next - first < MostIrregularInPiece && IrregularIsNext())
                    next++;
                int runs = run < endOfRuns && !IrregularIsNext() ? 1 : 0;
                pieces.Add(new Block(level, run..(run + runs), new Run(first, next - first)));
                costs.Add((Partition.IrregularCost * (next - first))
                    + (runs == 0 ? 0 : Partition.RunCost + regular.Runs[run].Length));
                run += runs;
            }
        }
        return pieces;
    }

    private static List<Block> Joined(ReadOnlySpan<Block> pieces)
    {
        List<Block> blocks = [];
        foreach (Block piece in pieces)
        {
            if (blocks is [.., Block last] && last.Level == piece.Level)
            {
                Run irregular = last.Irregular with { Length = piece.Irregular.End - last.Irregular.Start };
                blocks[^1] = new Block(last.Level, last.Runs.Start..piece.Runs.End, irregular);
            }
            else
            {
                blocks.Add(piece);
            }
        }
        return blocks;
    }
}
