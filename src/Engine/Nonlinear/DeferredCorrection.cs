namespace AdaptiveFd;

/// <summary>
/// Raises a monotone scheme to second order where it is of the first by itself. Each round takes the
/// <see cref="SlopeFactors"/> or the <see cref="InterfaceDefects"/> of the last solution for data, and solves again.
/// </summary>
internal static class DeferredCorrection
{
    // Slopes are of second order after one round, and near their limit after two. Interfaces converge geometrically.
    private const int SlopeRounds = 2, InterfaceRounds = 12;

    // The share of the first change at which the rounds end, and how far the plain solve and the early rounds go.
    private const double Settled = 1e-2, Rough = 1e-6, Fine = 1e-7;

    /// <param name="stages">The first guess, which receives the solution.</param>
    /// <param name="tolerance">That of the iteration.</param>
    /// <param name="solve">Solves with the corrections that the operators have, to some tolerance.</param>
    public static void Solve(Stages stages, double tolerance, Action<double> solve)
    {
        stages.ForEach(part => part.Operator.DropCorrections());
        if (!stages.Any(part => part.Scheme.IsCorrected))
        {
            solve(tolerance);
            return;
        }

        bool hasInterfaces = stages.Any(part => part.Scheme.Inputs.Interfaces is not null);
        solve(Math.Max(tolerance, Rough));
        double first = double.NaN;
        for (int left = hasInterfaces ? InterfaceRounds : SlopeRounds; left > 0; left--)
        {
            double change = Round(stages, () => solve(left == 1 ? tolerance : Math.Max(tolerance, Fine)));
            first = double.IsNaN(first) ? change : first;
            if (hasInterfaces && change > 2 * first && change > Rough)
            {
                // The grid is too coarse for the fits.
                stages.ForEach(part => part.Operator.DropCorrections());
                solve(tolerance);
                return;
            }

            left = change <= Settled * first ? Math.Min(left, 2) : left;
        }
    }

    // Returns the largest change, relative to the range.
    private static double Round(Stages stages, Action solve)
    {
        double[][] change = stages.Clone(stages.Values);
        stages.ForEach(part => part.Operator.Correct(part.Values));
        solve();
        stages.AddScaled(stages.Values, -1, change);
        double largest = stages.Zip(change, (part, own) =>
            stages.Work.Range(own, part.Mesh.Size).Magnitude / (part.Range.Width + double.Epsilon)).Max();
        stages.Return(change);
        return largest;
    }
}
