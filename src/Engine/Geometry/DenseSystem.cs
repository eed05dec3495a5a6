namespace AdaptiveFd;

/// <summary>Small dense systems that need no pivoting, such as normal equations.</summary>
internal static class DenseSystem
{
    /// <summary>Solves by Gauss-Jordan elimination, which overwrites the matrix.</summary>
    /// <param name="matrix">The matrix.</param>
    /// <param name="rights">Any number of right sides, one after another. They become the solutions.</param>
    [MethodImpl(AggressiveOptimization)]
    public static void Solve(double[,] matrix, Span<double> rights)
    {
        int n = matrix.GetLength(0);
        for (int pivot = 0; pivot < n; pivot++)
        {
            for (int row = 0; row < n; row++)
            {
                if (row == pivot)
                    continue;
                double factor = matrix[row, pivot] / matrix[pivot, pivot];
                for (int column = 0; column < n; column++)
                    matrix[row, column] -= factor * matrix[pivot, column];
                for (int first = 0; first < rights.Length; first += n)
                    rights[first + row] -= factor * rights[first + pivot];
            }
        }
        for (int k = 0; k < rights.Length; k++)
            rights[k] /= matrix[k % n, k % n];
    }
}
