namespace AdaptiveFd;

/// <summary>Consecutive leaves of one row. The k-th has the corner nodes <c>SouthWest + k</c>, and so on.</summary>
internal readonly record struct CellRun(int Level, Strip Cells, int SouthWest, int SouthEast, int NorthWest, int NorthEast);

/// <summary>
/// The nodes of a quadtree: the corners of its leaves. A node belongs to the finest level that has a cell at it.
/// Nodes are numbered by level, then by row, then by column, so that every nodal quantity is one flat array.
/// </summary>
internal sealed class Grid
{
    private readonly Numbering[] _nodes;
    private readonly Numbering[] _split;
    private readonly (Region Corners, Region SplitCorners, Region Interior)[] _points;
    private readonly int _paddingX, _paddingY;
    private readonly List<CellRun>?[] _leaves;

    public Grid(Tree tree, Team team)
    {
        (Tree, _paddingX, _paddingY) = (tree, tree.Lattice.PaddingX, tree.Lattice.PaddingY);
        _nodes = new Numbering[tree.Finest + 1];
        _split = new Numbering[tree.Finest + 1];
        _leaves = new List<CellRun>?[tree.Finest + 1];
        _points = new (Region, Region, Region)[tree.Finest + 1];
        team.For(tree.Finest + 1, k =>
        {
            int level = tree.Finest - k;
            _points[level] = (tree.Cells(level).Corners(), tree.Split(level).Corners(), tree.Cells(level).Interior());
            _split[level] = new Numbering(tree.Split(level), 0);
        });
        for (int level = 0; level <= tree.Finest; level++)
        {
            _nodes[level] = new Numbering(Corners(level) - SplitCorners(level), Count);
            Count = _nodes[level].End;
        }
    }

    public Tree Tree { get; }

    public Lattice Lattice => Tree.Lattice;

    public int Finest => Tree.Finest;

    public int Count { get; }

    /// <summary>All leaves, by level and by row.</summary>
    public IEnumerable<CellRun> Leaves => Enumerable.Range(0, Finest + 1).SelectMany(LeavesOf);

    public List<CellRun> LeavesOf(int level) => _leaves[level] ??= ListLeaves(level);

    public Numbering Nodes(int level) => _nodes[level];

    /// <summary>The corners of all cells of a level, split or not.</summary>
    public Region Corners(int level) => _points[level].Corners;

    /// <summary>The corners of its split cells.</summary>
    public Region SplitCorners(int level) => _points[level].SplitCorners;

    /// <summary>The points that its cells surround.</summary>
    public Region Interior(int level) => _points[level].Interior;

    /// <summary>The nodes of a level whose four neighbours belong to that level too.</summary>
    public Region Regular(int level) =>
        Interior(level) - (SplitCorners(level).Widen(1, 1, 0, 0) | SplitCorners(level).Widen(0, 0, 1, 1));

    /// <summary>The number of the node at a point of a level's lattice, whichever level it belongs to, or −1.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int IndexOf(int level, int i, int j)
    {
        int index = level <= Finest ? _nodes[level].IndexOf(i, j) : -1;
        for (int step = 1; index < 0 && (level + step <= Finest || (step <= level && ((i | j) & ((1 << step) - 1)) == 0)); step++)
        {
            if (step <= level && level - step <= Finest && ((i | j) & ((1 << step) - 1)) == 0)
                index = _nodes[level - step].IndexOf(i >> step, j >> step);
            if (index < 0 && level + step <= Finest)
                index = _nodes[level + step].IndexOf(i << step, j << step);
        }

        return index;
    }

    public int LevelOf(int node)
    {
        int level = Finest;
        while (node < _nodes[level].First)
            level--;
        return level;
    }

    public (int Level, int I, int J) Place(int node)
    {
        int level = LevelOf(node), k = _nodes[level].StripOf(node);
        Strip strip = _nodes[level].Region[k];
        return (level, strip.Start + node - _nodes[level].FirstOf(k), strip.Row);
    }

    /// <summary>The x (axis 0) or the y (axis 1) of consecutive nodes.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Coordinates(int axis, int first, Span<double> values)
    {
        while (!values.IsEmpty)
        {
            int level = LevelOf(first), columns = Lattice.Columns(level);
            Numbering nodes = _nodes[level];
            double left = Lattice.Box.Left, hx = Lattice.Hx(level);
            for (int k = nodes.StripOf(first); k < nodes.Region.Strips && !values.IsEmpty; k++)
            {
                Strip strip = nodes.Region[k];
                int start = strip.Start + first - nodes.FirstOf(k);
                Span<double> part = values[..Math.Min(values.Length, strip.End - start)];
                if (axis == 1)
                {
                    part.Fill(Lattice.Y(level, strip.Row));
                }
                else
                {
                    for (int n = 0; n < part.Length; n++)
                        part[n] = left + ((start + n) * hx);
                    if (start + part.Length > columns)
                        part[^1] = Lattice.Box.Right;
                }

                first += part.Length;
                values = values[part.Length..];
            }
        }
    }

    /// <summary>The leaf that holds a point, or the nearest one.</summary>
    public CellRun LeafAt(double x, double y)
    {
        (int i, int j) = Lattice.CellAt(Finest, x, y);
        return LeafAt(Finest, i, j);
    }

    /// <summary>The leaf that holds the cell north-east of a lattice point. That cell must not be split.</summary>
    public CellRun LeafAt(int level, int i, int j)
    {
        (i, j) = (Math.Min(i, Lattice.Columns(level) - 1), Math.Min(j, Lattice.Rows(level) - 1));
        while (level > Finest || !HasCell(level, i, j))
            (level, i, j) = (level - 1, i >> 1, j >> 1);
        return Leaf(level, i, j);
    }

    public CellRun Leaf(int level, int i, int j) => new(
        level, new Strip(j, i, i + 1), IndexOf(level, i, j), IndexOf(level, i + 1, j), IndexOf(level, i, j + 1),
        IndexOf(level, i + 1, j + 1));

    /// <summary>The stencil of a corner of a level's cells, in the tree that is cut off at that level.</summary>
    [MethodImpl(AggressiveOptimization)]
    public Star StarAt(int level, int i, int j)
    {
        Lattice lattice = Lattice;
        int sides = (lattice.PeriodicX ? 0 : (i == lattice.Columns(level) ? 1 : 0) | (i == 0 ? 2 : 0))
            | (lattice.PeriodicY ? 0 : (j == lattice.Rows(level) ? 4 : 0) | (j == 0 ? 8 : 0));
        (int east, int north) = lattice.WrapCell(level, i, j);
        (int west, int south) = lattice.WrapCell(level, i - 1, j - 1);
        bool oddI = (i & 1) == 1 && level > 0, oddJ = (j & 1) == 1 && level > 0;

        // Cells come in families of four, so across an odd line the answer is the same.
        bool northEast = HasCell(level, east, north), northWest = oddI ? northEast : HasCell(level, west, north);
        bool southEast = oddJ ? northEast : HasCell(level, east, south);
        bool southWest = oddJ ? northWest : oddI ? southEast : HasCell(level, west, south);
        int fine = (northEast || southEast ? 1 : 0) | (northWest || southWest ? 2 : 0)
            | (northEast || northWest ? 4 : 0) | (southEast || southWest ? 8 : 0);
        bool surrounded = (northEast || (sides & 5) != 0) && (northWest || (sides & 6) != 0)
            && (southEast || (sides & 9) != 0) && (southWest || (sides & 10) != 0);
        return new Star(fine, sides, oddI || oddJ, 2 * _paddingX, 2 * _paddingY, surrounded);
    }

    [MethodImpl(AggressiveInlining)]
    private bool HasCell(int level, int i, int j) => level == 0
        ? (uint)i < (uint)Lattice.RootColumns && (uint)j < (uint)Lattice.RootRows
        : _split[level - 1].IndexOf(i >> 1, j >> 1) >= 0;

    [MethodImpl(AggressiveOptimization)]
    private List<CellRun> ListLeaves(int level)
    {
        Region leaves = Tree.LeavesOf(level), plain = leaves & _nodes[level].Region.Overlap(-1, 0).Overlap(0, -1);
        var runs = new List<CellRun>(plain.Strips + (int)(leaves.Count - plain.Count));
        int next = 0;
        foreach (Strip strip in leaves)
        {
            for (int i = strip.Start; i < strip.End; i = runs[^1].Cells.End)
            {
                CellRun leaf = Leaf(level, i, strip.Row);
                bool starts = next < plain.Strips && plain[next].Row == strip.Row && plain[next].Start == i;
                runs.Add(starts ? leaf with { Cells = plain[next++] } : leaf);
            }
        }

        return runs;
    }
}
