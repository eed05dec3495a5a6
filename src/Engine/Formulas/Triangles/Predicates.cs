namespace AdaptiveFd;

/// <summary>
/// The two determinants of a Delaunay triangulation. Each is first taken in floating point, with a bound on its
/// rounding error that is a multiple of the same sum over the sizes of its terms. Within that bound, areas are taken
/// exactly, by splitting each product and each sum into its rounded value and its error. That settles the side of a
/// line, and the circle of points that are nearly on a line. Only points that are nearly on a circle stay in doubt.
/// </summary>
/// <remarks>Coordinates must be 0, or of a size between <see cref="Smallest"/> and its reciprocal.</remarks>
internal static class Predicates
{
    /// <summary>Below this, the error of a product could underflow.</summary>
    public const double Smallest = 1e-60;

    // Above 3 and above 10 units of rounding, which is what the two forms below can gather.
    private const double LineRounding = 5e-16, CircleRounding = 2e-15;

    // Exact areas help only where the rounded ones have cancelled to below this share of their products.
    private const double Cancelled = 1e-3;

    /// <summary>Twice the signed area of a triangle, rounded.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double Area(Point a, Point b, Point c) => ((a.X - c.X) * (b.Y - c.Y)) - ((a.Y - c.Y) * (b.X - c.X));

    /// <summary>1 if c lies to the left of the line from a to b, −1 if to its right, and 0 if exactly on it.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Side(Point a, Point b, Point c)
    {
        double left = (a.X - c.X) * (b.Y - c.Y), right = (a.Y - c.Y) * (b.X - c.X);
        double doubt = LineRounding * (Math.Abs(left) + Math.Abs(right));
        return left - right > doubt ? 1 : right - left > doubt ? -1 : Math.Sign(ExactArea(a, b, c));
    }

    /// <summary>
    /// Whether d lies inside the circle of the anticlockwise triangle abc, beyond any doubt of rounding.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static bool IsSurelyInCircle(Point a, Point b, Point c, Point d)
    {
        double ax = a.X - d.X, ay = a.Y - d.Y, bx = b.X - d.X, by = b.Y - d.Y, cx = c.X - d.X, cy = c.Y - d.Y;
        double aa = (ax * ax) + (ay * ay), bb = (bx * bx) + (by * by), cc = (cx * cx) + (cy * cy);
        double ta = aa * ((bx * cy) - (by * cx)), tb = bb * ((cx * ay) - (cy * ax)), tc = cc * ((ax * by) - (ay * bx));
        double size = (aa * (Math.Abs(bx * cy) + Math.Abs(by * cx))) + (bb * (Math.Abs(cx * ay) + Math.Abs(cy * ax)))
            + (cc * (Math.Abs(ax * by) + Math.Abs(ay * bx)));
        if (Math.Abs(ta + tb + tc) <= CircleRounding * size
            && Math.Abs(ta) + Math.Abs(tb) + Math.Abs(tc) < Cancelled * size)
        {
            ta = aa * ExactArea(b, c, d);
            tb = bb * ExactArea(c, a, d);
            tc = cc * ExactArea(a, b, d);
            size = Math.Abs(ta) + Math.Abs(tb) + Math.Abs(tc);
        }

        return ta + tb + tc > CircleRounding * size;
    }

    // As Area, but rounded only at the end.
    [MethodImpl(NoInlining | AggressiveOptimization)]
    private static double ExactArea(Point a, Point b, Point c)
    {
        ReadOnlySpan<double> p = [a.X, -a.Y, b.X, -b.Y, c.X, -c.Y], q = [b.Y, b.X, c.Y, c.X, a.Y, a.X];
        Span<double> parts = stackalloc double[2 * p.Length];
        int count = 0;
        for (int k = 0; k < p.Length; k++)
        {
            double product = p[k] * q[k];
            count = Add(parts, count, Math.FusedMultiplyAdd(p[k], q[k], -product));
            count = Add(parts, count, product);
        }

        double area = 0;
        foreach (double part in parts[..count])
            area += part;
        return area;
    }

    // Adds a term to a sum of parts that ascend in size and share no bits, and so cannot cancel.
    [MethodImpl(AggressiveInlining)]
    private static int Add(Span<double> parts, int count, double term)
    {
        int kept = 0;
        for (int k = 0; k < count; k++)
        {
            double sum = term + parts[k], taken = sum - term;
            double error = (term - (sum - taken)) + (parts[k] - taken);
            if (error != 0)
                parts[kept++] = error;
            term = sum;
        }

        if (term != 0)
            parts[kept++] = term;
        return kept;
    }
}
