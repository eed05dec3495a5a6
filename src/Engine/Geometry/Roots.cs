namespace AdaptiveFd;

/// <summary>Finds where a function of one variable changes sign.</summary>
internal static class Roots
{
    private const int MostSteps = 120;

    /// <summary>A function on the interval from 0 to 1. As a struct, it is called without an allocation.</summary>
    public interface IFunction
    {
        double At(double share);
    }

    /// <summary>
    /// False position with the Illinois rule. Every third step bisects, for functions that jump. Where the function is
    /// 0 over a stretch, that counts as the side of its first value, unless its last value is 0 too.
    /// </summary>
    /// <param name="function">The function.</param>
    /// <param name="first">Its value at 0.</param>
    /// <param name="last">Its value at 1, of the other sign.</param>
    /// <param name="tolerance">The width of bracket at which to stop.</param>
    public static double Bracketed<T>(in T function, double first, double last, double tolerance)
        where T : struct, IFunction
    {
        double sign = first > 0 && last < 0 ? -1 : 1;
        double low = 0, high = 1, below = sign * first, above = sign * last;
        for (int step = 0, side = 0; step < MostSteps && high - low > tolerance; step++)
        {
            double t = low + ((high - low) * below / (below - above));
            if (step % 3 == 2 || !(t > low && t < high))
                t = (low + high) / 2;
            double value = sign * function.At(t);
            if (value == 0 && below < 0 && above > 0)
                return t;
            if (value < 0 || (value == 0 && above != 0))
            {
                above /= side < 0 ? 2 : 1;
                low = t;
                below = value;
                side = -1;
            }
            else
            {
                below /= side > 0 ? 2 : 1;
                high = t;
                above = value;
                side = 1;
            }
        }

        return high;
    }
}
