namespace AdaptiveFd;

/// <summary>For walks that leave the order of the runs: the class and the neighbours of each unknown node.</summary>
internal sealed class NodeLookup : IDisposable
{
    private readonly Mesh _mesh;
    private readonly BufferPool _pool;

    // For a regular node, where the shifts of its run begin. For another, the complement of its number among those.
    private readonly int[] _entries;

    public NodeLookup(Mesh mesh, Workspace work)
    {
        _mesh = mesh;
        _pool = work.Pool;
        _entries = work.Pool.Rent<int>(mesh.Size);
        mesh.Blocks.ForEach(work.Team, block =>
        {
            foreach (Run run in mesh.Regular.Runs.AsSpan(block.Runs))
                _entries.AsSpan(run.Start, run.Length).Fill(run.Shifts);
            for (int number = block.Irregular.Start; number < block.Irregular.End; number++)
                _entries[mesh.Irregular.Tables[0][number]] = ~number;
        });
    }

    public bool IsRegular(int node) => _entries[node] >= 0;

    /// <summary>The run of one node, as the kernels of its class take it.</summary>
    public Run RunOf(int node) => IsRegular(node) ? new Run(node, 1, _entries[node]) : new Run(~_entries[node], 1);

    /// <summary>Sets a flag at each neighbour of a node.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void MarkNeighbours(int node, byte[] flags)
    {
        if (IsRegular(node))
        {
            foreach (int shift in _mesh.Regular.ShiftsOf(RunOf(node)))
                flags[node + shift] = 1;
            return;
        }

        foreach (int[] ends in _mesh.Irregular.Tables.AsSpan(1))
        {
            int end = ends[~_entries[node]];
            flags[end] = (byte)(end < _mesh.Grid.Count ? 1 : 0);
        }
    }

    public void Dispose() => _pool.Return(_entries);
}
