using System.Buffers;
using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>
/// The lattice points of one row, from <paramref name="Start"/> up to but not including <paramref name="End"/>.
/// </summary>
internal readonly record struct Strip(int Row, int Start, int End)
{
    public int Length => End - Start;
}

/// <summary>
/// An immutable set of lattice points, which stand for cells or for nodes. It is stored as sorted strips, so the cost of
/// every operation grows with the length of its outline, not with its area.
/// </summary>
internal sealed class Region
{
    // The starts and ends of the strips in turn, each as row·2³² + column. Set operations are then merges of two lists.
    private readonly long[] _edges;

    private Region(long[] edges) => _edges = edges;

    public static Region Empty { get; } = new([]);

    public int Strips => _edges.Length / 2;

    public bool IsEmpty => _edges.Length == 0;

    public long Count
    {
        get
        {
            long count = 0;
            for (int k = 0; k < _edges.Length; k += 2)
                count += _edges[k + 1] - _edges[k];
            return count;
        }
    }

    public Strip this[int strip]
    {
        [MethodImpl(AggressiveInlining)]
        get => new(RowOf(_edges[2 * strip]), (int)_edges[2 * strip], (int)_edges[(2 * strip) + 1]);
    }

    public static Region operator |(Region a, Region b) => a.IsEmpty ? b : b.IsEmpty ? a : Combine(a, b, 0, 0b1110);

    public static Region operator &(Region a, Region b) => a.IsEmpty || b.IsEmpty ? Empty : Combine(a, b, 0, 0b1000);

    public static Region operator -(Region a, Region b) => a.IsEmpty || b.IsEmpty ? a : Combine(a, b, 0, 0b0010);

    public static Region Rectangle(int columns, int rows)
    {
        var builder = new Builder();
        for (int row = 0; row < rows; row++)
            builder.Add(row, 0, columns);
        return builder.Build();
    }

    /// <summary>The set of strips that come in any order, and may overlap.</summary>
    public static Region Of(List<Strip> strips)
    {
        long[] keys = new long[strips.Count];
        for (int k = 0; k < keys.Length; k++)
            keys[k] = Key(strips[k].Start, strips[k].Row);
        keys.AsSpan().Sort(CollectionsMarshal.AsSpan(strips));
        var builder = new Builder();
        foreach (Strip strip in strips)
            builder.Add(strip.Row, strip.Start, strip.End);
        return builder.Build();
    }

    public Enumerator GetEnumerator() => new(this);

    public bool SameAs(Region other) => _edges.AsSpan().SequenceEqual(other._edges);

    /// <summary>The number of the strip that holds a point, or −1.</summary>
    public int Find(int i, int j) => Find(i, j, 0, Strips);

    /// <summary>
    /// As <see cref="Find(int, int)"/>, among the strips from <paramref name="first"/> up to <paramref name="end"/>.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public int Find(int i, int j, int first, int end)
    {
        long key = Key(i, j);
        while (first < end)
        {
            int middle = (first + end) >> 1;
            if (key < _edges[2 * middle])
                end = middle;
            else if (key >= _edges[(2 * middle) + 1])
                first = middle + 1;
            else
                return middle;
        }

        return -1;
    }

    public Region Shift(int di, int dj) => Combine(Empty, this, Key(di, dj), 0b0100);

    /// <summary>The points that are in the set, and in the set shifted by this much.</summary>
    public Region Overlap(int di, int dj) => Combine(this, this, Key(di, dj), 0b1000);

    /// <summary>The set widened by this many points toward the west, east, south and north.</summary>
    public Region Widen(int west, int east, int south, int north)
    {
        var builder = new Builder(_edges.Length);
        foreach (Strip strip in this)
            builder.Add(strip.Row - south, strip.Start - west, strip.End + east);
        Region result = builder.Build();
        for (int height = 1; height <= south + north; height += Math.Min(height, south + north + 1 - height))
            result = Combine(result, result, Key(0, Math.Min(height, south + north + 1 - height)), 0b1110);
        return result;
    }

    /// <summary>For a set of cells, the nodes at their corners.</summary>
    public Region Corners() => Widen(0, 1, 0, 1);

    /// <summary>For a set of cells, the nodes that they surround.</summary>
    public Region Interior() => Overlap(1, 0).Overlap(0, 1);

    public Region Clip(int left, int right, int bottom, int top)
    {
        var builder = new Builder(_edges.Length);
        foreach (Strip strip in this)
        {
            if (strip.Row >= bottom && strip.Row < top)
                builder.Add(strip.Row, Math.Max(strip.Start, left), Math.Min(strip.End, right));
        }

        return builder.Build();
    }

    /// <summary>The four children of each cell.</summary>
    public Region Children()
    {
        var builder = new Builder(2 * _edges.Length);
        for (int first = 0, end = 0; first < Strips; first = end)
        {
            while (end < Strips && this[end].Row == this[first].Row)
                end++;
            for (int half = 0; half < 2; half++)
            {
                for (int k = first; k < end; k++)
                    builder.Add((2 * this[k].Row) + half, 2 * this[k].Start, 2 * this[k].End);
            }
        }

        return builder.Build();
    }

    /// <summary>The parents of the cells.</summary>
    public Region Parents()
    {
        Builder even = new(_edges.Length / 2), odd = new(_edges.Length / 2);
        foreach (Strip strip in this)
            ((strip.Row & 1) == 0 ? even : odd).Add(strip.Row >> 1, strip.Start >> 1, (strip.End + 1) >> 1);
        return even.Build() | odd.Build();
    }

    private static long Key(int i, int j) => ((long)j << 32) + i;

    [MethodImpl(AggressiveInlining)]
    private static int RowOf(long key) => (int)((key - (int)key) >> 32);

    // Bit (inA + 2·inB) of the table tells whether such a point belongs to the result.
    [MethodImpl(AggressiveOptimization)]
    private static Region Combine(Region first, Region second, long shift, int table)
    {
        long[] a = first._edges, b = second._edges, scratch = ArrayPool<long>.Shared.Rent(a.Length + b.Length + 1);
        int p = 0, q = 0, count = 0;
        while (p < a.Length || q < b.Length)
        {
            long x = p < a.Length ? a[p] : long.MaxValue, y = q < b.Length ? b[q] + shift : long.MaxValue;
            p += x <= y ? 1 : 0;
            q += y <= x ? 1 : 0;
            scratch[count] = Math.Min(x, y);
            count += ((table >> ((p & 1) | ((q & 1) << 1))) ^ count) & 1;
        }

        long[] edges = scratch[..count];
        ArrayPool<long>.Shared.Return(scratch);
        return new Region(edges);
    }

    /// <summary>Walks the strips in order.</summary>
    public struct Enumerator(Region region)
    {
        private int _strip = -1;

        public readonly Strip Current => region[_strip];

        public bool MoveNext() => ++_strip < region.Strips;
    }

    /// <summary>Collects strips that come in the order of their starts.</summary>
    public sealed class Builder(int capacity = 0)
    {
        private long[] _edges = capacity == 0 ? [] : ArrayPool<long>.Shared.Rent(capacity);
        private int _count;

        [MethodImpl(AggressiveInlining)]
        public void Add(int row, int start, int end)
        {
            if (end <= start)
                return;
            if (_count > 0 && Key(start, row) <= _edges[_count - 1])
            {
                _edges[_count - 1] = Math.Max(_edges[_count - 1], Key(end, row));
                return;
            }

            if (_count == _edges.Length)
                Resize(Math.Max(64, 2 * _count));
            (_edges[_count], _edges[_count + 1]) = (Key(start, row), Key(end, row));
            _count += 2;
        }

        /// <summary>The set so far. The builder is empty again afterwards.</summary>
        public Region Build()
        {
            var region = new Region(_edges[.._count]);
            _count = 0;
            Resize(0);
            return region;
        }

        private void Resize(int length)
        {
            long[] larger = ArrayPool<long>.Shared.Rent(length);
            Array.Copy(_edges, larger, _count);
            ArrayPool<long>.Shared.Return(_edges);
            _edges = larger;
        }
    }
}
