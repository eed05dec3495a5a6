namespace AdaptiveFd;

/// <summary>The LU factors of a square matrix.</summary>
internal interface IFactors
{
    /// <summary>
    /// The diagonal is the pivot unless it is below this share of another. An M-matrix needs no pivoting, and keeping
    /// the diagonal keeps the fill that the order promises.
    /// </summary>
    const double PivotTolerance = 1e-3;

    static NumericalFailure Singular() =>
        new("The linearised equation is singular: some part of the solution is not tied to a boundary value.");

    void Solve(ReadOnlySpan<double> right, Span<double> solution);
}
