namespace AdaptiveFd;

/// <summary>The cells that are asked to be split, by level.</summary>
internal sealed class Requests(Lattice lattice)
{
    private readonly List<Region> _split = [];

    public Lattice Lattice => lattice;

    public int Levels => _split.Count;

    public Region this[int level] => level < Levels ? _split[level] : Region.Empty;

    public Requests Split(int level, Region cells)
    {
        while (_split.Count <= level && !cells.IsEmpty)
            _split.Add(Region.Empty);
        if (!cells.IsEmpty)
            _split[level] |= cells;
        return this;
    }

    /// <summary>Asks for all that a tree has, up to a level.</summary>
    public Requests Include(Tree tree, int finest = int.MaxValue)
    {
        for (int level = 0; level < Math.Min(tree.Finest, finest); level++)
            Split(level, tree.Split(level));
        return this;
    }

    /// <summary>
    /// Asks that cells of one level be covered by cells of the wanted level, which may be finer or coarser.
    /// </summary>
    public Requests Cover(int level, Region cells, int wanted)
    {
        for (; level >= wanted && wanted > 0; level--)
            cells = cells.Parents();
        for (; level < wanted - 1; level++)
            cells = cells.Children();
        return wanted > 0 ? Split(level, cells) : this;
    }

    /// <summary>
    /// Asks for cells of a level at some points: for each the cell that holds it, or all that touch it.
    /// </summary>
    public Requests Cover(IEnumerable<Point> points, int level)
    {
        const double Touching = 1e-6;
        Point margin = Touching * lattice.Spacings(level);
        List<Strip> cells = [];
        foreach (Point point in points)
        {
            MultiIndex low = lattice.CellAt(level, point - margin);
            MultiIndex span = lattice.CellAt(level, point + margin) - low;
            for (int corner = 0; corner < lattice.Corners; corner += 2)
            {
                if ((corner & ~span.OddAxes) == 0)
                    cells.Add(new Strip(low + MultiIndex.Corner(corner), span.I + 1));
            }
        }
        return Cover(level, Region.Of(cells, lattice.Dimension), level);
    }

    /// <summary>
    /// Asks for the level that is wanted at each node, in its cells and a margin of more. 0 asks for nothing.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public Requests Cover(Grid grid, ReadOnlySpan<byte> wanted, int margin = 0)
    {
        for (int level = 0; level <= grid.Finest; level++)
        {
            Numbering nodes = grid.Nodes(level);
            var marked = new Region.Builder?[Limits.Level + 1];
            for (int k = 0; k < nodes.Region.Strips; k++)
            {
                Strip strip = nodes.Region[k];
                ReadOnlySpan<byte> line = wanted.Slice(nodes.FirstOf(k), strip.Length);
                for (int first = 0, end; first < line.Length; first = end)
                {
                    end = line[first..].IndexOfAnyExcept(line[first]) is >= 0 and int same ? first + same : line.Length;
                    if (line[first] > 0)
                        (marked[line[first]] ??= new Region.Builder(lattice.Dimension)).Add(
                            new Strip(strip[first], end - first));
                }
            }

            for (int want = 1; want < marked.Length; want++)
            {
                if (marked[want] is { } builder)
                    Cover(level, builder.Build().Widen(margin + 1, margin).Clip(lattice.Cells(level)), want);
            }
        }

        return this;
    }

    /// <summary>Adds other requests, each widened by this many of the cells that it asks for.</summary>
    public Requests Add(Requests other, int padding = 0)
    {
        int parents = (padding + 1) / 2;
        for (int level = 0; level < other.Levels; level++)
            Split(level, parents == 0 ? other[level] : lattice.Widen(other[level], level, parents));
        return this;
    }
}
