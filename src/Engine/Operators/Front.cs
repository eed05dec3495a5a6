using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>
/// The leaves that the free boundary passes through: those whose corners differ in their active sets.
/// </summary>
internal sealed class Front
{
    private const int ShortestScanned = 8;

    private readonly Region[] _cells;

    public Front(Grid grid, double[] activeSets, Team team)
    {
        Grid = grid;
        _cells = new Region[grid.Finest + 1];
        team.For(_cells.Length, k =>
            _cells[^(k + 1)] = Crossed(grid.LeavesOf(grid.Finest - k), activeSets, grid.Lattice.Dimension));
    }

    public Grid Grid { get; }

    public long Count => _cells.Sum(cells => cells.Count);

    public static bool Differ(double a, double b) => a < b || b < a;

    public Region Cells(int level) => _cells[level];

    /// <summary>Asks for cells of a level over the front, with a margin.</summary>
    /// <param name="wanted">The level.</param>
    /// <param name="margin">The margin, in cells of that level.</param>
    /// <param name="leap">The most levels by which a cell is refined at once.</param>
    public Requests Band(int wanted, int margin, int leap = Limits.Level)
    {
        var requests = new Requests(Grid.Lattice);
        for (int level = 0; level < _cells.Length; level++)
        {
            int target = Math.Min(wanted, level + leap);
            Region cells = _cells[level];
            for (int finer = level; finer < target; finer++)
                cells = cells.Children();
            for (int coarser = level; coarser > target; coarser--)
                cells = cells.Parents();
            if (!cells.IsEmpty)
                requests.Cover(target, Grid.Lattice.Widen(cells, target, margin), target);
        }

        return requests;
    }

    [MethodImpl(AggressiveOptimization)]
    private static Region Crossed(List<LeafRun> leaves, double[] activeSets, int dimension)
    {
        var crossed = new Region.Builder(dimension);
        foreach (ref readonly LeafRun run in CollectionsMarshal.AsSpan(leaves))
        {
            for (int k = 0; k < run.Cells.Length; k++)
            {
                if (run.Cells.Length - k > ShortestScanned)
                    k += LeavesInOnePhase(run, k, MemoryMarshal.Cast<double, long>(activeSets), dimension);
                if (k < run.Cells.Length && IsCrossed(run, k, activeSets, dimension))
                    crossed.Add(run.Cells[k]);
            }
        }

        return crossed.Build();
    }

    // Most runs lie within one phase, and a vector scan finds the first corner that does not.
    [MethodImpl(AggressiveInlining)]
    private static int LeavesInOnePhase(in LeafRun run, int first, ReadOnlySpan<long> bits, int dimension)
    {
        int alike = run.Cells.Length + 1 - first;
        for (int corner = 0; corner < 1 << dimension; corner += 2)
        {
            int other = bits.Slice(run.Corners[corner] + first, alike).IndexOfAnyExcept(bits[run.Corners[0] + first]);
            alike = other < 0 ? alike : other;
        }

        return Math.Max(0, alike - 1);
    }

    // Whether the ends of some edge differ.
    [MethodImpl(AggressiveInlining)]
    private static bool IsCrossed(in LeafRun run, int k, double[] activeSets, int dimension)
    {
        for (int corner = 1; corner < 1 << dimension; corner++)
        {
            double own = activeSets[run.Corners[corner] + k];
            for (int axes = corner; axes != 0; axes &= axes - 1)
            {
                if (Differ(own, activeSets[run.Corners[corner ^ (axes & -axes)] + k]))
                    return true;
            }
        }

        return false;
    }
}
