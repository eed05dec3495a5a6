#nullable enable
using System.Globalization;

namespace AdaptiveFd.Bench;

/// <summary>What a solve to a tolerance gave.</summary>
/// <param name="Statistics">What the engine says.</param>
/// <param name="AtNodes">The true error at the nodes, as a share of the tolerance.</param>
/// <param name="Between">The same at random points.</param>
internal sealed record Trial(Statistics Statistics, double AtNodes, double Between)
{
    public double Share => Math.Max(AtNodes, Between);

    public bool Warned => Statistics.Warnings.Any(warning => warning.Contains("tolerance", StringComparison.Ordinal));
}

/// <summary>A problem of problems.txt. The tests solve some of them, and the report all.</summary>
internal sealed record KnownProblem(string Name, double Loosest, string Text)
{
    private const int Points = 4000;

    // Each tolerance is this much tighter than the last, which is no whole number of levels.
    private const double Tighter = 3;

    public double[] Tolerances => [Loosest, Loosest / Tighter, Loosest / (Tighter * Tighter)];

    public static IEnumerable<KnownProblem> All(string root) =>
        from section in File.ReadAllText(Path.Combine(root, "bench", "Accuracy", "problems.txt")).Split("\n## ").Skip(1)
        let parts = section.Split([": ", "\n"], 3, StringSplitOptions.None)
        select new KnownProblem(parts[0], double.Parse(parts[1], CultureInfo.InvariantCulture), parts[2]);

    /// <summary>Without a known solution, the error is taken from a solve to an eighth of the tolerance.</summary>
    public Trial Solve(double tolerance, CancellationToken cancellation = default)
    {
        Files.ProblemFile file = Load();
        using Solution solution = file.Solve(file.Options with { Tolerance = tolerance }, cancellation);
        using Solution? better =
            file.Exact.Length > 0 ? null : file.Solve(file.Options with { Tolerance = tolerance / 8 }, cancellation);
        double atNodes = 0;
        double between = 0;
        foreach ((int k, Solution part) in solution.Unknowns.Index())
        {
            // Where a potential diffuses, u may jump, and the tolerance is for the potential.
            Func<double, double> judged = Text.Contains("laplacian(max(u, 0))", StringComparison.Ordinal) ? u =>
                Math.Max(u, 0)
                : Text.Contains("laplacian(max(u, 0)^2)", StringComparison.Ordinal) ? u => Math.Pow(Math.Max(u, 0), 2)
                : u => u;
            PointFormula? exact = better is null
                ? new PointFormula(new Model(file.Problem).Bind(file.Exact[k]).Pointwise())
                : null;
            double Error(Point at, double value) =>
                Math.Abs(judged(value) - judged(exact?.At(at, part.Time) ?? better!.ValueAt(at)));
            for (int node = 0; node < part.Values.Length; node++)
            {
                Point at =
                    Point.ByAxis(part.Box.Dimension, axis => (axis == 0 ? part.X : axis == 1 ? part.Y : part.Z)[node]);
                atNodes = Math.Max(atNodes, Error(at, part.Values[node]));
            }

            between = Math.Max(between, RandomPoints(part).Max(at => Error(at, part.ValueAt(at))));
        }

        return new Trial(solution.Statistics, atNodes / tolerance, between / tolerance);
    }

    private static IEnumerable<Point> RandomPoints(Solution solution)
    {
        var random = new Random(1);
        Box box = solution.Box;
        return Enumerable.Range(0, Points)
            .Select(_ => Point.ByAxis(box.Dimension, axis => box[axis].Low + (random.NextDouble() * box[axis].Width)))
            .Where(solution.Contains);
    }

    private Files.ProblemFile Load()
    {
        bool Has(string text) => Text.Contains(text, StringComparison.Ordinal);
        List<string> settings = [];
        if (Has("define.w") && !Has("exact"))
            settings.Add("exact=w");
        if (Has("define.w") && !Has("all = "))
            settings.Add("boundary.all=u = w");

        return new Files.ProblemSource(Name, Text, [.. settings], null).Load([]);
    }
}
