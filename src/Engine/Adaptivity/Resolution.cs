namespace AdaptiveFd;

/// <summary>
/// How finely an evolution under error control is followed. All lengths of cells and of steps are in proportion to
/// 1/<see cref="Across"/>, so runs at several resolutions show their error and its order.
/// </summary>
/// <param name="Across">The cells across the box that a solution of one smooth bump would get.</param>
/// <param name="Scales">By unknown, the least range that errors are measured against.</param>
/// <param name="Halvings">For a companion, how often its resolution was halved from that of the run itself.</param>
internal sealed record Resolution(double Across, double[] Scales, int Halvings = 0)
{
    /// <summary>The halvings of the coarsest companion.</summary>
    public const int Companions = 2;

    /// <summary>The fewest steps between two output times, so that the runs differ in their steps too.</summary>
    public int Substeps => 1 << (Companions - Halvings);

    public Resolution Halved(int times) => this with { Across = Math.ScaleB(Across, -times), Halvings = times };
}
