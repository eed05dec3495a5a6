namespace AdaptiveFd;

/// <summary>Small dense systems that need no pivoting, such as normal equations.</summary>
internal static class DenseSystem
{
    /// <summary>
    /// Solves by elimination and back substitution, which overwrites the matrix. Unlike Gauss-Jordan's, its residual is
    /// small even where the matrix is nearly singular, as that of a fit to too few nodes is.
    /// </summary>
    /// <param name="matrix">The matrix.</param>
    /// <param name="rights">Any number of right sides, one after another. They become the solutions.</param>
    [MethodImpl(AggressiveOptimization)]
    public static void Solve(double[,] matrix, Span<double> rights)
    {
        int n = matrix.GetLength(0);
        for (int pivot = 0; pivot < n; pivot++)
        {
            for (int row = pivot + 1; row < n; row++)
            {
                double factor = matrix[row, pivot] / matrix[pivot, pivot];
                for (int column = pivot + 1; column < n; column++)
                    matrix[row, column] -= factor * matrix[pivot, column];
                for (int first = 0; first < rights.Length; first += n)
                    rights[first + row] -= factor * rights[first + pivot];
            }
        }

        for (int first = 0; first < rights.Length; first += n)
        {
            for (int row = n - 1; row >= 0; row--)
            {
                for (int column = row + 1; column < n; column++)
                    rights[first + row] -= matrix[row, column] * rights[first + column];
                rights[first + row] /= matrix[row, row];
            }
        }
    }
}
