namespace AdaptiveFd.Bench;

/// <summary>The paper's Stefan example, on its four kinds of grid and on the default one.</summary>
internal static class PaperStefan
{
    private const int Coarse = 6, Fine = 9;

    private static readonly double[] Times = [0.005, 0.025];
    private static readonly Expr Temperature = Max(U, 0);

    public static string[] Sections()
    {
        Problem problem = Workload.Stefan(Fine).Problem;
        Solution[] reference = Run(problem, Workload.Uniform(Fine + 1));
        Expr terms = Min(Abs(Laplacian(Temperature)), Pow(Norm(Grad(Temperature)), 2));
        static SolverOptions Adapted(int level, params Refinement[] rules) =>
            new() { MinLevel = Coarse - 1, MaxLevel = level, Refine = rules };
        (string Name, Func<int, SolverOptions> Options)[] kinds =
        [
            ("Uniform", Workload.Uniform),
            ("Term-adapted", level => Adapted(level, Refinement.By(terms, [0.1, 1, 10]))),
            ("Operator-adapted", level => Adapted(level, Refinement.ByResidual([0.1, 1, 10]))),
            ("Default", level => Adapted(level)),
        ];
        int[] levels = [.. Enumerable.Range(Coarse, Fine - Coarse + 1)];
        Solution[][][] runs = Array.ConvertAll(
            kinds, kind => Array.ConvertAll(levels, level => Run(problem, kind.Options(level))));
        double Error(Solution[] run, int k)
        {
            double[,] atNodes = new double[(2 << Fine) + 1, (2 << Fine) + 1];
            run[k].Sample(atNodes);
            return reference[k].Integrate(Abs(Temperature - Max(Field(problem.Box, atNodes), 0)));
        }

        (string Name, Solution[] Run)[] shown =
            [($"Uniform, level {Coarse}", runs[0][0]),
                .. kinds.Select((kind, k) => ($"{kind.Name}, level {Fine}", runs[k][^1]))];
        Figure.Fronts(
            Report.PathOf("paper-stefan-fronts.png"), "The front at t = 0.005 and 0.025",
            Box.Square(-0.55, 0.55), shown);
        Figure.LogLog(
            Report.PathOf("paper-stefan-work.png"), $"Melting on levels {Coarse} to {Fine}", "node updates",
            "error of the temperature at t = 0.025",
            kinds.Select((kind, k) =>
                (kind.Name,
                    Array.ConvertAll(runs[k], run => ((double)run[1].Statistics.NodeUpdates!, Error(run, 1))))));
        return
        [
            "## Stefan with three warm spots",
            $"""
            `examples/stefan.toml`, in enthalpy form, since the operator that the paper prints solves the heat equation.
            With T the temperature, the term-adapted grid follows min(|ΔT|, |∇T|²), and the operator-adapted one
            |dt(u)|. Both have the thresholds 0.1, 1 and 10. The error is the integral of |T − T*|, and T* is from the
            uniform grid of level {Fine + 1}. The distance between the fronts is in cells of level {Fine}.
            Each pair is for t = 0.005 and 0.025.
            """,
            Report.Table(
                ["Grid", "Final nodes", "Node updates", "Error", "Distance of the front"],
                shown.Select(entry => new[]
                {
                    entry.Name, $"{entry.Run[1].Statistics.Nodes:N0}", $"{entry.Run[1].Statistics.NodeUpdates:0.0e0}",
                    $"{Error(entry.Run, 0):0.0e0}, {Error(entry.Run, 1):0.0e0}",
                    string.Join(
                        ", ",
                        entry.Run.Zip(
                            reference, (own, other) => $"{Curves.Distance(own, other) * (1 << Fine) / 2:F1}")),
                })),
            "![Error against work](paper-stefan-work.png)",
            "![The fronts](paper-stefan-fronts.png)",
            """
            As in the paper, the operator-adapted grid beats the term-adapted one. It has the error of the uniform fine
            grid for a tenth of the updates. The term-adapted grid lets the front out of its finest cells once the
            slopes have decayed. The paper's own fronts cannot be compared, since they are those of another equation.
            """,
        ];
    }

    private static Solution[] Run(Problem problem, SolverOptions options)
    {
        using var simulation = new Simulation(problem, options);
        return Array.ConvertAll(Times, time =>
        {
            simulation.AdvanceTo(time);
            return simulation.GetSolution();
        });
    }
}
