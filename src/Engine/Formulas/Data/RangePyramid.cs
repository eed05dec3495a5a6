namespace AdaptiveFd;

/// <summary>
/// Bounds on the values of a lattice over a box of indices. Level ℓ holds the least and the greatest value of each
/// block of 2^ℓ samples a side. A box is covered by the blocks of the finest level at which a few of them suffice.
/// </summary>
internal sealed class RangePyramid
{
    // Up to eight blocks along each side of a square, which then overhang it by an eighth of its side or so.
    private const int MostBlocks = 64;

    private readonly double[] _values;
    private readonly List<(int[] Counts, Interval[] Blocks)> _levels;

    /// <param name="counts">The samples along each axis.</param>
    /// <param name="values">The samples, with the first axis running fastest.</param>
    public RangePyramid(int[] counts, double[] values)
    {
        _values = values;
        _levels = [(counts, [])];
        while (Array.Exists(_levels[^1].Counts, count => count > 1))
            AddLevel();
    }

    public Interval All => _levels[^1].Blocks[0];

    /// <summary>Steps through a box of indices, the first fastest. False once it has come round to the start.</summary>
    [MethodImpl(AggressiveInlining)]
    public static bool Advance(Span<int> index, ReadOnlySpan<int> first, ReadOnlySpan<int> last, int fromAxis = 0)
    {
        for (int axis = fromAxis; axis < index.Length; axis++)
        {
            if (++index[axis] <= last[axis])
                return true;
            index[axis] = first[axis];
        }

        return false;
    }

    /// <summary>Bounds the samples from the first to the last index along each axis, and overwrites both.</summary>
    [MethodImpl(AggressiveOptimization)]
    public Interval Over(Span<int> first, Span<int> last)
    {
        int level = 0;
        for (; Volume(first, last) > MostBlocks; level++)
        {
            for (int axis = 0; axis < first.Length; axis++)
            {
                first[axis] /= 2;
                last[axis] /= 2;
            }
        }

        (int[] counts, Interval[] blocks) = _levels[level];
        Span<int> index = stackalloc int[first.Length];
        first.CopyTo(index);
        Interval range = Interval.Empty;
        do
        {
            int line = LineOf(index, counts, 0);
            for (int at = line + first[0]; at <= line + last[0]; at++)
                range = range.Join(level == 0 ? new Interval(_values[at], _values[at]) : blocks[at]);
        }
        while (Advance(index, first, last, fromAxis: 1));
        return range;
    }

    [MethodImpl(AggressiveInlining)]
    public static long Volume(ReadOnlySpan<int> first, ReadOnlySpan<int> last)
    {
        long volume = 1;
        for (int axis = 0; axis < first.Length; axis++)
            volume *= last[axis] - first[axis] + 1;
        return volume;
    }

    // Where the line along the first axis begins that holds an index, some levels above that of the index.
    [MethodImpl(AggressiveInlining)]
    private static int LineOf(ReadOnlySpan<int> index, int[] counts, int levels)
    {
        int line = 0;
        for (int axis = counts.Length - 1; axis > 0; axis--)
            line = (line + (index[axis] >> levels)) * counts[axis - 1];
        return line;
    }

    [MethodImpl(AggressiveOptimization)]
    private void AddLevel()
    {
        (int[] fine, Interval[] parts) = _levels[^1];
        int[] counts = Array.ConvertAll(fine, count => (count + 1) / 2);
        var blocks = new Interval[counts.Aggregate((a, b) => a * b)];
        Array.Fill(blocks, Interval.Empty);
        int[] first = new int[fine.Length], index = new int[fine.Length];
        int[] last = Array.ConvertAll(fine, count => count - 1);
        int at = 0;
        do
        {
            int line = LineOf(index, counts, 1);
            for (int i = 0; i < fine[0]; i++, at++)
            {
                ref Interval block = ref blocks[line + (i / 2)];
                block = block.Join(parts.Length == 0 ? new Interval(_values[at], _values[at]) : parts[at]);
            }
        }
        while (Advance(index, first, last, fromAxis: 1));
        _levels.Add((counts, blocks));
    }
}
