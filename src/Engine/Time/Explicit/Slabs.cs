using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>
/// The <see cref="Partition"/> of an explicit step: slabs across the last axis, the same for all groups. A thread then
/// keeps the same part of the domain at every level, and exchanges only the cache lines along the cuts.
/// </summary>
internal sealed class Slabs
{
    // A step reads one array and writes another.
    private const int BytesPerNode = 2 * sizeof(double);

    private readonly Mesh _mesh;
    private readonly int _threads;

    // The least height of each slab but the first.
    private readonly int[] _cuts;

    /// <param name="mesh">The mesh.</param>
    /// <param name="groups">The runs of each group by level, with those of irregular nodes last, and its step.</param>
    /// <param name="threads">The threads.</param>
    public Slabs(Mesh mesh, IEnumerable<(List<Run>[] Runs, long Ratio)> groups, int threads)
    {
        _mesh = mesh;
        _threads = threads;
        List<int> heights = [];
        List<double> costs = [];
        foreach ((List<Run>[] runs, long ratio) in threads > 1 ? groups : [])
        {
            foreach ((int level, Run piece, int height) in Pieces(runs))
            {
                heights.Add(height);
                costs.Add((double)Cost(piece, level) / ratio);
            }
        }

        CollectionsMarshal.AsSpan(heights).Sort(CollectionsMarshal.AsSpan(costs));
        var partition = new Partition(CollectionsMarshal.AsSpan(costs), threads, BytesPerNode);
        _cuts =
            [.. Enumerable.Range(0, partition.Count - 1).Select(slab => heights[partition[slab].End.Value - 1] + 1)];
    }

    /// <summary>The runs of a group by chunk, and then by level. A small group joins slabs into fewer chunks.</summary>
    public List<Run>[][] Share(List<Run>[] runs)
    {
        long cost = runs.Select((list, level) => list.Sum(run => Cost(run, level))).Sum();
        int slabs = _cuts.Length + 1;
        int count = Math.Min(slabs, Partition.ChunksFor(cost, _threads, BytesPerNode));
        if (count == 1)
            return [runs];
        List<Run>[][] shares =
            [.. Enumerable.Range(0, count).Select(_ => Array.ConvertAll(runs, _ => new List<Run>()))];
        foreach ((int level, Run piece, int height) in Pieces(runs))
        {
            int slab = _cuts.AsSpan().IndexOfAnyExceptInRange(0, height) is >= 0 and int above ? above : _cuts.Length;
            List<Run> share = shares[slab * count / slabs][level];
            if (level > _mesh.Grid.Finest && share.Count > 0 && share[^1].End == piece.Start)
                share[^1] = share[^1] with { Length = share[^1].Length + piece.Length };
            else
                share.Add(piece);
        }

        return shares;
    }

    private long Cost(Run run, int level) =>
        level > _mesh.Grid.Finest ? (long)Partition.IrregularCost * run.Length : run.Length + Partition.RunCost;

    // In cells of the finest level.
    private int Height(int level, MultiIndex at) => at[_mesh.Dimension - 1] << (_mesh.Grid.Finest - level);

    // The runs, and the runs of irregular nodes cut where their height changes.
    private IEnumerable<(int Level, Run Piece, int Height)> Pieces(List<Run>[] runs)
    {
        for (int level = 0; level < runs.Length - 1; level++)
        {
            Numbering nodes = _mesh.Grid.Nodes(level);
            int strip = 0;
            foreach (Run run in runs[level])
            {
                while (nodes.FirstOf(strip + 1) <= run.Start)
                    strip++;
                yield return (level, run, Height(level, nodes.Region[strip][run.Start - nodes.FirstOf(strip)]));
            }
        }

        int HeightOf(int number) => Height(_mesh.Irregular[number].Level, _mesh.Irregular[number].Place);
        foreach (Run run in runs[^1])
        {
            for (int first = run.Start, end = first; first < run.End; first = end)
            {
                while (end < run.End && HeightOf(end) == HeightOf(first))
                    end++;
                yield return (runs.Length - 1, new Run(first, end - first), HeightOf(first));
            }
        }
    }
}
