namespace AdaptiveFd.Bench;

/// <summary>Operators other than the Laplacian, against hypre's conjugate gradients around PFMG.</summary>
internal static class MaterialRaces
{
    // The error of the iteration that the peer's cut of the residual by 1e-8 leaves, at the least.
    private const double IterationError = 1e-9;

    public static IEnumerable<Row> Plane() =>
    [
        Against("k smooth", "smooth", 2, 4),
        Against("k jumping by 1000", "jump", 2, 3),
        Against("dxx + 0.02 dyy", "stretched", 2, 3),
        Against("the Laplacian in a disc", "disc", 2, 5),
    ];

    public static IEnumerable<Row> Space() =>
    [
        Against("k smooth", "smooth", 3, 3),
        Against("k jumping by 1000", "jump", 3, 3),
        Against("dxx + dyy + 0.02 dzz", "stretched", 3, 3),
    ];

    /// <summary>The problem that bench/peers/diffusion.c has under a name.</summary>
    public static Workload Of(string material, int dimension)
    {
        Expr Within(Expr at, double low, double high) => If(at > low, at < high, 0);
        Expr depth = dimension == 3 ? Z : 0;
        Expr block = Within(X, 0.25, 0.625) * Within(Y, 0.125, 0.375) * (dimension == 3 ? Within(Z, 0.25, 0.75) : 1);
        Expr diffusion = material switch
        {
            "smooth" => Div(Exp(2 * Sin(5 * X) * Cos(3 * Y) * Cos(2 * depth)) * Grad(U)),
            "jump" => Div(If(block, 1000, 1) * Grad(U)),
            "stretched" => dimension == 3 ? Dxx(U) + Dyy(U) + (0.02 * Dzz(U)) : Dxx(U) + (0.02 * Dyy(U)),
            _ => Laplacian(U),
        };
        var problem = new Problem(dimension == 3 ? Box.Cube(0, 1) : Box.Square(0, 1), -diffusion - 1)
        {
            Boundary = Condition.Dirichlet(0),
            Inside = material == "disc"
                ? new() { ["rim"] = Hypot(X - 0.5, Y - 0.5) < 0.49 }
                : new Dictionary<string, Expr>(),
        };
        return new Workload(problem, Workload.Uniform(LevelIn(dimension)) with { IterationTolerance = IterationError });
    }

    /// <summary>The block of the jump, on a grid that is fine along its outline alone.</summary>
    public static Workload BandJump(int level)
    {
        Expr outline = Max(Abs(X - 0.4375) - 0.1875, Abs(Y - 0.25) - 0.125);
        return Of("jump", 2) with { Options = Workload.Band(outline, 0.002, level) };
    }

    private static int LevelIn(int dimension) => dimension == 3 ? 7 : 11;

    // The two schemes differ at a jump and at the rim, by an error of first order in the peer's.
    private static Row Against(string what, string material, int dimension, double target)
    {
        int level = LevelIn(dimension);
        Workload job = Of(material, dimension);
        var race = new Race(Peers.HypreCg(dimension, level, material), job);
        using Solution solution = job.Solve();
        double allowed = material is "jump" or "disc" ? 8.0 / (1 << level) : 8.0 / (1 << (2 * level));
        return race.Row(
            0, $"Diffusion on {(1 << level) + 1}{(dimension == 3 ? "³" : "²")}: {what}", "hypre CG with PFMG", target,
            Row.Checked(
                "difference at the centre", (solution.ValueAt(solution.Box.Middle) / race.Output[2]) - 1, allowed)
            + $"; {Row.Checked("peer's residual", race.Output[1], 1e-8)}");
    }
}
