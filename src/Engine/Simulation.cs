namespace AdaptiveFd;

/// <summary>
/// A problem with time, which the host advances at its own pace. One thread at a time may use it.
/// </summary>
/// <remarks>
/// The run is the same, bit for bit, whenever it is asked for the same target times, however it is cancelled, saved or
/// resumed in between, and with any number of threads. After a cancellation or a failure it is at the last time that it
/// reached.
/// </remarks>
public sealed class Simulation : IDisposable
{
    private readonly Problem? _problem;
    private readonly Dictionary<string, Expr> _parameters = [];
    private (Shocks? Shocks, Expr[] Coefficients)[] _watched;
    private bool _hasChanged;
    private Session _session;
    private Course? _course;
    private bool _started;

    /// <summary>Checks and analyses a problem. Nothing is computed yet.</summary>
    /// <exception cref="ProblemException">The problem has no span of time, or it or the options are wrong.</exception>
    public Simulation(Problem problem, SolverOptions? options = null)
        : this(new Session(Model.AllOf(problem), options ?? new SolverOptions())) => _problem = problem;

    internal Simulation(Session session)
    {
        if (session.Model.Time is null)
            throw new ProblemException("A simulation needs a problem with a span of time.", "time");
        _session = session;
        _course = Course.For(session);
        _watched = Watched(session);
    }

    /// <summary>The time reached.</summary>
    public double Time => Run.Clock.Time;

    /// <summary>The text that the host saved with the checkpoint that this run was resumed from.</summary>
    public string Note
    {
        get => _course is null ? throw new ObjectDisposedException(nameof(Simulation)) : field;
        private set;
    } = "";

    private Course Course => _course ?? throw new ObjectDisposedException(nameof(Simulation));

    private Integrator Run => Course.Trajectory.Run;

    /// <summary>
    /// Takes up a run from what <see cref="Save"/> wrote. The problem and the options must be the same, but for the
    /// threads.
    /// </summary>
    /// <exception cref="ProblemException">
    /// The checkpoint is truncated, damaged, of a newer format, or from another problem.
    /// </exception>
    public static Simulation Resume(Stream checkpoint, Problem problem, SolverOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(checkpoint);
        var simulation = new Simulation(problem, options);
        simulation._session.Run(
            () => (simulation._course, simulation.Note) = Checkpoint.Read(simulation._session, checkpoint), default);
        simulation._session = simulation.Course.Session;
        simulation._started = true;
        return simulation;
    }

    /// <summary>
    /// Gives a <see cref="Formula.Parameter"/> a new number or new data, from the time reached on. To resume a
    /// checkpoint that is saved afterwards, give the problem's parameter that value.
    /// </summary>
    /// <exception cref="ProblemException">
    /// The problem has no such parameter, or the value depends on <c>u</c>.
    /// </exception>
    public void Set(string name, Expr value)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(value);
        string[] known = [.. Course.Session.Models.SelectMany(model => model.Parameters)];
        _parameters[name] = known.Contains(name)
            ? value.AsValueOf(name)
            : throw new ProblemException(
                $"The problem has no parameter called '{name}'.{Spelling.Suggest(name, known)}");
        _hasChanged = true;
    }

    /// <summary>Advances exactly to a time.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The time is past, or after the end.</exception>
    /// <exception cref="ProblemException">A limit is exceeded.</exception>
    /// <exception cref="SolveException">A step failed.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public void AdvanceTo(double time, CancellationToken cancellation = default)
    {
        time = WithinRounding(time);
        do
            StepToward(time, cancellation);
        while (Time < time);
    }

    /// <summary>
    /// Advances toward a time by one implicit step, or by one short stretch of explicit steps. Calling it until the
    /// time is reached is the same as <see cref="AdvanceTo"/>.
    /// </summary>
    /// <inheritdoc cref="AdvanceTo" path="/exception"/>
    public void StepToward(double time, CancellationToken cancellation = default)
    {
        time = WithinRounding(time);
        if (!(time >= Time && time <= _session.Model.TimeRange.High))
            throw new ArgumentOutOfRangeException(
                nameof(time), time,
                Invariant($"The time must lie between {Time}, now, and {_session.Model.TimeRange.High}, the end."));
        if (time == Time)
        {
            Guarded(Course.Settle, cancellation);
            return;
        }

        TakeUpChanges(cancellation);

        // A steady sequence does not need its solution at the start.
        if (_session.Model.Evolves)
            Start(cancellation);
        Guarded(
            () =>
            {
                Course.StepToward(time);
                foreach ((Stage part, (Shocks? shocks, Expr[] coefficients)) in Run.Stages.Zip(_watched))
                {
                    Run.Session.Journal.Warn(shocks?.Warning(part, Time));
                    Run.Session.Journal.Warn(Materials.Warning(coefficients, part, Time));
                }
            },
            cancellation);
        _started = true;
    }

    /// <summary>The solution at the time reached.</summary>
    /// <inheritdoc cref="Solver.Solve(CancellationToken)" path="/exception"/>
    public Solution GetSolution(CancellationToken cancellation = default)
    {
        if (!_started)
            TakeUpChanges(cancellation);
        Start(cancellation);
        Solution? solution = null;
        Guarded(Course.Settle, cancellation);
        Guarded(() => solution = Solution.Of(Run.Stages, Run.Present(), Run.Rate), cancellation);
        solution!.Statistics = Run.Session.Report();
        return solution;
    }

    /// <summary>Writes a checkpoint, with any text that the host wants back as <see cref="Note"/>.</summary>
    public void Save(Stream checkpoint, string note = "")
    {
        ArgumentNullException.ThrowIfNull(checkpoint);
        ArgumentNullException.ThrowIfNull(note);
        TakeUpChanges(default);
        Start(default);
        Checkpoint.Write(Course, checkpoint, note);
    }

    /// <summary>Frees the memory of the run. Its solutions stay valid.</summary>
    public void Dispose()
    {
        _course?.Dispose();
        _course = null;
        if (_problem is not null)
            _session.Work.Pool.Close();
    }

    // A host's 3 × 0.1 is just beyond an end of 0.3.
    private double WithinRounding(double time)
    {
        Interval span = _session.Model.TimeRange;
        return time > span.High && time - span.High <= 1e-12 * span.Magnitude ? span.High : time;
    }

    private static (Shocks?, Expr[])[] Watched(Session session) =>
        Array.ConvertAll(session.Models, model => (Shocks.Of(model), Materials.InDoubt(model)));

    // At the start of the span, the run simply begins anew.
    private void TakeUpChanges(CancellationToken cancellation)
    {
        if (!_hasChanged)
            return;
        bool isAtStart = Time == _session.Model.TimeRange.Low;
        Model[] models = Model.AllOf(_problem!, new Dictionary<string, Expr>(_parameters));
        var next = new Session(models, _session.Options, _session.Work, isAtStart ? null : _session.Journal);
        if (isAtStart)
        {
            Course.Dispose();
            _course = Course.For(next);
            _started = false;
        }
        else
        {
            Guarded(() => Course.Adopt(next), cancellation);
        }

        _session = next;
        _watched = Watched(next);
        _hasChanged = false;
    }

    private void Guarded(Action part, CancellationToken cancellation) =>
        _session.Run(part, cancellation, () => Run.Session);

    private void Start(CancellationToken cancellation)
    {
        if (!_started)
            Guarded(Run.Start, cancellation);
        _started = true;
    }
}
