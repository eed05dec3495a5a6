using System.Collections;

namespace AdaptiveFd;

/// <summary>Rows of two coordinates as a field: a lattice where they fill one, and else triangles.</summary>
/// <param name="Field">The interpolant. Its fingerprint is that of the points and their values, in either case.</param>
/// <param name="Points">The distinct points, ordered by the first coordinate and then by the second.</param>
internal sealed record Surface(DataField Field, IReadOnlyList<Point> Points)
{
    /// <param name="rows">The data.</param>
    /// <param name="triangulate">Makes or finds the triangulation of distinct points.</param>
    public static Surface Of(SampleRows rows, Func<Point[], Triangulation> triangulate)
    {
        if (OnLattice(rows) is { } filled)
            return filled;
        SampleRows merged = rows.Merged();
        if (merged.Count < rows.Count && OnLattice(merged) is { } repeated)
            return repeated;
        Point[] points = [.. merged.Coordinates[0].Zip(merged.Coordinates[1], (x, y) => new Point(x, y))];
        Fingerprint id = Fingerprint.Of(0).With(merged.Values);
        foreach (Point point in points)
            id = id.With(point.X).With(point.Y);
        return new Surface(new TriangleField(triangulate(points), merged.Values, id), points.AsReadOnly());
    }

    [MethodImpl(AggressiveOptimization)]
    private static Surface? OnLattice(SampleRows rows)
    {
        if (Lattices.Find(rows) is not ([Knots x, Knots y], double[] values))
            return null;
        Fingerprint id = Fingerprint.Of(0).With((ulong)values.Length);
        for (int i = 0; i < x.Count; i++)
        {
            for (int j = 0; j < y.Count; j++)
                id = id.With(values[(j * x.Count) + i]);
        }

        for (int i = 0; i < x.Count; i++)
        {
            for (int j = 0; j < y.Count; j++)
                id = id.With(x[i]).With(y[j]);
        }

        return new Surface(new LatticeField([x, y], values, id), new LatticePoints(x, y));
    }

    private sealed class LatticePoints(Knots x, Knots y) : IReadOnlyList<Point>
    {
        public int Count => x.Count * y.Count;

        public Point this[int index] => (uint)index < Count
            ? new Point(x[index / y.Count], y[index % y.Count])
            : throw new ArgumentOutOfRangeException(nameof(index));

        public IEnumerator<Point> GetEnumerator() => Enumerable.Range(0, Count).Select(k => this[k]).GetEnumerator();

        IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
    }
}
