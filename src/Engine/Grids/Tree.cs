namespace AdaptiveFd;

/// <summary>
/// The quadtree of Oberman and Zwiers in any dimension, stored as the set of cells that are split at each level.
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
            needed = Lattice.Widen(
                _split[level], level, Lattice.Padding + MultiIndex.All(padding, Lattice.Dimension)).Parents();
        }
    }

    public Lattice Lattice { get; }

    public int Finest => _split.Length;

    /// <summary>The number of leaves, which is about the number of nodes.</summary>
    public long Leaves => (long)Lattice.CellCount(0) + ((Lattice.Corners - 1) * _split.Sum(cells => cells.Count));

    public bool IsUniform => Leaves == Lattice.CellCount(Finest);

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

    // Within the scale padding of a side, a line across it is split throughout or not at all. Periodic sides are split
    // alike.
    private Region FillToSides(Region split, int level)
    {
        for (long before = -1; split.Count != before;)
        {
            before = split.Count;
            for (int axis = 0; axis < Lattice.Dimension; axis++)
                split |= FilledZones(split, level, axis);
        }
        return split;
    }

    private Region FilledZones(Region split, int level, int axis)
    {
        int cells = Lattice.Cells(level)[axis];
        int width = Math.Min(Lattice.Padding[axis], cells);
        if (width == 1 && !Lattice.Periodic.Has(axis))
            return Region.Empty;
        var spread = MultiIndex.Along(axis, width);
        var across = MultiIndex.Along(axis, cells - width);
        Region Filled(Region zone) => zone.Clip(axis, 0, width).Widen(spread, spread).Clip(axis, 0, width);
        Region near = Filled(split);
        Region far = Filled(split.Shift(-across));
        return Lattice.Periodic.Has(axis) ? near | far | (near | far).Shift(across) : near | far.Shift(across);
    }
}
