namespace AdaptiveFd.Tests;

/// <summary>
/// Fluxes, nonlinear materials and mixed derivatives, against exact solutions and what they conserve.
/// </summary>
public class EquationTests
{
    private const string Line = "domain.x = [0, 1]\n", Disc = "domain.inside.rim=hypot(x - 0.5, y - 0.5) < 0.43";
    private const string Turning = "(1.1 + cos(3*x + y))*dxx(@) + 2*sin(3*x + y)*dxy(@) + (1.1 - cos(3*x + y))*dyy(@)";

    [Theory]
    [InlineData("dx(dx(@) - 5*(1 + y)*@) + dy(dy(@) + x*@)")]
    [InlineData("div(grad(@) + @*grad(x^2 + sin(3*y)))", Disc)]
    [InlineData("dx(@^2/2) + dy(@^3) - 0.3*laplacian(@)")]
    [InlineData("div((1 + x)*atan(@^2 + 1)*grad(@))")]
    [InlineData("div(grad(@)/sqrt(1 + norm(grad(@))^2))")]
    [InlineData("1.2*dxx(@) + 1.6*dxy(@) + 0.7*dyy(@)", Disc)]
    [InlineData("dx((2 + x)*dx(@) + (1 + y/2)*dy(@)) + dy((1 + y/2)*dx(@) + (1.3 + x*y)*dy(@))")]
    [InlineData(Turning)]
    public void ATermIsOfSecondOrder(string form, params string[] settings) =>
        AtLeast(1.7, Order(4, 6, level => ErrorOf(Manufactured(form), Uniform(level, settings))));

    [Fact]
    public void ATensorConvergesAcrossChangesOfLevel() => AtLeast(1.5, Order(5, 6, level => ErrorOf(
        Manufactured(Turning), $"grid.min_level={level - 1}", $"grid.max_level={level + 1}",
        "grid.refine=[{where='abs(r - 0.6) < 0.15'}]")));

    [Fact]
    public void ATensorOfAnyAnisotropyMakesNoNewExtremum()
    {
        using Solution solution = Solve(UnitSquare + """
            equation = "0.7503*dxx(u) + 0.865*dxy(u) + 0.2508*dyy(u) = 0"
            boundary.all = "u = x < 0.01 and y < 0.3"
            grid = { min_level = 4, max_level = 6, refine = [{ where = "r < 0.5" }] }
            """);
        Assert.True(solution.Statistics.Monotone);
        Assert.All(solution.Values.ToArray(), value => Assert.InRange(value, -1e-9, 1 + 1e-9));
    }

    [Theory]
    [InlineData("det(hessian(@))", 1e-3)]
    [InlineData("eigmin(hessian(@)) + 2*eigmax(hessian(@))", 1e-3)]
    public void ATermOfTheHessianConverges(string form, double error) =>
        AtMost(error, ErrorOf(Manufactured(form), Uniform(6, "w=exp(x^2 + x*y/2 + y^2/3)")));

    [Fact]
    public void TheConvexEnvelopeOfTwoWellsIsFlatBetweenThem() => AtMost(0.01, ErrorOf(
        """
        equation = "max(-eigmin(hessian(u)), u - (abs(x) - 0.5)^2 - y^2) = 0"
        define.w = "max(abs(x) - 0.5, 0)^2 + y^2"
        exact = "w"
        domain = { x = [-1, 1], y = [-1, 1] }
        boundary.all = "u = w"
        """,
        Uniform(5)));

    [Fact]
    public void AShockMovesAtTheMeanOfItsTwoSides() => Near(0.2 + (0.4 * 1.5), IntegralOf(
        Line + """
            equation = "dt(u) + dx(u^2/2) = 0"
            boundary = { left = "u = 2", right = "free" }
            time = { end = 0.4, initial = "if(x < 0.2, 2, 1)" }
            output.integrals.place = "u - 1"
            """,
        "place", Uniform(8)), 3e-3);

    [Fact]
    public void ASteadyLayerIsExactOnAnyGrid() => AtMost(1e-9, ErrorOf(
        Line + """
            equation = "dx(dx(u) - 200*u) = 0"
            exact = "exp(200*(x - 1))"
            boundary = { left = "u = 0", right = "u = 1" }
            """,
        Uniform(4)));

    [Theory]
    [InlineData("u", "div(0.05*grad(u) + u*grad(y^2))", "0.05*dn(u) + u*dn(y^2) = 0", "explicit")]
    [InlineData("u", "div(0.05*grad(u) + u*grad(y^2))", "0.05*dn(u) + u*dn(y^2) = 0", "bdf2")]
    [InlineData("u + 5*tanh(u/0.02)", "laplacian(u)", "dn(u) = 0", "auto")]
    [InlineData("u", "div(max(u, 0)^2*grad(u))", "dn(u) = 0", "implicit")]
    public void AClosedBoxKeepsItsContent(string content, string flux, string wall, string method)
    {
        double At(double end) => IntegralOf(
            UnitSquare + $$"""
                equation = "dt({{content}}) = {{flux}}"
                boundary.all = "{{wall}}"
                time = { end = {{end}}, initial = "cos(pi*x)*cos(pi*y) + 0.2", method = "{{method}}" }
                output.integrals.content = "{{content}}"
                """,
            "content", Uniform(4));
        Near(At(1e-9), At(0.2), 1e-8);
    }

    // The fold is at 3.513830719, and the lower branch has u(1/2) = 2·log(cosh(θ/4)), where θ = √(2λ)·cosh(θ/4).
    [Fact]
    public void BratuIsFollowedNearlyToItsFold()
    {
        const double Rate = 3.5105;
        double theta = 0;
        for (int k = 0; k < 5000; k++)
            theta = Math.Sqrt(2 * Rate) * Math.Cosh(theta / 4);

        using Solution solution = Solve(Line + $"equation = '-dxx(u) = {Rate}*exp(u)'\nboundary.all = 'u = 0'");
        Near(2 * Math.Log(Math.Cosh(theta / 4)), solution.ValueAt(0.5), 2e-4);
    }

    [Theory]
    [InlineData("dt(dt(u)) = dxx(u)", "wave")]
    [InlineData("dt(u) = -laplacian(laplacian(u))", "fourth derivative")]
    [InlineData("dt(u) = -laplacian(u)", "backward")]
    [InlineData("dt(u) = dxx(u) + 3*dxy(u) + dyy(u)", "4ac")]
    [InlineData("dt(u + (u > 0)) = laplacian(u)", "enthalpy")]
    public void WhatHasNoSoundSchemeIsRefusedWithItsReason(string equation, string reason) => Assert.Contains(
        reason,
        Assert.ThrowsAny<Exception>(() => Solve(
            UnitSquare + $"equation = '{equation}'\nboundary.all = 'u = 0'\ntime = {{ end = 1, initial = 0 }}"))
                .Message);

    private static string Manufactured(string form) => UnitSquare + $$"""
        equation = "{{form.Replace('@', 'u')}} = {{form.Replace('@', 'w')}}"
        define.w = "1 + sin(2*x + 1)*cos(3*y)/2"
        exact = "w"
        boundary.all = "u = w"
        """;
}
