using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>
/// Cuts a mesh into horizontal slabs of equal work, the same for all groups. A thread then keeps the same part of the domain
/// at every level, and exchanges only the cache lines along the cuts. Explicit updates have no sums over nodes, so the cuts
/// may depend on the number of threads.
/// </summary>
internal sealed class Slabs
{
    // In regular nodes: the least work that pays for a dispatch, and the work of a chunk.
    private const int FewestShared = 3000, ChunkCost = 4 * Workspace.ChunkSize;
    private const int MostPerThread = 64;

    private readonly Mesh _mesh;
    private readonly int _threads;
    private readonly int[] _cuts;

    /// <param name="mesh">The mesh.</param>
    /// <param name="groups">The runs of each group by level, with its runs of rows last, and the length of its step.</param>
    /// <param name="threads">The threads.</param>
    public Slabs(Mesh mesh, IEnumerable<(List<Run>[] Runs, long Ratio)> groups, int threads)
    {
        (_mesh, _threads) = (mesh, threads);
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
        double total = costs.Sum(), done = 0;
        _cuts = new int[(threads * (int)Math.Clamp(total / (threads * ChunkCost), 1, MostPerThread)) - 1];
        for (int k = 0, cut = 0; k < heights.Count; done += costs[k++])
        {
            while (cut < _cuts.Length && (done + costs[k]) * (_cuts.Length + 1) >= total * (cut + 1))
                _cuts[cut++] = heights[k] + 1;
        }
    }

    /// <summary>The runs of a group by chunk, and then by level. A small group has a chunk per thread, or only one.</summary>
    public List<Run>[][] Share(List<Run>[] runs)
    {
        long cost = runs.Select((list, level) => list.Sum(run => Cost(run, level))).Sum();
        int slabs = _cuts.Length + 1, count = cost < FewestShared ? 1 : cost < (long)slabs * ChunkCost / 4 ? _threads : slabs;
        if (count == 1)
            return [runs];
        List<Run>[][] shares = [.. Enumerable.Range(0, count).Select(_ => Array.ConvertAll(runs, _ => new List<Run>()))];
        foreach ((int level, Run piece, int height) in Pieces(runs))
        {
            int slab = 0;
            while (slab < _cuts.Length && _cuts[slab] <= height)
                slab++;
            List<Run> share = shares[slab * count / slabs][level];
            if (level == _mesh.Runs.Length && share.Count > 0 && share[^1].End == piece.Start)
                share[^1] = share[^1] with { Length = share[^1].Length + piece.Length };
            else
                share.Add(piece);
        }

        return shares;
    }

    private long Cost(Run run, int level) =>
        level == _mesh.Runs.Length ? (long)Blocks.RowCost * run.Length : run.Length + Blocks.RunCost;

    // The runs, and the runs of rows cut into lines of the grid, each with its height in cells of the finest level.
    private IEnumerable<(int Level, Run Piece, int Height)> Pieces(List<Run>[] runs)
    {
        (Grid grid, Row[] rows) = (_mesh.Grid, _mesh.Rows);
        for (int level = 0; level < runs.Length - 1; level++)
        {
            Numbering nodes = grid.Nodes(level);
            int strip = 0;
            foreach (Run run in runs[level])
            {
                while (nodes.FirstOf(strip + 1) <= run.Start)
                    strip++;
                yield return (level, run, nodes.Region[strip].Row << (grid.Finest - level));
            }
        }

        foreach (Run run in runs[^1])
        {
            for (int first = run.Start, end = first; first < run.End; first = end)
            {
                while (end < run.End && rows[end].J == rows[first].J && rows[end].Level == rows[first].Level)
                    end++;
                yield return (runs.Length - 1, new Run(first, end - first), rows[first].J << (grid.Finest - rows[first].Level));
            }
        }
    }
}
