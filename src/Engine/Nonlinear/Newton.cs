using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Semismooth Newton on one grid, for all unknowns at once: linearise the winning branches, solve for a step, take as
/// much of it as is safe, and repeat until each <see cref="StoppingTest"/> is met.
/// </summary>
/// <remarks>
/// With one kind of min or max over linear branches this is policy iteration, and full steps converge. The safeguards
/// for other equations are <see cref="LineSearch"/>, <see cref="Damping"/>, <see cref="Poles"/> and
/// <see cref="FastSweeping"/>.
/// </remarks>
internal sealed class Newton(Stages stages, Uniforms uniforms, double tolerance)
{
    private const int DefaultIterations = 200;

    // The length of a characteristic, in widths of the box, along which residuals may add up.
    private const double LongestPath = 10;

    // A residual below this has no reciprocal to be scaled by.
    private const double Underflow = 1e-300;

    // How far the step with imposed branches is solved, relative to itself.
    private const double PredictorAccuracy = 1e-4;

    // Relative to the range of an unknown, a step too short to overshoot.
    private const double SafeStep = 1e-4;

    // An unknown that is only the rounding of the others is given this many iterations beyond theirs.
    private const int SpareIterations = 4;
    private const double RoundingOfOthers = 1e-13;

    private readonly Workspace _work = stages.Work;
    private readonly Journal _journal = stages.Journal;
    private readonly bool _isLinear = stages.All(part => part.Scheme.Traits.IsLinear);
    private readonly bool _sweeps = !stages.AreCoupled && stages[0].Model.IsFirstOrder;
    private readonly Damping _damping = new(stages.Any(part => part.Scheme.Traits.MayCycle));
    private Iterate[] _parts = [];
    private int _spare;

    public int Iterations { get; private set; }

    /// <summary>By unknown, a node that keeps its value.</summary>
    public int?[]? Held { get; init; }

    /// <summary>By unknown, the right side of the held node's own row, at the end.</summary>
    public double[] HeldResiduals => Array.ConvertAll(_parts, part => part.HeldResidual);

    /// <summary>The branches that the first step is to use, if the data have changed since u was a solution.</summary>
    public double[]? Winners { get; init; }

    /// <summary>Whether this is an implicit step in pseudo-time.</summary>
    public bool IsPseudo { get; init; }

    /// <summary>The most iterations, unless the user has set them.</summary>
    public int? Patience { get; init; }

    public void Solve()
    {
        _parts = stages.Map(part => new Iterate(part, tolerance) { Held = Held?[part.Model.Unknowns.Own] });
        if (Winners is not null)
            stages[0].Operator.Bind(Arrays.History, Winners);
        RequireFinite(Linearise(imposed: Winners is not null));
        for (bool predicting = Winners is not null, done = false; !done; predicting = false)
            done = Iterate(predicting);

        NoteResidual();
        Array.ForEach(_parts, part => part.Dispose());
    }

    // Tells whether this was the last iteration.
    private bool Iterate(bool predicting)
    {
        double[] targets = Array.ConvertAll(_parts, part => part.Target);
        NoteResidual();
        if (_sweeps && !predicting && !IsPseudo
            && FastSweeping.Prepare(stages[0], uniforms, Iterations, targets[0], _parts[0].Range))
            RequireFinite(Linearise());

        SolveForSteps(targets, predicting);
        bool last = AreLast(targets) && !predicting;
        if (!last || _parts.Where((part, k) => part.Last.Length > targets[k]).Any())
            Count();
        if (Array.Exists(_parts, part => part.Last.Length > 0))
            last &= Advance(targets, last);
        else if (predicting)
            RequireFinite(Linearise());

        Array.ForEach(_parts, part => part.Range = part.Stage.Range);
        if (stages.AreCoupled || !_parts[0].Test.TakeRestart(_parts[0].Range))
            return last
                && _parts.Index().All(part => _spare > SpareIterations
                    || StoppingTest.KeptDigits(part.Item.Last, targets[part.Index], part.Item.Range));

        stages[0].Guess(uniforms.Time);
        RequireFinite(Linearise());
        _parts[0].Range = stages[0].Range;
        return false;
    }

    private bool AreLast(double[] targets)
    {
        bool[] met = [.. _parts.Select((part, k) => part.Test.IsLast(part.Last, targets[k], part.Defect, _isLinear))];
        double largest = _parts.Max(part => part.Range.Magnitude);
        bool restIsRounding =
            _parts.Index().All(part => met[part.Index] || part.Item.Last.Length < RoundingOfOthers * largest);
        _spare = met.Contains(true) && restIsRounding && _parts.Length > 1 ? _spare + 1 : 0;
        return !met.Contains(false) || _spare > SpareIterations;
    }

    private void SolveForSteps(double[] targets, bool predicting)
    {
        double path = _sweeps
            ? LongestPath * stages.Mesh.Lattice.CellsAcross(stages.Tree.Finest)
            : double.PositiveInfinity;
        Array.ForEach(_parts, part => part.Last = default);
        if (!_parts.Where((part, k) => part.Residual > Math.Max(targets[k] / path, Underflow)).Any())
            return;

        using Journal.Timing timing = _journal.Time(Phase.Linear);
        double? reduction = _isLinear ? tolerance / 4 : predicting ? PredictorAccuracy : null;
        (double[] errors, int iterations, bool fellBack) = stages.AreCoupled
            ? SolveTogether(targets, reduction)
            : SolveAlone(_parts[0], targets[0], reduction);
        _journal.Note(tally => tally with { LinearIterations = (tally.LinearIterations ?? 0) + iterations });
        if (fellBack && !IsPseudo)
        {
            _journal.Warn(
                "Multigrid stalled, so the direct solver took over. The result is not affected, but the solve is "
                + "slower.");
        }

        foreach ((Iterate part, double error) in _parts.Zip(errors))
            part.Last = new NewtonStep(_work.Range(part.Step, part.Stage.Mesh.Size).Magnitude, error);
    }

    private (double[] Errors, int Iterations, bool FellBack) SolveAlone(Iterate part, double target, double? reduction)
    {
        LinearSolver solver = part.Stage.Linear;
        int before = solver.Iterations;
        double error = solver.Solve(part.Step, part.Residual, target / 2, reduction, _isLinear, uniforms);
        return ([error], solver.Iterations - before, solver.FellBack);
    }

    // Each unknown is measured in a power of two near its size, so that a matrix that repeats is seen to.
    private (double[] Errors, int Iterations, bool FellBack) SolveTogether(double[] targets, double? reduction)
    {
        double[] sizes = Array.ConvertAll(_parts, part => Math.Max(part.Range.Magnitude, part.Residual));
        double[] units =
            Array.ConvertAll(sizes, size => Math.ScaleB(1, Math.ILogB(size > Underflow ? size : sizes.Max())));
        CoupledSolver solver = stages.Linear;
        int before = solver.Iterations;
        double error = solver.Solve(
            Array.ConvertAll(_parts, part => part.Step), units,
            _parts.Select((part, k) => part.Residual / units[k]).Max(),
            targets.Select((target, k) => target / units[k]).Min() / 2, reduction, uniforms);
        return (Array.ConvertAll(units, unit => unit * error), solver.Iterations - before, solver.FellBack);
    }

    // Tells whether no pole has held the step back. One that has is no longer Newton's, and need not lower the defect.
    private bool Advance(double[] targets, bool last)
    {
        Array.ForEach(_parts, part => part.KeepSigns());
        bool limited = false;
        foreach (Iterate part in _parts)
            limited |= part.Stage.Setup.Poles?.Limit(
                part.Stage.Mesh, part.Stage.Values, part.Step, uniforms.Time, _work) == true;
        bool mayOvershoot =
            _parts.Where((part, k) => part.Last.Length > Math.Max(targets[k], SafeStep * part.Range.Width)).Any();
        if (!last && mayOvershoot && stages.Any(part => part.Scheme.Traits.NeedsLineSearch))
        {
            using var search = new LineSearch(stages, _parts, allowsAny: limited);
            if (!search.Run(_damping.Share, () => Linearise()))
            {
                Linearise();
                throw Stalled("no step reduces the residual");
            }
        }
        else
        {
            stages.AddScaled(Array.ConvertAll(_parts, part => part.Step), last ? 1 : _damping.Share, stages.Values);
            RequireFinite(Linearise());
        }

        // A line search on the length of the residual cannot cycle.
        if (!last && !_sweeps
            && !stages.All(part => part.Scheme.Traits.KeepsScale && !Choices.IsChoice(part.Model.Equation)))
            _damping.Watch(_parts.Length == 1 ? _parts[0].Residual : _parts.Max(part => part.RelativeResidual));
        return !limited;
    }

    // Tells whether the rows are finite.
    private bool Linearise(bool imposed = false)
    {
        using Journal.Timing timing = _journal.Time(Phase.Assemble);
        foreach (Iterate part in _parts)
        {
            Scheme scheme = part.Stage.Scheme;
            part.Linearise(
                imposed ? scheme.LineariseWinners : IsPseudo ? scheme.LinearisePseudo : scheme.Linearise, uniforms);
        }

        return Array.TrueForAll(_parts, part => part.IsFinite);
    }

    private void NoteResidual() =>
        _journal.Note(tally => tally with { Residual = _parts.Max(part => part.RelativeResidual) });

    private void Count()
    {
        if (Iterations == (stages[0].Setup.MaxIterations ?? Patience ?? DefaultIterations))
            throw Stalled($"it reached the limit of {Iterations} iterations");
        Iterations++;
        _journal.Note(tally => tally with { NewtonIterations = (tally.NewtonIterations ?? 0) + 1 });
    }

    private void RequireFinite(bool finite)
    {
        if (finite || Array.Find(_parts, part => !part.IsFinite) is not { Stage: var stage } faulty)
            return;
        throw stage.Operator.Explain(
            double.IsNaN(faulty.Residual) ? stage.Jacobian.Right : stage.Jacobian.Defect!, stage.Values, uniforms.Time);
    }

    private NumericalFailure Stalled(string reason)
    {
        Stage stage = _parts.MaxBy(part => part.RelativeResidual)!.Stage;
        int worst = TensorPrimitives.IndexOfMaxMagnitude(stage.Jacobian.Right.AsSpan(0, stage.Mesh.Size));
        string whose = stages.Count > 1 ? $" for '{stage.Model.Unknowns.Name}'" : "";
        return new NumericalFailure(
            $"Newton's method did not converge on {stage.Mesh.Nodes} nodes: {reason}. "
            + Invariant($"The relative residual is {_journal.Tally.Residual:G3}, ")
            + $"largest{whose} at {stage.Mesh.PointOf(worst)}. The problem may have no solution.");
    }
}
