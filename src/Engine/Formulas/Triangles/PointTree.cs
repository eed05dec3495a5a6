namespace AdaptiveFd;

/// <summary>
/// Orders points so that neighbours in the list are near in the plane, however they cluster: each node of a complete
/// binary tree halves its points across their longer extent. Node k has the children 2k and 2k + 1.
/// </summary>
internal sealed class PointTree
{
    private const int LeafPoints = 6;

    private readonly (Point At, bool AcrossY)[] _splits;

    /// <param name="points">The points, which are reordered in place.</param>
    /// <param name="cancellation">Stops the work.</param>
    public PointTree(Point[] points, CancellationToken cancellation)
    {
        Points = points;
        Origins = [.. Enumerable.Range(0, points.Length)];
        while ((long)Leaves * LeafPoints < points.Length)
            Leaves *= 2;
        _splits = new (Point, bool)[Leaves];
        Split(1, 0, Leaves, cancellation);
    }

    public Point[] Points { get; }

    /// <summary>The place that each point had before.</summary>
    public int[] Origins { get; }

    public int Leaves { get; } = 1;

    [MethodImpl(AggressiveOptimization)]
    public static Box Extent(ReadOnlySpan<Point> points)
    {
        double left = double.PositiveInfinity, right = -left, bottom = left, top = right;
        foreach (Point point in points)
        {
            left = double.MinNative(left, point.X);
            right = double.MaxNative(right, point.X);
            bottom = double.MinNative(bottom, point.Y);
            top = double.MaxNative(top, point.Y);
        }

        return new Box(left, right, bottom, top);
    }

    /// <summary>The first point of a leaf.</summary>
    public int FirstOf(int leaf) => (int)((long)leaf * Points.Length / Leaves);

    /// <summary>The leaf whose part of the plane holds a point.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int LeafAt(Point point)
    {
        int node = 1;
        while (node < Leaves)
            node = (2 * node) + (Precedes(point, _splits[node].At, _splits[node].AcrossY) ? 0 : 1);
        return node - Leaves;
    }

    [MethodImpl(AggressiveInlining)]
    private static bool Precedes(Point a, Point b, bool acrossY) =>
        acrossY ? a.Y < b.Y || (a.Y == b.Y && a.X < b.X) : a.X < b.X || (a.X == b.X && a.Y < b.Y);

    [MethodImpl(AggressiveOptimization)]
    private void Split(int node, int firstLeaf, int leaves, CancellationToken cancellation)
    {
        if (leaves == 1)
            return;
        cancellation.ThrowIfCancellationRequested();
        int half = leaves / 2;
        int first = FirstOf(firstLeaf), middle = FirstOf(firstLeaf + half), end = FirstOf(firstLeaf + leaves);
        Box extent = Extent(Points.AsSpan(first..end));
        bool acrossY = extent.Height > extent.Width;
        Select(first, end - 1, middle, acrossY);
        _splits[node] = (Points[middle], acrossY);
        Split(2 * node, firstLeaf, half, cancellation);
        Split((2 * node) + 1, firstLeaf + half, half, cancellation);
    }

    // Brings the point of one rank to its place, with the lesser ones before it and the greater ones after.
    [MethodImpl(AggressiveOptimization)]
    private void Select(int low, int high, int rank, bool acrossY)
    {
        Point[] points = Points;
        int[] origins = Origins;
        while (low < high)
        {
            Point pivot = points[low + (int)(Fingerprint.Mix((ulong)(low + high)) % (ulong)(high - low + 1))];
            int i = low, j = high;
            while (i <= j)
            {
                while (Precedes(points[i], pivot, acrossY))
                    i++;
                while (Precedes(pivot, points[j], acrossY))
                    j--;
                if (i > j)
                    break;
                (points[i], points[j]) = (points[j], points[i]);
                (origins[i], origins[j]) = (origins[j], origins[i]);
                i++;
                j--;
            }

            low = rank > j ? i : low;
            high = rank < i ? j : high;
        }
    }
}
