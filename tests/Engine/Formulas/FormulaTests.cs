using CsCheck;

namespace AdaptiveFd.Tests;

public class FormulaTests
{
    private static readonly Gen<Expr> Trees = Gen.Recursive<Expr>((depth, tree) =>
    {
        Gen<Expr> leaf = Gen.OneOf(
            Gen.Int[0, 2].Select(k => k == 0 ? X : k == 1 ? Y : U), Gen.Int[-40, 40].Select(n => (Expr)(n / 8.0)));
        return depth == 5 ? leaf : Gen.Frequency(
            (1 + depth, leaf),
            (5, Gen.Select(Gen.Int[0, (int)Op.Or], tree, tree, (op, a, b) => Expr.Apply((Op)op, a, b))),
            (3, Gen.Select(Gen.Int[(int)Op.Negate, (int)Op.Expint], tree, (op, a) => Expr.Apply((Op)op, a))),
            (1, Gen.Select(tree, tree, tree, If)));
    });

    [Theory]
    [InlineData("-x^2", -9)]
    [InlineData("2^3^2", 512)]
    [InlineData("2**-1 + 1e-1 + .4", 1)]
    [InlineData("(x^2)^0.5", 3)]
    [InlineData("x < y and not y < 1 or 0", 1)]
    [InlineData("-4 < x < 0", 1)]
    [InlineData("if(y > 0, 1, 1/0) + if(x > 0, log(x), 2)", 3)]
    [InlineData("min(1, y, x) + max(x, 2)", -1)]
    [InlineData("r + sign(x) + floor(2.5) + ceil(2.5) + abs(x)", 12)]
    [InlineData("theta - atan2(y, x) + ln(e) + log10(100) + cos(pi)", 2)]
    [InlineData("erf(1) + erfc(1) + tanh(atanh(0.5)) + cosh(acosh(2))", 3.5)]
    [InlineData("expint(1)", 0.21938393439552029)]
    [InlineData("expint(0.1) + expint(5)", 1.8229239584193906 + 0.001148295591275326)]
    [InlineData("2×x² − y·π/pi", 14)]
    [InlineData("2π - 2*pi + y⁻¹", 0.25)]
    public void FormulasMeanWhatTheyDoOnPaper(string text, double value) =>
        Assert.Equal(value, Expr.Parse(text).Evaluate(-3, 4), 1e-14);

    [Fact]
    public void DefinitionsHideThePredefinedNamesInAnyOrder() => Assert.Equal(
        2 + 20 + 200,
        new Definitions().Define("E", "10*r").Define("r", "10*e").Define("e", 2).Parse("e + r + E").AsNumber());

    [Theory]
    [InlineData("1 + sqr(x)", 4, "Did you mean 'sqrt'?")]
    [InlineData("x + thata", 4, "Did you mean 'theta'?")]
    [InlineData("2*(x + 1", 2, "never closed")]
    [InlineData("2 x", 2, "A product is written with *")]
    [InlineData("x + ", 4, "ends where a value")]
    [InlineData("atan2(x)", 0, "takes 2 arguments")]
    [InlineData("0,5*x", 1, "decimal number")]
    [InlineData("x $ 2", 2, "'$'")]
    [InlineData("1 + grad(u)", 4, "is a vector")]
    public void AMistakeIsPlaced(string text, int position, string phrase)
    {
        FormulaException fault = Assert.Throws<FormulaException>(() => Expr.Parse(text));
        Assert.Contains(phrase, fault.Message, StringComparison.Ordinal);
        Assert.Equal(position, fault.Position);
    }

    [Fact]
    public void TextAndOperatorsBuildTheSameTree() => Assert.Equal(
        Min(-Div((1 + X) * Grad(U)) + Pow(Norm(Grad(U)), 2), U - Sin(R)).Id,
        Expr.Parse("min(-div((1 + x)*grad(u)) + norm(grad(u))^2, u - sin(r)) = 0").Id);

    [Fact]
    public void PrintingAndParsingRoundTrips() =>
        Assert.All(Draw(3000), tree => Assert.Equal(tree.Id, Expr.Parse(tree.ToString()).Id));

    [Theory]
    [InlineData(512)]
    [InlineData(256)]
    [InlineData(128)]
    [InlineData(64)]
    public void ACompiledKernelAgreesWithAPlainEvaluation(int bits)
    {
        Expr[] trees = [.. Draw(150)];
        Expr large = trees.Select(tree => Atan(tree)).Where(tree => double.IsFinite(Plain(tree, 0.3, 0.6, 0.2)))
            .Aggregate((a, b) => a + b);
        using Solution grid = Solve(UnitSquare + "equation = 'u = 0.1 + x*y/3'\nboundary.all = 'free'", Uniform(2));
        double[] x = [.. grid.X.ToArray().Select(value => value + 0.013)];
        double[] y = [.. grid.Y.ToArray().Select(value => value - 0.41)];
        foreach (Expr tree in trees.Append(large))
        {
            double[][] arrays = [.. Enumerable.Range(0, 4).Select(_ => new double[x.Length + BufferPool.Margin])];
            grid.Values.CopyTo(arrays[Arrays.Values]);
            x.CopyTo(arrays[2], 0);
            y.CopyTo(arrays[3], 0);
            Expr loaded = tree.Replace(X, Arrays.AtNode(2)).Replace(Y, Arrays.AtNode(3));
            var program = new KernelProgram([(loaded, Arrays.Result)], false, PlainInputs(2), bits);
            program.Kernel.Sweep(
                arrays, [], program.Scalars(new Lattice(grid.Box, new(1, 1)), 0, default), [new Run(0, x.Length)]);
            var interpreter = new PointFormula(tree);
            for (int i = 0; i < x.Length; i++)
            {
                // A value that rounding alone would change, as beside a jump, cannot be compared.
                double u = grid.Values[i], value = Plain(tree, x[i], y[i], u), slack = 1e-9 * (1 + Math.Abs(value));
                if (!(Math.Abs(Plain(tree, x[i] * (1 + 1e-14), y[i] * (1 - 2e-14), u * (1 + 3e-14)) - value)
                    < slack / 100))
                    continue;
                Assert.True(Math.Abs(arrays[Arrays.Result][i] - value) < slack,
                    $"{tree} compiled: {arrays[Arrays.Result][i]} for {value}");
                Assert.True(
                    Math.Abs(interpreter.At(new Point(x[i], y[i]), 0, u) - value) < slack, $"{tree} interpreted");
            }
        }
    }

    private static IEnumerable<Expr> Draw(int count)
    {
        var random = new PCG(1, 14);
        return Enumerable.Range(0, count).Select(_ => Trees.Generate(random, null, out Size _));
    }

    private static double Plain(Expr node, double x, double y, double u) => node.Kind switch
    {
        Kind.X => x,
        Kind.Y => y,
        Kind.U => u,
        Kind.Constant => node.Value,
        _ => Array.ConvertAll(node.Args, arg => Plain(arg, x, y, u)) is var a
            ? ScalarMath.Apply(node.Op, a[0], a[Math.Min(1, a.Length - 1)], a[^1])
            : 0,
    };
}
