namespace AdaptiveFd;

/// <summary>
/// The nodes of a tree: the corners of its leaves. A node belongs to the finest level that has a cell at it. Nodes are
/// numbered by level, then by line, then along the line, so that every nodal quantity is one flat array.
/// </summary>
internal sealed class Grid
{
    private readonly Numbering[] _nodes, _split;
    private readonly (Region Corners, Region SplitCorners, Region Interior)[] _points;
    private readonly List<LeafRun>?[] _leaves;

    public Grid(Tree tree, Team team)
    {
        Tree = tree;
        Lattice = tree.Lattice;
        Finest = tree.Finest;
        _nodes = new Numbering[Finest + 1];
        _split = new Numbering[Finest + 1];
        _leaves = new List<LeafRun>?[Finest + 1];
        _points = new (Region, Region, Region)[Finest + 1];
        team.For(Finest + 1, k =>
        {
            int level = Finest - k;
            _points[level] = (tree.Cells(level).Corners(), tree.Split(level).Corners(), tree.Cells(level).Interior());
            _split[level] = new Numbering(tree.Split(level), 0);
        });
        for (int level = 0; level <= Finest; level++)
        {
            _nodes[level] = new Numbering(Corners(level) - SplitCorners(level), Count);
            Count = _nodes[level].End;
        }
    }

    public Tree Tree { get; }

    public Lattice Lattice { get; }

    public int Finest { get; }

    public int Count { get; }

    /// <summary>The nodes in the order of x.</summary>
    public int[] FromLeftToRight
    {
        get
        {
            if (field is not null)
                return field;
            int[] order = [.. Enumerable.Range(0, Count)];
            double[] x = new double[Count];
            Coordinates(0, 0, x);
            Array.Sort(x, order);
            return field = order;
        }
    }

    /// <summary>All leaves, by level and by line.</summary>
    public IEnumerable<LeafRun> Leaves => Enumerable.Range(0, Finest + 1).SelectMany(LeavesOf);

    public List<LeafRun> LeavesOf(int level) => _leaves[level] ??= ListLeaves(level);

    public Numbering Nodes(int level) => _nodes[level];

    /// <summary>The corners of all cells of a level, split or not.</summary>
    public Region Corners(int level) => _points[level].Corners;

    /// <summary>The corners of its split cells.</summary>
    public Region SplitCorners(int level) => _points[level].SplitCorners;

    /// <summary>The points that its cells surround.</summary>
    public Region Interior(int level) => _points[level].Interior;

    /// <summary>The number of the node at a point of a level's lattice, whichever level it belongs to, or −1.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int IndexOf(int level, MultiIndex at)
    {
        int index = level <= Finest ? _nodes[level].IndexOf(at) : -1;
        if (index >= 0)
            return index;
        int coarsest = Math.Max(0, level - int.TrailingZeroCount(at.I | at.J | at.K));
        for (int step = 1; index < 0 && (level + step <= Finest || level - step >= coarsest); step++)
        {
            if (level - step >= coarsest && level - step <= Finest)
                index = _nodes[level - step].IndexOf(at >> step);
            if (index < 0 && level + step <= Finest)
                index = _nodes[level + step].IndexOf(at << step);
        }
        return index;
    }

    /// <summary>The node that a step leads to, through periodic sides too, or −1.</summary>
    [MethodImpl(AggressiveInlining)]
    public int NeighbourOf(int level, MultiIndex at, MultiIndex step) => IndexOf(level, Lattice.Wrap(level, at + step));

    public int LevelOf(int node)
    {
        int level = Finest;
        while (node < _nodes[level].First)
            level--;
        return level;
    }

    public (int Level, MultiIndex At) Place(int node)
    {
        int level = LevelOf(node);
        int strip = _nodes[level].StripOf(node);
        return (level, _nodes[level].Region[strip][node - _nodes[level].FirstOf(strip)]);
    }

    public Point PointOf(int node) => Place(node) is var (level, at) ? Lattice.PointAt(level, at) : default;

    /// <summary>One coordinate of consecutive nodes.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Coordinates(int axis, int first, Span<double> values)
    {
        while (!values.IsEmpty)
        {
            int level = LevelOf(first);
            Numbering nodes = _nodes[level];
            for (int k = nodes.StripOf(first); k < nodes.Region.Strips && !values.IsEmpty; k++)
            {
                int length = Math.Min(values.Length, nodes.FirstOf(k + 1) - first);
                Lattice.Coordinates(level, axis, nodes.Region[k][first - nodes.FirstOf(k)], values[..length]);
                first += length;
                values = values[length..];
            }
        }
    }

    /// <summary>The leaf that holds a point, or the nearest one.</summary>
    public LeafRun LeafAt(Point point) => LeafAt(Finest, Lattice.CellAt(Finest, point));

    /// <summary>
    /// The leaf that holds the cell whose lowest corner is a lattice point. That cell must not be split.
    /// </summary>
    public LeafRun LeafAt(int level, MultiIndex at)
    {
        for (int axis = 0; axis < Lattice.Dimension; axis++)
            at = at.With(axis, Math.Min(at[axis], Lattice.Cells(level)[axis] - 1));
        for (; level > Finest || !HasCell(level, at); level--)
            at >>= 1;
        return Leaf(level, at);
    }

    public LeafRun Leaf(int level, MultiIndex cell, int length = 1)
    {
        CornerNodes corners = default;
        for (int corner = 0; corner < Lattice.Corners; corner++)
            corners[corner] = IndexOf(level, cell + MultiIndex.Corner(corner));
        return new LeafRun(level, new Strip(cell, length), corners);
    }

    /// <summary>Whether the tree has a cell, split or not.</summary>
    [MethodImpl(AggressiveInlining)]
    public bool HasCell(int level, MultiIndex cell) =>
        level == 0 ? Lattice.HasCell(0, cell) : _split[level - 1].IndexOf(cell >> 1) >= 0;

    [MethodImpl(AggressiveOptimization)]
    private List<LeafRun> ListLeaves(int level)
    {
        Region leaves = Tree.LeavesOf(level);
        Region plain = leaves & _nodes[level].Region.CellsWithin();
        var runs = new List<LeafRun>(plain.Strips + (int)(leaves.Count - plain.Count));
        int next = 0;
        foreach (Strip strip in leaves)
        {
            for (int k = 0; k < strip.Length; k += runs[^1].Cells.Length)
            {
                bool startsPlain = next < plain.Strips && plain[next].First == strip[k];
                runs.Add(Leaf(level, strip[k], startsPlain ? plain[next++].Length : 1));
            }
        }
        return runs;
    }
}
