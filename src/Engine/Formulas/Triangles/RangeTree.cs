namespace AdaptiveFd;

/// <summary>The join of any stretch of a list of intervals, exactly and in logarithmic time.</summary>
internal sealed class RangeTree
{
    // Node k joins nodes 2k and 2k + 1, and the items are the second half.
    private readonly Interval[] _nodes;

    public RangeTree(int count, Func<int, Interval> item)
    {
        _nodes = new Interval[2 * count];
        for (int k = _nodes.Length - 1; k > 0; k--)
            _nodes[k] = k >= count ? item(k - count) : _nodes[2 * k].Join(_nodes[(2 * k) + 1]);
    }

    public Interval All => _nodes[1];

    /// <summary>Widens an interval by the items from the first to the last, if there are any.</summary>
    [MethodImpl(AggressiveOptimization)]
    public Interval Join(Interval range, int first, int last)
    {
        int count = _nodes.Length / 2;
        for (int from = first + count, end = last + 1 + count; from < end; from /= 2, end /= 2)
        {
            if (from % 2 == 1)
                range = range.Join(_nodes[from++]);
            if (end % 2 == 1)
                range = range.Join(_nodes[--end]);
        }

        return range;
    }
}
