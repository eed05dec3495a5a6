namespace AdaptiveFd.Tests;

/// <summary>
/// Each kind of problem gets the preconditioner that is meant for it, and needs few cycles on any grid.
/// </summary>
public class PreconditionerTests
{
    private const string Disc = "domain.inside.rim=hypot(x - 0.5, y - 0.5) < 0.45";

    [Theory]
    [InlineData("Geometric", 9, "-laplacian(u) = 1")]
    [InlineData("Geometric", 12, "-laplacian(u) + 1000*u = 1")]
    [InlineData("Geometric", 14, "-laplacian(u) = 1", Disc)]
    [InlineData("Box", 12, "-div((2 + sin(3*x)*y)*grad(u)) = 1")]
    [InlineData("Geometric", 12, "-laplacian(u) = 1", "grid.min_level=4",
        "grid.refine=[{where='abs(r - 0.6) < 0.05'}]")]
    [InlineData("Geometric", 22, "min(-laplacian(u), u - 0.1 + (x - 0.5)^2 + (y - 0.5)^2) = 0")]
    [InlineData("Box", 14, "-dxx(u) - 0.02*dyy(u) = 1")]
    [InlineData("Box", 22, "-div(if(x + y/3 < 0.6, 1, 1000)*grad(u)) = 1")]
    [InlineData("Box", 20, "-laplacian(u) + u = 1", Disc, "boundary.rim=dn(u) = x")]
    [InlineData("Box", 16, "-7.75*dxx(u) - 7.794*dxy(u) - 3.25*dyy(u) = 1")]
    [InlineData("Algebraic", 24, "-div(if(x + y/3 < 0.6, 1, 1000)*grad(u)) = 1", "grid.min_level=4",
        "grid.refine=[{where='abs(r - 0.6) < 0.05'}]")]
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
}
