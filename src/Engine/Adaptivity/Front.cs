namespace AdaptiveFd;

/// <summary>The leaves that the free boundary passes through: those whose corners differ in their active sets.</summary>
internal sealed class Front
{
    private readonly Region[] _cells;

    public Front(Grid grid, double[] activeSets, Team team)
    {
        (Grid, _cells) = (grid, new Region[grid.Finest + 1]);
        team.For(_cells.Length, k => _cells[^(k + 1)] = Crossed(grid.LeavesOf(grid.Finest - k), activeSets));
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
                requests.Cover(target, Grid.Lattice.Widen(cells, target, margin, margin), target);
        }

        return requests;
    }

    [MethodImpl(AggressiveOptimization)]
    private static Region Crossed(List<CellRun> leaves, double[] activeSets)
    {
        var crossed = new Region.Builder();
        ReadOnlySpan<long> bits = System.Runtime.InteropServices.MemoryMarshal.Cast<double, long>(activeSets);
        foreach (CellRun run in leaves)
        {
            for (int k = 0, length = run.Cells.Length; k < length; k++)
            {
                // Most runs lie within one phase, and a vector scan finds the first corner that does not.
                if (length - k > 8)
                {
                    long first = bits[run.SouthWest + k];
                    int south = bits.Slice(run.SouthWest + k, length + 1 - k).IndexOfAnyExcept(first);
                    int north = bits.Slice(run.NorthWest + k, south < 0 ? length + 1 - k : south).IndexOfAnyExcept(first);
                    if (south < 0 && north < 0)
                        break;
                    k += Math.Max(0, (north < 0 ? south : north) - 1);
                }

                double a = activeSets[run.SouthWest + k], b = activeSets[run.SouthEast + k];
                double c = activeSets[run.NorthWest + k], d = activeSets[run.NorthEast + k];
                if (Differ(a, b) || Differ(a, c) || Differ(b, d) || Differ(c, d))
                    crossed.Add(run.Cells.Row, run.Cells.Start + k, run.Cells.Start + k + 1);
            }
        }

        return crossed.Build();
    }
}
