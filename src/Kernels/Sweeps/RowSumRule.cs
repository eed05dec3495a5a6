namespace AdaptiveFd.Kernels;

/// <summary>
/// How a row sum looks from the next coarser level. A row sum <c>s</c> is a reaction <c>c = s / (1 − s)</c> beside
/// links of sum 1. The reaction of the coincident node carries over. That of a neighbour acts through a link, so it
/// saturates: a flat wall of fixed nodes midway between coarse nodes then stays where it is.
/// </summary>
internal static class RowSumRule
{
    /// <summary>Keeps the reaction of a fixed node finite.</summary>
    public const float Whole = 1.0000001f;

    /// <summary>The lowest reaction. A negative one comes from an equation that is not monotone.</summary>
    public const float Floor = -0.2f;

    public static float Saturation(int dimension) => (2 * dimension) - 1;

    public static float OwnReaction(float rowSum) => rowSum / (Whole - rowSum);

    public static float NeighbourReaction(float rowSum, int dimension) =>
        rowSum / (1 + (Saturation(dimension) * Math.Abs(rowSum)));

    public static float RowSum(float reaction) => Math.Max(reaction, Floor) / (1 + Math.Max(reaction, Floor));
}
