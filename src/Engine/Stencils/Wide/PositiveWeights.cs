using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Finds the most compact nonnegative weights on some links that have given first and second moments, by the simplex
/// method (Seibold). Such a stencil is monotone and exact on quadratics, and has no more links than there are moments.
/// Where there is none, the second moments are missed by as little as can be.
/// </summary>
internal static class PositiveWeights
{
    // The costs of missing a moment, beside that of a link, which is the cube of its length.
    private const double FirstPenalty = 1e7, SecondPenalty = 1e4;
    private const double Rounding = 1e-10;
    private const int MostPivots = 200;

    /// <summary>The moments of a link, or those of a slope along a normal that is taken at some offset.</summary>
    public static double[] Moments(Point along, Point? offset = null) => Moments(
        along, (a, b) => offset is { } d ? (along[a] * d[b]) + (along[b] * d[a]) : along[a] * along[b]);

    /// <summary>The first moments, and then the second ones of the lower triangle.</summary>
    public static double[] Moments(Point first, Func<int, int, double> second)
    {
        int n = first.Dimension;
        double[] moments = new double[n * (n + 3) / 2];
        for (int a = 0, k = n; a < n; a++)
        {
            moments[a] = first[a];
            for (int b = 0; b <= a; b++)
                moments[k++] = second(a, b);
        }

        return moments;
    }

    /// <summary>The weights, and whether they have the moments.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static (double[] Weights, bool AreExact) Solve(
        List<(double[] Moments, double Cost)> links, double[] target, int dimension)
    {
        int rows = target.Length;
        int width = links.Count + (2 * rows) + 1;
        double size = TensorPrimitives.SumOfMagnitudes(target);
        double[] weights = new double[links.Count];
        if (!(size > 0))
            return (weights, true);

        double[] lengths = [.. links.Select(link => TensorPrimitives.Norm(link.Moments))];
        double[][] table = [.. Enumerable.Range(0, rows + 1).Select(_ => new double[width])];
        int[] basis = new int[rows];
        double[] costs = table[rows];
        for (int k = 0; k < links.Count; k++)
            costs[k] = links[k].Cost / lengths[k];
        for (int row = 0; row < rows; row++)
        {
            double sign = target[row] < 0 ? -1 : 1;
            for (int k = 0; k < links.Count; k++)
                table[row][k] = sign * links[k].Moments[row] / lengths[k];
            int miss = basis[row] = links.Count + (2 * row);
            table[row][miss] = 1;
            table[row][miss + 1] = -1;
            table[row][^1] = sign * target[row] / size;
            costs[miss] = costs[miss + 1] = row < dimension ? FirstPenalty : SecondPenalty;
            TensorPrimitives.MultiplyAdd(table[row], -costs[miss], costs, costs);
        }

        for (int pivots = 0; pivots < MostPivots && Improve(table, basis);)
            pivots++;

        bool exact = true;
        for (int row = 0; row < rows; row++)
        {
            if (basis[row] < links.Count)
                weights[basis[row]] = Math.Max(0, table[row][^1]) * size / lengths[basis[row]];
            else
                exact &= table[row][^1] < Rounding;
        }

        return (weights, exact);
    }

    // One pivot. The last row holds the reduced costs, and the last column the values.
    [MethodImpl(AggressiveOptimization)]
    private static bool Improve(double[][] table, int[] basis)
    {
        int entering = TensorPrimitives.IndexOfMin(table[^1].AsSpan(..^1));
        int leaving = -1;
        double least = double.PositiveInfinity;
        for (int row = 0; row < basis.Length && table[^1][entering] < -Rounding * FirstPenalty / SecondPenalty; row++)
        {
            double ratio = (table[row][^1] + (Rounding * Rounding)) / table[row][entering];
            if (table[row][entering] > Rounding && ratio < least)
            {
                least = ratio;
                leaving = row;
            }
        }

        if (leaving < 0)
            return false;
        double[] pivot = table[leaving];
        TensorPrimitives.Divide(pivot, pivot[entering], pivot);
        foreach (double[] row in table)
        {
            if (row != pivot)
                TensorPrimitives.MultiplyAdd(pivot, -row[entering], row, row);
        }

        basis[leaving] = entering;
        return true;
    }
}
