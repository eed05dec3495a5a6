namespace AdaptiveFd;

/// <summary>
/// Solves a problem, once or again and again with changed parameters. Any number of solvers may run at once, but each
/// by one thread at a time. The engine never writes to the console.
/// </summary>
public sealed class Solver : IDisposable
{
    private readonly Problem _problem;
    private readonly SolverOptions _options;
    private readonly Dictionary<string, Expr> _parameters = [];
    private Session? _fresh;
    private SteadySolver? _steady;
    private Workspace? _work;

    /// <summary>Checks and analyses a problem. Nothing is solved yet.</summary>
    /// <exception cref="ProblemException">The problem or the options are wrong.</exception>
    public Solver(Problem problem, SolverOptions? options = null)
    {
        _problem = problem;
        _options = options ?? new SolverOptions();
        _fresh = new Session(Model.AllOf(problem), _options);
        _work = _fresh.Work;
        Analysis = new Analysis(_fresh);
    }

    /// <summary>What was understood of the problem as it was first given.</summary>
    public Analysis Analysis { get; }

    /// <summary>Solves a problem. One that has time is solved to its end.</summary>
    /// <exception cref="ProblemException">The problem or the options are wrong, or exceed a limit.</exception>
    /// <exception cref="SolveException">No solution was found.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static Solution Solve(
        Problem problem, SolverOptions? options = null, CancellationToken cancellation = default)
    {
        using var solver = new Solver(problem, options);
        return solver.Solve(cancellation);
    }

    /// <summary>Gives a <see cref="Formula.Parameter"/> a new number or new data, for the next solve.</summary>
    /// <exception cref="ProblemException">
    /// The problem has no such parameter, or the value depends on <c>u</c>.
    /// </exception>
    public void Set(string name, Expr value)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(value);
        ObjectDisposedException.ThrowIf(_work is null, this);
        if (!Analysis.Parameters.Contains(name))
            throw new ProblemException(
                $"The problem has no parameter called '{name}'.{Spelling.Suggest(name, Analysis.Parameters)}");
        _parameters[name] = value.AsValueOf(name);
        _fresh = null;
    }

    /// <summary>
    /// Solves the problem with its present parameters. A steady problem starts from its last grid and solution, and
    /// keeps its kernels and buffers.
    /// </summary>
    /// <exception cref="ProblemException">The problem or the options are wrong, or exceed a limit.</exception>
    /// <exception cref="SolveException">No solution was found.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public Solution Solve(CancellationToken cancellation = default)
    {
        ObjectDisposedException.ThrowIf(_work is null, this);
        Session session = _fresh
            ?? new Session(Model.AllOf(_problem, new Dictionary<string, Expr>(_parameters)), _options, _work);
        _fresh = null;
        if (_problem.Time is not null)
        {
            using var simulation = new Simulation(session);
            simulation.AdvanceTo(_problem.Time.End, cancellation);
            return simulation.GetSolution(cancellation);
        }

        // A solve that fails or is cancelled leaves nothing to start from.
        SteadySolver? last = _steady;
        _steady = null;
        Solution? solution = null;
        session.Run(
            () =>
            {
                SteadySolver steady = TrySolveAgain(last, session) ?? SolveAfresh(session);
                solution = Solution.Of(steady.Stages, new Uniforms(Shift: steady.Stages[0].Shift), _ => null);
                _steady = steady;
            },
            cancellation);
        solution!.Statistics = session.Report();
        return solution;
    }

    /// <summary>Frees the solver's memory. Its solutions stay valid.</summary>
    public void Dispose()
    {
        _steady?.Dispose();
        _work?.Pool.Close();
        _work = null;
        _steady = null;
        _fresh = null;
    }

    private static SteadySolver SolveAfresh(Session session)
    {
        var steady = new SteadySolver(session);
        steady.Solve(0);
        return steady;
    }

    private static SteadySolver? TrySolveAgain(SteadySolver? last, Session session)
    {
        try
        {
            if (last?.Session.Plan.GridId == session.Plan.GridId && last.SolveAgain(session))
                return last;
        }
        catch (NumericalFailure fault) when (fault.Failure == Failure.NoConvergence)
        {
            // The change was too large for the last solution to help.
            return null;
        }

        last?.Dispose();
        return null;
    }
}
