namespace AdaptiveFd;

/// <summary>
/// How the cross-section grows with the first coordinate: not at all, as the radius of a body of revolution, or as that
/// of a ball. The default is the first.
/// </summary>
/// <param name="Power">The power of x to which the area is in proportion.</param>
internal readonly record struct Symmetry(int Power)
{
    public static Symmetry Cylindrical => new(1);

    public static Symmetry Spherical => new(2);

    public bool IsRadial => Power > 0;

    /// <summary>The factor from the areas here to those of the whole body.</summary>
    public double Angle => Power == 0 ? 1 : Power * Math.Tau;

    public double Area(double x) => Power == 0 ? 1 : Power == 1 ? x : x * x;

    /// <summary>The mean area over a range of x. Only a ball, which has one dimension, needs its width.</summary>
    public double MeanArea(double middle, double width) => Area(middle) + (Power == 2 ? width * width / 12 : 0);

    /// <summary>
    /// The hat function of the high end of a range of x, at a share s of it. It is bent so that the volume under it is
    /// that of the scheme, whose cells meet halfway between the nodes.
    /// </summary>
    public double Hat(double s, Interval range)
    {
        double m = range.Middle, h = range.Width;
        return Power == 0 ? s : s + (s * (1 - s) * h / (Power == 1 ? 4 * m : (2 * m) + (h * h / (10 * m))));
    }
}
