namespace AdaptiveFd;

/// <summary>
/// Backward Euler and BDF2. Both write dt(u) as <c>(u − history)/step</c>, so a step is a steady problem for Newton's method,
/// which starts from the last solution. If the new solution needs cells that the grid lacks, the step is taken again on a
/// grid that has them.
/// </summary>
internal sealed class ImplicitIntegrator(Session session) : Integrator(session)
{
    private const int FewestSteps = 100, MostAttempts = 12;

    // A step that fails is halved, down to this share of its length.
    private const double ShortestShare = 1e-4;

    // BDF2 is stable only while a step is less than 1 + √2 times the one before.
    private const double LargestGrowth = 2.4;

    public override void Start()
    {
        base.Start();
        Session.Tally = Session.Tally with { NewtonIterations = 0 };
    }

    public override void Advance(double limit)
    {
        double longest = Duration / (Session.Options.Steps ?? Math.Max(FewestSteps, Plan.Lattice.CellsAcross(Plan.MaxLevel)));
        longest = Session.Options.Steps is null ? WithinMotion(limit, longest) : longest;
        for (double share = Clock.Travel; ; share /= 2)
        {
            try
            {
                Step(NextTime(limit, share * longest));
                Clock = Clock with { Travel = Math.Min(1, 2 * share) };
                Session.Reached(Stage.Mesh, Clock.Time);
                return;
            }
            catch (NumericalFailure fault) when (
                fault.Failure == Failure.NoConvergence && share > ShortestShare && Session.Options.MaxIterations is null)
            {
                Stage.Linear.Forget();
                Session.Warn("Newton's method needed shorter steps than those asked for, so there are more of them.");
            }
        }
    }

    /// <summary>Also binds the history of a backward Euler step from the values before, which the active sets read.</summary>
    public override Uniforms Present()
    {
        Stage.Operator.Bind(Arrays.History, Previous ?? Stage.Values);
        return new Uniforms(Clock.Time, Previous is null ? Duration : Clock.Stretch);
    }

    public override double[] Rate() => RateOf(Stage, Previous ?? Stage.Values, Previous is null ? 1 : Clock.Stretch);

    private void Step(double end)
    {
        bool moves = Session.Trees.Moves;
        Tree tree = Stage.Tree;
        if (moves)
        {
            using GridTracker tracker = Track();
            tree = NextTree(tracker, end) ?? tree;
        }

        Statistics tally = Session.Tally;
        Stage? guess = null;
        for (int attempt = 0; ; attempt++)
        {
            Stage stage = tree == Stage.Tree ? Stage : MovedTo(tree, Stage);
            double[] start = stage.Values, history = Work.Clone(start, stage.Mesh.Size);
            Uniforms uniforms = FillHistory(stage, history, end);
            stage.Values = guess?.Carry(guess.Values, stage.Mesh) ?? Work.Clone(start, stage.Mesh.Size);
            try
            {
                stage.Operator.Bind(Arrays.History, history);
                stage.Operator.Boundary.SetValues(stage.Values, uniforms);
                new Newton(stage, uniforms, SteadySolver.ToleranceOf(Session.Options)).Solve();
                stage.Operator.Boundary.SetValues(stage.Values, end);
                tree = moves && attempt < MostAttempts ? Wider(stage, start, uniforms) : tree;
            }
            catch
            {
                (stage.Values, Session.Tally) = (start, tally with { Residual = Session.Tally.Residual });
                throw;
            }

            Work.Pool.Return(history);
            if (tree == stage.Tree)
            {
                Commit(stage, start, end);
                return;
            }

            // The stage is given up, but its solution is the first guess on the wider grid.
            (guess, stage.Values) = (stage.With(stage.Values), start);
            stage.ReleaseSolver();
        }
    }

    private double[] RateOf(Stage stage, double[] before, double step)
    {
        double[] rate = Work.Filled(stage.Mesh.Size, 0.0);
        Work.AddScaled(stage.Values, 1 / step, rate, stage.Mesh.Size);
        Work.AddScaled(before, -1 / step, rate, stage.Mesh.Size);
        return rate;
    }

    // To 36 bits, equal steps are equal whatever the rounding of their times. They then share a matrix and its factors.
    private static double Rounded(double step) =>
        BitConverter.Int64BitsToDouble((BitConverter.DoubleToInt64Bits(step) + 0x8000) & ~0xFFFFL);

    // With ω the ratio of the steps, BDF2 has history = u + ω²/(1 + 2ω)·(u − previous) and step = dt·(1 + ω)/(1 + 2ω).
    private Uniforms FillHistory(Stage stage, double[] history, double end)
    {
        double step = Rounded(end - Clock.Time), ratio = step / Rounded(Clock.Stretch);
        var window = new TimeWindow(new Interval(Clock.Time, end));
        if (Session.Options.TimeMethod != TimeMethod.Bdf2 || Previous is null || ratio > LargestGrowth
            || Session.Timeline.IsSwitch(Clock.Time))
            return new Uniforms(end, step) { Window = window };
        double[] change = stage == Stage ? Work.Clone(Previous, stage.Mesh.Size) : Stage.Carry(Previous, stage.Mesh);
        Work.AddScaled(stage.Values, -1, change, stage.Mesh.Size);
        Work.AddScaled(change, -ratio * ratio / (1 + (2 * ratio)), history, stage.Mesh.Size);
        Work.Pool.Return(change);
        return new Uniforms(end, step * (1 + ratio) / (1 + (2 * ratio)))
        {
            Window = window with { Earlier = Clock.Time - Clock.Stretch, Carry = ratio / (1 + ratio) },
        };
    }

    // The tree that the step should have been taken on: the stage's own, if that served.
    private Tree Wider(Stage stage, double[] start, Uniforms uniforms)
    {
        using Session.Timing timing = Session.Time(Phase.Adapt);
        using var tracker = new GridTracker(stage, uniforms, () => RateOf(stage, start, uniforms.Time - Clock.Time));
        Requests vital = tracker.Ask(Slack.Vital);
        if (tracker.Front is not null && Session.Scheme.Traits.IsPointwiseFront)
        {
            double[] earlier = stage.Operator.ActiveSets(start, uniforms with { Time = Clock.Time, Window = default });
            vital.Add(tracker.Since(earlier).Swept);
            Work.Pool.Return(earlier);
        }

        Tree tree = stage.Mesh.Meets(vital)
            ? stage.Tree
            : Session.Trees.Build(vital.Add(tracker.Ask(Slack.Ample)).Include(stage.Tree));
        return tree.SameAs(stage.Tree) ? stage.Tree : tree;
    }

    private void Commit(Stage stage, double[] start, double end)
    {
        Adopt(stage);
        if (Previous is not null)
            Work.Pool.Return(Previous);
        stage.ShareBoundaryPoints(start);
        (Previous, Clock) = (start, Clock with { Time = end, Stretch = end - Clock.Time, Count = Clock.Count + 1 });
        Session.Tally = Session.Tally with { Steps = Clock.Count };

        // A preconditioner that outlived a step would be state that no checkpoint holds.
        stage.Linear.Forget();
    }
}
