namespace AdaptiveFd;

/// <summary>The limit of a formula at a point where it is 0/0 or 0·∞, such as sin(r)/r at the centre.</summary>
internal static class RemovableSingularity
{
    // The first distance, as a share of the box, and the number of tenfold nearer ones that are tried.
    private const double Farthest = 1e-2;
    private const int Distances = 9;

    // The change between two distances, relative to the size of the formula, up to which a limit exists.
    private const double Agreement = 1e-4;

    /// <summary>The value, or if that is NaN the limit from within a box. NaN if there is no limit either.</summary>
    /// <param name="formula">The formula.</param>
    /// <param name="at">The point.</param>
    /// <param name="whole">The box.</param>
    /// <param name="u">The value of u.</param>
    public static double ValueAt(PointFormula formula, in Site at, in SiteBox whole, double u = 0) =>
        formula.At(at, u) is double value && !double.IsNaN(value) ? value : Limit(formula, at, whole, u);

    private static double Limit(PointFormula formula, Site at, SiteBox whole, double u)
    {
        // Too far, the formula has not settled; too near, its digits cancel. The best pair of distances is between.
        Interval before = Around(formula, at, whole, u, Farthest);
        double size = before.Magnitude;
        double least = double.PositiveInfinity;
        double limit = double.NaN;
        for (int k = 1; k <= Distances && double.IsFinite(size); k++)
        {
            Interval values = Around(formula, at, whole, u, Farthest * Math.Pow(0.1, k));
            double change = values.Join(before).Width;
            if (change > least && least <= Agreement * size)
                break;
            if (change < least)
            {
                least = change;
                limit = values.Middle + ((values.Middle - before.Middle) / 9);
            }

            before = values;
        }

        return least <= Agreement * size ? limit : double.NaN;
    }

    // The range over the corners of a small box around the point, as far as they lie in the whole one.
    private static Interval Around(PointFormula formula, Site at, SiteBox whole, double u, double share)
    {
        Interval values = Interval.Empty;
        int axes = whole.Extents & (formula.Formula.Has(Uses.Time) ? ~0 : Site.SpaceAxes);
        for (int ray = 0; ray < 2 << Site.Axes; ray++)
        {
            Site site = at;
            int corner = ray / 2;
            bool inside = (corner & ~axes) == 0;
            for (int axis = 0; axis < Site.Axes && inside; axis++)
            {
                // Two rays of different slope go into each corner, since a limit along one line proves nothing.
                double step = (axes >> axis & 1) * share * whole[axis].Width / (1 + (axis * (0.3 + (ray % 2))));
                site[axis] += (corner >> axis & 1) == 1 ? step : -step;
                inside = step == 0 || (site[axis] >= whole[axis].Low && site[axis] <= whole[axis].High);
            }

            values = inside ? values.Join(formula.At(site, u)) : values;
        }

        return values;
    }
}
