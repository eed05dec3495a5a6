namespace AdaptiveFd.Bench;

/// <summary>The hemisphere on about 100,000 nodes, whose height changes by 1% from one solve to the next.</summary>
internal sealed class MovingObstacle : IDisposable
{
    private readonly Workload _workload;
    private readonly Solver _solver;
    private int _solves;

    public MovingObstacle()
    {
        Workload graded = Workload.GradedHemisphere(10);
        Expr cap = If(R <= 0.9, Sqrt(1 - (R * R)), Math.Sqrt(0.19) - (0.9 / Math.Sqrt(0.19) * (R - 0.9)));
        _workload = graded with
        {
            Problem = graded.Problem with { Equation = Min(-Laplacian(U), U - (Parameter("height", 1) * cap)) },
        };
        _solver = new Solver(_workload.Problem, _workload.Options);
    }

    private double Height => _solves % 2 == 0 ? 1 : 1.01;

    public Solution SolveAgain()
    {
        _solves++;
        _solver.Set("height", Height);
        return _solver.Solve();
    }

    /// <summary>The problem that was solved last, from scratch.</summary>
    public Solution SolveAfresh()
    {
        using var solver = new Solver(_workload.Problem, _workload.Options);
        solver.Set("height", Height);
        return solver.Solve();
    }

    public void Dispose() => _solver.Dispose();
}
