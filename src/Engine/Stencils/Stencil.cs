namespace AdaptiveFd;

/// <summary>The stencil of the regular nodes: a list of offsets, each with its slot.</summary>
/// <remarks>The first slots are the directions of the axes, in their order.</remarks>
internal sealed class Stencil(MultiIndex[] offsets)
{
    public int Slots => offsets.Length;

    /// <summary>The most steps that an offset takes along any axis.</summary>
    public int Radius => offsets.Max(offset => offset.Reach);

    public MultiIndex this[int slot] => offsets[slot];

    /// <summary>The nearest neighbours along the axes.</summary>
    public static Stencil Axial(int dimension) =>
        new([.. Enumerable.Range(0, 2 * dimension).Select(MultiIndex.Toward)]);

    /// <summary>The nodes of a level whose neighbours all belong to that level too.</summary>
    public Region RegularNodes(Grid grid, int level)
    {
        Region split = grid.SplitCorners(level);
        Region regular = grid.Interior(level);
        foreach (MultiIndex offset in offsets.Where(offset => offset.Reach > 1))
            regular &= grid.Corners(level).Shift(-offset);
        foreach (MultiIndex offset in split.IsEmpty ? [] : offsets)
            regular -= split.Shift(-offset);
        return regular - split;
    }

    /// <summary>
    /// Consecutive points as a run, whose shifts are added to a table. All their neighbours must be numbered.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public Run RunOf(Numbering points, Strip strip, List<int> shifts)
    {
        var run = new Run(points.IndexOf(strip.First), strip.Length, shifts.Count);
        foreach (MultiIndex offset in offsets)
            shifts.Add(offset is (_, 0, 0) ? offset.I : points.IndexOf(strip.First + offset) - run.Start);
        return run;
    }

    /// <summary>
    /// The first slot on the line of a slot, or the centre if that is the node's own, and how far along it is.
    /// </summary>
    public (int Slot, int Along) LineOf(int slot)
    {
        MultiIndex offset = slot == Tape.Centre ? default : offsets[slot];
        if (offset is (_, 0, 0))
            return (Tape.Centre, offset.I);
        int first = Array.FindIndex(offsets, other => other.J == offset.J && other.K == offset.K);
        return (first, offset.I - offsets[first].I);
    }
}
