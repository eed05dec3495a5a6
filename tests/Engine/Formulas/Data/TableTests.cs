namespace AdaptiveFd.Tests;

/// <summary>Tables as functions of any formula, and coefficients that depend on u.</summary>
public class TableTests
{
    private static readonly Box Square = Box.Square(0, 1);

    [Theory]
    [InlineData(new[] { 0.0, 1, 3 }, new[] { 2.0, 4, 0 }, 2, 2)]
    [InlineData(new[] { 3.0, 1, 0 }, new[] { 0.0, 4, 2 }, 0.5, 3)]
    [InlineData(new[] { 1.0, 3, 0 }, new[] { 4.0, 0, 2 }, -7, 2)]
    [InlineData(new[] { 0.0, 1, 3 }, new[] { 2.0, double.NaN, 8 }, 1, 4)]
    [InlineData(new[] { 0.0, 1, 1, 2 }, new[] { 0.0, 2, 6, 6 }, 0.5, 1)]
    [InlineData(new[] { 0.0, 1, 1, 2 }, new[] { 0.0, 2, 6, 6 }, 1, 6)]
    [InlineData(new[] { 2.0, 1, 1, 0 }, new[] { 6.0, 6, 2, 0 }, 0.5, 1)]
    [InlineData(new[] { 1.0, 0, 1, 2 }, new[] { 2.0, 0, 6, 6 }, 0.5, 2)]
    public void RowsMayComeInAnyOrderAndTwoAtOnePlaceJump(double[] at, double[] values, double x, double expected) =>
        Assert.Equal(expected, Field(SampledData.Table(at, values), X).Evaluate(x, 0), 1e-14);

    // The integral of k over u is linear in x. With k = 1 + u up to 1 and then 2, it is 3/2 at u = 1 and 7/2 at u = 2.
    [Theory]
    [InlineData(64)]
    [InlineData(128)]
    [InlineData(256)]
    [InlineData(512)]
    public void AConductivityFromATableObeysKirchhoffsTransform(int bits)
    {
        double[] u = [.. Enumerable.Range(0, 3001).Select(k => k / 3000.0)];
        using Solution solution = Wall(Field(SampledData.Table(u, [.. u.Select(v => 1 + v)]), U), bits);
        Expr flow = 3.5 * X;
        AtMost(2e-4, solution.ErrorFrom(If(flow < 1.5, Sqrt(1 + (2 * flow)) - 1, 1 + ((flow - 1.5) / 2))).Max);
        Assert.Empty(solution.FreeBoundary);
    }

    [Fact]
    public void AConductivityFromAFormulaObeysItToo()
    {
        using Solution solution = Wall(Exp(U), null);
        AtMost(1e-3, solution.ErrorFrom(Log(1 + ((Math.Exp(2) - 1) * X))).Max);
    }

    // With k = u, a front of the shape t − x moves at unit speed.
    [Theory]
    [InlineData(TimeMethod.Explicit)]
    [InlineData(TimeMethod.Implicit)]
    public void ATableOfUIsSteppedInTime(TimeMethod method)
    {
        Expr k = Field(SampledData.Table([0, 1.7, 5], [0, 1.7, 5]), U), wave = 2 + T - X;
        using Solution solution = Solver.Solve(
            new Problem(
                Square, Dt(U) - Div(k * Grad(U)))
            { Boundary = Dirichlet(wave), Time = new Evolution(0.2, wave) },
            new() { MinLevel = 4, MaxLevel = 4, TimeMethod = method });
        AtMost(1e-8, solution.ErrorFrom(wave).Max);
    }

    // All of the ice starts on the plateau, where the slope of the table is 0 and would allow any step.
    [Fact]
    public void AnEnthalpyTableMeltsAsItsFormulaDoes()
    {
        static Solution Melt(Expr temperature) => Solver.Solve(
            new Problem(Square, Dt(U) - Laplacian(temperature) - (40 * X))
            {
                Boundary = Dirichlet(-0.5),
                Time = new Evolution(0.1, -0.5),
            },
            new() { MinLevel = 4, MaxLevel = 4, TimeMethod = TimeMethod.Explicit });
        AtMost(2e-2, Distance(Melt(Max(U, 0)), Melt(Field(SampledData.Table([-1, 0, 9], [0, 0, 9]), U))));
    }

    [Fact]
    public void TheSignAnalysisSeesWhetherATableRises()
    {
        static Analysis Of(double[] at, double[] values)
        {
            Expr uptake = Field(SampledData.Table(at, values), U);
            using var solver = new Solver(new Problem(Square, uptake - Laplacian(U)) { Boundary = Dirichlet(1) });
            return solver.Analysis;
        }

        Assert.Empty(Of([0, 1, 2], [0, 3, 4]).Warnings);
        Assert.False(Of([0, 1, 2], [0, 3, 4]).HasFreeBoundary);
        Assert.Contains("may fall", Assert.Single(Of([0, 1, 2], [0, 3, 2]).Warnings), StringComparison.Ordinal);
        Assert.Contains("jumps", Assert.Single(Of([0, 1, 1], [0, 3, 2]).Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void DataHasAFirstDerivativeButNoSecond()
    {
        Expr cone = Field(SampledData.Table([0, 10], [20, 0]), R),
            saddle = Field(Square, new double[,] { { 0, 0 }, { 0, 3 } });
        Assert.Equal(-2 * 0.6, Dx(cone).Evaluate(3, 4), 1e-14);
        Assert.Equal(3 * 0.5, Dx(saddle).Evaluate(1, 0.5), 1e-14);
        Assert.Throws<ProblemException>(() => Dxx(saddle));
        Assert.Throws<ProblemException>(() => Dt(Field(SampledData.Table([0, 1, 1], [0, 0, 1]), T)));
        Assert.Throws<ProblemException>(() => Dx(Field((x, y) => x)));
    }

    [Fact]
    public void ANamedTableIsCalledOnAnyFormula()
    {
        var table = SampledData.Table([0, 4], [0, 8]);
        Definitions names = new Definitions().Define("q", table, T).Define("k", table).Define("log", table);
        Assert.Equal(2 + 6 + 1, names.Parse("q + q(t + 2) + k(x/2)").Evaluate(1, 0, 1));
        Assert.Equal(6, names.Parse("k(3)").AsNumber());
        Assert.Equal("k(u + 1)", names.Parse("k(u+1)").ToString());
        Assert.All(["k", "k(x, y)", "log(t)"], text => Assert.Throws<FormulaException>(() => names.Parse(text)));
    }

    private static Solution Wall(Expr k, int? bits) => Solver.Solve(
        new Problem(Square, -Div(k * Grad(U)))
        {
            Boundary = new Boundary { Left = Dirichlet(0), Right = Dirichlet(2), All = Neumann(0) },
        },
        new() { MinLevel = 6, MaxLevel = 6, VectorBits = bits });
}
