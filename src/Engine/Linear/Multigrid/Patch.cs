namespace AdaptiveFd;

/// <summary>
/// A level of the geometric multigrid: the corners of all cells of that level, whether they are split or not. Its inner
/// nodes have the regular stencil. Its <see cref="Edge"/> and the <see cref="Rim"/> under that are kept in tables.
/// </summary>
internal sealed class Patch : IDisposable
{
    /// <summary>A place in every vector that stays 0. Links that leave the patch end there.</summary>
    public const int Zero = 0;

    // A sweep of a cycle touches four arrays.
    private const int BytesPerNode = 4 * sizeof(float);

    /// <summary>
    /// Lays out the runs, and leaves the tables to <see cref="Connect"/>. The nodes on a set of sides are fixed. They
    /// are in no table, so they keep a correction of 0 and a row sum of 1.
    /// </summary>
    public Patch(Grid grid, int level, Numbering? coarser, Numbering nodes, int fixedSides, Workspace work)
    {
        Grid = grid;
        Level = level;
        Coarser = coarser;
        Nodes = nodes;
        int dimension = grid.Lattice.Dimension;
        SharedRuns<T> Share<T>(Region region, Func<Strip, List<int>, T> map, Func<T, int> cost)
        {
            List<int> shifts = [];
            return new SharedRuns<T>(
                region.Map(strip => map(strip, shifts)), [.. shifts], cost, work.Team.Threads, BytesPerNode);
        }

        Region inner = grid.Interior(level);
        Region innerParents = coarser is null ? Region.Empty : grid.Tree.Split(level - 1).Interior();
        Stencil axial = Stencil.Axial(dimension);
        var lines = new Stencil(Array.FindAll(MultiIndex.Within(1, dimension), step => step.I == 0));
        Inner = Share(inner, (strip, shifts) => axial.RunOf(nodes, strip, shifts), run => run.Length);
        Restriction = Share(
            innerParents,
            (strip, shifts) => new MappedRun(
                lines.RunOf(nodes, strip with { First = 2 * strip.First }, shifts), coarser!.IndexOf(strip.First)),
            map => map.Run.Length << dimension);
        Prolongation = Share(coarser is null ? Region.Empty : nodes.Region, BetweenCoarseLines, run => run.Length);
        Region Free(Region points, int on) => Enumerable.Range(0, dimension).Aggregate(points, (kept, axis) =>
            kept.Clip(
                axis, fixedSides.Has(2 * axis) ? 1 : 0,
                grid.Lattice.Cells(on)[axis] + (fixedSides.Has((2 * axis) + 1) ? 0 : 1)));

        Region edge = nodes.Region - inner;
        Edge = new PatchEdge(this, coarser is null ? edge : Free(edge, level), work.Pool);
        Rim = new PatchRim(
            this, coarser is null ? Region.Empty : Free(grid.SplitCorners(level - 1) - innerParents, level - 1),
            work.Pool);
    }

    public Grid Grid { get; }

    public int Level { get; }

    public Numbering Nodes { get; }

    public Numbering? Coarser { get; }

    public SharedRuns<Run> Inner { get; }

    /// <summary>To the coarse nodes that lie under the inside of the patch.</summary>
    public SharedRuns<MappedRun> Restriction { get; }

    public SharedRuns<Run> Prolongation { get; }

    public PatchEdge Edge { get; }

    public PatchRim Rim { get; }

    /// <summary>Finds the stencils of the edge and of the rim.</summary>
    public void Connect(EdgeRows rows, Workspace work)
    {
        Edge.Connect(rows, work);
        Rim.Connect(work);
    }

    public void Dispose()
    {
        Edge.Dispose();
        Rim.Dispose();
    }

    private Run BetweenCoarseLines(Strip strip, List<int> shifts)
    {
        var run = new Run(Nodes.IndexOf(strip.First), strip.Length, shifts.Count);
        for (int corner = 0; corner < Grid.Lattice.Corners; corner += 2)
            shifts.Add(Coarser!.IndexOf((strip.First + MultiIndex.Corner(corner)) >> 1) - run.Start);
        return run;
    }
}
