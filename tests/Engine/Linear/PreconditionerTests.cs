namespace AdaptiveFd.Tests;

/// <summary>
/// Each kind of problem gets the preconditioner that is meant for it, and needs few cycles on any grid.
/// </summary>
public class PreconditionerTests
{
    private const string Disc = "domain.inside.rim=hypot(x - 0.5, y - 0.5) < 0.45";
    private const string Band = "grid.refine=[{where='abs(r - 0.6) < 0.05'}]", Coarse = "grid.min_level=4";

    [Theory]
    [InlineData("Geometric", 9, "-laplacian(u) = 1")]
    [InlineData("Geometric", 12, "-laplacian(u) + 1000*u = 1")]
    [InlineData("Geometric", 14, "-laplacian(u) = 1", Disc)]
    [InlineData("BlackBox", 12, "-div((2 + sin(3*x)*y)*grad(u)) = 1")]
    [InlineData("Geometric", 12, "-laplacian(u) = 1", Coarse, Band)]
    [InlineData("Geometric", 22, "min(-laplacian(u), u - 0.1 + (x - 0.5)^2 + (y - 0.5)^2) = 0")]
    [InlineData("BlackBox", 14, "-dxx(u) - 0.02*dyy(u) = 1")]
    [InlineData("BlackBox", 22, "-div(if(x + y/3 < 0.6, 1, 1000)*grad(u)) = 1")]
    [InlineData("BlackBox", 20, "-laplacian(u) + u = 1", Disc, "boundary.rim=dn(u) = x")]
    [InlineData("BlackBox", 16, "-7.75*dxx(u) - 7.794*dxy(u) - 3.25*dyy(u) = 1")]
    [InlineData("BlackBox", 18, "-div(if(x + y/3 < 0.6, 1, 1000)*grad(u)) = 1", Coarse, Band)]
    [InlineData("BlackBox", 16, "-dxx(u) - 0.02*dyy(u) = 1", Coarse, Band)]
    [InlineData("BlackBox", 20, "-laplacian(u) + u = 1", Disc, "boundary.rim=dn(u) = x", Coarse, Band)]
    [InlineData("BlackBox", 20, "-7.75*dxx(u) - 7.794*dxy(u) - 3.25*dyy(u) = 1", Coarse, Band)]
    [InlineData("BlackBox", 14, "-dxx(u) - 0.02*dyy(u) = sin(2*pi*x) + y", "domain.periodic=['x']")]
    [InlineData("BlackBox", 16, "-dxx(u) - 0.02*dyy(u) + u = x", "domain.periodic=['y']", Coarse, Band)]
    [InlineData("Upwind", 8, "norm(grad(u)) = 1 + x")]
    [InlineData("Direct", 3, "-laplacian(u) = 1", "solver.linear=direct")]
    public void AProblemGetsItsPreconditioner(string kind, int cycles, string equation, params string[] settings)
    {
        foreach (int level in new[] { 6, 8 })
        {
            ProblemFile file =
                Load($"{UnitSquare}equation = '{equation}'\nboundary.all = 'u = 0'",
                    Uniform(level, ["solver.order=1", .. settings]));
            var session = new Session(Model.AllOf(file.Problem), file.Options);
            using var solver = new SteadySolver(session);
            solver.Solve(0);
            Assert.Equal(kind, solver.Stages[0].Linear.Kind.ToString());
            Assert.InRange(session.Journal.Tally.Levels[^1].LinearIterations, 1, cycles);
        }
    }

    [Theory]
    [InlineData(20, "-div(if(x + y/3 + z/5 < 0.6, 1, 1000)*grad(u)) = 1")]
    [InlineData(22, "-dxx(u) - dyy(u) - 0.02*dzz(u) = 1")]
    public void AnAdaptiveGridInSpaceNeedsFewCycles(int cycles, string equation)
    {
        ProblemFile file = Load(
            $"{UnitSquare}equation = '{equation}'\nboundary.all = 'u = 0'",
            Uniform(6, "solver.order=1", "domain.z=[0, 1]", "grid.min_level=3", Band));
        var session = new Session(Model.AllOf(file.Problem), file.Options);
        using var solver = new SteadySolver(session);
        solver.Solve(0);
        Assert.Equal(PreconditionerKind.BlackBox, solver.Stages[0].Linear.Kind);
        Assert.InRange(session.Journal.Tally.Levels[^1].LinearIterations, 1, cycles);
    }

    [Fact]
    public void AnImplicitStepOfAMeltingFrontTakesFewCyclesOnAnyGrid()
    {
        foreach (int level in new[] { 6, 8 })
        {
            ProblemFile file = Load(
                $"{UnitSquare}equation = 'dt(u) = laplacian(max(u, 0))'\nboundary.all = 'dn(u) = 0'\n"
                + "time = { end = 0.01, steps = 2, method = 'implicit', initial = 'if(r < 0.3, 2, -1)' }",
                Uniform(level));
            using Solution solution = Solver.Solve(file.Problem, file.Options);
            Statistics counts = solution.Statistics;
            Assert.InRange(counts.LinearIterations.Value, 1, 6 * counts.NewtonIterations.Value);
        }
    }

    [Fact]
    public void TheAlgebraicFallbackGivesTheSameOnAnyNumberOfThreads()
    {
        double[] centres = [.. Enumerable.Range(1, 3).Select(threads =>
        {
            ProblemFile file = Load(
                $"{UnitSquare}equation = '-x^2*dxx(u) - y*dyy(u) + u = 1'\nboundary.all = 'u = 0'", Uniform(9));
            var session = new Session(Model.AllOf(file.Problem), file.Options with { Threads = threads });
            using var solver = new SteadySolver(session);
            solver.Solve(0);
            Assert.Equal(PreconditionerKind.Algebraic, solver.Stages[0].Linear.Kind);
            return solver.Stages[0].Values[solver.Stages.Mesh.Size / 2];
        })];
        Assert.Single(centres.Distinct());
    }
}
