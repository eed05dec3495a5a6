namespace AdaptiveFd.Tests;

/// <summary>
/// What the paper promises of every tree, on seeded random ones of any aspect, padding and number of root cells.
/// </summary>
public class RandomTreeTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 30)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void BalanceAndPaddingHold(int seed)
    {
        (Problem problem, SolverOptions options) = Draw(seed, -Laplacian(U));
        using Solution solution = Solver.Solve(problem, options);
        Cell[] cells = [.. solution.Cells()];
        Assert.Equal(
            1, cells.Sum(cell => cell.Box.Width * cell.Box.Height) / (problem.Box.Width * problem.Box.Height), 1e-9);

        // Within the padding of a leaf's parent, counted in cells of that size, nothing is coarser than the parent.
        double aspect = cells[0].Box.Height / cells[0].Box.Width;
        double padX = Math.Ceiling((aspect / 2) - 1e-9) + options.Padding;
        double padY = Math.Ceiling((0.5 / aspect) - 1e-9) + options.Padding;
        foreach (Cell cell in cells.Where((_, k) => k % (1 + (cells.Length / 1500)) == 0))
        {
            double dx = ((2 * padX) - 0.01) * cell.Box.Width, dy = ((2 * padY) - 0.01) * cell.Box.Height;
            Assert.DoesNotContain(cells, other => other.Level < cell.Level - 1
                && other.Box.Right > cell.Box.Left - dx && other.Box.Left < cell.Box.Right + dx
                && other.Box.Top > cell.Box.Bottom - dy && other.Box.Bottom < cell.Box.Top + dy);
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void WeightsAreNonnegativeAndExactOnQuadratics(int seed)
    {
        using Stage stage = StageOf(seed, -Laplacian(U));
        Mesh mesh = stage.Mesh;
        Workspace work = stage.Work;
        mesh.Evaluate(new PointFormula(Expr.Parse("3*x^2 - 2*x*y + y^2/2 + x - y")), 0, stage.Values, work);
        stage.Jacobian.Assemble(stage.Scheme.Linearise, stage.Values, new Uniforms());
        Assert.Contains(mesh.Irregular.All, node => node.Stencil.IsHanging);
        Assert.All(stage.Jacobian.IrregularWeights, weights => AtLeast(0, weights.Take(mesh.Irregular.Count).Min()));

        double[] values = work.Filled(mesh.Size, -7.0);
        stage.Operator.Sweep(stage.Scheme.Value, stage.Values, values, new Uniforms());
        AtMost(1e-6, values.Take(mesh.Size).Max(value => Math.Abs(value + 7)));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void RandomMonotoneEquationsConvergeAndObeyTheComparisonPrinciple(int seed)
    {
        var random = new Random(seed);
        Expr Data() => Sin((random.Next(1, 6) * X) + (random.Next(-4, 5) * Y) + random.NextDouble());
        Expr Branch() => random.Next(4) switch
        {
            0 => -Laplacian(U),
            1 => -Div((1.2 + Data()) * Grad(U)),
            2 => -((1.5 + Data()) * Dxx(U)) - Dyy(U),
            _ => -0.05 * Laplacian(U),
        } + random.Next(6) switch
        {
            0 => (3 * Data() * Dx(U)) + (Data() * Dy(U)),
            1 => Norm(Grad(U)),
            2 => Pow(U, 3),
            3 => Exp(U),
            4 => Max(U, 0) - (0.5 * Abs(Dy(U))),
            _ => 0,
        } + (4 * Data());

        Expr source = Parameter("source", 0), value = Parameter("value", 0);
        Expr equation = random.Next(5) switch
        {
            0 => Branch() - source,
            1 => Min(Branch() - source, U + 0.1 - (0.1 * Data())),
            2 => Max(Branch(), Branch()) - source,
            3 => Max(Min(Branch() - source, U + 0.05), U - 0.3),
            _ => Min(Max(Branch(), Branch()), Branch()) - source,
        };
        (Problem problem, SolverOptions options) = Draw(seed, equation);
        problem = problem with { Boundary = new() { All = Dirichlet(value), Top = Robin(1, 2, value) } };

        // From level 4 on the nodes see the obstacles, so both solves have the same grid.
        using var solver = new Solver(problem, options with { MinLevel = 4 });
        using Solution lower = solver.Solve();
        solver.Set("source", Max(Data(), 0));
        solver.Set("value", 0.1 * (1 + Data()));
        using Solution upper = solver.Solve();
        Assert.True(lower.Statistics.Monotone);
        Assert.True(lower.X.SequenceEqual(upper.X));
        AtLeast(-1e-8, upper.Values.ToArray().Zip(lower.Values.ToArray(), (a, b) => a - b).Min());
    }

    [Theory]
    [InlineData("-laplacian(u) + u^3 - x")]
    [InlineData("min(-laplacian(u) - 1, u - x*y)")]
    [InlineData("-div((2 + sin(3*x))*grad(u)) + 30*y*dx(u) + exp(u)")]
    [InlineData("max(-dxx(u) - 2*dyy(u) + dx(u), min(-laplacian(u), u))")]
    [InlineData("-dxx(u) - 2*dyy(u) + norm(grad(u))^2")]
    [InlineData("-laplacian(u^3 + max(u, 0))")]
    [InlineData("norm(grad(u)) + u - 1")]
    public void TheJacobianAgreesWithFiniteDifferences(string equation)
    {
        using Stage stage = StageOf(3, Expr.Parse(equation));
        Mesh mesh = stage.Mesh;
        Workspace work = stage.Work;
        Jacobian jacobian = stage.Jacobian;
        var random = new Random(1);
        double[] direction = [.. mesh.Roles.Select(role => role == Role.Unknown ? random.NextDouble() - 0.5 : 0),
            .. new double[BufferPool.Margin]];
        mesh.Evaluate(new PointFormula(Expr.Parse("sin(2*x + 1)*cos(3*y + 0.2)")), 0, stage.Values, work);
        jacobian.Assemble(stage.Scheme.Linearise, stage.Values, new Uniforms());
        using SparseMatrix matrix = jacobian.ToMatrix();
        double[] F(Pass pass, double step)
        {
            double[] u = work.Clone(stage.Values, mesh.Size), f = work.Filled(mesh.Size, 0.0);
            work.AddScaled(direction, step, u, mesh.Size);
            stage.Operator.Sweep(pass, u, f, new Uniforms());
            return f;
        }

        // A row is that of the winning branch over its diagonal. That is constant if the branches are linear.
        Scheme scheme = stage.Scheme;
        Pass pass = Choices.IsChoice(scheme.Model.Equation) ? scheme.Linearise : scheme.Value;
        double[] plus = F(pass, 1e-9), minus = F(pass, -1e-9), here = F(pass, 0), right = F(scheme.Linearise, 0);
        int[] nodes = [.. Enumerable.Range(0, mesh.Grid.Count).Where(node => mesh.Roles[node] == Role.Unknown)];
        int agree = nodes.Count(
            i => Math.Abs(((minus[i] - plus[i]) / 2e-9 * right[i] / here[i]) - matrix.RowTimes(i, direction)) < 1e-5);

        // A few nodes lie on a kink.
        AtLeast(0.998, (double)agree / nodes.Length);
    }

    [Fact]
    public void ATreeReachesLevelTwentyEight()
    {
        using Solution solution = Solver.Solve(
            new Problem(Box.Square(0, 1), Laplacian(U) - 4) { Boundary = Dirichlet((X * X) + (Y * Y)) },
            new() { MaxLevel = 28, Refine = [Refinement.Near(new Point(0.3, 0.7))] });
        Assert.Equal(28, solution.Statistics.FinestLevel);
        AtMost(5000, solution.Statistics.Nodes);
        AtMost(1e-9, solution.ErrorFrom((X * X) + (Y * Y)).Max);
    }

    private static (Problem, SolverOptions) Draw(int seed, Expr equation)
    {
        var random = new Random(seed);
        int columns = random.Next(1, 4);
        int rows = random.Next(1, 3);
        double aspect = new[] { 1, 1, 3, 1 / 3.0, 10, 0.1 }[seed % 6];
        var box = new Box(0, columns * Math.Min(1, aspect), 0, rows * Math.Min(1, 1 / aspect));
        Refinement deep =
            Refinement.Near(new Point(box.Width * random.NextDouble(), box.Height * random.NextDouble()), 7);
        return (
            new Problem(box, equation) { Boundary = Dirichlet(0) },
            new SolverOptions
            {
                Cells = (columns, rows),
                MinLevel = 2,
                MaxLevel = 7,
                Padding = random.Next(3),
                Refine = [deep, .. RandomRules(random, box, 7)]
            });
    }

    private static Stage StageOf(int seed, Expr equation)
    {
        (Problem problem, SolverOptions options) = Draw(seed, equation);
        var session = new Session(Model.AllOf(problem), options);
        return session.StagesOn(session.Trees.Build(session.Trees.Standing(0)))[0];
    }
}
