namespace AdaptiveFd.Bench;

/// <summary>A problem with its options. These are the ones that the comparisons and the profiles share.</summary>
internal sealed record Workload(Problem Problem, SolverOptions Options)
{
    public static Expr HemisphereSolution { get; } = ExactOf("obstacle");

    public static Expr ArrivalTime { get; } = Acosh(1 + ((Pow(X, 2) + Pow(Y - 4, 2)) / (0.5 + X)));

    private static Files.ProblemFile Example(string name, params string[] settings) =>
        new Files.ProblemSource(Shell.InProject($"examples/{name}.toml"), settings, null).Load([]);

    public static Workload Of(string example, params string[] settings)
    {
        Files.ProblemFile file = Example(example, settings);
        return new(file.Problem, file.Options);
    }

    public static Expr ExactOf(string example) => Example(example).Exact[0];

    public static Workload GradedHemisphere(int level) => Of("obstacle-graded", $"finest={level}");

    public static Workload HemisphereTo(double tolerance) =>
        Of("obstacle") with { Options = new() { Tolerance = tolerance } };

    public static Workload UniformHemisphere(int level) => Of("obstacle") with { Options = Uniform(level) };

    public static Workload Poisson(int level) =>
        new(new Problem(Box.Square(0, 1), -Laplacian(U) - 1) { Boundary = Dirichlet(0) }, Uniform(level));

    public static Workload PoissonInCube(int level) =>
        new(new Problem(Box.Cube(0, 1), -Laplacian(U) - 1) { Boundary = Dirichlet(0) }, Uniform(level));

    public static Workload ShellPoisson(int level, double halfWidth) => PoissonInCube(0) with
    {
        Options = Band(Hypot(Hypot(X - 0.5, Y - 0.5), Z - 0.5) - 0.25, halfWidth, level) with { MinLevel = 5 },
    };

    public static Workload DecayInCube(int level, double end) => new(
        new Problem(Box.Cube(-1, 1), Dt(U) - Laplacian(U))
        {
            Boundary = Dirichlet(0),
            Time = new(end, Cos(Math.PI * X / 2) * Cos(Math.PI * Y / 2) * Cos(Math.PI * Z / 2)),
        },
        Uniform(level));

    public static Workload TravelTimeInCube(int level) => new(
        TravelTime(0).Problem with { Box = new Box(0, 2, -1, 1, -1, 1), Pins = [new Pin(new Point(0, 0, 0), 0)] },
        Uniform(level));

    public static Workload BandPoisson(int level, double halfWidth) =>
        Poisson(0) with { Options = Band(Hypot(X - 0.5, Y - 0.5) - 0.25, halfWidth, level) };

    /// <summary>The lowest mode of the square decays, freely or onto an obstacle.</summary>
    public static Workload Decay(int level, double end, bool obstacle = false)
    {
        Expr heat = Dt(U) - Laplacian(U), mode = Cos(Math.PI * X / 2) * Cos(Math.PI * Y / 2);
        Expr equation = obstacle ? Min(heat, U - (0.5 - (X * X) - (Y * Y))) : heat;
        return new(new Problem(Box.Square(-1, 1), equation) { Boundary = Dirichlet(0), Time = new(end, mode) },
            Uniform(level));
    }

    public static Workload BandDecay(double end) =>
        Decay(0, end) with { Options = Band(R - 0.5, 0.025, 11) with { TimeMethod = TimeMethod.Explicit } };

    public static Workload Stefan(int level) => Of("stefan", $"grid.max_level={level}");

    public static Workload TravelTime(int level) => new(
        new Problem(new Box(0, 4, 0, 8), Norm(Grad(U)) - (1 / (0.5 + X)))
        {
            Boundary = Free,
            Pins = [new Pin(new Point(0, 4), 0)],
        },
        Uniform(level));

    /// <summary>
    /// The plain scheme on a uniform grid, by explicit steps if it evolves, which is what the peers compute.
    /// </summary>
    public static SolverOptions Uniform(int level) =>
        new() { MinLevel = level, MaxLevel = level, Order = 1, TimeMethod = TimeMethod.Explicit };

    public Workload With(Func<SolverOptions, SolverOptions> change) => this with { Options = change(Options) };

    public Solution Solve() => Solver.Solve(Problem, Options);

    public static SolverOptions Band(Expr distance, double halfWidth, int level) =>
        new() { MinLevel = 6, MaxLevel = level, Refine = [Refinement.Where(Abs(distance) < halfWidth)] };
}
