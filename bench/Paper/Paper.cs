namespace AdaptiveFd.Bench;

/// <summary>The steady examples of the paper's section 5, and the page that holds all three.</summary>
internal static class Paper
{
    public static void WriteReport() => Report.Write(
        "paper.md",
        "Section 5 of the paper",
        "paper",
        [
            """
            The paper is A. M. Oberman and I. Zwiers, "Adaptive finite difference methods for nonlinear elliptic and
            parabolic partial differential equations with free boundaries". It leaves boxes, data and thresholds open.
            Ours are in the examples and in `bench/Paper`, and are not tuned to its figures, so the two compare in kind
            only.
            """,
            .. FarField(), .. Obstacle(), .. PaperStefan.Sections(),
        ]);

    private static string[] FarField()
    {
        Workload job = Workload.Of("far-field");
        using Solution solution = job.Solve();
        Mesh mesh = Parts.MeshOf(Parts.SessionOf(job));
        HashSet<int> irregular = [.. mesh.Irregular.All.Select(node => node.Node)];
        (double Radius, int Cost)[] nodes = [.. Enumerable.Range(0, mesh.Grid.Count).Select(node =>
            (double.Hypot(solution.X[node], solution.Y[node]),
                irregular.Contains(node) ? Partition.IrregularCost : 1))];
        string[] Region(string name, double from, double to, string theirNodes, string theirTime)
        {
            (double Radius, int Cost)[] own = Array.FindAll(nodes, node => node.Radius >= from && node.Radius < to);
            static double Within(double radius) => Math.Min(1, Math.PI * radius * radius / (4000.0 * 4000));
            return
            [
                name, $"{100 * (Within(to) - Within(from)):0.#####}%",
                $"{100.0 * own.Length / nodes.Length:F1}%", theirNodes,
                $"{100.0 * own.Sum(node => node.Cost) / nodes.Sum(node => node.Cost):F1}%", theirTime,
            ];
        }

        return
        [
            "## The far field",
            $"""
            `examples/far-field.toml` has {nodes.Length:N0} nodes and takes {Timings.Of(job.Solve)}. Its error at (0.5,
            0) is {100 * Math.Abs((solution.ValueAt(0.5, 0) / 9.597380643e-4) - 1):F2}% of the value there. A global
            solve has no time per region, so cost is attributed by the work of a sweep: 1 for a regular node, and
            {Partition.IrregularCost} for one at a change of level or on a side.
            """,
            Report.Table(
                ["Region", "Area", "Nodes", "Nodes, paper", "Cost", "Time, paper"],
                [
                    Region("r < 1", 0, 1, "78.3%", "38.5%"), Region("1 < r < 10", 1, 10, "15.0%", "13.3%"),
                    Region("10 < r < 1000", 10, 1000, "5.2%", "26.6%"), Region("r > 1000", 1000, 3000, "1.5%", "21.6%"),
                ]),
            """
            As in the paper, nearly all the area takes nearly none of the nodes. Unlike there, it takes little of the
            cost too. The paper's areas are those of the box [−2000, 2000]², twice the side that it states, and that is
            the box used here.
            """,
        ];
    }

    private static string[] Obstacle()
    {
        Workload peaks = Workload.Of("three-peaks");
        (string Name, Refinement Rule, string Theirs)[] grids =
        [
            ("Predetermined", Refinement.ToLevel(11 - (2 * Min(Hypot(X - 2, Y), Hypot(X + 1.9, Abs(Y) - 0.5)))),
                "22,148; 6.00 s; 21 / 59"),
            ("Boundary", Refinement.NearFreeBoundary(), "15,156; 5.70 s; 25 / 67"),
            ("Operator", Refinement.ByResidual([0.1, 0.2, 0.4, 0.8]), "15,967; 5.54 s; 33 / 71"),
        ];
        using Solution uniform = (peaks with { Options = Workload.Uniform(10) }).Solve();
        Workload[] jobs = Array.ConvertAll(grids, grid => peaks.With(options => options with { Refine = [grid.Rule] }));
        Solution[] solutions = Array.ConvertAll(jobs, job => job.Solve());
        Figure.Fronts(
            Report.PathOf("paper-obstacle.png"), "The edge of the contact set", Box.Square(-4, 4),
            [("Uniform", [uniform]), .. grids.Select((grid, k) => (grid.Name, new[] { solutions[k] }))]);
        return
        [
            "## The obstacle with three peaks",
            """
            `examples/three-peaks.toml`, on levels 6 to 10. The predetermined grid has the level 11 − 2d, at a distance
            d from the nearest peak. The boundary grid follows the free boundary, and the operator grid has the
            thresholds 0.1, 0.2, 0.4 and 0.8 on the residual. Solves are Newton's, on grids below 5000 nodes and in all.
            The difference is from the uniform grid of level 10, at the nodes.
            """,
            Report.Table(
                ["Grid", "Nodes", "Time", "Solves", "Largest difference", "Paper: nodes; time; solves"],
                solutions.Select((solution, k) => new[]
                {
                    grids[k].Name, $"{solution.Statistics.Nodes:N0}", $"{Timings.Of(jobs[k].Solve)}",
                    solution.Statistics.Levels.Where(level => level.Nodes < 5000).Sum(level => level.NewtonIterations)
                    + $" / {solution.Statistics.NewtonIterations}",
                    $"{solution.ErrorFrom(Field(uniform.ValueAt)).Max:0.0e0}", grids[k].Theirs,
                })),
            "![The contact sets of the three grids](paper-obstacle.png)",
            """
            As in the paper, the three grids find the same contact set, here but for the tips of its thin ridges, and
            the two that adapt need about a third fewer nodes.
            We differ in cost. Our solves are half as many, and the operator grid is the slowest, not the fastest: the
            residual vanishes on a solved grid, so it has to be evaluated on the next finer one.
            """,
        ];
    }
}
