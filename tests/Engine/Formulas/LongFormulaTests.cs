namespace AdaptiveFd.Tests;

/// <summary>A formula within the limits runs, on any stack. One beyond them is refused by name.</summary>
public class LongFormulaTests
{
    private const int SmallStack = 256 << 10;

    // Each of these has the solution of -Δu + u = 1, in which u stays between 0 and 1.
    [Theory]
    [InlineData("pieces")]
    [InlineData("list")]
    [InlineData("regions")]
    [InlineData("slopes")]
    [InlineData("brackets")]
    public void ALongEquationIsSolvedOnASmallStack(string shape)
    {
        Expr plain = -Laplacian(U) + U - 1;
        Expr Long() => shape switch
        {
            "pieces" => plain + Chain(1000, 0, (sum, k) => sum + If(U > k, U, 0)),
            "list" => Chain(390, plain, (rest, k) => Min(rest, U + k)),
            "regions" => Chain(390, plain, (rest, k) => If(X > k, U, rest)),
            "slopes" => plain + Chain(390, Dx(U), (rest, k) => Max(rest, 100 + k)) - 490,
            _ => plain + Expr.Parse(string.Concat(Enumerable.Repeat("abs(", 199)) + "x" + new string(')', 199)) - X,
        };
        AtMost(1e-8, Distance(Solved(plain), OnSmallStack(() => Solved(Long()))));
    }

    [Theory]
    [InlineData(TimeMethod.Explicit)]
    [InlineData(TimeMethod.Implicit)]
    public void AKernelMayBeLongerThanAMethodCanBe(TimeMethod method)
    {
        // Each term is computed at every point of the stencil.
        const int Terms = 4000;
        Expr potential = Chain(Terms, 0, (sum, k) => sum + (U + k)) / Terms;
        AtMost(1e-8, Distance(
            Solved(Dt(U) - Laplacian(U), method), OnSmallStack(() => Solved(Dt(U) - Laplacian(potential), method))));
    }

    [Fact]
    public void BeyondALimitComesItsName()
    {
        static void Refused(string phrase, Expr equation) => Assert.Contains(
            phrase, Assert.Throws<ProblemException>(() => OnSmallStack(() => Solved(equation))).Message);
        Expr plain = -Laplacian(U);
        Refused("400 operations deep", Chain(1000, plain, (rest, k) => If(U > k, k * U, rest)));
        Refused("4000 operations", Chain(5000, plain, (sum, k) => sum + Max(U, k)));
        Refused("100000 sums", Chain(100_001, plain, (sum, _) => sum + U));
        Refused("4000 branches", Chain(16, plain, (rest, k) => Min(Max(rest, U + k), -Min(-rest, k - U))));
        Refused("2000000 operations", plain - Chain(60, Exp(Sin(X * Y)), (rest, _) => Laplacian(rest)));
    }

    private static Expr Chain(int length, Expr first, Func<Expr, int, Expr> next) =>
        Enumerable.Range(1, length).Aggregate(first, next);

    // The grid has two levels, and so both runs and rows.
    private static Solution Solved(Expr equation, TimeMethod? method = null) => Solver.Solve(
        new Problem(Box.Square(0, 1), equation)
        {
            Boundary = Dirichlet(0),
            Time = method is null ? null : new Evolution(0.002, X * Y * (1 - X) * (1 - Y)),
        },
        new SolverOptions
        {
            MinLevel = 3,
            MaxLevel = 5,
            Refine = [Refinement.Where(X < 0.4)],
            TimeMethod = method ?? default,
            Steps = method == TimeMethod.Implicit ? 1 : null,
        });

    private static Solution OnSmallStack(Func<Solution> solve)
    {
        var task = new Task<Solution>(solve);
        var thread = new Thread(task.RunSynchronously, SmallStack);
        thread.Start();
        thread.Join();
        return task.GetAwaiter().GetResult();
    }
}
