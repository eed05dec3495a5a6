namespace AdaptiveFd;

/// <summary>Interpolation between the corners of a box, linear along each axis.</summary>
internal static class Multilinear
{
    /// <param name="corners">The values, by the number of the corner. They are overwritten.</param>
    /// <param name="shares">By axis, the share of the way through the box.</param>
    public static double Blend(Span<double> corners, Point shares)
    {
        for (int axis = 0; axis < shares.Dimension; axis++)
        {
            for (int k = 0; k < corners.Length >> (axis + 1); k++)
                corners[k] = double.Lerp(corners[2 * k], corners[(2 * k) + 1], shares[axis]);
        }

        return corners[0];
    }
}
