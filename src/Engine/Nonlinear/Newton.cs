namespace AdaptiveFd;

/// <summary>
/// Semismooth Newton on one mesh. It stops when its step, which estimates the error, is below the tolerance relative to
/// the range of u. So the test is free of units, and a small residual alone never passes it.
/// </summary>
/// <remarks>
/// With one kind of min or max over linear branches this is policy iteration, and full steps converge. A smooth
/// nonlinearity gets a line search against overshooting. Mins within maxes can cycle: when the residual stops setting
/// records, the steps are damped, and short steps follow Newton's path, which for a monotone equation leads to the solution.
/// </remarks>
internal sealed class Newton(Stage stage, Uniforms uniforms, double tolerance)
{
    private const int DefaultIterations = 200, Patience = 6;

    // The length of a characteristic, in widths of the box, that the stopping test allows for.
    private const double LongestPath = 10;

    // What rounding leaves of an error, relative to the size of u.
    private const double Rounding = 1e-14;

    // A residual below this has no reciprocal to be scaled by.
    private const double Underflow = 1e-300;

    // The share of the first guess below which what is left of it is noise.
    private const double Cancelled = 1e-8;

    private readonly Session _session = stage.Session;
    private readonly Workspace _work = stage.Session.Work;
    private readonly EquationTraits _traits = stage.Session.Scheme.Traits;
    private readonly int _size = stage.Mesh.Size;
    private readonly List<double> _history = [];
    private double _residual, _defect, _damping = 1;
    private int _shortSteps;

    public int Iterations { get; private set; }

    /// <summary>A node that keeps its value, or −1.</summary>
    public int Held { get; init; } = -1;

    /// <summary>The right side of the held node's own row, at the end.</summary>
    public double HeldResidual { get; private set; }

    /// <summary>The branches that the first step is to use, if the data have changed since u was a solution.</summary>
    public double[]? Winners { get; init; }

    private double[] U => stage.Values;

    public void Solve()
    {
        double[] step = _work.Pool.Rent<double>(_size);
        if (Winners is not null)
            stage.Operator.Bind(Arrays.History, Winners);
        RequireFinite(Linearise(Winners is null ? _session.Scheme.Linearise : _session.Scheme.LineariseWinners));
        Extent range = _work.Range(U, _size);

        // In time, what is small beside the values of the step before is negligible. A steady first guess sets no scale.
        (double first, double negligible) = _session.Model.Evolves
            ? (0.0, Math.Max(Rounding * range.Magnitude, 1e-200))
            : (range.Magnitude, 0.0);
        for (bool predicting = Winners is not null, done = false; !done; predicting = false)
        {
            double target = (tolerance * range.Width) + (Rounding * range.Magnitude) + negligible, length = 0, error = 0;
            NoteResidual(range);
            if (_session.Model.IsFirstOrder && !predicting && FastSweeping.Prepare(stage, uniforms, Iterations, target, range))
                RequireFinite(Linearise(_session.Scheme.Linearise));

            // Along a characteristic, the residuals merely add up.
            double path = _session.Model.IsFirstOrder
                ? LongestPath * _session.Plan.Lattice.CellsAcross(stage.Tree.Finest)
                : double.PositiveInfinity;
            if (_residual > Math.Max(target / path, Underflow))
                (length, error) = Direction(step, target, predicting);

            // Where a term is infinitely steep, short steps grow quickly. If they stay short, the defect is its rounding.
            _shortSteps = length <= target ? _shortSteps + 1 : 0;
            done = !predicting && ((length <= target && (!(_defect > 1e3 * target) || _shortSteps > 2 * Patience))
                || (_traits.IsLinear && error <= Math.Max(target, tolerance * length)));
            if (length > target || !done)
                Count();
            if (length > 0)
                done &= Advance(step, length, range.Width, done);
            else if (predicting)
                RequireFinite(Linearise(_session.Scheme.Linearise));

            // A step that cancels most of u is accurate only beside what it cancelled. Once all is cancelled, a fresh guess
            // is better.
            range = _work.Range(U, _size);
            done &= length <= Math.Max(target, 10 * range.Magnitude) && range.Magnitude >= Cancelled * first;
            if (range.Magnitude < Cancelled * first)
                (range, first) = (Restart(), 0);
        }

        NoteResidual(range);
        _work.Pool.Return(step);
    }

    private void NoteResidual(Extent range) =>
        _session.Tally = _session.Tally with { Residual = _residual == 0 ? 0 : _residual / Math.Max(range.Magnitude, _residual) };

    private Extent Restart()
    {
        stage.Guess(uniforms.Time);
        RequireFinite(Linearise(_session.Scheme.Linearise));
        return _work.Range(U, _size);
    }

    private (double Length, double Error) Direction(double[] step, double target, bool predicting)
    {
        using Session.Timing timing = _session.Time(Phase.Linear);
        int before = stage.Linear.Iterations;
        double error = stage.Linear.Solve(
            step, _residual, target / 2, _traits.IsLinear ? tolerance / 4 : predicting ? 1e-4 : null, _traits.IsLinear, uniforms);
        _session.Tally = _session.Tally with
        {
            LinearIterations = (_session.Tally.LinearIterations ?? 0) + stage.Linear.Iterations - before,
        };
        if (stage.Linear.FellBack)
            _session.Warn(
                "Multigrid stalled, so the direct solver took over. The result is not affected, but the solve is slower.");
        return (_work.Range(step, _size).Magnitude, error);
    }

    // Tells whether no pole has held the step back.
    private bool Advance(double[] step, double length, double range, bool last)
    {
        // A step that is small beside u cannot overshoot, and its residual is mostly that of the linear solve.
        bool searches = _traits.NeedsLineSearch && !last && length > 1e-4 * range;
        // A step that stops short of a pole is no longer Newton's, and need not lower the defect.
        bool limited = _session.Poles?.Limit(stage.Mesh, U, step, uniforms.Time, _work) == true;
        double allowed = limited ? double.MaxValue : _defect * (_traits.HasFreeBoundary ? 100 : 1), share = last ? 1 : _damping;
        double[]? start = searches ? _work.Clone(U, _size) : null;
        _work.AddScaled(step, share, U, _size);
        for (int tries = 0; ; tries++)
        {
            bool finite = Linearise(_session.Scheme.Linearise);
            if (start is null || (finite && _defect <= allowed))
            {
                RequireFinite(finite);
                break;
            }

            _work.Copy(start, U, _size);
            if (tries == 40 || share * length < 1e-9 * range)
            {
                Linearise(_session.Scheme.Linearise);
                throw Stalled("no step reduces the residual");
            }

            share *= finite && _defect < 1e4 * allowed ? 0.5 : 0.1;
            _work.AddScaled(step, share, U, _size);
        }

        if (start is not null)
            _work.Pool.Return(start);
        if (!last && !_session.Model.IsFirstOrder)
            Watch();
        return !limited;
    }

    // Halves the steps when a residual comes back, or when none has been lower for a while, and doubles them on a record.
    private void Watch()
    {
        bool record = _history.Count == 0 || _residual < _history.Min();
        bool cycles = _history.SkipLast(1).Any(earlier => Math.Abs(earlier - _residual) < 1e-3 * _residual) && _traits.MayCycle;
        _history.Add(_residual);
        int since = _history.Count - 1 - _history.IndexOf(_history.Min());
        if (record)
            _damping = Math.Min(1, 2 * _damping);
        else if (_traits.MayCycle && (cycles || since % Patience == 0))
            _damping = Math.Max(0.05, _damping * 0.6);
    }

    private void Count()
    {
        if (Iterations == (_session.Options.MaxIterations ?? DefaultIterations))
            throw Stalled($"it reached the limit of {Iterations} iterations");
        Iterations++;
        _session.Tally = _session.Tally with { NewtonIterations = (_session.Tally.NewtonIterations ?? 0) + 1 };
    }

    private bool Linearise(Pass pass)
    {
        using Session.Timing timing = _session.Time(Phase.Assemble);
        Jacobian jacobian = stage.Jacobian;
        jacobian.Assemble(pass, U, uniforms);
        if (Held >= 0)
        {
            HeldResidual = jacobian.Right[Held];
            jacobian.Hold(Held);
        }

        Extent right = _work.Range(jacobian.Right, _size);
        (_residual, _defect) = (right.Magnitude, jacobian.Defect is null ? 0 : _work.Range(jacobian.Defect, _size).Magnitude);
        return right.IsFinite && !double.IsNaN(_defect);
    }

    private void RequireFinite(bool finite)
    {
        if (!finite)
            throw stage.Operator.Explain(
                double.IsNaN(_residual) ? stage.Jacobian.Right : stage.Jacobian.Defect!, U, uniforms.Time);
    }

    private NumericalFailure Stalled(string reason)
    {
        int worst = System.Numerics.Tensors.TensorPrimitives.IndexOfMaxMagnitude(stage.Jacobian.Right.AsSpan(0, _size));
        return new NumericalFailure(
            $"Newton's method did not converge on {stage.Mesh.Nodes} nodes: {reason}. "
            + Invariant($"The relative residual is {_session.Tally.Residual:G3}, largest at {stage.Mesh.PointOf(worst)}. ")
            + "The problem may have no solution.");
    }
}
