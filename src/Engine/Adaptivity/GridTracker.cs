namespace AdaptiveFd;

/// <summary>What an evolving solution asks of its grid at one time.</summary>
internal sealed class GridTracker : IDisposable
{
    // The second difference that is allowed, relative to the range. It keeps the heat lost at changes of level below
    // 1e-4.
    private const double BesideKink = 1e-3;

    private const double Rounding = 1e-13;

    private readonly Stage _stage;
    private readonly GridPlan _plan;
    private readonly SolutionRules _rules;
    private readonly double _threshold;
    private readonly Curvature? _curvature;

    /// <param name="plan">The rules, and the limits of the grid.</param>
    /// <param name="stage">The solution.</param>
    /// <param name="uniforms">Its time, and the length of a step.</param>
    /// <param name="rate">Rents an array of dt(u).</param>
    public GridTracker(GridPlan plan, Stage stage, Uniforms uniforms, Func<double[]> rate)
    {
        _stage = stage;
        _plan = plan;
        if (plan.FollowsFront && stage.Scheme.Traits.HasFreeBoundary)
        {
            ActiveSets = stage.ActiveSets(uniforms);
            Front = new Front(stage.Mesh.Grid, ActiveSets, stage.Work.Team);
        }

        _rules = new SolutionRules(plan, stage, uniforms.Time) { Front = Front, Rate = rate };
        if (!_plan.FollowsCurvature)
            return;
        bool isControlled = plan.Resolution is not null && !plan.IsBoundByLevels;
        double[] judged = isControlled && stage.Scheme.MayJump
            ? stage.Judged(stage.Values, uniforms.Time)
            : stage.Values;
        _curvature = new Curvature(stage.Mesh, judged, stage.Work);
        Extent range = stage.Work.Range(judged, stage.Mesh.Size);
        _threshold = (isControlled ? Allowance.InSpace(plan, stage, range) : AsOnFinestCells(_curvature, range))
            + (Rounding * range.Magnitude);
        if (judged != stage.Values)
            stage.Work.Pool.Return(judged);
    }

    public Front? Front { get; }

    public double[]? ActiveSets { get; }

    public Requests Ask(Slack slack)
    {
        Requests requests = _rules.Ask(slack);
        return _curvature is null ? requests : requests.Add(
            _curvature.Below(
                slack.CurvatureFactor * _threshold, _plan.MinLevel, _plan.MaxLevel, onlyFiner: !slack.IsPadded),
            (slack.IsPadded ? _plan.Padding : 0) + slack.Spread);
    }

    /// <summary>
    /// The nodes whose active set is not what it was, as requests for the finest level, and their number.
    /// </summary>
    public (Requests Swept, int Count) Since(double[] earlier)
    {
        Workspace work = _stage.Work;
        byte[] wanted = work.Pool.Rent<byte>(_stage.Mesh.Size);
        int level = (int)_plan.Rules.Where(rule => rule.Kind == RuleKind.FreeBoundary)
            .Min(rule => rule.Level is null ? _plan.RuleLevel : rule.Level.IsConstant ? rule.Level.Value : 0);
        int count = Mark(
            earlier, ActiveSets!, (byte)Math.Clamp(level, 0, _plan.MaxLevel), wanted.AsSpan(0, _stage.Mesh.Grid.Count));

        // A whole phase that changes at once, as when a body cools through its melting point everywhere, leaves no
        // front.
        Requests swept = Front!.Count == 0
            ? new Requests(_plan.Lattice)
            : new Requests(_plan.Lattice).Cover(_stage.Mesh.Grid, wanted);
        work.Pool.Return(wanted);
        return (swept, count);
    }

    public void Dispose()
    {
        _curvature?.Dispose();
        if (ActiveSets is not null)
            _stage.Work.Pool.Return(ActiveSets);
    }

    // Coarser cells may make the error that the finest ones make at their worst: of order h², or h at a jump or a kink.
    private double AsOnFinestCells(Curvature curvature, Extent range)
    {
        double h = 1 / _plan.Across;
        double smooth = Math.Max(Allowance.Smooth * h * h * range.Width, curvature.LargestAt(_plan.MaxLevel) / 2);
        return Math.Min(Math.Clamp(BesideKink, h / 4, h) * range.Width, smooth);
    }

    [MethodImpl(AggressiveOptimization)]
    private static int Mark(double[] before, double[] after, byte level, Span<byte> wanted)
    {
        int count = 0;
        for (int node = 0; node < wanted.Length; node++)
        {
            bool changed = Front.Differ(before[node], after[node]);
            wanted[node] = changed ? level : (byte)0;
            count = count + (changed ? 1 : 0);
        }

        return count;
    }
}
