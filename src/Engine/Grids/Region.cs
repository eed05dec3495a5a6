using System.Buffers;
using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>Consecutive lattice points of one line along the first axis.</summary>
internal readonly record struct Strip(MultiIndex First, int Length)
{
    public int Start => First.I;

    public int End => First.I + Length;

    public MultiIndex this[int k] => First with { I = First.I + k };

    /// <summary>Another stretch of the same line.</summary>
    public Strip From(int start, int end) => new(First with { I = start }, end - start);
}

/// <summary>
/// An immutable set of lattice points, which stand for cells or for nodes. It is stored as sorted strips, so the cost
/// of every operation grows with its outline, and not with its volume.
/// </summary>
internal sealed partial class Region
{
    // Bit (inA + 2·inB) tells whether such a point belongs to the result.
    private const int Union = 0b1110, Intersection = 0b1000, Difference = 0b0010, Second = 0b0100;

    // The starts and ends of the strips in turn, each with its indices packed into one number, the last axis highest.
    // Set operations are then merges of two lists.
    private readonly long[] _edges;

    private Region(long[] edges, int dimension)
    {
        _edges = edges;
        Dimension = dimension;
    }

    public static Region Empty { get; } = new([], 0);

    /// <summary>The number of its axes, which an empty set need not know.</summary>
    public int Dimension { get; }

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
        get => new(Unpack(_edges[2 * strip]), (int)(_edges[(2 * strip) + 1] - _edges[2 * strip]));
    }

    public static Region operator |(Region a, Region b) =>
        a.IsEmpty ? b : b.IsEmpty ? a : Combine(a, b, default, Union);

    public static Region operator &(Region a, Region b) =>
        a.IsEmpty || b.IsEmpty ? Empty : Combine(a, b, default, Intersection);

    public static Region operator -(Region a, Region b) =>
        a.IsEmpty || b.IsEmpty ? a : Combine(a, b, default, Difference);

    /// <summary>The bits that an index may take, with its sign.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int BitsPerIndex(int dimension) => dimension > 2 ? 21 : 32;

    /// <summary>All points from the origin up to but not including an end.</summary>
    public static Region Below(MultiIndex end, int dimension)
    {
        var builder = new Builder(dimension);
        foreach (MultiIndex line in MultiIndex.Below(end with { I = 1 }, dimension))
            builder.Add(new Strip(line, end.I));
        return builder.Build();
    }

    /// <summary>The set of strips that come in any order, and may overlap.</summary>
    public static Region Of(List<Strip> strips, int dimension)
    {
        long[] keys = new long[strips.Count];
        for (int k = 0; k < keys.Length; k++)
            keys[k] = Pack(strips[k].First, dimension);
        keys.AsSpan().Sort(CollectionsMarshal.AsSpan(strips));
        var builder = new Builder(dimension);
        foreach (Strip strip in strips)
            builder.Add(strip);
        return builder.Build();
    }

    public Enumerator GetEnumerator() => new(this);

    public IEnumerable<MultiIndex> Points()
    {
        foreach (Strip strip in this)
        {
            for (int k = 0; k < strip.Length; k++)
                yield return strip[k];
        }
    }

    public T[] Map<T>(Func<Strip, T> map)
    {
        var result = new T[Strips];
        for (int k = 0; k < result.Length; k++)
            result[k] = map(this[k]);
        return result;
    }

    /// <summary>The numbers of the strips, with the planes and the lines reversed along a set of axes.</summary>
    public IEnumerable<int> StripsInOrder(int reversed)
    {
        for (int done = 0, count; done < Strips; done += count)
        {
            int At(int k) => reversed.Has(2) ? Strips - 1 - done - k : done + k;
            count = 1;
            while (done + count < Strips && this[At(count)].First.K == this[At(0)].First.K)
                count++;
            for (int k = 0; k < count; k++)
                yield return At(reversed.Has(1) == reversed.Has(2) ? k : count - 1 - k);
        }
    }

    public bool SameAs(Region other) => _edges.AsSpan().SequenceEqual(other._edges);

    public bool Contains(MultiIndex at) => Find(at, 0, Strips).Strip >= 0;

    /// <summary>
    /// Among some strips, the one that holds a point or else −1, and the place of the point within it.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public (int Strip, int Offset) Find(MultiIndex at, int first, int end)
    {
        long key = Pack(at, Dimension);
        while (first < end)
        {
            int middle = (first + end) >> 1;
            if (key < _edges[2 * middle])
                end = middle;
            else if (key >= _edges[(2 * middle) + 1])
                first = middle + 1;
            else
                return (middle, (int)(key - _edges[2 * middle]));
        }
        return (-1, 0);
    }

    public Region Shift(MultiIndex step) => Combine(Empty, this, step, Second);

    /// <summary>The set widened by some points down and up each axis.</summary>
    public Region Widen(MultiIndex down, MultiIndex up)
    {
        var builder = new Builder(Dimension, _edges.Length);
        foreach (Strip strip in this)
            builder.Add(new Strip(strip.First - down, strip.Length + down.I + up.I));
        Region result = builder.Build();
        for (int axis = 1; axis < Dimension; axis++)
        {
            // Each union doubles the thickness.
            for (int done = 1, wanted = down[axis] + up[axis] + 1; done < wanted; done += Math.Min(done, wanted - done))
                result = Combine(result, result, MultiIndex.Along(axis, Math.Min(done, wanted - done)), Union);
        }
        return result;
    }

    public Region Widen(int down, int up) => Widen(MultiIndex.All(down, Dimension), MultiIndex.All(up, Dimension));

    /// <summary>For a set of cells, the nodes at their corners.</summary>
    public Region Corners() => Widen(0, 1);

    /// <summary>For a set of cells, the nodes that they surround.</summary>
    public Region Interior() => Eroded(1);

    /// <summary>For a set of nodes, the cells that have all their corners among them.</summary>
    public Region CellsWithin() => Eroded(-1);

    /// <summary>The points whose index along an axis is from a low one up to but not including an end.</summary>
    public Region Clip(int axis, int low, int end)
    {
        var builder = new Builder(Dimension, _edges.Length);
        foreach (Strip strip in this)
        {
            if (axis == 0)
                builder.Add(strip.From(Math.Max(strip.Start, low), Math.Min(strip.End, end)));
            else if (strip.First[axis] >= low && strip.First[axis] < end)
                builder.Add(strip);
        }
        return builder.Build();
    }

    /// <summary>The points from the origin up to but not including an end.</summary>
    public Region Clip(MultiIndex end)
    {
        var builder = new Builder(Dimension, _edges.Length);
        foreach (Strip strip in this)
        {
            if ((uint)strip.First.J < Math.Max(1, end.J) && (uint)strip.First.K < Math.Max(1, end.K))
                builder.Add(strip.From(Math.Max(strip.Start, 0), Math.Min(strip.End, end.I)));
        }
        return builder.Build();
    }

    /// <summary>The cells that splitting each cell gives.</summary>
    public Region Children()
    {
        var result = new Region(Array.ConvertAll(_edges, edge => 2 * edge), Dimension);
        for (int axis = 1; axis < Dimension; axis++)
            result = Combine(result, result, MultiIndex.Along(axis, 1), Union);
        return result;
    }

    public Region Parents()
    {
        // Lines of the same parity stay in order.
        var byParity = new Builder?[1 << Math.Max(0, Dimension - 1)];
        foreach (Strip strip in this)
        {
            (byParity[strip.First.OddAxes >> 1] ??= new Builder(Dimension, _edges.Length / byParity.Length))
                .Add(new Strip(strip.First >> 1, ((strip.End + 1) >> 1) - (strip.Start >> 1)));
        }
        return byParity.Aggregate(Empty, (all, builder) => all | (builder?.Build() ?? Empty));
    }

    [MethodImpl(AggressiveInlining)]
    private static long Pack(MultiIndex at, int dimension) =>
        at.I + ((at.J + ((long)at.K << BitsPerIndex(dimension))) << BitsPerIndex(dimension));

    [MethodImpl(AggressiveOptimization)]
    private static Region Combine(Region first, Region second, MultiIndex step, int table)
    {
        long[] a = first._edges, b = second._edges, scratch = ArrayPool<long>.Shared.Rent(a.Length + b.Length + 1);
        long shift = Pack(step, second.Dimension);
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
        return new Region(edges, second.Dimension);
    }

    [MethodImpl(AggressiveInlining)]
    private MultiIndex Unpack(long key)
    {
        int bits = BitsPerIndex(Dimension);
        long i = key << (64 - bits) >> (64 - bits);
        long line = (key - i) >> bits;
        long j = line << (64 - bits) >> (64 - bits);
        return new MultiIndex((int)i, (int)j, (int)((line - j) >> bits));
    }

    // The points that stay in the set when it is shifted by a step along any of the axes.
    private Region Eroded(int step)
    {
        Region result = this;
        for (int axis = 0; axis < Dimension; axis++)
            result = Combine(result, result, MultiIndex.Along(axis, step), Intersection);
        return result;
    }
}
