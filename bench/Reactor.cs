namespace AdaptiveFd.Bench;

/// <summary>Drift, diffusion and decay on a line of 1025 nodes, with a rate that a host keeps changing.</summary>
internal sealed class Reactor : IDisposable
{
    private readonly Solver _solver = new(
        new Problem(new Box(0, 1), Dxx(U) - (3 * Dx(U)) - (Parameter("rate", 2) * U))
        {
            Boundary = new() { Left = Robin(1, 3, 3), Right = Neumann(0) },
        },
        Workload.Uniform(10));

    private int _count;

    public Solution SolveAgain() => SolveFor(2 + (0.01 * (++_count % 2)));

    public Solution SolveFor(double rate)
    {
        _solver.Set("rate", rate);
        return _solver.Solve();
    }

    public void Dispose() => _solver.Dispose();
}
