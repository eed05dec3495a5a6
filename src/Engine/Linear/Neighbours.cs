namespace AdaptiveFd;

/// <summary>For walks that leave the order of the runs: the neighbours of each unknown node.</summary>
internal sealed class Neighbours : IDisposable
{
    private readonly BufferPool _pool;

    public Neighbours(Mesh mesh, Workspace work)
    {
        (_pool, North, South) = (work.Pool, work.Pool.Rent<int>(mesh.Size), work.Pool.Rent<int>(mesh.Size));
        mesh.Blocks.ForEach(work.Team, block => Fill(mesh.Blocks.Runs.AsSpan(block.Runs)));
        for (int r = 0; r < mesh.Rows.Length; r++)
            North[mesh.Rows[r].Node] = ~r;
    }

    /// <summary>For a regular node, its northern neighbour. For a row, the complement of its number.</summary>
    public int[] North { get; }

    public int[] South { get; }

    public void Dispose() => _pool.Return(North, South);

    [MethodImpl(AggressiveOptimization)]
    private void Fill(ReadOnlySpan<Run> runs)
    {
        foreach (Run run in runs)
        {
            for (int node = run.Start; node < run.End; node++)
                (North[node], South[node]) = (node + run.North, node + run.South);
        }
    }
}
