namespace AdaptiveFd;

/// <summary>How much of a margin the requests of an evolving solution leave.</summary>
internal enum Slack
{
    /// <summary>Without these cells, the steps just taken cannot be trusted.</summary>
    Vital,

    /// <summary>Without these, it is time for a new grid.</summary>
    Needed,

    /// <summary>What a new grid gets, so that it lasts a while.</summary>
    Ample,
}

/// <summary>What an evolving solution asks of its grid at one time. The three slacks are the hysteresis of regridding.</summary>
internal sealed class GridTracker : IDisposable
{
    // The second difference that is allowed, relative to the range. It keeps the heat lost at changes of level below 1e-4.
    private const double BesideKink = 1e-3;

    // By slack: the cells around the free boundary, and the factors on the thresholds.
    private static readonly int[] Margins = [1, 3, 6];
    private static readonly double[] Factors = [16, 1, 0.5];

    private readonly Stage _stage;
    private readonly GridPlan _plan;
    private readonly double _time, _threshold;
    private readonly Func<double[]> _rate;
    private readonly Curvature? _curvature;

    /// <param name="stage">The solution.</param>
    /// <param name="uniforms">Its time, and the length of a step.</param>
    /// <param name="rate">Rents an array of dt(u).</param>
    public GridTracker(Stage stage, Uniforms uniforms, Func<double[]> rate)
    {
        (_stage, _plan, _time, _rate) = (stage, stage.Session.Plan, uniforms.Time, rate);
        if (Array.Exists(_plan.Rules, rule => rule.Kind == RuleKind.FreeBoundary) && stage.Session.Scheme.Traits.HasFreeBoundary)
        {
            ActiveSets = stage.Operator.ActiveSets(stage.Values, uniforms);
            Front = new Front(stage.Mesh.Grid, ActiveSets, stage.Session.Work.Team);
        }

        if (!_plan.IsAutomatic)
            return;

        // Coarser cells may make the error that the finest ones make at their worst: of order h², or h at a jump or a kink.
        _curvature = new Curvature(stage.Mesh, stage.Values, stage.Session.Work);
        Extent range = stage.Session.Work.Range(stage.Values, stage.Mesh.Size);
        double h = 1 / _plan.Lattice.CellsAcross(_plan.MaxLevel);
        double smooth = Math.Max(16 * h * h * range.Width, _curvature.LargestAt(_plan.MaxLevel) / 2);
        _threshold = Math.Min(Math.Clamp(BesideKink, h / 4, h) * range.Width, smooth) + (1e-13 * range.Magnitude);
    }

    public Front? Front { get; }

    public double[]? ActiveSets { get; }

    public Requests Ask(Slack slack)
    {
        var requests = new Requests(_plan.Lattice);
        int padding = slack == Slack.Ample ? _plan.Padding : 0, spread = slack == Slack.Ample ? 2 : 0;
        foreach (Refinement rule in _plan.Rules.Where(rule => rule.FollowsSolution))
        {
            if (rule.Kind == RuleKind.FreeBoundary)
            {
                if (Front is not null)
                    requests.Add(
                        SolutionRules.OfFront(rule, _plan, Front, _time, Margins[(int)slack], Limits.Level, _stage.Session.Work),
                        padding);
            }
            else if (slack != Slack.Vital)
            {
                double[]? rate = rule.Kind == RuleKind.Residual ? _rate() : null;
                requests.Add(
                    SolutionRules.OfNodes(rule, _plan, _stage.Operator, _stage.Values, _time, rate,
                        slack == Slack.Ample ? 0.8 : 1, 1, _rate), padding + spread);
                if (rate is not null)
                    _stage.Session.Work.Pool.Return(rate);
            }
        }

        if (_curvature is not null)
            requests.Add(
                _curvature.Below(Factors[(int)slack] * _threshold, _plan.MinLevel, _plan.MaxLevel,
                    onlyFiner: slack != Slack.Ample), padding + spread);
        return requests;
    }

    /// <summary>The nodes whose active set is not what it was, as requests for the finest level, and their number.</summary>
    public (Requests Swept, int Count) Since(double[] earlier)
    {
        Workspace work = _stage.Session.Work;
        byte[] wanted = work.Pool.Rent<byte>(_stage.Mesh.Size);
        int level = (int)_plan.Rules.Where(rule => rule.Kind == RuleKind.FreeBoundary)
            .Min(rule => rule.Level is null ? _plan.RuleLevel : rule.Level.IsConstant ? rule.Level.Value : 0);
        int count = Mark(
            earlier, ActiveSets!, (byte)Math.Clamp(level, 0, _plan.MaxLevel), wanted.AsSpan(0, _stage.Mesh.Grid.Count));

        // A whole phase that changes at once, as when a body cools through its melting point everywhere, leaves no front.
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
            _stage.Session.Work.Pool.Return(ActiveSets);
    }

    [MethodImpl(AggressiveOptimization)]
    private static int Mark(double[] before, double[] after, byte level, Span<byte> wanted)
    {
        int count = 0;
        for (int node = 0; node < wanted.Length; node++)
        {
            bool changed = Front.Differ(before[node], after[node]);
            (wanted[node], count) = (changed ? level : (byte)0, count + (changed ? 1 : 0));
        }

        return count;
    }
}
