using System.Security.Cryptography;

namespace AdaptiveFd.Tests;

/// <summary>A checkpoint knows its problem on any platform and in any release, and no other problem.</summary>
public class IdentityTests
{
    // The constant c is in every part, and d is beside it in the equation.
    private const string Heat = """
        equation = "dt(u) = c*laplacian(u) + d*x"
        domain = { x = [0, "c"], y = [0, 1], cells = [1, 1], inside.disc = "r < 1.2*c" }
        boundary.all = "u = c*y"
        pin = [{ at = ["c/3", 0.5], u = "c" }]
        grid = { min_level = 2, max_level = 3, refine = [{ where = "x < c/5" }] }
        time = { end = "c/100", initial = "c*x*y", method = "implicit", steps = 2 }
        define = { c = 1, d = 1 }
        """;

    private const string Everything = """
        equation = "dt(u) = div((2 + x)*grad(u)) + laplacian(u) + dxx(u) + dyy(u) - dx(u) - dy(u) - norm(grad(u))"
        domain = { x = [0, 1], y = [0, 2], periodic = ["y"], axisymmetric = true, inside.rod = "x < 0.9" }
        boundary.all = "dn(u) + u = t"
        pin = [{ at = [0.25, 0.5], u = 3 }]
        solver = { linear = "direct", method = "explicit", tolerance = 1e-9, thresholds = [0.5] }

        [grid]
        min_level = 2
        max_level = 4
        padding = 1
        refine = [
          { where = "x < 0.1" }, { near = "rod", level = 3 }, { near = [0.5, 1] }, { near = "free-boundary" },
          { by = "residual", thresholds = [1, 2] }, { by = "u", thresholds = [3] },
        ]

        [time]
        end = 1
        method = "bdf2"
        schedule = "global"
        seed = 7
        steps = 3
        initial = '''if(x < y and x <= 1 or not x == y, x != 2, -x/y) + x^y + min(x, y) + max(x, y) + hypot(x, y)
          + atan2(x, y) + abs(x) + sign(x) + floor(x) + ceil(x) + sqrt(x) + exp(x) + log(x) + log10(x) + sin(x)
          + cos(x) + tan(x) + asin(x) + acos(x) + atan(x) + sinh(x) + cosh(x) + tanh(x) + asinh(x) + acosh(x)
          + atanh(x) + erf(x) + erfc(x) + expint(x)'''
        """;

    // Rounding to any number of bits has an edge at 1 or just below it. At 1 the simplifier drops a factor, too.
    [Theory]
    [InlineData(1.0)]
    [InlineData(0.75)]
    [InlineData(1.3498588075760032)]
    public void TheLastBitOfAConstantDoesNotMatter(double c)
    {
        double[] neighbours = [Math.BitDecrement(c), c, Math.BitIncrement(c)];
        foreach (double saved in neighbours)
        {
            byte[] checkpoint = Finished(Invariant($"c={saved:R}"), Invariant($"d={c:R}"));
            foreach (double resumed in neighbours)
            {
                ProblemFile file = Load(Heat, Invariant($"c={resumed:R}"), Invariant($"d={c:R}"));
                using var simulation = Simulation.Resume(new MemoryStream(checkpoint), file.Problem, file.Options);
                simulation.AdvanceTo(file.Problem.Time.End);
                AtMost(1e-9, Distance(Solve(file), simulation.GetSolution()));
            }
        }
    }

    [Theory]
    [InlineData("equation", "d=1.0000000001")]
    [InlineData("equation", "d=-1")]
    [InlineData("equation", "equation=dt(u) = laplacian(u) + y")]
    [InlineData("equation", "equation=dt(u) = laplacian(u) + x + 1e-300")]
    [InlineData("domain", "domain.y=[0, 1.000001]")]
    [InlineData("domain", "domain.inside.disc=r < 1.21")]
    [InlineData("pins", "pin[0].u=2")]
    [InlineData("initial data", "time.initial=x/(1 + y)")]
    [InlineData("span of time", "time.end=0.02")]
    [InlineData("grid", "grid.refine[0].where=x < 0.21")]
    [InlineData("method", "time.seed=1")]
    public void AnotherProblemIsRefused(string part, string setting)
    {
        ProblemFile file = Load(Heat, setting);
        ProblemException fault = Assert.Throws<ProblemException>(
            () => Simulation.Resume(new MemoryStream(Finished()), file.Problem, file.Options));
        Assert.Matches($"another problem: it differs in .*{part}", fault.Message);
    }

    // The figures are those of release 1.0.0.
    [Fact]
    public void TheFingerprintsOfFormatOneNeverChange() => Assert.Equal(
        [
            "8a4f3b54c377fbb04e8fed6298093750", "d80f19df9fdcb0bf7a5d960bf10c6d18",
            "e07c0efc724bd76efc14c614b6a47a58", "a3eb7ba9ab990dea893f46b8020f6996",
            "32ba95e393079227749ce781ebefb8b5", "40ac2d0cdec226241eeeafeceb78af03",
        ],
        Format1Identity.Of(OfEverything(), OfEverything().Options.TimeMethod)
            .Select(part => $"{part.Id.High:x16}{part.Id.Low:x16}"));

    // Format 2 stores the names of kinds, operations and choices. One that is renamed must keep its word there.
    [Fact]
    public void TheOutlinesOfFormatTwoNeverChange()
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        foreach ((_, Outline outline) in RunIdentity.Of(OfEverything(), OfEverything().Options.TimeMethod))
            outline.Write(writer);
        Assert.StartsWith("7ccd6e4d1b19c5d9", Convert.ToHexStringLower(SHA256.HashData(bytes.ToArray())));
    }

    private static Session OfEverything()
    {
        ProblemFile file = Load(Everything);
        Expr data = Field(new Box(0, 1, 0, 2), new double[,] { { 1, 2 }, { 3, 4 } });
        Expr code = Min(Field((x, y) => x), Field((x, y) => y));
        Evolution time = file.Problem.Time with { Initial = file.Problem.Time.Initial + data + code };
        SolverOptions options = file.Options with { FixedPoints = [new(0.5, 0.25)] };
        return new Session(Model.AllOf(file.Problem with { Time = time }), options);
    }

    private static byte[] Finished(params string[] settings)
    {
        ProblemFile file = Load(Heat, settings);
        using var simulation = new Simulation(file.Problem, file.Options);
        simulation.AdvanceTo(file.Problem.Time.End);
        using var stream = new MemoryStream();
        simulation.Save(stream);
        return stream.ToArray();
    }
}
