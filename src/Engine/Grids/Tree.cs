namespace AdaptiveFd;

/// <summary>
/// The quadtree of Oberman and Zwiers, stored as the set of cells that are split at each level.
/// </summary>
/// <remarks>
/// It is built from the finest level to the coarsest. Around the split cells of a level lies a margin of cells of that
/// level, as wide as the scale padding and the user's together. A margin of one is 2:1 balance, corners included.
/// No change of level lies closer to a side than the scale padding, so every stencil finds its nodes.
/// </remarks>
internal sealed class Tree
{
    private readonly Region[] _split;
    private readonly Region?[] _cells;

    public Tree(Requests requests, int padding = 0)
    {
        Lattice = requests.Lattice;
        _split = new Region[requests.Levels];
        _cells = new Region?[requests.Levels + 1];
        Region needed = Region.Empty;
        for (int level = requests.Levels - 1; level >= 0; level--)
        {
            _split[level] = FillToSides(requests[level] | needed, level);
            needed = Lattice.Widen(_split[level], level, Lattice.PaddingX + padding, Lattice.PaddingY + padding).Parents();
        }
    }

    public Lattice Lattice { get; }

    public int Finest => _split.Length;

    /// <summary>The number of leaves, which is about the number of nodes.</summary>
    public long Leaves => ((long)Lattice.RootColumns * Lattice.RootRows) + (3 * _split.Sum(cells => cells.Count));

    public static Tree Uniform(Lattice lattice, int level) =>
        new(level == 0 ? new Requests(lattice) : new Requests(lattice).Split(level - 1, lattice.AllCells(level - 1)));

    public Region Split(int level) => level < Finest ? _split[level] : Region.Empty;

    /// <summary>All cells of a level, split or not.</summary>
    public Region Cells(int level) => _cells[level] ??= level == 0 ? Lattice.AllCells(0) : _split[level - 1].Children();

    public Region LeavesOf(int level) => Cells(level) - Split(level);

    public Tree Truncated(int finest) => finest >= Finest ? this : new(new Requests(Lattice).Include(this, finest));

    /// <summary>The tree in which every leaf is split once.</summary>
    public Tree Refined()
    {
        var requests = new Requests(Lattice);
        for (int level = 0; level <= Finest; level++)
            requests.Split(level, Cells(level));
        return new Tree(requests);
    }

    /// <summary>The coarsest tree whose <see cref="Refined"/> contains this one.</summary>
    public Tree Coarsened()
    {
        var requests = new Requests(Lattice);
        for (int level = 1; level < Finest; level++)
            requests.Split(level - 1, _split[level].Parents());
        return new Tree(requests);
    }

    public bool SameAs(Tree other) =>
        Finest == other.Finest && _split.Zip(other._split).All(pair => pair.First.SameAs(pair.Second));

    // Within the scale padding of a side, a row is split throughout or not at all. Periodic sides are split alike.
    private Region FillToSides(Region split, int level)
    {
        int columns = Lattice.Columns(level), rows = Lattice.Rows(level);
        int x = Math.Min(Lattice.PaddingX, columns), y = Math.Min(Lattice.PaddingY, rows);
        bool fillX = x > 1 || Lattice.PeriodicX, fillY = y > 1 || Lattice.PeriodicY;
        for (long before = -1; (fillX || fillY) && split.Count != before;)
        {
            before = split.Count;
            if (fillX)
                split |= Fill(split, (x, rows), (x, 0), (columns - x, 0), Lattice.PeriodicX);
            if (fillY)
                split |= Fill(split, (columns, y), (0, y), (0, rows - y), Lattice.PeriodicY);
        }

        return split;
    }

    // Fills, in the direction of the spread, the zone at the origin and its copy at the far side.
    private static Region Fill(Region cells, (int I, int J) size, (int I, int J) spread, (int I, int J) offset, bool periodic)
    {
        Region Zone(Region zone) =>
            zone.Clip(0, size.I, 0, size.J).Widen(spread.I, spread.I, spread.J, spread.J).Clip(0, size.I, 0, size.J);
        Region near = Zone(cells), far = Zone(cells.Shift(-offset.I, -offset.J));
        return periodic ? near | far | (near | far).Shift(offset.I, offset.J) : near | far.Shift(offset.I, offset.J);
    }
}
