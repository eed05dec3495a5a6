namespace AdaptiveFd;

/// <summary>
/// The share of a Newton step that is taken. Mins within maxes can make full steps cycle. Short steps follow Newton's
/// path instead, which for a monotone equation leads to the solution.
/// </summary>
/// <param name="mayCycle">Whether the equation may be neither convex nor concave.</param>
internal sealed class Damping(bool mayCycle)
{
    // The steps without a record after which the share is cut, the factor of a cut, and the least share.
    private const int Patience = 6;
    private const double Cut = 0.6, Least = 0.05;

    // A residual this near to an earlier one has come back.
    private const double Same = 1e-3;

    private readonly List<double> _residuals = [];

    public double Share { get; private set; } = 1;

    /// <summary>Doubles the share on a record, and cuts it when a residual comes back or records have ceased.</summary>
    public void Watch(double residual)
    {
        bool record = _residuals.Count == 0 || residual < _residuals.Min();
        bool cycles = _residuals.SkipLast(1).Any(earlier => Math.Abs(earlier - residual) < Same * residual);
        _residuals.Add(residual);
        int since = _residuals.Count - 1 - _residuals.IndexOf(_residuals.Min());
        if (record)
            Share = Math.Min(1, 2 * Share);
        else if (mayCycle && (cycles || since % Patience == 0))
            Share = Math.Max(Least, Share * Cut);
    }
}
