namespace AdaptiveFd;

/// <summary>The second differences, in space and in time, that an evolving solution may have.</summary>
internal static class Allowance
{
    // Times h² and the range, this is the second difference of one smooth bump across the box.
    public const double Smooth = 16;

    // Where the error is of first order in any case, a share of h does for that: beside a front, and in transport.
    private const double BesideFront = 1, Rough = 0.25;

    // In time, as a share of the same in space, which makes both errors of a decaying bump alike. A front that crosses
    // a node leaves a kink in time, which is allowed for.
    private const double InTime = 0.25, RoughInTime = 1;

    // A range counts as no less than this share of the size of u, now or at the start, and as none below the second.
    private const double LeastRange = 1e-4, NoRange = 1e-6;

    public static double InSpace(GridPlan plan, Stage stage, Extent range) =>
        Relative(plan.Across, stage.Scheme) * Scale(plan, stage, range);

    /// <param name="plan">The plan.</param>
    /// <param name="stage">The unknown.</param>
    /// <param name="range">The range of what is judged of it.</param>
    /// <param name="across">The resolution in time.</param>
    public static double OverStep(GridPlan plan, Stage stage, Extent range, double across) =>
        (stage.Scheme.IsRough ? RoughInTime : InTime) * Relative(across, stage.Scheme) * Scale(plan, stage, range);

    /// <summary>Whether values are the same throughout, so that only their size gives them a scale.</summary>
    public static bool IsLevel(Extent range) => range.Width <= NoRange * range.Magnitude;

    private static double Relative(double across, Scheme scheme) =>
        scheme.MayJump ? BesideFront / across : scheme.IsRough ? Rough / across : Smooth / (across * across);

    private static double Scale(GridPlan plan, Stage stage, Extent range)
    {
        double size = Math.Max(range.Magnitude, stage.Scheme.InitialSize);
        double least = Math.Max(LeastRange * size, plan.Resolution?.Scales[stage.Model.Unknowns.Own] ?? 0);
        return Math.Max(least, IsLevel(range) ? range.Magnitude : range.Width);
    }
}
