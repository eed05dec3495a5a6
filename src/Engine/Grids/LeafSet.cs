namespace AdaptiveFd;

/// <summary>Some leaves of a tree, by level.</summary>
internal sealed class LeafSet(Tree tree, Region[] leaves)
{
    public bool IsEmpty => Array.TrueForAll(leaves, region => region.IsEmpty);

    public Region this[int level] => leaves[level];

    public static LeafSet operator |(LeafSet a, LeafSet b) => a.Map(level => a[level] | b[level]);

    public static LeafSet operator -(LeafSet a, LeafSet b) => a.Map(level => a[level] - b[level]);

    /// <summary>With the leaves of any level that lie within some cells of each of them.</summary>
    public LeafSet Widened(int cells)
    {
        var near = new Region[leaves.Length];
        var result = new Region[leaves.Length];
        for (int level = 0; level < leaves.Length; level++)
        {
            near[level] = tree.Lattice.Widen(leaves[level], level, cells);
            Region finer = level == 0 ? Region.Empty : (result[level - 1] & tree.Split(level - 1)).Children();
            result[level] = near[level] | finer;
        }

        for (int level = leaves.Length - 1; level > 0; level--)
            result[level - 1] |= near[level - 1] |= near[level].Parents();
        return Map(level => result[level] & tree.LeavesOf(level));
    }

    /// <summary>The leaves, by level and by line.</summary>
    public List<(int Level, MultiIndex Cell)> ToList() =>
        [.. leaves.SelectMany((region, level) => region.Points().Select(cell => (level, cell)))];

    private LeafSet Map(Func<int, Region> of) => new(tree, [.. Enumerable.Range(0, leaves.Length).Select(of)]);
}
