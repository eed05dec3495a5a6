namespace AdaptiveFd;

/// <summary>
/// The length of implicit steps. The second difference of the solution over a step is held to its
/// <see cref="Allowance"/>, as that over a cell is. So the error in time falls with the resolution as that in space
/// does.
/// </summary>
internal sealed class StepControl(Session session)
{
    // The factors from one step to the next. A step that is this many times too long is taken again.
    private const double FastestGrowth = 1.6, FastestFall = 0.2, TooLong = 2.5;

    // After a jump the second difference is large however short the step. So steps may always be as long as if this
    // many for each cell across were spaced evenly in the root of the time since.
    private const double MostStepsPerCell = 16;

    // The same where the user has chosen the grid and only implicit steps will do: about twice the usual equal steps.
    private const double MostOnGivenGrid = 2;

    // The fewest steps over the span of time, for each cell across.
    private const double FewestStepsPerCell = 0.125;

    // The cells across at which backward Euler, or forward Euler, needs as many steps as BDF2.
    private const double EulerLevel = 16;

    // The error that Newton's method may leave is this share of h³, since that of all steps adds up, within bounds.
    private const double IterationShare = 0.3, Tightest = 1e-11, Loosest = 1e-6;

    private readonly double _across = AcrossOf(session);

    public double IterationTolerance =>
        session.Options.IterationTolerance ?? Math.Clamp(IterationShare / Math.Pow(_across, 3), Tightest, Loosest);

    /// <summary>By how many times a method of first order needs more steps than one of the second.</summary>
    public static double EulerFactor(GridPlan plan) =>
        plan.Resolution is null || plan.IsBoundByLevels ? 1 : Math.Max(1, plan.Across / EulerLevel);

    public static bool IsTooLong(double step, double accurate) => step > TooLong * accurate;

    /// <summary>The length of the next step.</summary>
    public double Next(Clock clock, double limit, Timeline timeline)
    {
        Interval span = session.Model.TimeRange;
        double steps = Math.Max(FewestStepsPerCell * _across, (session.Options.Steps ?? 1) >> Halvings);
        double longest =
            Math.Min(span.Width / steps, (limit - clock.Landed) / (session.Plan.Resolution?.Substeps ?? 1));
        double accurate = timeline.IsSwitch(clock.Time)
            ? 0
            : Math.Min(clock.AccurateStep, FastestGrowth * clock.LastStep);
        return Math.Min(longest, Math.Max(accurate, Shortest(clock.Time, limit, timeline)));
    }

    public double Shortest(double time, double limit, Timeline timeline)
    {
        double start = Math.Max(session.Model.TimeRange.Low, timeline.LastSwitch(time));
        double share = 1
            / ((session is { MaySwitch: false, Plan.Resolution: null } ? MostOnGivenGrid : MostStepsPerCell) * _across);
        double shortest = share * Math.Max(share * (limit - start), 2 * Math.Sqrt((limit - start) * (time - start)));
        return Math.Max(shortest, 16 * (Math.BitIncrement(Math.Abs(time)) - Math.Abs(time)));
    }

    /// <summary>The length of step that would have been accurate, given three solutions in a row.</summary>
    /// <param name="now">The last solution.</param>
    /// <param name="before">The values one step earlier.</param>
    /// <param name="earliest">Those before that.</param>
    /// <param name="clock">The clock at the values one step earlier.</param>
    /// <param name="end">The time of the last solution.</param>
    public double Accurate(Stages now, double[][] before, double[][] earliest, Clock clock, double end)
    {
        double step = end - clock.Time;
        double ratio = step / clock.LastStep;
        double excess = 0;
        foreach ((int k, Stage part) in now.Index())
        {
            Workspace work = part.Work;
            double[] second = part.Judged(part.Values, end);
            double allowed = Allowance.OverStep(session.Plan, part, work.Range(second, part.Mesh.Size), _across);
            Add(part, before[k], clock.Time, -1 - ratio, second);
            Add(part, earliest[k], clock.Time - clock.LastStep, ratio, second);
            part.Mesh.ParkOutsiders(second);
            double size = 2 * ratio / (1 + ratio) * work.Range(second, part.Mesh.Grid.Count).Magnitude;
            work.Pool.Return(second);
            excess = Math.Max(excess, size == 0 ? 0 : size / allowed);
        }

        return Math.Min(session.Model.TimeRange.Width, step * Math.Max(FastestFall, 1 / Math.Sqrt(excess)));
    }

    private int Halvings => session.Plan.Resolution?.Halvings ?? 0;

    // Under rules, the error is neither that of the finest cells nor that of the coarsest.
    private static double AcrossOf(Session session)
    {
        GridPlan plan = session.Plan;
        double across = plan.FollowsCurvature || session.Schemes.Any(scheme => scheme.IsRough)
            ? plan.Across
            : Math.Min(plan.Across, 2 * Math.Sqrt(plan.Across * plan.Lattice.CellsAcross(plan.MinLevel)));
        return Math.Max(EulerLevel, across) * (session.Method == TimeMethod.Implicit ? EulerFactor(plan) : 1);
    }

    private static void Add(Stage part, double[] values, double time, double factor, double[] sum)
    {
        double[] judged = part.Scheme.Potential is null ? values : part.Judged(values, time);
        part.Work.AddScaled(judged, factor, sum, part.Mesh.Size);
        if (judged != values)
            part.Work.Pool.Return(judged);
    }
}
