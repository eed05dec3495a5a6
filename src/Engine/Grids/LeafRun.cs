namespace AdaptiveFd;

/// <summary>The nodes at the corners of a cell, by the number of the corner.</summary>
[InlineArray(1 << Axes.Most)]
internal struct CornerNodes
{
    private int _first;
}

/// <summary>
/// Consecutive leaves of one line. The nodes at the corners of the k-th are those of the first, plus k.
/// </summary>
internal readonly struct LeafRun(int level, Strip cells, CornerNodes corners)
{
    public readonly CornerNodes Corners = corners;

    public int Level => level;

    public Strip Cells => cells;

    /// <summary>The place of the first leaf.</summary>
    public MultiIndex Place => cells.First;
}
