namespace AdaptiveFd;

/// <summary>
/// Holds the error of an evolution to its tolerance at each output time, from space and time together.
/// </summary>
/// <remarks>
/// Two companions repeat the run at a half and a quarter of its <see cref="Resolution"/>. They go ahead to the output
/// time, and their difference forecasts the error. The run follows, and the differences of all three give its error
/// and the order. If either figure is too large, the resolution is raised and the runs start over, since an error that
/// has been made cannot be taken back. Each part of that is whole or undone, so it can be cancelled and resumed.
/// </remarks>
internal sealed class TimeControl : IDisposable
{
    // The default tolerance, as a share of the range. A range counts as no less than a share of all that it has been.
    private const double DefaultShare = 1e-3, Faded = 0.01, Rounding = 1e-12;

    // The share of the tolerance that a new resolution aims at, and its least and largest step.
    private const double Aim = 0.8, LeastStep = 1.15, LargestStep = 4;

    // Coarse runs overstate the error, and a forecast is cheap. So it gets only this power of the step that it asks.
    private const double Caution = 0.75;

    // The margin on the error, and the least and the largest fall per halving that is believed in a smooth solution.
    private const double Margin = 1.15, SlowestFall = 1.35, SlowestAtFront = 2, FastestFall = 3.1;

    // Where u jumps, the errors of two runs are unrelated. Their difference is then that of the coarser, as by this
    // fall.
    private const double FallAtJump = 2.6;

    // A difference counts as no less than this share of what the one before it forecasts.
    private const double Accidental = 0.6;

    // An error that keeps this share while the resolution grows by this factor will not be removed.
    private const double Stuck = 0.8, Patience = 3.9;

    // The share of the tolerance from which an error of interpolation counts, and of the range that sets the scale.
    private const double Noticeable = 0.5, ScaleShare = 0.25;

    // A run whose data the host has changed cannot start over. Its resolution is raised by this step as it goes, from
    // this share of the tolerance up to this one, whenever the error has grown by this factor.
    private const double CoupledStep = 2, CoupledFrom = 0.2, CoupledUpTo = 2, CoupledGrowth = 1.4;
    private const string Coupled = "a change of a parameter, after which the run cannot start over";

    private Session _session;
    private readonly bool _isRough;

    public TimeControl(Session session, ControlState state, Trajectory fine, List<Trajectory> companions)
    {
        _session = session;
        _isRough = session.Schemes.Any(scheme => scheme.IsRough);
        State = state;
        Fine = fine;
        Companions = companions;
    }

    public ControlState State { get; private set; }

    /// <summary>The run itself.</summary>
    public Trajectory Fine { get; private set; }

    /// <summary>The finer one first. There are none until they are needed.</summary>
    public List<Trajectory> Companions { get; }

    private GridPlan Plan => _session.Plan;

    private int Order => _isRough ? 1 : 2;

    // Where the finest level binds, only whole levels gain anything.
    private bool IsByLevels => _isRough || Plan.IsBoundByLevels;

    /// <summary>The control of a problem, or null if the user has taken over its grid or its steps.</summary>
    public static TimeControl? For(Session session)
    {
        GridPlan plan = session.Plan;
        bool byDefault =
            plan.IsAutomatic && session.Options is { MaxLevel: null, Steps: null, Schedule: Schedule.Nested }
            && plan.UsualLevel >= Resolution.Companions;
        if (!session.Model.Evolves || (plan.Tolerances is null && !byDefault))
            return null;

        // Under a tolerance the first runs are only a trial, and so coarser than is usual.
        int level = Math.Max(plan.MinLevel,
            Math.Max(Resolution.Companions, plan.UsualLevel - (byDefault ? 0 : plan.Model.Dimension == 1 ? 3 : 2)));
        int unknowns = session.Models.Length;
        var resolution = new Resolution(plan.Lattice.CellsAcross(level), new double[unknowns]);
        var state = new ControlState(resolution, [.. Enumerable.Repeat(Extent.Empty, unknowns)]);
        return new TimeControl(session, state, new Trajectory(SessionOf(session, resolution)), []);
    }

    /// <summary>The session of one of the runs. Only the run itself reports to the host, from some time on.</summary>
    public static Session SessionOf(Session session, Resolution resolution, double from = double.NegativeInfinity) =>
        session.At(
            resolution,
            new Journal(resolution.Halvings == 0 ? session.Options.Progress : null, session.Model.TimeRange.Low)
            {
                Timekeeper = session.Journal,
                QuietUntil = from,
            });

    /// <summary>Takes one step or one stretch of the run, and checks the error if that reaches the target.</summary>
    public void StepToward(double target)
    {
        Settle();
        if (State.Prepared != target)
            Prepare(target);
        CatchUp();
        Fine.StepToward(target);
        State = State with { IsUnchecked = Fine.Time == target };
        Settle();
    }

    /// <summary>Goes on with other data.</summary>
    public void Adopt(Session next)
    {
        Settle();
        Accompany(Fine.Time);
        CatchUp();
        MoveRuns(next, State.Resolution);
        State = State.IsBlind || State.Obstacle == Coupled ? State : State with { Obstacle = Coupled, GainShare = 0 };
    }

    /// <summary>Finishes the check at the output time that was reached, if that is still open.</summary>
    public void Settle()
    {
        while (State.IsUnchecked)
        {
            CatchUp();
            double[] errors = Accompany(Fine.Time) ? Errors() : [];
            if (errors is [] || !Raise(errors, Fine, Fine.Time))
                Conclude(errors);
        }
    }

    public void Dispose()
    {
        Fine.Dispose();
        DropCompanions();
    }

    private void MoveRuns(Session next, Resolution resolution)
    {
        Trajectory[] old = [Fine, .. Companions];
        Trajectory[] moved = [.. old.Select((run, k) => run.Under(next.At(resolution.Halved(k), run.Session.Journal)))];
        Array.ForEach(old, run => run.Dispose());
        Fine = moved[0];
        Companions.Clear();
        Companions.AddRange(moved[1..]);
        _session = next;
        State = State with { Resolution = resolution };
    }

    private void RaiseInPlace(double share)
    {
        if (share < Math.Max(CoupledFrom, CoupledGrowth * State.GainShare) || share > CoupledUpTo
            || Objection(Fine, CoupledStep, CoupledStep) != "")
            return;
        MoveRuns(_session, State.Resolution with { Across = CoupledStep * State.Resolution.Across });
        State = State with { GainShare = share };
    }

    private void Prepare(double target)
    {
        See(Fine);
        if (Plan.IsBoundByLevels && Fine.Run.Clock.Count == 0 && Fine.Session.Trees.HasMissedFeature)
            State = State with
            {
                IsBlind = true,
                Obstacle = "the cells do not resolve the data. Set grid.tolerance for finer ones"
            };
        while (State.Obstacle == "" && Accompany(target) && Raise(Forecast(), Companions[0], target))
            continue;
        State = State with { Prepared = target, GainAcross = 0 };
    }

    // Brings the companions to a time, and tells whether they got there. Coarse ones may fail where finer ones do not.
    private bool Accompany(double time)
    {
        if (Companions.Exists(run => run.Time > time))
            DropCompanions();
        while (!State.IsBlind)
        {
            try
            {
                while (Companions.Count < Resolution.Companions)
                    Companions.Add(Started(State.Resolution.Halved(Companions.Count + 1), double.PositiveInfinity));
                Companions.ForEach(run => run.AdvanceTo(time));
                return true;
            }
            catch (Exception fault) when (fault is NumericalFailure or ProblemException)
            {
                DropCompanions();
                Resolution finer = State.Resolution with { Across = 2 * State.Resolution.Across };
                State = finer.Across <= Plan.Lattice.CellsAcross(Plan.UsualLevel) && !State.IsUnchecked
                    && State.Obstacle == ""
                    ? State with { Resolution = finer }
                    : State with { IsBlind = true, Obstacle = "a coarser run failed" };
            }
        }

        return false;
    }

    // Repeats the run up to its present time, if it lacks the resolution that it should have.
    private void CatchUp()
    {
        Resolution present = Fine.Session.Plan.Resolution!;
        if (present.Across == State.Resolution.Across)
            return;
        Trajectory? next = null;
        try
        {
            next = Started(State.Resolution, Fine.Time);
            next.AdvanceTo(Fine.Time);
            next.Session.Journal.Note(
                tally => tally with { EstimatedError = Fine.Session.Journal.Tally.EstimatedError });
            (Fine, next) = (next, Fine);
        }
        catch (ProblemException fault) when (fault.Part is "grid" or "grid.max_nodes" or "time")
        {
            DropCompanions();
            State = State with
            {
                Resolution = present,
                Obstacle = fault.Part == "time" ? "the limit max_steps"
                    : fault.Part == "grid" ? "the memory available"
                    : $"the limit max_nodes = {Plan.Budget.UserLimit}",
            };
        }
        finally
        {
            next?.Dispose();
        }
    }

    private Trajectory Started(Resolution resolution, double reportsFrom)
    {
        var run = new Trajectory(SessionOf(_session, resolution, reportsFrom));
        run.Run.Start();
        return run;
    }

    private double[] Forecast() =>
        [.. RunDifference.AtNodes(Companions[0], Companions[1]).Select((earlier, k) => Math.Max(
        Margin * earlier / (1 << Order) / (FastestFallOf(_session.Schemes[k]) - 1),
        RunDifference.AtFront(Companions[0].Run.Stages[k], Companions[0].Time) / 2))];

    // Differences that fall by ρ per halving leave an error of d/(ρ − 1).
    private double[] Errors()
    {
        using Journal.Timing timing = _session.Journal.Time(Phase.Adapt);
        double[] tolerances = Tolerances(Fine);
        double[] earlier = RunDifference.AtNodes(Companions[0], Companions[1]);
        return [.. RunDifference.AtNodes(Fine, Companions[0]).Select((last, k) =>
        {
            // The error at a front is erratic, so a slow fall there is more likely chance than a low order.
            Scheme scheme = _session.Schemes[k];
            double fastest = FastestFallOf(scheme);
            double slowest = scheme.MayJump
                ? fastest
                : scheme is { Traits.HasFreeBoundary: true, Potential: null } && !_isRough ? SlowestAtFront
                : SlowestFall;
            double difference = Math.Max(last, (scheme.MayJump ? 1 : Accidental) * earlier[k] / (1 << Order));
            double fall = Math.Clamp(earlier[k] / difference, slowest, fastest);
            double between = RunDifference.Between(
                Fine.Run.Stages[k], Companions[0].Run.Stages[k], Fine.Time, Noticeable * tolerances[k]);
            return Math.Max(between, difference == 0 ? 0 : Margin * difference / (fall - 1));
        })];
    }

    private double FastestFallOf(Scheme scheme) => scheme.MayJump ? FallAtJump : Math.Min(FastestFall, 1 << Order);

    private double[] Tolerances(Trajectory run) => Plan.Tolerances ?? run.Run.Stages.Map(part =>
    {
        Extent now = RunDifference.Range(part, run.Time);
        double seen = now.Join(State.Seen[part.Model.Unknowns.Own]).Width;
        double range = Allowance.IsLevel(now) ? seen : Math.Max(now.Width, Faded * seen);
        return Math.Max(DefaultShare * range, Rounding * now.Magnitude);
    });

    // Raises the resolution if some errors of a run call for it and nothing stands in the way, and tells whether it
    // did.
    private bool Raise(double[] errors, Trajectory run, double time)
    {
        double share = errors.Zip(Tolerances(run), (error, tolerance) => error == 0 ? 0 : error / tolerance).Max();
        if (share <= 1 || State.Obstacle != "")
            return false;

        // An error that has outgrown the tolerance once will go on growing.
        Interval span = Plan.Model.TimeRange;
        bool grows = Fine.Session.Journal.Tally.EstimatedError is not null;
        double aim = Aim * (grows ? Math.Max(0.25, (time - span.Low) / span.Width) : 1);
        double across = State.Resolution.Across;
        double needed = Math.Pow(share / aim, (run == Fine ? 1 : Caution) / Order);
        double step = Math.Max(LeastStep, Math.Pow(needed, 1 / Math.Ceiling(Math.Log(needed, LargestStep))));
        step = IsByLevels
            ? Math.Clamp(Math.ScaleB(1, (int)Math.Ceiling(Math.Log2(share) / Order)), 2, LargestStep)
            : step;
        bool hasGained = State.GainAcross == 0 || share < Stuck * State.GainShare;
        string obstacle = !hasGained && across > Patience * State.GainAcross
            ? $"{(_session.Options.MaxLevel is int level ? $"max_level = {level}" : "rounding")}, or a jump in the "
                + "solution"
            : Objection(run, Math.Pow(share, 1.0 / Order), step);
        if (obstacle != "")
        {
            State = State with { Obstacle = obstacle };
            return false;
        }

        double[] scales = run.Run.Stages.Map(part => ScaleShare * RunDifference.Range(part, time).Width);
        DropCompanions();
        State = State with
        {
            Resolution = new Resolution(step * across, scales),
            GainAcross = hasGained ? across : State.GainAcross,
            GainShare = hasGained ? share : State.GainShare,
        };
        return true;
    }

    // By default, a resolution that would not do is not even tried.
    private string Objection(Trajectory run, double needed, double step)
    {
        double across = State.Resolution.Across;
        int dimension = Plan.Model.Dimension;
        double most = Plan.Lattice.CellsAcross(Plan.UsualLevel) * (dimension == 1 ? 16 : dimension == 2 ? 2 : 1);
        if (Plan.Tolerances is null && needed * across > most)
            return "the default limit on the work. Set grid.tolerance to go further";
        if (step * across > Math.Min(int.MaxValue / 2, Plan.Lattice.CellsAcross(Plan.Lattice.DeepestLevel)))
            return "the deepest level";
        double growth =
            Math.Pow(Math.ScaleB(step, run.Session.Plan.Resolution!.Halvings), _isRough ? dimension - 0.5 : dimension);
        bool isCapped = _session.Options.MaxLevel is not null;
        return isCapped ? "" : Plan.Budget.Objection(growth * run.Run.Stages.Mesh.Nodes) ?? "";
    }

    private void Conclude(double[] errors)
    {
        Journal journal = Fine.Session.Journal;
        double[] tolerances = Tolerances(Fine);
        string which = Plan.Tolerances is null ? "default tolerance" : "tolerance";
        if (errors is [])
        {
            journal.Warn(
                Invariant($"The {which} of {tolerances[0]:G3} could not be checked from t = {Fine.Time:G6} on, ")
                + $"since {State.Obstacle}.");
        }

        foreach ((int k, double error) in errors.Index().Where(part => part.Item > tolerances[part.Index]))
        {
            string whose = errors.Length > 1 ? $" of '{Plan.Models[k].Unknowns.Name}'" : "";
            journal.Warn(
                Invariant(
                    $"The {which} of {tolerances[k]:G3} was not met: refinement was stopped by {State.Obstacle}. ")
                + Invariant($"The estimated error{whose} is {error:G3} at t = {Fine.Time:G6}."));
        }

        double? largest = errors is [] ? null : errors.Append(journal.Tally.EstimatedError ?? 0).Max();
        journal.Note(tally => tally with { EstimatedError = largest });
        State = State with { IsUnchecked = false, GainAcross = 0 };
        if (State.Obstacle == Coupled && errors is not [])
            RaiseInPlace(errors.Zip(tolerances, (error, tolerance) => error == 0 ? 0 : error / tolerance).Max());
    }

    private void See(Trajectory run) => State = State with
    {
        Seen = [.. State.Seen.Zip(run.Run.Stages, (seen, part) => seen.Join(RunDifference.Range(part, run.Time)))],
    };

    private void DropCompanions()
    {
        Companions.ForEach(run => run.Dispose());
        Companions.Clear();
    }
}
