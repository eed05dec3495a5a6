namespace AdaptiveFd.Tests;

public class SteppingTests
{
    private static readonly Expr Mode = Exp(-2 * Math.PI * Math.PI * T) * Sin(Math.PI * X) * Sin(Math.PI * Y);

    private static readonly Problem Heat = new(Box.Square(0, 1), Dt(U) - Laplacian(U))
    {
        Boundary = Dirichlet(0),
        Time = new(0.02, Mode),
    };

    [Fact]
    public void TheNestedScheduleIsSecondOrderAndNearlyAsAccurateAsOneStep()
    {
        AtLeast(1.9, Order(6, 7, level => Error(FourLevels(level))));
        AtMost(3 * Error(FourLevels(5) with { Schedule = Schedule.Global }), Error(FourLevels(5)));
    }

    [Fact]
    public void TheRandomScheduleConvergesAndRepeatsWithItsSeed()
    {
        SolverOptions Seeded(int level, int seed) => FourLevels(level) with { Schedule = Schedule.Random, Seed = seed };
        AtLeast(0.8, Order(4, 6, level => Error(Seeded(level, 1))));
        Identical(Solver.Solve(Heat, Seeded(4, 7)), Solver.Solve(Heat, Seeded(4, 7)));
        Assert.NotEqual(0, Distance(Solver.Solve(Heat, Seeded(4, 7)), Solver.Solve(Heat, Seeded(4, 8))));
    }

    [Theory]
    [InlineData("dt(u) = laplacian(u)")]
    [InlineData("dt(u) = div((1 + 30*x^2)*grad(u))")]
    public void EachGroupStepsAtOverHalfItsBound(string equation)
    {
        (Stage stage, TimeScales scales, Stepper stepper) = Prepare(Heat with { Equation = Expr.Parse(equation) });
        double[] bounds = new double[stage.Mesh.Size + BufferPool.Margin];
        stage.Operator.Sweep(stage.Scheme.Bound, stage.Values, bounds, default);
        AtLeast(4, stepper.Groups.Length);
        foreach (Group group in stepper.Groups)
        {
            double bound = Enumerable.Range(0, stage.Mesh.Size)
                .Where(node => scales.Classes[node] != TimeScales.None && 1L << scales.Classes[node] == group.Ratio)
                .Max(node => bounds[node]);
            Assert.InRange(group.Ratio * scales.BaseStep * bound, 0.5, 1 + 1e-9);
        }
    }

    [Theory]
    [InlineData(null)]
    [InlineData(5UL)]
    public void SteppingAllocatesNothing(ulong? seed)
    {
        (Stage stage, TimeScales scales, Stepper stepper) = Prepare(Heat with { Boundary = Robin(1, 1, T * X) });
        double[] spare = [.. stage.Values];
        stepper.Advance([stage.Values], [spare], 0, scales.BaseStep, 64, seed);
        long before = GC.GetAllocatedBytesForCurrentThread();
        stepper.Advance([stage.Values], [spare], 0, scales.BaseStep, 2048, seed);
        AtMost(2048, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    [Theory]
    [InlineData(Schedule.Nested)]
    [InlineData(Schedule.Random)]
    [InlineData(Schedule.Global)]
    public void OrderedDataStayOrderedAndHeatKeepsItsBounds(Schedule schedule)
    {
        string[] equations =
            ["dt(u) = laplacian(u)", "dt(u) = laplacian(max(u - 0.5, 0))",
                "dt(u) + norm(grad(u)) + dx(u) = 0.01*laplacian(u)"];
        for (int seed = 0; seed < 24; seed++)
        {
            var random = new Random(seed);
            double[,] low = new double[40, 40], high = new double[40, 40];
            for (int k = 0; k < 1600; k++)
                high[k / 40, k % 40] =
                    (low[k / 40, k % 40] = random.Next(2)) + (random.Next(4) == 0 ? random.NextDouble() : 0);
            Box box = new(0, 1, 0, 1 + random.Next(3));
            var options = new SolverOptions
            {
                Cells = (1, 1),
                MinLevel = 2,
                Refine = RandomRules(random, box, 6),
                Schedule = schedule,
                Seed = seed,
            };
            // A delegate is read at the nodes, so the two runs start in order there.
            Expr AtNodes(Expr field) => Field((x, y) => field.Evaluate(x, y));
            double[] From(double[,] data) => Solver.Solve(
                new Problem(box, Expr.Parse(equations[seed % 3]))
                {
                    Boundary = Neumann(0),
                    Time = new(0.003, AtNodes(Field(box, data))),
                },
                options).Values.ToArray();
            double[] below = From(low);
            double[] above = From(high);
            Assert.All(below.Zip(above), pair => AtMost(pair.Second + 1e-14, pair.First));
            Assert.All(below, value => Assert.InRange(value, -1e-14, 1 + 1e-14));
        }
    }

    [Theory]
    [InlineData(TimeMethod.Implicit, 1)]
    [InlineData(TimeMethod.Bdf2, 2)]
    public void ImplicitMethodsHaveTheirOrder(TimeMethod method, int order)
    {
        // The five-point Laplacian is exact for this solution, so the error is that of the time steps alone.
        Expr w = Cos(3 * T) * ((X * X) + Y);
        var problem = new Problem(Box.Square(0, 1), Dt(U) - Laplacian(U) - (Dt(w) - Laplacian(w)))
        {
            Boundary = Dirichlet(w),
            Time = new(1, w),
        };
        Assert.Equal(order, Order(7, 9, power => Solver.Solve(
            problem, new() { MinLevel = 4, MaxLevel = 4, TimeMethod = method, Steps = 1 << power }).ErrorFrom(w).Max),
                0.1);
    }

    [Theory]
    [InlineData("dt(u) - laplacian(u) = dt(w) - laplacian(w)", "u = w", 1.85)]
    [InlineData("dt(u) - laplacian(u) = dt(w) - laplacian(w)", "dn(u) + u = w + (x == 1)*dx(w) - (x == 0)*dx(w)", 1.85)]
    [InlineData("dt(u) - laplacian(u^3) = dt(w) - laplacian(w^3)", "u = w", 1.85)]
    [InlineData("dt(u) + norm(grad(u))^2 = dt(w) + norm(grad(w))^2", "u = w", 0.85)]
    public void DataMayDependOnTime(string equation, string sides, double order) =>
        AtLeast(order, Order(4, 6, level => ErrorOf(
        UnitSquare + """
            exact = "w"
            define.w = "1 + sin(x + 5*t)*cos(y)/2"
            boundary.all = "u = w"
            time = { end = 0.2, initial = "w" }
            """,
        $"equation={equation}", $"boundary.left={sides}", $"boundary.right={sides}",
        $"grid.min_level={level}", $"grid.max_level={level + 1}", "grid.refine=[{ where = 'x < 0.5' }]")));

    [Theory]
    [InlineData("explicit")]
    [InlineData("implicit")]
    [InlineData("bdf2")]
    public void AMovingGridIsNearlyAsAccurateAsTheFineOne(string method)
    {
        ProblemFile file = Load("examples/heat", $"time.method={method}", "grid.max_level=8");
        using Solution solution = Solve(file);
        AtMost(
            3 * ErrorOf("examples/heat", Uniform(8, $"time.method={method}")), solution.ErrorFrom(file.Exact[0]).Max);
        AtMost(257 * 257 / 2, solution.Statistics.Nodes);
    }

    private static SolverOptions FourLevels(int coarsest) => new()
    {
        MinLevel = coarsest,
        MaxLevel = coarsest + 3,
        Refine = [.. Enumerable.Range(1, 3)
            .Select(k => Refinement.Where(Max(Abs(X - 0.375), Abs(Y - 0.5)) < (0.5 - (0.125 * k)), coarsest + k))],
    };

    private static double Error(SolverOptions options) => Solver.Solve(Heat, options).ErrorFrom(Mode).Max;

    private static (Stage, TimeScales, Stepper) Prepare(Problem problem)
    {
        var run = Integrator.For(new Session(Model.AllOf(problem with { Time = new(100, Mode) }),
            FourLevels(4) with { Threads = 1, MaxSteps = long.MaxValue }));
        run.Start();
        var scales = new TimeScales(run.Stages, 0, null, 1, false);
        return (run.Stages[0], scales, new Stepper(run.Stages[0].Operator, scales.Classes));
    }
}
