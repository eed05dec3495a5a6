namespace AdaptiveFd;

/// <summary>
/// Backward Euler and BDF2. Both write dt(u) as <c>(u − history)/step</c>, so a step is a steady problem for Newton's
/// method, which starts from the last solution. If the new solution needs cells that the grid lacks, the step is taken
/// again on a grid that has them.
/// </summary>
internal sealed class ImplicitIntegrator(Session session) : Integrator(session)
{
    private const int FewestSteps = 100;

    // A step with a front gets this many iterations before it is started from a grid of this many cells across.
    private const int IterationsBeforeCascade = 10, CoarsestCellsAcross = 16;

    // A step that fails is halved, down to this share of its length.
    private const double ShortestShare = 1e-4;

    // A share of the span of time in which nothing evolves.
    private const double Instant = 1e-18;

    // BDF2 is stable only while a step is less than 1 + √2 times the one before.
    private const double LargestGrowth = 2.4;

    public override void Start()
    {
        base.Start();
        Journal.Tally = Journal.Tally with { NewtonIterations = 0 };
        if (Session.Models.All(model => model.Equation.Has(Uses.Rate)))
            return;

        // A step of no length gives the unknowns without a rate their values, and leaves the others as they are.
        double[][] start = Stages.Clone(Stages.Values);
        Stages.BindPast(start);
        Solve(Stages, new Uniforms(Clock.Time, Instant * Duration));
        Stages.Forget();
        Stages.Return(start);
    }

    public override void Advance(double limit)
    {
        double longest = Session.ControlsSteps
            ? Control.Next(Clock, limit, Timeline)
            : Duration / (Session.Options.Steps ?? Math.Max(FewestSteps, Plan.Across));
        longest = Session.ControlsSteps || Session.Options.Steps is null ? WithinMotion(limit, longest) : longest;
        for (double share = Clock.StepShare; ; share /= 2)
        {
            try
            {
                double end = NextTime(limit, share * longest);
                Take(new Step(this, end, limit, Math.Min(1, 2 * share)), end);
                return;
            }
            catch (NumericalFailure fault) when (
                fault.Failure == Failure.NoConvergence && share > ShortestShare
                && Session.Options.MaxIterations is null)
            {
                Stages.Forget();
                if (!Session.ControlsSteps)
                    Journal.Warn(
                        "Newton's method needed shorter steps than those asked for, so there are more of them.");
            }
        }
    }

    /// <summary>
    /// Also binds the history of a backward Euler step from the values before, which the active sets read.
    /// </summary>
    public override Uniforms Present()
    {
        Stages.BindPast(Previous ?? Stages.Values);
        return new Uniforms(Clock.Time, Previous is null ? Duration : Clock.LastStep);
    }

    public override double[] Rate(int unknown) =>
        RateOf(Stages[unknown], (Previous ?? Stages.Values)[unknown], Previous is null ? 1 : Clock.LastStep);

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
    private Uniforms FillHistory(Stages stage, double[][] history, double[][]? earliest, double end)
    {
        double step = Rounded(end - Clock.Time), ratio = step / Rounded(Clock.LastStep);
        var window = new TimeWindow(new Interval(Clock.Time, end));
        if (Session.Method != TimeMethod.Bdf2 || earliest is null || ratio > LargestGrowth
            || Timeline.IsSwitch(Clock.Time))
            return new Uniforms(end, step) { Window = window };
        double carry = ratio * ratio / (1 + (2 * ratio));
        double[][] change = stage.Clone(earliest);
        stage.AddScaled(stage.Values, -1, change);
        stage.AddScaled(change, -carry, history);
        stage.Return(change);
        return new Uniforms(end, step * (1 + ratio) / (1 + (2 * ratio)))
        {
            Carry = carry,
            Window = window with { Earlier = Clock.Time - Clock.LastStep, Carry = ratio / (1 + ratio) },
        };
    }

    // Newton's method moves a front by about a cell at a time. If it is not soon done, the step is solved on ever finer
    // truncations of the tree, each of which leaves the front within a cell or two of its place on the next.
    private void SolveStep(Stages stages, double[][][] past, Uniforms uniforms)
    {
        void SolveOn(Stages on, double[][][] own, int? patience = null)
        {
            on.BindPast(own[0], own[1], own[2]);
            on.SetGiven(uniforms);
            Solve(on, uniforms, patience);
        }

        int first = Plan.Lattice.LevelFor(CoarsestCellsAcross);
        bool mayCascade = first < stages.Tree.Finest && Session.Options.MaxIterations is null
            && stages.All(part => part.Scheme.Traits is { HasFreeBoundary: true, NeedsLineSearch: false });
        try
        {
            SolveOn(stages, past, mayCascade ? IterationsBeforeCascade : null);
            return;
        }
        catch (NumericalFailure fault) when (mayCascade && fault.Failure == Failure.NoConvergence)
        {
            stages.Forget();
        }

        Stages last = stages;
        for (int level = first; level < stages.Tree.Finest; level++)
        {
            Stages coarse = Session.StagesOn(stages.Tree.Truncated(level), last);
            double[][][] carried = Array.ConvertAll(past, values => stages.Carry(values, coarse));
            SolveOn(coarse, carried);
            Array.ForEach(carried, coarse.Return);
            if (last != stages)
                last.Dispose();
            last = coarse;
        }

        stages.Return(stages.Values);
        stages.Values = last.Carry(last.Values, stages);
        last.Dispose();
        SolveOn(stages, past);
    }

    // Corrections are taken from the first guess, and once more from the solution for those.
    private void Solve(Stages stages, Uniforms uniforms, int? patience = null)
    {
        double tolerance = Session.ControlsSteps
            ? Control.IterationTolerance
            : SteadySolver.ToleranceOf(Session.Options);
        bool isCorrected = stages.Any(part => part.Scheme.IsCorrected);
        for (int round = 0; round < (isCorrected ? 2 : 1); round++)
        {
            if (isCorrected)
                stages.ForEach(part => part.Coupled(uniforms.Time).Correct(part.Values));
            var floating = new Floating(stages);
            var newton = new Newton(stages, uniforms, tolerance) { Held = floating.Held, Patience = patience };
            newton.Solve();
            floating.Finish(newton);
        }

        stages.ForEach(part => part.Operator.DropCorrections());
    }

    // The last solution, continued in a straight line where no value is out of bounds for the equation.
    private double[][] FirstGuess(Stages start, double[][]? earliest, double end)
    {
        double[][] guess = start.Clone(start.Values);
        if (!Session.ControlsSteps || earliest is null || Timeline.IsSwitch(Clock.Time)
            || start.Any(part => part.Scheme.Traits is { NeedsLineSearch: true } or { HasRoot: true }))
            return guess;
        double ratio = Math.Min(LargestGrowth, (end - Clock.Time) / Clock.LastStep);
        start.AddScaled(start.Values, ratio, guess);
        start.AddScaled(earliest, -ratio, guess);
        foreach ((Stage part, double[] values) in start.Zip(guess))
            part.Mesh.ParkOutsiders(values);
        return guess;
    }

    // The tree that the step should have been taken on, or null if its own served.
    private Tree? Wider(Stages stage, double[][] start, Uniforms uniforms)
    {
        using Journal.Timing timing = Journal.Time(Phase.Adapt);
        using var tracker =
            new GridTrackers(Plan, stage, uniforms, k => RateOf(stage[k], start[k], uniforms.Time - Clock.Time));
        Requests vital = tracker.Ask(Slack.Vital);
        foreach ((GridTracker own, Stage before) in tracker.Parts.Zip(stage.With(start)))
        {
            if (own.Front is null || !before.Scheme.Traits.IsPointwiseFront)
                continue;
            double[] earlier = before.ActiveSets(uniforms with { Time = Clock.Time, Window = default });
            vital.Add(own.Since(earlier).Swept);
            Work.Pool.Return(earlier);
        }

        Tree tree = stage.Mesh.Meets(vital)
            ? stage.Tree
            : Session.Trees.Build(vital.Add(tracker.Ask(Slack.Ample)).Include(stage.Tree));
        return tree.SameAs(stage.Tree) ? null : tree;
    }

    private sealed class Step(ImplicitIntegrator run, double end, double limit, double nextShare) : IStretch
    {
        private readonly Statistics _tally = run.Journal.Tally;

        // The solution of the last attempt, which is the first guess on a wider grid.
        private Stages? _result;
        private double _end = end, _accurate;

        public int MostAttempts => 12;

        public bool WidensItsStart => false;

        public Attempt Try(Stages start, bool isLast)
        {
            double[][] before = start.Values;
            double[][] history = start.Clone(before);
            double[][]? earliest = run.PreviousOn(start);
            Uniforms uniforms = run.FillHistory(start, history, earliest, _end);
            start.Values = _result?.Carry(_result.Values, start) ?? run.FirstGuess(start, earliest, _end);
            try
            {
                run.SolveStep(start, [history, before, earliest ?? before], uniforms);
                start.SetGiven(new Uniforms(_end));
                if (!IsAccurate(start, before, earliest) && !isLast)
                {
                    _end = run.NextTime(limit, _accurate);
                    _result = null;
                    start.Return(start.Values);
                    start.Forget();
                    return new Attempt(IsAccepted: false);
                }

                _result = start.With(start.Values);
                Tree? wider = run.Session.Trees.Moves && !isLast ? run.Wider(start, before, uniforms) : null;
                if (wider is not null)
                    start.ReleaseSolver();
                return new Attempt(wider is null, wider);
            }
            catch
            {
                run.Journal.Note(failed => _tally with { Residual = failed.Residual });
                throw;
            }
            finally
            {
                start.Values = before;
                start.Return(history);
                start.Return(earliest == run.Previous ? null : earliest);
            }
        }

        public void Commit(Stages start)
        {
            run.Succeed(start, _result!.Values, keepsPrevious: true);
            run.Clock = run.Clock.After(_end, limit) with { StepShare = nextShare, AccurateStep = _accurate };
            run.Journal.Note(tally => tally with { Steps = tally.Steps + 1 });

            // A preconditioner that outlived a step would be state that no checkpoint holds.
            start.Forget();
        }

        // Without a step before it, a step is as short as any, and sets the length of the next.
        private bool IsAccurate(Stages now, double[][] before, double[][]? earliest)
        {
            Clock clock = run.Clock;
            double step = _end - clock.Time;
            _accurate = !run.Session.ControlsSteps || earliest is null || run.Timeline.IsSwitch(clock.Time)
                ? step
                : Math.Max(
                    run.Control.Accurate(now, before, earliest, clock, _end),
                    run.Control.Shortest(clock.Time, limit, run.Timeline));
            return !StepControl.IsTooLong(step, _accurate);
        }
    }
}
