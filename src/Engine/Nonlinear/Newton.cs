using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Semismooth Newton on one mesh: linearise the winning branches, solve for a step, take as much of it as is safe, and
/// repeat until the <see cref="StoppingTest"/> is met.
/// </summary>
/// <remarks>
/// With one kind of min or max over linear branches this is policy iteration, and full steps converge. The safeguards
/// for other equations are a line search, <see cref="Damping"/>, <see cref="Poles"/> and <see cref="FastSweeping"/>.
/// </remarks>
internal sealed class Newton(Stage stage, Uniforms uniforms, double tolerance)
{
    private const int DefaultIterations = 200;

    // The length of a characteristic, in widths of the box, along which residuals may add up.
    private const double LongestPath = 10;

    // A residual below this has no reciprocal to be scaled by.
    private const double Underflow = 1e-300;

    // How far the step with imposed branches is solved, relative to itself.
    private const double PredictorAccuracy = 1e-4;

    // Relative to the range of u: a step too short to overshoot, and one too short to be worth searching along.
    private const double SafeStep = 1e-4, FutileStep = 1e-9;

    // A step that moves a free boundary may raise the defect by this factor.
    private const double RiseAtFront = 100;

    // The line search halves a step, or takes a tenth where the defect is this far above what is allowed.
    private const double WildOvershoot = 1e4;
    private const int MostCuts = 40;

    private readonly Workspace _work = stage.Work;
    private readonly Journal _journal = stage.Journal;
    private readonly EquationTraits _traits = stage.Scheme.Traits;
    private readonly Damping _damping = new(stage.Scheme.Traits.MayCycle);
    private readonly int _size = stage.Mesh.Size;
    private double _residual, _defect;
    private double[] _step = [];
    private Extent _range;

    public int Iterations { get; private set; }

    /// <summary>A node that keeps its value.</summary>
    public int? Held { get; init; }

    /// <summary>The right side of the held node's own row, at the end.</summary>
    public double HeldResidual { get; private set; }

    /// <summary>The branches that the first step is to use, if the data have changed since u was a solution.</summary>
    public double[]? Winners { get; init; }

    private double[] U => stage.Values;

    public void Solve()
    {
        _step = _work.Pool.Rent<double>(_size);
        if (Winners is not null)
            stage.Operator.Bind(Arrays.History, Winners);
        RequireFinite(Linearise(Winners is null ? null : stage.Scheme.LineariseWinners));
        _range = stage.Range;
        var test = new StoppingTest(stage.Scheme, tolerance, _range);
        for (bool predicting = Winners is not null, done = false; !done; predicting = false)
            done = Iterate(test, predicting);
        NoteResidual();
        _work.Pool.Return(_step);
    }

    // Tells whether this was the last iteration.
    private bool Iterate(StoppingTest test, bool predicting)
    {
        double target = test.Target(_range);
        NoteResidual();
        if (stage.Model.IsFirstOrder && !predicting
            && FastSweeping.Prepare(stage, uniforms, Iterations, target, _range))
            RequireFinite(Linearise());
        NewtonStep step = SolveForStep(target, predicting);
        bool last = test.IsLast(step, target, _defect) && !predicting;
        if (step.Length > target || !last)
            Count();
        if (step.Length > 0)
            last &= Advance(step.Length, last);
        else if (predicting)
            RequireFinite(Linearise());
        _range = stage.Range;
        if (!test.TakeRestart(_range))
            return last && StoppingTest.KeptDigits(step, target, _range);
        stage.Guess(uniforms.Time);
        RequireFinite(Linearise());
        _range = stage.Range;
        return false;
    }

    private NewtonStep SolveForStep(double target, bool predicting)
    {
        double path = stage.Model.IsFirstOrder
            ? LongestPath * stage.Mesh.Lattice.CellsAcross(stage.Tree.Finest)
            : double.PositiveInfinity;
        if (!(_residual > Math.Max(target / path, Underflow)))
            return default;
        using Journal.Timing timing = _journal.Time(Phase.Linear);
        int before = stage.Linear.Iterations;
        double? reduction = _traits.IsLinear ? tolerance / 4 : predicting ? PredictorAccuracy : null;
        double error = stage.Linear.Solve(_step, _residual, target / 2, reduction, _traits.IsLinear, uniforms);
        _journal.Note(tally => tally with
        {
            LinearIterations = (tally.LinearIterations ?? 0) + stage.Linear.Iterations - before,
        });
        if (stage.Linear.FellBack)
            _journal.Warn(
                "Multigrid stalled, so the direct solver took over. The result is not affected, but the solve "
                    + "is slower.");
        return new NewtonStep(_work.Range(_step, _size).Magnitude, error);
    }

    // Tells whether no pole has held the step back. One that has is no longer Newton's, and need not lower the defect.
    private bool Advance(double length, bool last)
    {
        bool limited = stage.Setup.Poles?.Limit(stage.Mesh, U, _step, uniforms.Time, _work) == true;
        if (_traits.NeedsLineSearch && !last && length > SafeStep * _range.Width)
        {
            SearchLine(length, limited ? double.MaxValue : _defect * (_traits.HasFreeBoundary ? RiseAtFront : 1));
        }
        else
        {
            _work.AddScaled(_step, last ? 1 : _damping.Share, U, _size);
            RequireFinite(Linearise());
        }

        if (!last && !stage.Model.IsFirstOrder)
            _damping.Watch(_residual);
        return !limited;
    }

    // Backtracks until the defect is no more than is allowed.
    private void SearchLine(double length, double allowed)
    {
        double[] start = _work.Clone(U, _size);
        double share = _damping.Share;
        for (int cuts = 0; ; cuts++)
        {
            _work.AddScaled(_step, share, U, _size);
            bool finite = Linearise();
            if (finite && _defect <= allowed)
                break;
            _work.Copy(start, U, _size);
            if (cuts == MostCuts || share * length < FutileStep * _range.Width)
            {
                Linearise();
                throw Stalled("no step reduces the residual");
            }

            share *= finite && _defect < WildOvershoot * allowed ? 0.5 : 0.1;
        }

        _work.Pool.Return(start);
    }

    // Tells whether the rows are finite.
    private bool Linearise(Pass? pass = null)
    {
        using Journal.Timing timing = _journal.Time(Phase.Assemble);
        Jacobian jacobian = stage.Jacobian;
        jacobian.Assemble(pass ?? stage.Scheme.Linearise, U, uniforms);
        if (Held is int node)
        {
            HeldResidual = jacobian.Right[node];
            jacobian.Hold(node);
        }

        Extent right = _work.Range(jacobian.Right, _size);
        _residual = right.Magnitude;
        _defect = jacobian.Defect is null ? 0 : _work.Range(jacobian.Defect, _size).Magnitude;
        return right.IsFinite && !double.IsNaN(_defect);
    }

    private void NoteResidual() =>
        _journal.Note(tally => tally with
        {
            Residual = _residual == 0 ? 0 : _residual / Math.Max(_range.Magnitude, _residual),
        });

    private void Count()
    {
        if (Iterations == (stage.Setup.MaxIterations ?? DefaultIterations))
            throw Stalled($"it reached the limit of {Iterations} iterations");
        Iterations++;
        _journal.Note(tally => tally with { NewtonIterations = (tally.NewtonIterations ?? 0) + 1 });
    }

    private void RequireFinite(bool finite)
    {
        if (!finite)
            throw stage.Operator.Explain(
                double.IsNaN(_residual) ? stage.Jacobian.Right : stage.Jacobian.Defect!, U, uniforms.Time);
    }

    private NumericalFailure Stalled(string reason)
    {
        int worst = TensorPrimitives.IndexOfMaxMagnitude(stage.Jacobian.Right.AsSpan(0, _size));
        return new NumericalFailure(
            $"Newton's method did not converge on {stage.Mesh.Nodes} nodes: {reason}. "
            + Invariant($"The relative residual is {_journal.Tally.Residual:G3}, ")
            + Invariant($"largest at {stage.Mesh.PointOf(worst)}. ")
            + "The problem may have no solution.");
    }
}
