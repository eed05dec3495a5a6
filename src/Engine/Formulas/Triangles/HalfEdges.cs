namespace AdaptiveFd;

/// <summary>
/// Anticlockwise triangles. Triangle t has the edges 3t, 3t + 1 and 3t + 2. An edge starts at its corner and ends at
/// that of the next, and its twin runs the other way in the neighbouring triangle.
/// </summary>
internal sealed record HalfEdges(Point[] Points, int[] Corners, int[] Twins)
{
    /// <summary>As a corner, the point at infinity. As a twin, the outside of the hull.</summary>
    public const int Outside = -1;

    public int Triangles => Corners.Length / 3;

    public static int Next(int edge) => edge % 3 == 2 ? edge - 2 : edge + 1;

    public static int Previous(int edge) => edge % 3 == 0 ? edge + 2 : edge - 1;

    public Point Start(int edge) => Points[Corners[edge]];

    public Point End(int edge) => Start(Next(edge));

    public bool IsInfinite(int triangle) =>
        (Corners[3 * triangle] | Corners[(3 * triangle) + 1] | Corners[(3 * triangle) + 2]) < 0;

    /// <summary>
    /// Walks from a finite triangle toward a point, across any edge that has the point on its far side. Edges are
    /// tried in a pseudo-random order, so the walk cannot circle.
    /// </summary>
    /// <returns>The triangle that holds the point. Beyond the hull, an infinite one or <see cref="Outside"/>.</returns>
    [MethodImpl(AggressiveOptimization)]
    public int Walk(int triangle, Point to)
    {
        int entry = Outside;
        for (ulong step = 1; ; step++)
        {
            int edge = (3 * triangle) + (int)(Fingerprint.Mix(step) % 3), tried = 0;
            for (; tried < 3 && (edge == entry || Predicates.Side(Start(edge), End(edge), to) >= 0); tried++)
                edge = Next(edge);
            if (tried == 3)
                return triangle;
            entry = Twins[edge];
            if (entry == Outside)
                return Outside;
            triangle = entry / 3;
            if (IsInfinite(triangle))
                return triangle;
        }
    }
}
