using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Takes a drift b centrally along the links of a tensor <c>D = Σ w·e·eᵀ</c>, whose axes may have no weight to spare.
/// With <c>v = D⁻¹b</c>, the drift is <c>Σ w·(e·v)·e</c> (Bonnans, Bonnet and Mirebeau). That is monotone while no
/// <c>|e·v|</c> exceeds 2, so on a fine grid all of it is second order.
/// </summary>
internal static class TensorDrift
{
    // A determinant below this share of the product of the diagonal leaves no inverse.
    private const double Singular = 1e-9;

    /// <param name="lowering">That of regular nodes.</param>
    /// <param name="tensor">The tensor.</param>
    /// <param name="drift">By axis, the data before the first derivative, over that before the tensor.</param>
    /// <param name="spare">By slot, the weights of the tensor. It takes from them.</param>
    /// <returns>The differences, and the share of the drift that they hold.</returns>
    public static (Expr Sum, Expr Share) Lower(Lowering lowering, Tensor tensor, Expr[] drift, Expr[] spare)
    {
        Coordinates axes = lowering.Differences.Coordinates;
        Expr Cofactor(int a, int b) => axes.Dimension == 2
            ? (a == b ? 1 : -1) * tensor[1 - a, 1 - b]
            : (tensor[(a + 1) % 3, (b + 1) % 3] * tensor[(a + 2) % 3, (b + 2) % 3])
                - (tensor[(a + 1) % 3, (b + 2) % 3] * tensor[(a + 2) % 3, (b + 1) % 3]);
        Expr determinant = axes.Sum(b => tensor[0, b] * Cofactor(0, b));
        Expr regular =
            Enumerable.Range(0, axes.Dimension).Aggregate((Expr)Singular, (all, a) => all * tensor[a, a]) < determinant;
        Expr[] v = [.. drift.Select(
            (_, a) => lowering.Inputs.At(If(regular, axes.Sum(b => Cofactor(a, b) * drift[b]) / determinant, 0)))];

        MultiIndex[] directions = lowering.Inputs.Layout.Wide!.Directions;
        Expr[] tilts = Array.ConvertAll(directions, step =>
            axes.Sum(a => 0.5 * step[a] * lowering.Differences.Displacement(a, 2 * a) * v[a]));
        Expr steepest = tilts.Select((tilt, k) => If(0 < spare[2 * k], Abs(tilt), 0)).Aggregate(Expr.One, Most);
        Expr share = lowering.Inputs.At(regular) / steepest;

        Expr sum = 0;
        foreach ((int k, Expr tilt) in tilts.Index())
        {
            Expr weight = spare[2 * k] * share * tilt;
            sum += weight * (Differences.Gap(2 * k) - Differences.Gap((2 * k) + 1));
            spare[(2 * k) + 1] -= weight;
            spare[2 * k] += weight;
        }

        return (sum, share);
    }
}
