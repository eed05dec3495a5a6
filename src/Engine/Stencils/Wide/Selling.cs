namespace AdaptiveFd;

/// <summary>A vector of the lattice, and the weight of the second difference along it.</summary>
internal readonly record struct Spoke(MultiIndex Step, double Weight);

/// <summary>
/// Selling's decomposition of a positive matrix as <c>Σ w·e·eᵀ</c>, with weights w ≥ 0 and vectors e of the lattice:
/// three in the plane and six in space (Fehrenbach and Mirebeau). Second differences along them are a monotone scheme.
/// </summary>
internal static class Selling
{
    public const int MostSpokes = 6;

    /// <summary>
    /// The most steps of a vector along an axis. A matrix that needs more gets a little more diffusion.
    /// </summary>
    public const int Reach = 32;

    // A product below this share of the trace is rounding.
    private const double Rounding = 1e-13;

    /// <summary>Fills the spokes, of which the first span the lattice and some may have no weight.</summary>
    /// <param name="matrix">Row by row, in the units of the lattice.</param>
    /// <param name="dimension">Its size.</param>
    /// <param name="spokes">Room for them.</param>
    /// <returns>The part of that room which is used.</returns>
    [MethodImpl(AggressiveOptimization)]
    public static Span<Spoke> Decompose(ReadOnlySpan<double> matrix, int dimension, Span<Spoke> spokes)
    {
        Span<MultiIndex> b = stackalloc MultiIndex[dimension + 1];
        double noise = 0;
        for (int axis = 0; axis < dimension; axis++)
        {
            b[axis] = MultiIndex.Along(axis, 1);
            noise += Rounding * matrix[axis * (dimension + 1)];
        }

        b[dimension] = MultiIndex.All(-1, dimension);
        Span<MultiIndex> next = stackalloc MultiIndex[b.Length];
        while (Sharpest(matrix, b, noise) is ( >= 0 and int i, int j))
        {
            for (int k = 0; k < b.Length; k++)
                next[k] = k == i ? -b[i] : k == j ? b[j] : b[k] + ((dimension == 2 ? 2 : 1) * b[i]);
            if (ReachOf(next) > Reach)
                break;
            next.CopyTo(b);
        }

        int count = 0;
        for (int i = 0; i < b.Length; i++)
        {
            for (int j = i + 1; j < b.Length; j++)
                spokes[count++] = new Spoke(Across(b, i, j), -Product(matrix, b, i, j) is var w && w > noise ? w : 0);
        }

        return spokes[..count];
    }

    [MethodImpl(AggressiveInlining)]
    private static double Product(ReadOnlySpan<double> matrix, ReadOnlySpan<MultiIndex> b, int i, int j)
    {
        double sum = 0;
        for (int row = 0, n = b.Length - 1; row < n; row++)
        {
            for (int column = 0; column < n; column++)
                sum += matrix[(row * n) + column] * (b[i][row] * b[j][column]);
        }

        return sum;
    }

    // The pair with the largest positive product.
    [MethodImpl(AggressiveOptimization)]
    private static (int, int) Sharpest(ReadOnlySpan<double> matrix, ReadOnlySpan<MultiIndex> b, double largest)
    {
        (int, int) pair = (-1, -1);
        for (int i = 0; i < b.Length; i++)
        {
            for (int j = i + 1; j < b.Length; j++)
            {
                double product = Product(matrix, b, i, j);
                pair = product > largest ? (i, j) : pair;
                largest = Math.Max(largest, product);
            }
        }

        return pair;
    }

    private static int ReachOf(ReadOnlySpan<MultiIndex> b)
    {
        int reach = 0;
        for (int i = 0; i < b.Length; i++)
        {
            for (int j = i + 1; j < b.Length; j++)
                reach = Math.Max(reach, Across(b, i, j).Reach);
        }

        return reach;
    }

    // The vector that is at right angles to all but a pair.
    [MethodImpl(AggressiveInlining)]
    private static MultiIndex Across(ReadOnlySpan<MultiIndex> b, int i, int j)
    {
        int rest = ((1 << b.Length) - 1) & ~(1 << i) & ~(1 << j);
        MultiIndex p = b[int.TrailingZeroCount(rest)];
        MultiIndex q = b.Length == 3 ? new MultiIndex(0, 0, 1) : b[int.Log2(rest)];
        var e = new MultiIndex((p.J * q.K) - (p.K * q.J), (p.K * q.I) - (p.I * q.K), (p.I * q.J) - (p.J * q.I));
        return e.IsForward ? e : -e;
    }
}
