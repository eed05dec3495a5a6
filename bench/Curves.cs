namespace AdaptiveFd.Bench;

/// <summary>Compares free boundaries.</summary>
internal static class Curves
{
    /// <summary>The furthest that a point of either set lies from the other.</summary>
    public static double Distance(Point[] a, Point[] b) => Math.Max(Furthest(a, b), Furthest(b, a));

    public static double Distance(Solution a, Solution b) =>
        Distance([.. a.FreeBoundary.SelectMany(curve => curve)], [.. b.FreeBoundary.SelectMany(curve => curve)]);

    private static double Furthest(Point[] from, Point[] to) =>
        from.Max(p => to.Min(q => double.Hypot(p.X - q.X, p.Y - q.Y)));
}
