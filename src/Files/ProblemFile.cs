namespace AdaptiveFd.Files;

/// <summary>A problem as a file states it: what to solve, how, and what to report. It is immutable.</summary>
public sealed class ProblemFile
{
    private readonly Setting _root;
    private readonly ProblemSource _source;

    internal ProblemFile(
        Setting root, ProblemSource source, FormulaReader formulas, Problem problem, SolverOptions options)
    {
        _root = root;
        _source = source;
        Formulas = formulas;
        Problem = problem;
        Options = options;
    }

    /// <summary>The problem, for a <see cref="Solver"/> or a <see cref="Simulation"/> of your own.</summary>
    public Problem Problem { get; }

    /// <summary>The options that the file gives.</summary>
    public SolverOptions Options { get; }

    /// <summary>What is doubtful in its data files.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>Its title, if it has one.</summary>
    public string? Title { get; internal init; }

    internal FormulaReader Formulas { get; }

    internal string[] Unknowns { get; init; } = [];

    /// <summary>By unknown, or empty.</summary>
    internal Expr[] Exact { get; init; } = [];

    internal Point[] Probes { get; init; } = [];

    internal OrderedDictionary<string, Integral> Integrals { get; init; } = [];

    internal OrderedDictionary<string, Expr> Fields { get; init; } = [];

    internal int Frames { get; init; }

    internal double CheckpointSeconds { get; init; }

    /// <summary>The window of the picture and of the sampled array.</summary>
    internal Box? Zoom { get; init; }

    /// <summary>The points of the sampled array, by axis.</summary>
    internal int[]? Samples { get; init; }

    /// <summary>Known once the problem has been analysed.</summary>
    internal bool HasFreeBoundary { get; private set; }

    /// <summary>Reads a file.</summary>
    /// <param name="path">Its path. Data files are found from its folder.</param>
    /// <param name="settings">Changes such as <c>a=0.5</c> or <c>grid.max_level=11</c>.</param>
    /// <exception cref="InputException">The file, its data or a setting is missing or wrong.</exception>
    public static ProblemFile Load(string path, params string[] settings) =>
        new ProblemSource(path, settings, null).Load([]);

    /// <summary>Reads the text of a file.</summary>
    /// <param name="text">The text.</param>
    /// <param name="path">What messages call it. Data files are found from its folder.</param>
    /// <exception cref="InputException">The text or its data is wrong.</exception>
    public static ProblemFile Parse(string text, string path = "problem") =>
        new ProblemSource(path, text, [], null).Load([]);

    /// <summary>
    /// The file with another number or field for one of its definitions. That becomes a parameter, which
    /// <see cref="Solver.Set"/> and <see cref="Simulation.Set"/> can change further in all formulas. A key that is a
    /// number, such as an end of the box, keeps the value that it gets here.
    /// </summary>
    /// <exception cref="InputException">Nothing has that name, or the value does not suit.</exception>
    public ProblemFile With(string name, Expr value) => _source.With(name, value).Load([]);

    /// <summary>Reads a formula that may use the file's definitions, data and unknowns.</summary>
    /// <exception cref="InputException">The text is not such a formula.</exception>
    public Expr Formula(string text) => Formulas.Read(new Setting(text, "", "formula"));

    /// <summary>Solves the problem. One with time passes through its frames to its end.</summary>
    /// <exception cref="InputException">The problem is wrong, or exceeds a limit.</exception>
    /// <exception cref="SolveException">No solution was found.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public Solution Solve(CancellationToken cancellation = default) => Solve(Options, cancellation);

    /// <summary>The time of a frame. They are numbered from 1, and the last is exactly at the end.</summary>
    internal double FrameTime(int frame) =>
        frame == Frames
            ? Problem.Time!.End
            : Problem.Time!.Start + ((Problem.Time.End - Problem.Time.Start) * frame / Frames);

    /// <summary>Checks the problem and its outputs, so that no mistake waits for the end of a long run.</summary>
    internal Analysis Analyse()
    {
        using Solver solver = Placing(() => new Solver(Problem, Options));
        for (int k = 0; k < Probes.Length; k++)
        {
            if (!solver.Analysis.Contains(Probes[k]))
                throw _root.Nearest($"output.probes[{k}]").Error($"The probe at {Probes[k]} is outside the domain.");
        }

        foreach (Integral integral in Integrals.Values)
        {
            if (integral.Objection(solver.Analysis) is { } objection)
                throw _root.Nearest(integral.Key).Error(objection);
        }

        IEnumerable<(string Key, Expr Formula)> outputs =
            Fields.Select(entry => ($"output.fields.{entry.Key}", entry.Value));
        foreach ((string key, Expr formula) in outputs.Concat(Exact.Select(exact => ("exact", exact))))
        {
            if (solver.Analysis.Objection(formula) is { } objection)
                throw _root.Nearest(key).Error(objection);
        }

        HasFreeBoundary = solver.Analysis.HasFreeBoundary;
        return solver.Analysis;
    }

    /// <summary>
    /// Solves from scratch and writes nothing. A problem with time passes through its frames all the same.
    /// </summary>
    internal Solution Solve(SolverOptions chosen, CancellationToken cancellation) => Placing(() =>
    {
        if (Problem.Time is null)
            return Solver.Solve(Problem, chosen, cancellation);
        using var simulation = new Simulation(Problem, chosen);
        for (int frame = 1; frame <= Frames; frame++)
            simulation.AdvanceTo(FrameTime(frame), cancellation);
        return simulation.GetSolution(cancellation);
    });

    /// <summary>Runs the engine, and gives a complaint about the problem the line that it concerns.</summary>
    internal T Placing<T>(Func<T> job)
    {
        try
        {
            return job();
        }
        catch (ProblemException fault)
        {
            throw _root.Nearest(fault.Part ?? "").Error(fault.Message);
        }
    }
}
