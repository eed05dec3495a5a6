namespace AdaptiveFd;

/// <summary>Finds where a line leaves the domain of a level set.</summary>
internal sealed class Crossing(PointFormula levelSet, Box box)
{
    // A wall between two nodes is found if it covers one 2^Depth-th of the line.
    private const int Depth = 8;

    private readonly IntervalFormula _bounds = new(levelSet.Formula, box.Width / 32);

    public static Point Along(Point from, Point to, double t) =>
        new(from.X + (t * (to.X - from.X)), from.Y + (t * (to.Y - from.Y)));

    /// <summary>The share of the way from a point inside to one outside at which the level set changes sign.</summary>
    public static double Root(PointFormula levelSet, Point inside, Point outside)
    {
        double low = 0, high = 1, below = levelSet.At(inside.X, inside.Y), above = levelSet.At(outside.X, outside.Y);
        for (int step = 0, side = 0; step < 120 && high - low > 1e-14; step++)
        {
            // False position with the Illinois rule. Every third step bisects, for level sets that jump.
            double t = low + ((high - low) * below / (below - above));
            if (step % 3 == 2 || !(t > low && t < high))
                t = (low + high) / 2;
            Point point = Along(inside, outside, t);
            double value = levelSet.At(point.X, point.Y);
            if (value == 0 && below < 0 && above > 0)
                return t;
            if (value < 0 || (value == 0 && above != 0))
                (low, below, above, side) = (t, value, side < 0 ? above / 2 : above, -1);
            else
                (high, above, below, side) = (t, value, side > 0 ? below / 2 : below, 1);
        }

        return high;
    }

    public bool MayLeave(Box region) => _bounds.Over(region, default).High > 0;

    /// <summary>The share of the line that lies before its first exit, or null if it stays inside.</summary>
    public double? FirstExit(Point from, Point to, bool endsOutside)
    {
        if ((FirstOutside(from, to, 0, 1, Depth) ?? (endsOutside ? 1 : null)) is not double outside)
            return null;
        return outside * Root(levelSet, from, Along(from, to, outside));
    }

    private double? FirstOutside(Point from, Point to, double low, double high, int depth)
    {
        Point a = Along(from, to, low), b = Along(from, to, high), middle = Along(a, b, 0.5);
        if (depth == 0 || !MayLeave(new Box(Math.Min(a.X, b.X), Math.Max(a.X, b.X), Math.Min(a.Y, b.Y), Math.Max(a.Y, b.Y))))
            return null;
        double t = (low + high) / 2;
        return levelSet.At(middle.X, middle.Y) > 0
            ? t
            : FirstOutside(from, to, low, t, depth - 1) ?? FirstOutside(from, to, t, high, depth - 1);
    }
}
