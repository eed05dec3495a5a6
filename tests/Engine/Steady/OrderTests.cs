namespace AdaptiveFd.Tests;

/// <summary>The observed order against manufactured solutions, on graded grids.</summary>
public class OrderTests
{
    public static TheoryData<string, double> ConditionsAndAspects
    {
        get
        {
            var cases = new TheoryData<string, double>();
            foreach (string kind in new[] { "dirichlet", "neumann", "robin", "mixed" })
            {
                foreach (double aspect in new[] { 1, 3, 10, 1 / 3.0, 0.1 })
                    cases.Add(kind, aspect);
            }

            return cases;
        }
    }

    [Theory]
    [MemberData(nameof(ConditionsAndAspects))]
    public void EachKindOfConditionIsSecondOrder(string kind, double aspect)
    {
        Expr s = X / aspect, w = (Exp(0.7 * s) * Sin((2 * Y) + 0.3)) + (s * s * Y);
        Condition On(Expr slope) => kind switch
        {
            "dirichlet" => Dirichlet(w),
            "neumann" => Neumann(slope),
            "robin" => Robin(2, 3, (2 * slope) + (3 * w)),
            _ => new Condition(If(s + Y <= 0.5, U - w, Dn(U) - slope)),
        };

        var problem = new Problem(new Box(0, aspect, 0, 1), U - Laplacian(U) - (w - Laplacian(w)))
        {
            Boundary = new() { Left = On(-Dx(w)), Right = On(Dx(w)), Bottom = On(-Dy(w)), Top = On(Dy(w)) },
        };
        AtLeast(1.9, Order(7, 8, level => Error(problem, w, level, s)));
    }

    [Theory]
    [InlineData("-div((2 + sin(3*x*y))*grad(@))")]
    [InlineData("-laplacian(@) + 5*dx(@) - 7*x*dy(@)")]
    [InlineData("-3*dxx(@) - (1 + x)*dyy(@)")]
    [InlineData("-laplacian(@) + 2*norm(grad(@))")]
    [InlineData("-laplacian(@) - 2*norm(grad(@))")]
    [InlineData("-laplacian(@) + norm(grad(@))^2")]
    [InlineData("-laplacian(@) + @^3 + exp(@)")]
    [InlineData("-laplacian(@ + @^3)")]
    [InlineData("max(-laplacian(@) + dx(@), -2*dxx(@) - dyy(@) + 1, -dxx(@) - 3*dyy(@) - dy(@))")]
    [InlineData("min(-laplacian(@) + dx(@), -2*dxx(@) - dyy(@))")]
    public void EachTermIsSecondOrder(string form)
    {
        Expr w = Expr.Parse("exp(0.7*x)*sin(2*y + 0.3) + x^2*y + x");
        Expr With(string unknown) => Expr.Parse(form.Replace("@", unknown, StringComparison.Ordinal));
        var problem = new Problem(Box.Square(0, 1), With("u") - With($"({w})")) { Boundary = Dirichlet(w) };
        Assert.True(new Solver(problem).Analysis.Monotone);
        AtLeast(1.85, Order(5, 7, level => Error(problem, w, level, X)));
    }

    [Fact]
    public void ASourceThatJumpsBetweenTheNodesIsExactInOneVariable() => AtMost(1e-9, ErrorOf(
        UnitSquare + "equation = '-laplacian(u) = if(x < 1/3, 0, 2)'\nexact = '-max(x - 1/3, 0)^2'",
        Uniform(4, "boundary.all=u = -max(x - 1/3, 0)^2")));

    [Fact]
    public void PeriodicSidesAreSecondOrder()
    {
        Expr w = Sin((Math.Tau * X) + 0.4) * Exp(Y);
        var problem =
            new Problem(Box.Square(0, 1), Laplacian(w) - Laplacian(U)) { PeriodicX = true, Boundary = Dirichlet(w) };
        AtLeast(1.9, Order(5, 7, level => Error(problem, w, level, X)));
    }

    [Fact]
    public void AxisymmetryIsSecondOrderAndIntegratesOverTheVolume()
    {
        Expr w = Exp(-(X * X)) * Cos(Y), source = ((4 * X * X) - 5) * w;
        var problem =
            new Problem(Box.Square(0, 1), source - Laplacian(U)) { Axisymmetric = true, Boundary = Dirichlet(w) };
        AtLeast(1.9, Order(5, 7, level => Error(problem, w, level, X)));
        Assert.Equal(
            Math.PI * (1 - Math.Exp(-1)) * Math.Sin(1),
            Solver.Solve(problem, new() { Tolerance = 1e-6 }).Integrate(U), 5e-5);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void WithoutAnyGivenValueTheMeanIsZero(bool periodic)
    {
        Expr w = Cos(Math.Tau * X) * Cos(2 * Math.Tau * Y);
        var problem = new Problem(Box.Square(0, 1), Laplacian(w) - Laplacian(U))
        {
            PeriodicX = periodic,
            PeriodicY = periodic,
            Boundary = periodic ? new Boundary() : Neumann(0),
        };
        AtLeast(1.9, Order(6, 8, level => Error(problem, w, level, X)));
        using Solution solution = Solver.Solve(problem);
        Assert.True(solution.Statistics.MeanZero);
        Assert.Equal(0, solution.Integrate(U), 1e-12);
    }

    [Fact]
    public void UnbalancedFluxesAreNamed()
    {
        var fault = Assert.Throws<SolveException>(
            () => Solver.Solve(new Problem(Box.Square(0, 1), -Laplacian(U) - 3) { Boundary = Neumann(-0.5) }));
        Assert.Equal(Failure.NoSolution, fault.Failure);
        Assert.Contains("net flux is 1.", fault.Message + ".", StringComparison.Ordinal);
    }

    // Three levels, with changes of level both inside the box and against its sides.
    private static double Error(Problem problem, Expr exact, int level, Expr s)
    {
        using Solution solution = Solver.Solve(problem, new()
        {
            Cells = (1, 1),
            MinLevel = level - 1,
            MaxLevel = level + 1,
            Refine = [Refinement.Where(s + Y < 0.8, level), Refinement.Where(Hypot(s - 0.3, Y - 0.1) < 0.2)],
        });
        return solution.ErrorFrom(exact).Max;
    }
}
