namespace AdaptiveFd;

internal sealed partial class ExplicitIntegrator
{
    /// <summary>
    /// An attempt takes its steps, and then must pass four checks: its values are finite, the Lipschitz bound stayed
    /// within its margin, no pole was crossed, and the grid held the front. One that fails is tried at half the length.
    /// </summary>
    private sealed class Stretch(ExplicitIntegrator run, double limit) : IStretch, IDisposable
    {
        // The updates in a stretch, at most: a fraction of a second, so that checkpoints and progress keep up. A step
        // costs this many more.
        private const double MostUpdates = 1e9, StepOverhead = 3000;

        // The share of the range of u by which it should change in a stretch, on a grid that moves.
        private const double Change = 0.05;

        // The steps of the first stretch, and the fewest that the slowest group should take if its steps are whole.
        private const int FirstSteps = 4, FewestWholeSteps = 4;

        // The factors from one stretch to the next, and the largest on a bound between attempts.
        private const double FastestGrowth = 2, SlowestGrowth = 0.5, LargestRaise = 4;

        // The travel of the front is cut when it outruns the grid, and recovers slowly.
        private const double TravelCut = 0.8, LeastTravel = 0.2, TravelRecovery = 1.02;

        // The nodes that change their phase as a front moves by a cell, for each of its leaves.
        private const double NodesPerLeaf = 1.3, FewLeaves = 8;

        // The changes of the bound in a stretch, as shares of what is allowed, at which the next is longer or as long.
        private const double SteadyBound = 0.06, DriftingBound = 0.25;

        // Where the method may change, a stretch covers at most so many implicit steps that would break even. From this
        // share of one, it is asked whether such a step would be accurate.
        private const double MostBreakEvens = 4, NearBreakEven = 0.3;

        // A run that has taken this many times max_steps is blowing up.
        private const double Overrun = 10;

        private readonly Session _session = run.Session;
        private readonly Workspace _work = run.Work;
        private readonly Clock _clock = run.Clock;
        private double _length = run.Clock.NextStretch, _travel = run.Clock.FrontTravel;
        private double[]? _leastBounds;

        // Of the last attempt.
        private double _step, _end, _growth, _breakEven, _accurate;
        private long _steps, _updates;
        private double[][] _values = [];
        private GridTrackers? _tracker;

        public int MostAttempts => 80;

        public bool WidensItsStart => true;

        private bool IsNearBreakEven => _end - _clock.Time > NearBreakEven * _breakEven;

        public Attempt Try(Stages start, bool isLast)
        {
            (TimeScales scales, IStepper stepper) = run.ScheduleOf(start, _clock.Time, _leastBounds);
            _breakEven = _session.MaySwitch ? Costs.BreakEven(start, scales, stepper) : double.PositiveInfinity;
            Divide(scales, stepper);
            Stages result = Step(start, stepper);
            _growth = FastestGrowth;
            bool sound = IsFinite(start, result, isLast) && KeptItsBound(result, scales, isLast)
                && (isLast || !CrossedPole(start, result, scales));
            Tree? wider = sound && _session.Trees.Moves ? Wider(start, result, isLast) : null;
            if (sound && wider is null)
            {
                _accurate = AccurateStep(start, result);
                return new Attempt(IsAccepted: true);
            }
            Dispose();
            start.Return(_values);
            _length = _steps * _step / 2;
            return new Attempt(IsAccepted: false, wider);
        }

        public void Commit(Stages start)
        {
            run.Succeed(start, _values, keepsPrevious: IsNearBreakEven);
            run.Tracker = _tracker;
            _tracker = null;
            double next = _end == limit && _growth >= 1 ? Math.Max(_length, _steps * _step) : _steps * _step * _growth;
            run.Clock = _clock.After(_end, limit) with
            {
                AccurateStep = _accurate,
                BreakEven = _session.MaySwitch ? _breakEven : 0,
                NextStretch = Math.Max(next, _step),
                FrontTravel = Math.Min(1, TravelRecovery * _travel),
            };
            run.Journal.Note(tally => tally with
            {
                Steps = tally.Steps + _steps,
                NodeUpdates = tally.NodeUpdates + _updates,
            });
        }

        public void Dispose()
        {
            _tracker?.Dispose();
            _tracker = null;
        }

        // Equal base steps lead exactly to the limit. A stretch is some of them: if it can be, whole steps of a slow
        // group.
        private void Divide(TimeScales scales, IStepper stepper)
        {
            double length = _session.Trees.Moves || run._boundFollowsSolution ? _length : run.Duration;
            length = Math.Min(length, MostBreakEvens * _breakEven);
            double substeps = Math.Pow(_session.Plan.Resolution?.Substeps ?? 1, 2);
            double longest = Math.Min(scales.BaseStep, (limit - _clock.Landed) / substeps);
            double remaining = Math.Max(1, Math.Ceiling(((limit - _clock.Time) / longest) - 1e-9));
            _step = (limit - _clock.Time) / remaining;
            double most = Math.Max(1, MostUpdates / (stepper.UpdatesPerStep + StepOverhead));
            _steps = (long)Math.Clamp(length == 0 ? FirstSteps : Math.Round(length / _step), 1, most);
            _steps -= _steps % stepper.Ratios.FirstOrDefault(ratio => FewestWholeSteps * ratio <= _steps, 1);
            if (_clock.Time + (_steps * _step) == _clock.Time
                || run.Journal.Tally.Steps > Overrun * _session.Options.MaxSteps)
            {
                throw new NumericalFailure(
                    Invariant($"The stable time step has shrunk to {_step:G2} at t = {_clock.Time:G9}. The solution ")
                    + "is blowing up, or the equation has no bounded derivative in u there and needs the implicit "
                    + "method.");
            }

            _end = _steps >= remaining ? limit : _clock.Time + (_steps * _step);
            _steps = (long)Math.Min(_steps, remaining);
        }

        private double AccurateStep(Stages start, Stages result)
        {
            if (!IsNearBreakEven || run.Timeline.IsSwitch(_clock.Time) || run.PreviousOn(start) is not { } earliest)
                return 0;
            double accurate = Math.Max(
                run.Control.Accurate(result, start.Values, earliest, _clock, _end),
                run.Control.Shortest(_end, limit, run.Timeline));
            start.Return(earliest == run.Previous ? null : earliest);
            return accurate;
        }

        // The result is a view of the same mesh with other values.
        private Stages Step(Stages start, IStepper stepper)
        {
            using Journal.Timing timing = run.Journal.Time(Phase.Step);
            _values = start.Clone(start.Values);
            double[][] spare = start.Clone(start.Values);
            ulong? seed = _session.Options.Schedule == Schedule.Random
                ? Fingerprint.Of((ulong)_session.Options.Seed).With((ulong)_clock.Count).Low
                : null;
            _updates = stepper.Advance(_values, spare, _clock.Time, _step, _steps, seed);
            start.Return(spare);
            return start.With(_values);
        }

        // Shorter stretches find the step at which a value stops being finite, and so the formula that does it.
        private bool IsFinite(Stages start, Stages result, bool isLast)
        {
            Stage? faulty = result.FirstOrDefault(part => !part.Range.IsFinite);
            if (faulty is not null && (_steps == 1 || isLast))
                throw faulty.Operator.Explain(faulty.Values, start[faulty.Model.Unknowns.Own].Values, _end);
            result.SetGiven(new Uniforms(_end));
            return faulty is null;
        }

        private bool KeptItsBound(Stages result, TimeScales scales, bool isLast)
        {
            if (!run._boundFollowsSolution)
                return true;
            double[] reached = TimeScales.Measure(result, _end);
            double used = reached.Zip(scales.Bounds, (bound, allowed) => bound / allowed).Max();

            // The more the bound has changed beside what is allowed, the sooner it is measured again.
            double change = reached.Select((bound, k) => Math.Abs(bound - scales.Measured[k]) / scales.Bounds[k]).Max();
            _growth = change < SteadyBound ? 1.5 : used < 1 && change < DriftingBound ? 1 : 0.7;
            if (!(used > 1) || _steps == 1 || isLast)
                return true;
            _leastBounds = [.. reached.Zip(scales.Bounds, (bound, allowed) => Math.Min(bound, LargestRaise * allowed))];
            return false;
        }

        private bool CrossedPole(Stages start, Stages result, TimeScales scales)
        {
            bool crossed = start.Zip(result).Any(part =>
                part.First.Setup.Poles?.LieBetween(
                    part.First.Mesh, part.First.Values, part.Second.Values, _end, _work) == true);
            _leastBounds = crossed ? Array.ConvertAll(scales.Bounds, bound => LargestRaise * bound) : _leastBounds;
            return crossed;
        }

        // The tree that the stretch needed, or null if its own served.
        private Tree? Wider(Stages start, Stages result, bool isLast)
        {
            using Journal.Timing timing = run.Journal.Time(Phase.Adapt);
            double end = _end;
            _tracker = new GridTrackers(run.Plan, result, run.UniformsOf(result, end), k => run.RateOf(result, k, end));
            Requests vital = _tracker.Ask(Slack.Vital);
            foreach ((int k, GridTracker own) in _tracker.Parts.Index())
            {
                if (own.Front is not null)
                    vital.Add(SweptByFront(start, k, own));
                LimitChange(start[k], result[k], besideFront: own.Front is { Count: > 0 });
            }
            if (isLast || start.Mesh.Meets(vital))
                return null;
            Tree wider = _session.Trees.Build(vital.Add(_tracker.Ask(Slack.Needed)).Include(start.Tree));
            if (wider.SameAs(start.Tree))
                return null;
            _travel = Math.Max(LeastTravel, TravelCut * _travel);
            _leastBounds = null;
            return wider;
        }

        // Also limits the next stretch to the travel that is wanted.
        private Requests SweptByFront(Stages start, int unknown, GridTracker tracker)
        {
            double[] earlier = start == run.Stages
                ? run.Tracker!.Parts[unknown].ActiveSets!
                : start[unknown].ActiveSets(run.UniformsOf(start, _clock.Time));
            (Requests swept, int changed) = tracker.Since(earlier);
            if (start != run.Stages)
                _work.Pool.Return(earlier);

            // A front may have been about to change one more node. That counts for less where it has only a few.
            double unseen = Math.Min(1, tracker.Front!.Count / FewLeaves);
            if (tracker.Front.Count > 0)
                _growth = Math.Min(_growth, _travel * tracker.Front.Count / (NodesPerLeaf * (changed + unseen)));
            return swept;
        }

        // On the finest level beside a front, the change is that of the front.
        private void LimitChange(Stage start, Stage result, bool besideFront)
        {
            Grid grid = result.Mesh.Grid;
            double[] change = _work.Clone(result.Values, result.Mesh.Size);
            _work.AddScaled(start.Values, -1, change, result.Mesh.Size);
            int judged = besideFront || result.Model.IsFirstOrder ? grid.Nodes(grid.Finest).First : grid.Count;
            double excess = _work.Range(change, judged).Magnitude / (Change * result.Range.Width);
            _work.Pool.Return(change);
            _growth = Math.Max(SlowestGrowth, excess > 0 ? Math.Min(_growth, 1 / excess) : _growth);
        }
    }
}
