namespace AdaptiveFd;

/// <summary>
/// A level of the geometric multigrid: the corners of all cells of that level, whether they are split or not. Its inner
/// nodes have the five-point stencil. Its edge nodes have the stencil that they have in the tree cut off at this level.
/// </summary>
/// <remarks>
/// Restriction is full weighting, except along an axis in which a node's pair is two steps long. That is exactly the
/// combination of rows that conserves flux across a change of level.
/// </remarks>
internal sealed class Patch : IDisposable
{
    /// <summary>A place in every vector that stays 0. Arms that leave the patch end there.</summary>
    public const int Zero = 0;

    public const int Taps = 9;

    private const int PerChunk = 512;

    private readonly Grid _grid;
    private readonly Numbering? _coarser;
    private readonly Numbering _edge, _rim;
    private readonly double _weightX;
    private readonly BufferPool _pool;
    private readonly Edge[] _edges;
    private readonly RimNode[] _rimNodes;

    /// <summary>Lays out the runs. The edge and the rim are left to <see cref="Connect"/>.</summary>
    public Patch(Grid grid, int level, Numbering? coarser, Numbering nodes, double weightX, BufferPool pool)
    {
        (_grid, Level, _coarser, Nodes, _weightX) = (grid, level, coarser, nodes, weightX);
        Region inner = grid.Interior(level);
        Region innerParents = coarser is null ? Region.Empty : grid.Tree.Split(level - 1).Interior();
        Inner = new Chunks<Run>(Map(inner, nodes.RunOf), run => run.Length, 2 * Workspace.ChunkSize);
        Restriction = new Chunks<MappedRun>(
            Map(innerParents, strip => new MappedRun(
                nodes.RunOf(new Strip(2 * strip.Row, 2 * strip.Start, (2 * strip.Start) + strip.Length)),
                coarser!.IndexOf(strip.Start, strip.Row))),
            map => 2 * map.Run.Length);
        Prolongation = new Chunks<MappedRun>(
            Map(coarser is null ? Region.Empty : nodes.Region, strip => new MappedRun(
                new Run(nodes.IndexOf(strip.Start, strip.Row), strip.Length),
                coarser!.IndexOf(strip.Start / 2, strip.Row / 2),
                coarser.IndexOf(strip.Start / 2, (strip.Row + 1) / 2))),
            map => map.Run.Length,
            2 * Workspace.ChunkSize);
        _edge = new Numbering(nodes.Region - inner, 0);
        _rim = new Numbering(coarser is null ? Region.Empty : grid.SplitCorners(level - 1) - innerParents, 0);
        (_pool, _edges, _rimNodes) = (pool, pool.Rent<Edge>(_edge.End), pool.Rent<RimNode>(_rim.End));
    }

    public int Level { get; }

    public Numbering Nodes { get; }

    public Chunks<Run> Inner { get; }

    public Span<Edge> Edges => _edges.AsSpan(0, _edge.End);

    /// <summary>To the coarse nodes that lie under the inside of the patch.</summary>
    public Chunks<MappedRun> Restriction { get; }

    /// <summary>The coarse nodes that lie under its edge.</summary>
    public Span<RimNode> Rim => _rimNodes.AsSpan(0, _rim.End);

    public Chunks<MappedRun> Prolongation { get; }

    public static T[] Map<T>(Region region, Func<Strip, T> map)
    {
        var result = new T[region.Strips];
        for (int k = 0; k < result.Length; k++)
            result[k] = map(region[k]);
        return result;
    }

    /// <summary>Finds the stencils of the edge and of the rim.</summary>
    public void Connect(Workspace work)
    {
        work.ForRanges(
            Edges.Length, (first, count) => _edge.Visit(first, count, (k, i, j) => _edges[k] = EdgeAt(i, j)), PerChunk);
        work.ForRanges(
            Rim.Length, (first, count) => _rim.Visit(first, count, (k, i, j) => _rimNodes[k] = RimAt(2 * i, 2 * j)), PerChunk);
    }

    public void Dispose() => _pool.Return(_edges, _rimNodes);

    // The weights of a star's pairs, in units of the five-point diagonal. They sum to half of the star's own diagonal.
    [MethodImpl(AggressiveInlining)]
    private static (double X, double Y) PairWeights(Star star, double weightX)
    {
        double x = weightX / ((double)star.Step(0) * star.Step(0)), y = (0.5 - weightX) / ((double)star.Step(1) * star.Step(1));
        return star.Across == 0 ? (x, Math.Max(0, y - x)) : star.Across == 1 ? (Math.Max(0, x - y), y) : (x, y);
    }

    private static double Diagonal(Star star, double weightX) => PairWeights(star, weightX) is var (x, y) ? 2 * (x + y) : 0;

    [MethodImpl(AggressiveOptimization)]
    private Edge EdgeAt(int i, int j)
    {
        (Grid grid, double weightX) = (_grid, _weightX);
        Star star = grid.StarAt(Level, i, j);
        (double x, double y) = PairWeights(star, weightX);
        var edge = new Edge { Index = Nodes.IndexOf(i, j), Held = !star.IsHanging && !star.IsSurrounded };
        for (int slot = 0; slot < star.Arms; slot++)
        {
            (int di, int dj) = star.Arm(slot < 4 && star.EndsAt(slot) ? slot ^ 1 : slot);
            (int a, int b) = grid.Lattice.Wrap(Level, i + di, j + dj);
            int end = Nodes.IndexOf(a, b);
            edge.Weights[slot] =
                (float)((star.AxisOf(slot) == 0 ? x : y) / (2 * (x + y)) * (star.AxisOf(slot) == star.Across ? 0.5 : 1));
            (edge.Inside[slot], edge.Outside[slot]) = end >= 0 ? (end, Zero) : (Zero, _coarser!.IndexOf(a / 2, b / 2));
        }

        return edge;
    }

    [MethodImpl(AggressiveOptimization)]
    private RimNode RimAt(int i, int j)
    {
        (Grid grid, double weightX) = (_grid, _weightX);
        Star star = grid.StarAt(Level, i, j);
        var rim = new RimNode { Target = _coarser!.IndexOf(i / 2, j / 2) };
        int spreadX = 2 - star.Step(0), spreadY = 2 - star.Step(1), count = 1;
        double total = 0;
        for (int dj = -spreadY; dj <= spreadY; dj++)
        {
            for (int di = -spreadX; di <= spreadX; di++)
            {
                int mirroredI = di != 0 && star.EndsAt(di > 0 ? 0 : 1) ? -di : di;
                int mirroredJ = dj != 0 && star.EndsAt(dj > 0 ? 2 : 3) ? -dj : dj;
                (int a, int b) = grid.Lattice.Wrap(Level, i + mirroredI, j + mirroredJ);
                int source = Nodes.IndexOf(a, b), tap = di == 0 && dj == 0 ? 0 : count++;
                double weight = source < 0 ? 0 : (di == 0 ? 1 : 0.5) * (dj == 0 ? 1 : 0.5);
                total += weight;
                rim.Sources[tap] = Math.Max(source, Zero);
                rim.Weights[tap] = source < 0
                    ? 0
                    : (float)(weight * Diagonal(tap == 0 ? star : grid.StarAt(Level, a, b), weightX));
            }
        }

        for (int tap = 0; tap < count; tap++)
            rim.Weights[tap] *= (float)(4 / total);
        return rim;
    }

    /// <summary>A node on the edge of a patch.</summary>
    public struct Edge
    {
        public int Index;

        /// <summary>
        /// Whether coarser nodes read it. It then stays 0 on the way down, so that their residuals do not change.
        /// </summary>
        public bool Held;

        /// <summary>Its right side, with what the coarser level contributes.</summary>
        public float Right;

        public Six<float> Weights;

        /// <summary>The ends of its arms, in this patch or else in the coarser one.</summary>
        public Six<int> Inside, Outside;
    }

    /// <summary>A coarse node, and the fine nodes that are restricted to it. The first lies on it.</summary>
    public struct RimNode
    {
        public int Target;
        public Nine<int> Sources;
        public Nine<float> Weights;
    }

    /// <summary>One value per slot.</summary>
    [InlineArray(Star.Slots)]
    public struct Six<T>
    {
        private T _first;
    }

    /// <summary>One value per tap.</summary>
    [InlineArray(Taps)]
    public struct Nine<T>
    {
        private T _first;
    }
}
