namespace AdaptiveFd.Tests;

/// <summary>Solving again, many times, and many at once.</summary>
[Collection(nameof(Alone))]
public class ReuseTests
{
    private static readonly SolverOptions Banded =
        new() { MinLevel = 6, MaxLevel = 9, Refine = [Refinement.NearFreeBoundary()] };

    [Theory]
    [InlineData(0.505)]
    [InlineData(0.495)]
    [InlineData(0.1)]
    [InlineData(-1)]
    public void SolvingAgainGivesTheAnswerOfAFreshSolve(double height)
    {
        var options = new SolverOptions { MinLevel = 8, MaxLevel = 8 };
        using var solver = new Solver(Membrane(Parameter("height", 0.5)), options);
        using Solution first = solver.Solve();
        double before = first.ValueAt(0, 0);
        solver.Set("height", height);
        AtMost(1e-9, Distance(Solver.Solve(Membrane(height), options), solver.Solve()));
        Assert.Equal(before, first.ValueAt(0, 0));
    }

    [Fact]
    public void TheGridFollowsAChangeAndAToleranceStillHolds()
    {
        using Solver banded = new(Membrane(Parameter("height", 0.5)), Banded);
        using Solver controlled = new(Membrane(Parameter("height", 0.5)), new() { Tolerance = 1e-4 });
        using Solution exact = Solver.Solve(Membrane(0.9), new() { MinLevel = 10, MaxLevel = 10 });
        foreach (Solver solver in new[] { banded, controlled })
        {
            solver.Solve().Dispose();
            solver.Set("height", 0.9);
            AtMost(solver == banded ? 3e-4 : 1e-4, solver.Solve().ErrorFrom(Field(exact.ValueAt)).Max);
        }
    }

    [Fact]
    public void ASmallChangeTakesOneGridAndNoLargeAllocation()
    {
        using var solver = new Solver(Membrane(Parameter("height", 0.5)), Banded with { MinLevel = 8, Padding = 4 });
        for (int k = 0; k < 4; k++)
        {
            solver.Set(
                "height",
                k == 2 ? Field(Box.Square(-1, 1), new[,] { { 0.5, 0.5 }, { 0.5, 0.501 } }) : 0.5 + (0.001 * k));
            GCGenerationInfo before = LargeObjects();
            using Solution solution = solver.Solve();
            GCGenerationInfo after = LargeObjects();
            long allocated = after.SizeBeforeBytes - after.FragmentationBeforeBytes
                - (before.SizeAfterBytes - before.FragmentationAfterBytes);
            Assert.True(k == 0 || solution.Statistics.Levels.Count == 1);
            AtMost(k < 2 ? double.MaxValue : 10_000, allocated);
        }

        static GCGenerationInfo LargeObjects()
        {
            GC.Collect();
            return GC.GetGCMemoryInfo(GCKind.FullBlocking).GenerationInfo[3];
        }
    }

    [Theory]
    [InlineData(1e12, 1)]
    [InlineData(1, 1e-7)]
    [InlineData(1, 0)]
    [InlineData(0, 1)]
    public void AChangeOfScaleGivesTheAnswerAndTheGridOfAFreshSolve(double before, double after)
    {
        static Problem Loaded(Expr load) => new(Box.Square(-1, 1), -Laplacian(U) - load) { Boundary = Dirichlet(0) };
        foreach (SolverOptions options in new SolverOptions[] { new(), new() { MinLevel = 6, MaxLevel = 6 } })
        {
            using var solver = new Solver(Loaded(Parameter("load", before)), options);
            solver.Solve().Dispose();
            solver.Set("load", after);
            using Solution again = solver.Solve(), fresh = Solver.Solve(Loaded(after), options);
            Assert.Equal(fresh.Statistics.Nodes, again.Statistics.Nodes);
            AtMost(1e-9 * after, Distance(fresh, again));
        }
    }

    [Fact]
    public void ANarrowSourceThatIsSwitchedOnIsFound()
    {
        static Problem Heated(Expr power) =>
            new(Box.Square(-1, 1), -Laplacian(U) - 1 - (power * Exp(-1e6 * Pow(Hypot(X - 0.3, Y - 0.3), 2))))
            {
                Boundary = Dirichlet(0),
            };
        using var solver = new Solver(Heated(Parameter("power", 0)), new() { Tolerance = 1e-2 });
        solver.Solve().Dispose();
        solver.Set("power", 1e6);
        Assert.Equal(
            Solver.Solve(Heated(1e6), new() { Tolerance = 1e-2 }).ValueAt(0, 0), solver.Solve().ValueAt(0, 0), 1e-2);
    }

    [Fact]
    public void AnUnknownParameterIsNamed()
    {
        using var solver = new Solver(Membrane(Parameter("height", 0.5)));
        Assert.Contains("Did you mean 'height'?", Assert.Throws<ProblemException>(() =>
            solver.Set("hieght", 1)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void TenThousandSolvesLeaveTheMemoryFlat()
    {
        using var solver = new Solver(Membrane(Parameter("height", 0.5)), new() { MinLevel = 4, MaxLevel = 4 });
        long early = 0;
        for (int k = 0; k < 10_000; k++)
        {
            solver.Set("height", 0.5 + (0.1 * Math.Sin(k)));
            Assert.Equal(0.5 + (0.1 * Math.Sin(k)), solver.Solve().ValueAt(0, 0), 1e-12);
            early = k == 500 ? GC.GetTotalMemory(forceFullCollection: true) : early;
        }

        AtMost(early + 500_000, GC.GetTotalMemory(forceFullCollection: true));
    }

    [Fact]
    public void MemoryReturnsOnDisposal()
    {
        long before = GC.GetTotalMemory(forceFullCollection: true);
        var solver = new Solver(Membrane(0.5), new() { MinLevel = 10, MaxLevel = 10 });
        Use(solver);
        AtLeast(before + 30e6, GC.GetTotalMemory(forceFullCollection: true));
        solver.Dispose();
        AtMost(before + 3e6, GC.GetTotalMemory(forceFullCollection: true));
        Assert.Throws<ObjectDisposedException>(() => solver.Solve());

        static void Use(Solver solver) => solver.Solve().Dispose();
    }

    [Fact]
    public void ManySolversRunAtOnceOnAStarvedThreadPool()
    {
        using Solution alone = Solver.Solve(Membrane(0.5), Banded);
        var release = new TaskCompletionSource();
        for (int k = 0; k < 200; k++)
            ThreadPool.QueueUserWorkItem(_ => release.Task.GetAwaiter().GetResult());
        var results = new Solution[6];
        Thread[] hosts = [.. results.Select(
            (_, k) => new Thread(() => results[k] = Solver.Solve(Membrane(0.5), Banded with { Threads = 4 })))];
        Array.ForEach(hosts, host => host.Start());
        Array.ForEach(hosts, host => host.Join());
        release.SetResult();
        Assert.All(results, result => Identical(alone, result));
    }

    private static Problem Membrane(Expr height) =>
        new(Box.Square(-1, 1), Min(-Laplacian(U), U - (height - (X * X) - (Y * Y)))) { Boundary = Dirichlet(0) };
}
