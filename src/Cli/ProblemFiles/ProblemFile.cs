namespace AdaptiveFd.Cli;

/// <summary>A problem as a file states it: what to solve, how, and what to report.</summary>
internal sealed class ProblemFile(Setting root, Problem problem, SolverOptions options)
{
    public Problem Problem => problem;

    public SolverOptions Options => options;

    /// <summary>What is doubtful in its data files.</summary>
    public required string[] Warnings { get; init; }

    public required string? Title { get; init; }

    public required string[] Unknowns { get; init; }

    /// <summary>By unknown, or empty.</summary>
    public required Expr[] Exact { get; init; }

    public required Point[] Probes { get; init; }

    public required OrderedDictionary<string, Integral> Integrals { get; init; }

    public required OrderedDictionary<string, Expr> Fields { get; init; }

    public required int Frames { get; init; }

    public required double CheckpointSeconds { get; init; }

    /// <summary>The window of the picture and of the sampled array.</summary>
    public required Box? Zoom { get; init; }

    /// <summary>The points of the sampled array, by axis.</summary>
    public required int[]? Samples { get; init; }

    /// <summary>Known once the problem has been analysed.</summary>
    public bool HasFreeBoundary { get; private set; }

    /// <summary>The time of a frame. They are numbered from 1, and the last is exactly at the end.</summary>
    public double FrameTime(int frame) =>
        frame == Frames
            ? problem.Time!.End
            : problem.Time!.Start + ((problem.Time.End - problem.Time.Start) * frame / Frames);

    /// <summary>Checks the problem and its outputs, so that no mistake waits for the end of a long run.</summary>
    public Analysis Analyse()
    {
        using Solver solver = Placing(() => new Solver(problem, options));
        for (int k = 0; k < Probes.Length; k++)
        {
            if (!solver.Analysis.Contains(Probes[k]))
                throw root.Nearest($"output.probes[{k}]").Error($"The probe at {Probes[k]} is outside the domain.");
        }

        foreach (Integral integral in Integrals.Values)
        {
            if (integral.Objection(solver.Analysis) is { } objection)
                throw root.Nearest(integral.Key).Error(objection);
        }

        IEnumerable<(string Key, Expr Formula)> outputs =
            Fields.Select(entry => ($"output.fields.{entry.Key}", entry.Value));
        foreach ((string key, Expr formula) in outputs.Concat(Exact.Select(exact => ("exact", exact))))
        {
            if (solver.Analysis.Objection(formula) is { } objection)
                throw root.Nearest(key).Error(objection);
        }

        HasFreeBoundary = solver.Analysis.HasFreeBoundary;
        return solver.Analysis;
    }

    /// <summary>
    /// Solves from scratch and writes nothing. A problem with time passes through its frames all the same.
    /// </summary>
    public Solution Solve(SolverOptions chosen, CancellationToken cancellation) => Placing(() =>
    {
        if (problem.Time is null)
            return Solver.Solve(problem, chosen, cancellation);
        using var simulation = new Simulation(problem, chosen);
        for (int frame = 1; frame <= Frames; frame++)
            simulation.AdvanceTo(FrameTime(frame), cancellation);
        return simulation.GetSolution(cancellation);
    });

    /// <summary>Runs the engine, and gives a complaint about the problem the line that it concerns.</summary>
    public T Placing<T>(Func<T> job)
    {
        try
        {
            return job();
        }
        catch (ProblemException fault)
        {
            throw root.Nearest(fault.Part ?? "").Error(fault.Message);
        }
    }
}
