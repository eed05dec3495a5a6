namespace AdaptiveFd;

/// <summary>Finds where a line leaves the domain of a level set.</summary>
internal sealed class Crossing(PointFormula levelSet, Box box)
{
    // A wall between two nodes is found if it covers one 2^Depth-th of the line.
    private const int Depth = 8;

    private readonly IntervalFormula _bounds = new(levelSet.Formula, box.Width / 32);

    /// <summary>The share of the way from a point inside to one outside at which the level set changes sign.</summary>
    public static double Root(PointFormula levelSet, Point inside, Point outside) => Roots.Bracketed(
        new Line(levelSet, inside, outside), levelSet.At(inside), levelSet.At(outside), 1e-14);

    public bool MayLeave(Box region) => _bounds.Over(region, default).High > 0;

    /// <summary>The share of the line that lies before its first exit, or null if it stays inside.</summary>
    public double? FirstExit(Point from, Point to, bool endsOutside)
    {
        if ((FirstOutside(from, to, 0, 1, Depth) ?? (endsOutside ? 1 : null)) is not double outside)
            return null;
        return outside * Root(levelSet, from, Point.Along(from, to, outside));
    }

    private double? FirstOutside(Point from, Point to, double low, double high, int depth)
    {
        Point a = Point.Along(from, to, low), b = Point.Along(from, to, high), middle = Point.Along(a, b, 0.5);
        if (depth == 0 || !MayLeave(Box.Between(a, b)))
            return null;
        double t = (low + high) / 2;
        return levelSet.At(middle) > 0
            ? t
            : FirstOutside(from, to, low, t, depth - 1) ?? FirstOutside(from, to, t, high, depth - 1);
    }

    private readonly struct Line(PointFormula levelSet, Point from, Point to) : Roots.IFunction
    {
        public double At(double share) => levelSet.At(Point.Along(from, to, share));
    }
}
