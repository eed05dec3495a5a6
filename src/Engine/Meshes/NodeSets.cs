namespace AdaptiveFd;

/// <summary>The unknown nodes that have the regular stencil and are far from curves, in runs.</summary>
/// <param name="stencil">Their stencil.</param>
/// <param name="byLevel">The runs of each level, in order.</param>
/// <param name="shifts">The table of their shifts.</param>
internal sealed class RegularNodes(Stencil stencil, Run[][] byLevel, int[] shifts)
{
    public Stencil Stencil => stencil;

    public Run[][] ByLevel => byLevel;

    /// <summary>The runs of all levels.</summary>
    public Run[] Runs { get; } = [.. byLevel.SelectMany(runs => runs)];

    public int[] Shifts => shifts;

    /// <summary>The tables of a kernel.</summary>
    public int[][] Tables { get; } = [shifts];

    /// <summary>By slot, what to add to the number of a node of a run for that of its neighbour.</summary>
    public ReadOnlySpan<int> ShiftsOf(Run run) => shifts.AsSpan(run.Shifts, stencil.Slots);
}

/// <summary>The other unknown nodes, in order, with a table of their neighbours.</summary>
internal sealed class IrregularNodes(SlotLayout layout, IrregularNode[] nodes)
{
    public SlotLayout Layout => layout;

    public int Count => nodes.Length;

    public IrregularNode[] All => nodes;

    /// <summary>The tables of a kernel: the number of each node, and then its neighbour in each slot.</summary>
    public int[][] Tables { get; } =
        [.. Enumerable.Range(0, 1 + layout.Total).Select(_ => new int[nodes.Length + BufferPool.Margin])];

    public ref IrregularNode this[int number] => ref nodes[number];

    public Neighbour this[int number, int slot]
    {
        [MethodImpl(AggressiveInlining)]
        get => new(Tables[slot + 1][number], nodes[number].CutFraction(slot));
        [MethodImpl(AggressiveInlining)]
        set
        {
            Tables[slot + 1][number] = value.Index;
            nodes[number].SetCutFraction(slot, value.CutFraction, layout.FirstWide);
        }
    }

    /// <summary>The number that a node has among these, or a negative one.</summary>
    public int NumberOf(int node) => Array.BinarySearch(Tables[0], 0, Count, node);

    /// <summary>What a slot without a neighbour holds.</summary>
    public Neighbour Missing(int number) => new(nodes[number].Node, 0);
}
