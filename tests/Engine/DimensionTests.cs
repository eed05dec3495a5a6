namespace AdaptiveFd.Tests;

/// <summary>What holds in the plane holds on a line and in space.</summary>
public class DimensionTests
{
    private const string Line = "domain.x = [0, 1]\ndefine.w = 'exp(x)*cos(2*x)'\nexact = 'w'\n";

    private const string Cube = """
        domain = { x = [0, 1], y = [0, 1], z = [0, 1] }
        define.w = "exp(x)*cos(2*y)*sin(1 + z)"
        exact = "w"

        """;

    private const string Poisson = "equation = 'laplacian(u) = laplacian(w)'\n", Given = "boundary.all = 'u = w'\n";
    private const string Ball = "domain.inside.ball = '(x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 < 0.43^2'";
    private const string Outward = "((x - 0.5)*dx(w) + (y - 0.5)*dy(w) + (z - 0.5)*dz(w))/0.43";

    [Theory]
    [InlineData(Line + Poisson + Given, 5)]
    [InlineData(Line + Poisson + "boundary = { left = 'dn(u) + u = w - dx(w)', right = 'dn(u) = dx(w)' }", 5)]
    [InlineData(Line + Given + "equation = 'div((1 + x)*grad(u)) - 3*dx(u) = div((1 + x)*grad(w)) - 3*dx(w)'", 5)]
    [InlineData(Line + Poisson + "boundary.right = 'u = w'", 5, "domain.spherical=true", "w=cos(2*x)")]
    [InlineData(Line + Poisson + "boundary.right = 'u = w'", 5, "domain.axisymmetric=true", "w=cos(2*x)")]
    [InlineData(Cube + Poisson + Given, 3)]
    [InlineData(Cube + Poisson + Given, 3, "domain.z=[0, 4]", "domain.cells=[1, 1, 1]")]
    [InlineData(Cube + Poisson + Given + "boundary.front = 'dn(u) + u = dz(w) + w'", 3)]
    [InlineData(Cube + Poisson + Given, 3, "domain.periodic=['z']", "w=exp(x*y)*sin(2*pi*z)")]
    [InlineData(Cube + Poisson + Given, 3, Ball)]
    [InlineData(Cube + Poisson + $"boundary.all = 'dn(u) + u = w + {Outward}'", 4, Ball)]
    [InlineData(Cube + Given + "equation = 'dxx(u) + 2*dyy(u) + dzz(u) - u^3 = dxx(w) + 2*dyy(w) + dzz(w) - w^3'", 3)]
    public void SmoothSolutionsAreSecondOrder(string problem, int first, params string[] settings) =>
        AtLeast(1.8, Order(first, first + 2, level => ErrorOf(problem, Uniform(level, settings))));

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 1)]
    [InlineData(3, 3)]
    [InlineData(4, 0.4)]
    public void AnOctreeHasNonnegativeWeightsThatAreExactOnCubics(int seed, double depth)
    {
        var random = new Random(seed);
        Expr cubic = Expr.Parse("x^3 - 2*x*y*z + y^2*z + 3*z^2 - x*y");
        Refinement Rule(int level) =>
            Refinement.Near(new Point(random.NextDouble(), random.NextDouble(), depth * random.NextDouble()), level);
        var problem = new Problem(new Box(0, 1, 0, 1, 0, depth), Laplacian(U) - Laplacian(cubic))
        {
            Boundary = Dirichlet(cubic),
        };
        var options =
            new SolverOptions { RootCells = [1, 1, 1], MinLevel = 2, MaxLevel = 6, Refine = [Rule(6), Rule(5)] };
        using Solution solution = Solver.Solve(problem, options);
        AtMost(1e-8, solution.ErrorFrom(cubic).Max);

        var session = new Session(Model.AllOf(problem), options);
        using Stage stage = session.StagesOn(session.Trees.Build(session.Trees.Standing(0)))[0];
        stage.Jacobian.Assemble(stage.Scheme.Linearise, stage.Values, new Uniforms());
        IrregularNodes irregular = stage.Mesh.Irregular;
        Assert.Contains(irregular.All, node => node.Stencil.IsHanging);
        Assert.All(stage.Jacobian.IrregularWeights, weights => AtLeast(0, weights.Take(irregular.Count).Min()));
    }

    [Theory]
    [InlineData(Line + Poisson + Given, 1e-7)]
    [InlineData(Cube + Poisson + Given, 1e-4)]
    public void AToleranceIsMet(string problem, double tolerance) =>
        AtMost(tolerance, ErrorOf(problem, $"grid.tolerance={tolerance}"));

    [Fact]
    public void ATravelTimeInSpaceConverges()
    {
        var problem = new Problem(Box.Cube(-1, 1), Norm(Grad(U)) - 1)
        {
            Boundary = Free,
            Pins = [new Pin(new Point(0, 0, 0), 0)],
        };
        AtLeast(0.6, Order(4, 6, level =>
            Solver.Solve(problem, new() { MinLevel = level, MaxLevel = level }).ErrorFrom(R).Max));
    }

    [Theory]
    [InlineData("explicit")]
    [InlineData("bdf2")]
    public void AModeOfACubeDecays(string method) => AtMost(2e-3, ErrorOf(
        Cube + Given + "equation = 'dt(u) = laplacian(u)'\ntime = { end = 0.1, initial = 'w' }",
        "w=exp(-3*t)*sin(x)*sin(y)*sin(z)", $"time.method={method}", "time.steps=10", "grid.max_level=4"));

    [Fact]
    public void IntegralsMeasureABall()
    {
        using Solution solution = Solve(Cube + Poisson + Given, Uniform(5, Ball, "w=r^2"));
        double volume = 4 * Math.PI * Math.Pow(0.43, 3) / 3;
        Near(volume, solution.Integrate(1), 2e-3);
        Near(6 * volume, solution.IntegrateOver("ball", Dn(U)), 5e-3);
        Assert.Equal(0.77, solution.ValueAt(0.4, 0.5, 0.6), 1e-3);
    }

    // The grid is large enough to take its steps tile by tile, and the two runs cut it into different slabs.
    [Fact]
    public void TilesChangeNoBit()
    {
        Expr mode = Sin(X) * Sin(2 * Y) * Cos(Z);
        var problem = new Problem(Box.Cube(0, Math.PI), Dt(U) - Laplacian(U))
        {
            Boundary = new() { All = Dirichlet(0), Back = Neumann(0), Front = Neumann(0) },
            Time = new(0.003, mode),
        };
        using Solution one = Solver.Solve(problem, new() { MinLevel = 7, MaxLevel = 7, Threads = 1 });
        using Solution three = Solver.Solve(problem, new() { MinLevel = 7, MaxLevel = 7, Threads = 3 });
        Identical(one, three);
        AtMost(2e-5, one.ErrorFrom(Exp(-6 * T) * mode).Max);
    }

    [Theory]
    [InlineData("examples/frozen-wall", 6)]
    [InlineData("examples/melting-3d", 5)]
    public void ARunResumesToTheSameBitsOnOtherThreads(string name, int level)
    {
        ProblemFile file = Load(name, $"grid.max_level={level}");
        double end = file.Problem.Time.End;
        using var whole = new Simulation(file.Problem, file.Options with { Threads = 1 });
        using var saved = new MemoryStream();
        whole.AdvanceTo(end / 2);
        whole.Save(saved);
        whole.AdvanceTo(end);
        saved.Position = 0;
        using Simulation resumed = Simulation.Resume(saved, file.Problem, file.Options with { Threads = 3 });
        resumed.AdvanceTo(end);
        Identical(whole.GetSolution(), resumed.GetSolution());
    }

    [Theory]
    [InlineData(Cube + Poisson + Given, "grid.min_level=12", "exceeds")]
    [InlineData(Line + Poisson + Given, "w=y", "uses y")]
    [InlineData(Line + Poisson + Given, "boundary.top=u = 0", "top")]
    [InlineData(Cube + Poisson + Given, "domain.spherical=true", "one coordinate")]
    public void WhatDoesNotFitIsRefused(string problem, string setting, string phrase) => Assert.Contains(
        phrase, Assert.ThrowsAny<Exception>(() => Solve(problem, setting)).Message, StringComparison.Ordinal);
}
