using System.Diagnostics;

[assembly: CollectionBehavior(MaxParallelThreads = 2)]

namespace AdaptiveFd.Tests;

/// <summary>Loads and solves the problems of the tests: an example, a file in Problems, or the text of one.</summary>
internal static class Cases
{
    public const string UnitSquare = "domain = { x = [0, 1], y = [0, 1] }\n";

    // A job in the background inherits an ignored SIGINT, which GNU env can undo.
    private const string Exec =
        "exec $(env --default-signal true 2>/dev/null && echo env --default-signal=INT) dotnet \"$@\"";

    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    public static string PathOf(string name) =>
        Path.Combine(Root, name.Contains('/') ? "" : "tests/Problems", name + ".toml");

    public static ProblemFile Load(string problem, params string[] settings) => (problem.Contains('=')
        ? new ProblemSource("test.toml", problem, settings, null)
        : new ProblemSource(PathOf(problem), settings, null)).Load([]);

    public static Solution Solve(string problem, params string[] settings) => Solve(Load(problem, settings));

    public static Solution Solve(ProblemFile file) => file.Solve(file.Options, default);

    /// <summary>The largest error at the nodes.</summary>
    public static double ErrorOf(string problem, params string[] settings)
    {
        ProblemFile file = Load(problem, settings);
        using Solution solution = Solve(file);
        return solution.ErrorFrom(file.Exact[0]).Max;
    }

    /// <summary>An output integral, over the domain or a boundary.</summary>
    public static double IntegralOf(string problem, string name, params string[] settings)
    {
        ProblemFile file = Load(problem, settings);
        using Solution solution = Solve(file);
        return file.Integrals[name].Value(solution);
    }

    public static void Near(double expected, double actual, double share) =>
        Assert.Equal(expected, actual, share * Math.Abs(expected));

    public static string[] Uniform(int level, params string[] more) =>
        [$"grid.min_level={level}", $"grid.max_level={level}", .. more];

    /// <summary>The order that fits the errors on successive levels best.</summary>
    public static double Order(int first, int last, Func<int, double> error)
    {
        double middle = (first + last) / 2.0;
        int[] levels = [.. Enumerable.Range(first, last - first + 1)];
        return -levels.Sum(level => (level - middle) * Math.Log2(error(level))) / levels.Sum(level =>
            Math.Pow(level - middle, 2));
    }

    public static void AtMost(double limit, double value) => Assert.InRange(value, double.MinValue, limit);

    public static void AtLeast(double limit, double value) => Assert.InRange(value, limit, double.MaxValue);

    public static Inputs PlainInputs(int dimension) => new(new SlotLayout(dimension, true, false), false);

    public static void Identical(Solution a, Solution b)
    {
        Assert.True(a.X.SequenceEqual(b.X) && a.Y.SequenceEqual(b.Y), "The grids differ.");
        Assert.True(a.Values.SequenceEqual(b.Values), "The values differ.");
    }

    public static double Distance(Solution a, Solution b) =>
        a.Values.ToArray().Zip(b.Values.ToArray(), (p, q) => Math.Abs(p - q)).Max();

    /// <summary>Rules that refine around random points, to random levels.</summary>
    public static Refinement[] RandomRules(Random random, Box box, int finest) =>
    [
        .. Enumerable.Range(0, random.Next(1, 6)).Select(_ => Refinement.Near(
            new Point(box.Left + (random.NextDouble() * box.Width), box.Bottom + (random.NextDouble() * box.Height)),
            random.Next(3, finest + 1))),
    ];

    /// <summary>Runs the tool within this process.</summary>
    public static ToolRun Afd(params string[] args) => Afd(CancellationToken.None, args);

    public static ToolRun Afd(CancellationToken interruption, params string[] args)
    {
        using StringWriter output = new(), error = new();
        int status = CommandLine.Run(args, new Terminal(output, error, false, interruption));
        return new ToolRun(status, output.ToString(), error.ToString());
    }

    /// <summary>Starts the tool as a process of its own.</summary>
    public static Process Launch(string[] args, string shell = "", params (string Name, string Value)[] environment)
    {
        var start = new ProcessStartInfo(
            "sh", ["-c", shell + Exec, "sh", typeof(CommandLine).Assembly.Location, .. args])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in environment)
            start.Environment[name] = value;
        return Process.Start(start);
    }

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "AdaptiveFd.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder));
}
