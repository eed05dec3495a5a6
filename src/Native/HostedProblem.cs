namespace AdaptiveFd.Native;

/// <summary>A problem that a host changes and solves again and again, or advances in time.</summary>
internal sealed class HostedProblem : IDisposable
{
    private ProblemSource _source;
    private ProblemFile _file;
    private Solver? _solver;
    private Simulation? _run;

    // The parameters of the solver or of the run.
    private IReadOnlyList<string> _parameters = [];
    private volatile CancellationTokenSource? _interruption;

    public HostedProblem(ProblemSource source)
    {
        // Every number can then be set in the course of a run.
        _source = source.Load([]).Formulas.Constants.Aggregate(source, (all, one) => all.With(one.Name, one.Value));
        _file = Checked(_source);
    }

    public Action<Progress>? Watcher { get; set; }

    private SolverOptions Options => _file.Options with
    {
        Progress = progress =>
        {
            if (progress.Warning is null)
                Watcher?.Invoke(progress);
        },
    };

    /// <summary>If a solver can take the change, it keeps its grid and its solution.</summary>
    public void Set(string name, Expr value)
    {
        ProblemSource source = _source.With(name, value);
        bool isKnown = _parameters.Contains(name);
        ProblemFile file = isKnown && _file.Formulas.Derived is [] ? _file : source.Load([]);
        if (isKnown && file.Formulas.Derived.SequenceEqual(_file.Formulas.Derived))
        {
            _solver?.Set(name, value);
            _run?.Set(name, value);
        }
        else if (_run is not null)
        {
            throw new InputException(isKnown || _source.Parameters.ContainsKey(name)
                ? $"'{name}' cannot change in the course of a run: it is part of no equation, or it fixes a number of "
                    + "the file."
                : $"'{name}' is a formula. To change it in the course of a run, set it once before the first advance.");
        }
        else
        {
            Reset();
            _file = file;
        }

        _source = source;
    }

    public void SetKey(string setting)
    {
        if (_run is not null)
            throw new InputException($"{setting}: A key cannot change in the course of a run.");
        ProblemSource source = _source.With(setting);
        _file = Checked(source);
        _source = source;
        Reset();
    }

    public HostedSolution Solve() => Interruptibly(cancellation =>
    {
        if (_file.Problem.Time is not null)
        {
            Reset();
            _file = _source.Load([]);
            return new HostedSolution(_file, _file.Solve(Options, cancellation));
        }

        _solver ??= new Solver(_file.Problem, Options);
        _parameters = _solver.Analysis.Parameters;
        return new HostedSolution(_file, _solver.Solve(cancellation));
    });

    public HostedSolution? Advance(double time, bool isWanted) => Interruptibly(cancellation =>
    {
        if (_run is null)
        {
            _run = new Simulation(_file.Problem, Options);
            _parameters = _file.Analyse().Parameters;
        }

        _run.AdvanceTo(time, cancellation);
        return isWanted ? new HostedSolution(_file, _run.GetSolution(cancellation)) : null;
    });

    public void Cancel() => _interruption?.Cancel();

    public void Dispose() => Reset();

    private static ProblemFile Checked(ProblemSource source)
    {
        ProblemFile file = source.Load([]);
        file.Analyse();
        return file;
    }

    // The source of the token holds no timer, and is left undisposed since another thread may be cancelling it.
    private T Interruptibly<T>(Func<CancellationToken, T> job)
    {
        var interruption = new CancellationTokenSource();
        _interruption = interruption;
        return _file.Placing(() => job(interruption.Token));
    }

    private void Reset()
    {
        _solver?.Dispose();
        _run?.Dispose();
        _solver = null;
        _run = null;
        _parameters = [];
    }
}
