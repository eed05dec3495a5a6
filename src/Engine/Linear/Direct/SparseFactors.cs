using CSparse.Double.Factorization;

namespace AdaptiveFd;

/// <summary>The LU factors of a sparse matrix, by CSparse.</summary>
internal sealed class SparseFactors : IFactors
{

    // Finding an order for so few unknowns takes longer than it saves.
    private const int LargestUnordered = 100;

    private readonly SparseLU _factors;
    private readonly double[] _right, _solution;

    /// <param name="matrix">A square matrix.</param>
    /// <param name="order">The order of elimination, or null for minimum degree.</param>
    /// <param name="work">The threads, whose cancellation is checked as the factorization goes on.</param>
    public SparseFactors(SparseMatrix matrix, int[]? order, Workspace work)
    {
        int n = matrix.Rows;
        _right = new double[n];
        _solution = new double[n];
        using SparseMatrix columns = matrix.Transposed(work);
        var compressed = new CSparse.Double.SparseMatrix(
            n, n, columns.Value[..columns.Count], columns.Column[..columns.Count], columns.Start[..(n + 1)]);
        try
        {
            order ??= n <= LargestUnordered
                ? [.. Enumerable.Range(0, n)]
                : CSparse.Ordering.AMD.Generate(compressed, CSparse.ColumnOrdering.MinimumDegreeAtPlusA);
            _factors = SparseLU.Create(compressed, order, IFactors.PivotTolerance, new Watch(work.Team.Cancellation));
        }
        catch (Exception fault) when (fault.GetType() == typeof(Exception))
        {
            // CSparse has no exception type of its own for this.
            throw IFactors.Singular();
        }
    }

    public void Solve(ReadOnlySpan<double> right, Span<double> solution)
    {
        right[.._right.Length].CopyTo(_right);
        _factors.Solve(_right, _solution);
        _solution.CopyTo(solution);
    }

    private sealed class Watch(CancellationToken cancellation) : IProgress<double>
    {
        public void Report(double value) => cancellation.ThrowIfCancellationRequested();
    }
}
