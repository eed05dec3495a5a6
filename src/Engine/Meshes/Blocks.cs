namespace AdaptiveFd;

/// <summary>Consecutive unknown nodes of one level.</summary>
/// <param name="Level">The level.</param>
/// <param name="Runs">Its runs, among <see cref="Blocks.Runs"/>.</param>
/// <param name="Rows">The rows that lie between them.</param>
internal readonly record struct Block(int Level, Range Runs, Run Rows);

/// <summary>
/// The unknown nodes of a mesh, cut into blocks of about equal work for the threads. A row is swept right after the runs
/// around it, while its neighbours are still in the cache.
/// </summary>
internal sealed class Blocks
{
    /// <summary>What starting a run costs, and what a row costs, in regular nodes.</summary>
    public const int RunCost = 8, RowCost = 8;

    private readonly List<Block> _blocks = [];

    public Blocks(Mesh mesh)
    {
        Runs = [.. mesh.Runs.SelectMany(runs => runs)];
        Row[] rows = mesh.Rows;
        for (int level = 0, run = 0, row = 0; level < mesh.Runs.Length; level++)
        {
            int lastRun = run + mesh.Runs[level].Length;
            while (run < lastRun || (row < rows.Length && rows[row].Level == level))
            {
                (int firstRun, int firstRow) = (run, row);
                for (int cost = 0; cost < Workspace.ChunkSize;)
                {
                    if (row < rows.Length && rows[row].Level == level && (run == lastRun || rows[row].Node < Runs[run].Start))
                        (cost, row) = (cost + RowCost, row + 1);
                    else if (run < lastRun)
                        cost += Runs[run++].Length + RunCost;
                    else
                        break;
                }

                _blocks.Add(new Block(level, firstRun..run, new Run(firstRow, row - firstRow)));
            }
        }

        IsSmall = mesh.Size < Workspace.ChunkSize / 2;
    }

    /// <summary>The runs of all levels.</summary>
    public Run[] Runs { get; }

    // Too little work to pay for a dispatch.
    private bool IsSmall { get; }

    public void ForEach(Team team, Action<Block> job)
    {
        if (IsSmall)
            team.For(1, _ => _blocks.ForEach(job));
        else
            team.For(_blocks.Count, k => job(_blocks[k]));
    }
}
