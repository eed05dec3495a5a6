namespace AdaptiveFd;

/// <summary>Consecutive numbers for the points of a region, line by line.</summary>
internal sealed class Numbering
{
    // A table of lines shortens the search, unless it would have more entries than this for each strip.
    private const int MostLinesPerStrip = 16;

    private readonly int[] _firstOfStrip;
    private readonly int[]? _firstOfLine;
    // If the region is a box: where its lines start, and their length. Else that length is 0.
    private readonly int _lowestI, _boxWidth;
    private readonly int _lowestJ, _lowestK, _linesPerPlane, _planes;

    [MethodImpl(AggressiveOptimization)]
    public Numbering(Region region, int first)
    {
        Region = region;
        _firstOfStrip = new int[region.Strips + 1];
        _firstOfStrip[0] = first;
        if (region.IsEmpty)
            return;
        int highestJ = _lowestJ = region[0].First.J;
        _lowestI = region[0].Start;
        _boxWidth = region[0].Length;
        for (int k = 0; k < region.Strips; k++)
        {
            Strip strip = region[k];
            _firstOfStrip[k + 1] = _firstOfStrip[k] + strip.Length;
            _lowestJ = Math.Min(_lowestJ, strip.First.J);
            highestJ = Math.Max(highestJ, strip.First.J);
            _boxWidth = strip.Start == _lowestI && strip.Length == _boxWidth ? _boxWidth : 0;
        }

        _lowestK = region[0].First.K;
        _linesPerPlane = highestJ - _lowestJ + 1;
        _planes = region[region.Strips - 1].First.K - _lowestK + 1;
        _boxWidth = (long)_linesPerPlane * _planes == region.Strips ? _boxWidth : 0;
        if (_boxWidth > 0 || (long)_linesPerPlane * _planes > (long)MostLinesPerStrip * region.Strips)
            return;
        _firstOfLine = new int[(_linesPerPlane * _planes) + 1];
        foreach (Strip strip in region)
            _firstOfLine[LineOf(strip.First) + 1]++;
        for (int line = 1; line < _firstOfLine.Length; line++)
            _firstOfLine[line] += _firstOfLine[line - 1];
    }

    public Region Region { get; }

    public int First => _firstOfStrip[0];

    public int End => _firstOfStrip[^1];

    public int Count => End - First;

    public Range Range => First..End;

    public int FirstOf(int strip) => _firstOfStrip[strip];

    /// <summary>The number of a point, or −1 if the region lacks it.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int IndexOf(MultiIndex at)
    {
        int line = LineOf(at);
        if (line < 0)
            return -1;
        if (_boxWidth > 0)
            return (uint)(at.I - _lowestI) < (uint)_boxWidth ? First + (line * _boxWidth) + at.I - _lowestI : -1;
        (int strip, int offset) = _firstOfLine is null
            ? Region.Find(at, 0, Region.Strips)
            : Region.Find(at, _firstOfLine[line], _firstOfLine[line + 1]);
        return strip < 0 ? -1 : _firstOfStrip[strip] + offset;
    }

    /// <summary>The strip that holds a number.</summary>
    public int StripOf(int index) =>
        Array.BinarySearch(_firstOfStrip, index) is int found && found >= 0 ? found : ~found - 1;

    /// <summary>Visits some consecutive points, each with its number.</summary>
    public void Visit(int first, int count, Action<int, MultiIndex> visit)
    {
        for (int index = first, k = StripOf(first); index < first + count; k++)
        {
            Strip strip = Region[k];
            for (int end = Math.Min(first + count, _firstOfStrip[k + 1]); index < end; index++)
                visit(index, strip[index - _firstOfStrip[k]]);
        }
    }

    /// <summary>The points whose numbers pass a test.</summary>
    public Region Where(Func<int, bool> test)
    {
        var chosen = new Region.Builder(Region.Dimension);
        Visit(First, Count, (k, at) =>
        {
            if (test(k))
                chosen.Add(at);
        });
        return chosen.Build();
    }

    // −1 beyond the lines of the region. Without a table, 0 within them.
    [MethodImpl(AggressiveInlining)]
    private int LineOf(MultiIndex at)
    {
        int j = at.J - _lowestJ, k = at.K - _lowestK;
        return (uint)j >= (uint)_linesPerPlane || (uint)k >= (uint)_planes ? -1
            : _firstOfLine is null && _boxWidth == 0 ? 0 : j + (k * _linesPerPlane);
    }
}
