namespace AdaptiveFd;

/// <summary>Consecutive numbers for the points of a region, row by row.</summary>
internal sealed class Numbering
{
    private readonly int[] _firstOfStrip;
    private readonly int[]? _firstOfRow;
    private readonly int _lowestRow;

    public Numbering(Region region, int first)
    {
        Region = region;
        _firstOfStrip = new int[region.Strips + 1];
        _firstOfStrip[0] = first;
        for (int k = 0; k < region.Strips; k++)
            _firstOfStrip[k + 1] = _firstOfStrip[k] + region[k].Length;

        // A table of rows shortens the search, unless a deep level has a few rows that lie far apart.
        _lowestRow = region.IsEmpty ? 0 : region[0].Row;
        int rows = region.IsEmpty ? 0 : region[region.Strips - 1].Row - _lowestRow + 1;
        if (rows > 16L * region.Strips)
            return;
        _firstOfRow = new int[rows + 1];
        foreach (Strip strip in region)
            _firstOfRow[strip.Row - _lowestRow + 1]++;
        for (int row = 0; row < rows; row++)
            _firstOfRow[row + 1] += _firstOfRow[row];
    }

    public Region Region { get; }

    public int First => _firstOfStrip[0];

    public int End => _firstOfStrip[^1];

    public int FirstOf(int strip) => _firstOfStrip[strip];

    /// <summary>The number of a point, or −1 if the region lacks it.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int IndexOf(int i, int j)
    {
        int row = j - _lowestRow;
        int strip = _firstOfRow is null ? Region.Find(i, j)
            : (uint)row < (uint)(_firstOfRow.Length - 1) ? Region.Find(i, j, _firstOfRow[row], _firstOfRow[row + 1])
            : -1;
        return strip < 0 ? -1 : _firstOfStrip[strip] + i - Region[strip].Start;
    }

    /// <summary>The strip that holds a number.</summary>
    public int StripOf(int index) => Array.BinarySearch(_firstOfStrip, index) is int found && found >= 0 ? found : ~found - 1;

    /// <summary>Visits some consecutive points, each by its number, its column and its row.</summary>
    public void Visit(int first, int count, Action<int, int, int> visit)
    {
        for (int index = first, k = StripOf(first); index < first + count; index++)
        {
            k += index == _firstOfStrip[k + 1] ? 1 : 0;
            visit(index, Region[k].Start + index - _firstOfStrip[k], Region[k].Row);
        }
    }

    /// <summary>The points whose numbers pass a test.</summary>
    public Region Where(Func<int, bool> test)
    {
        var chosen = new Region.Builder();
        Visit(First, End - First, (k, i, j) =>
        {
            if (test(k))
                chosen.Add(j, i, i + 1);
        });
        return chosen.Build();
    }

    /// <summary>A strip of numbered points as a run. Its neighbours to the north and south must be numbered too.</summary>
    public Run RunOf(Strip strip)
    {
        int start = IndexOf(strip.Start, strip.Row);
        return new Run(
            start, strip.Length, IndexOf(strip.Start, strip.Row + 1) - start, IndexOf(strip.Start, strip.Row - 1) - start);
    }
}
