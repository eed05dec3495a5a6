namespace AdaptiveFd.Tests;

/// <summary>Data that is narrower than a cell, or jumps inside one, acts with its whole strength.</summary>
public sealed class SpaceMeanTests
{
    // With insulated sides, the row sum u takes up all that the source gives: the integrals of the two are equal.
    [Theory]
    [InlineData("if(hypot(x - 0.5, y - 0.5) < 1e-4, 1, 0)", Math.PI * 1e-8)]
    [InlineData("if(hypot(x - 0.3137, y - 0.7219) < 1e-3, 1, 0)", Math.PI * 1e-6)]
    [InlineData("exp(-((x - 0.41)^2 + (y - 0.23)^2)/1e-7)", Math.PI * 1e-7)]
    [InlineData("(abs(x - 0.613) < 1e-5)*(abs(y - 0.2) < 0.1)", 4e-6)]
    [InlineData("if(abs(x + y - 1.003) < 1e-4, 1, 0)", 2e-4 * 0.997)]
    [InlineData("max(0, 1 - hypot(x - 0.27, y - 0.61)/0.002)", Math.PI * 4e-6 / 3, 5e-3)]
    [InlineData("if(r < 0.001, 1, 0)", Math.PI * 1e-6 / 4)]
    [InlineData("if(abs(hypot(x - 0.5, y - 0.5) - 0.3) < 1e-4, 1, 0)", 2 * Math.PI * 0.3 * 2e-4)]
    [InlineData("1/cosh((x - 0.377)/1e-4)^2", 2e-4)]
    [InlineData("1/(1 + ((x - 0.377)/1e-6)^2)", Math.PI * 1e-6)]
    public void ANarrowSourceDeliversItsStrength(string source, double strength, double share = 1e-3) =>
        Near(strength, IntegralOf(Absorber(source), "total", Uniform(4)), share);

    [Fact]
    public void SoDoesOneAcrossAPeriodicSide() => Near(
        Math.PI * 1e-6,
        IntegralOf(
            Absorber("if(min(hypot(x, y - 0.4), hypot(x - 1, y - 0.4)) < 1e-3, 1, 0)"),
            "total",
            Uniform(4, "domain.periodic=['x']")),
        1e-3);

    [Theory]
    [InlineData("if(hypot(x, y - 0.43) < 1e-3, 1, 0)", 4 * Math.PI * 1e-9 / 3)]
    [InlineData("if(hypot(x - 0.31, y - 0.43) < 1e-3, 1, 0)", 2 * Math.PI * 0.31 * Math.PI * 1e-6)]
    public void SoDoABallAndARingAboutAnAxis(string source, double strength) =>
        Near(strength, IntegralOf(Absorber(source), "total", Uniform(4, "domain.axisymmetric=true")), 2e-3);

    [Fact]
    public void AWireOffTheCentreOfATubeHasItsImagesField()
    {
        using Solution solution = Solve("""
            equation = "-laplacian(u) = if(hypot(x - 0.3, y) < 1e-5, 1/(pi*1e-10), 0)"
            domain = { x = [-1.2, 1.1], y = [-1.1, 1.2], inside.tube = "r < 1" }
            boundary.all = "u = 0"
            grid.tolerance = 1e-3
            """);
        Near(Math.Log(0.3 * ((1 / 0.3) + 0.5) / 0.8) / (2 * Math.PI), solution.ValueAt(-0.5, 0), 5e-3);
    }

    [Theory]
    [InlineData("top", "dn(u) = if(abs(x - 0.4321) < 1e-3, 500, 0)", 1)]
    [InlineData("right", "dn(u) = (y > 0.111)*(y < 0.7)", 0.589)]
    [InlineData("bottom", "dn(u) = exp(-((x - 0.7)/1e-4)^2)/1e-4", 1.7724538509)]
    public void APatchOfASideDeliversItsFlux(string side, string condition, double flux) =>
        Near(flux, IntegralOf(Absorber("0"), "total", Uniform(4, $"boundary.{side}={condition}")), 1e-3);

    [Fact]
    public void SoDoesAPatchOfACurve() => Near(
        0.4 * 0.02,
        IntegralOf(
            Absorber("0"),
            "total",
            Uniform(
                5,
                "domain.inside.rim=hypot(x - 0.5, y - 0.5) < 0.4",
                "boundary.rim=dn(u) = if(abs(atan2(y - 0.5, x - 0.5) - 0.7) < 0.01, 1, 0)")),
        5e-3);

    // Between insulated sides, the mean of u across the strip is linear in y.
    [Fact]
    public void AHotPatchOfADirichletSideHasItsWidth() => Near(
        0.004 / 2,
        IntegralOf(
            UnitSquare + """
                equation = "laplacian(u) = 0"
                boundary = { top = "u = abs(x - 0.37) < 0.002", bottom = "u = 0", all = "dn(u) = 0" }
                output.integrals.total = "u"
                """,
            "total",
            Uniform(5)),
        1e-3);

    [Theory]
    [InlineData("x < 0.3333", 0.3333)]
    [InlineData("x <= 0.5", 0.5)]
    [InlineData("exp(-((x - 0.52)^2 + (y - 0.49)^2)/1e-6)/1e-6", Math.PI)]
    [InlineData("hypot(x - 0.4, y - 0.45) < 0.21", Math.PI * 0.21 * 0.21)]
    public void InitialDataKeepsItsIntegral(string initial, double integral) => Near(
        integral,
        IntegralOf(
            UnitSquare + $$"""
                equation = "dt(u) = laplacian(u)"
                boundary.all = "dn(u) = 0"
                time = { end = 0.01, initial = "{{initial}}" }
                output.integrals.total = "u"
                """,
            "total",
            Uniform(4)),
        1e-3);

    [Fact]
    public void AnInitialJumpStaysInItsPlace() => AtLeast(1.8, Order(4, 7, level => ErrorOf(
        UnitSquare + """
            equation = "dt(u) = laplacian(u)"
            exact = "erfc((x - 0.5123)/(2*sqrt(t)))/2"
            boundary.all = "dn(u) = 0"
            time = { end = 0.003, initial = "x < 0.5123" }
            """,
        Uniform(level))));

    [Theory]
    [InlineData("-laplacian(u) = dy(y > 0.37)", "min(0.63*y, 0.37*(1 - y))")]
    [InlineData("laplacian(u) = laplacian(abs(y - 0.37))", "abs(y - 0.37) - 0.37 - 0.26*y")]
    [InlineData("-laplacian(u) = dy(y*sign(y - 0.37))", "0.3631*y - sign(y - 0.37)*(y^2 - 0.1369)/2 + 0.06845")]
    public void TheDerivativeOfAJumpIsALineSource(string equation, string exact) => AtMost(2e-4, ErrorOf(
        UnitSquare + $$"""
            equation = "{{equation}}"
            exact = "{{exact}}"
            boundary = { bottom = "u = 0", top = "u = 0", all = "dn(u) = 0" }
            """,
        Uniform(6)));

    [Theory]
    [InlineData("if(abs(x - 0.3) < 1e-4 and abs(y - 0.9) < 1e-3, u, 0)/4e-7", 2.1)]
    [InlineData("u*exp(-((x - 0.21)^2 + (y - 0.4)^2)/1e-6)/(pi*1e-6)", 1.01)]
    [InlineData("dy(u)*(x < 0.123)", 0.246)]
    public void AnIntegralOverASmallRegionSeesIt(string integrand, double value) => Near(
        value,
        IntegralOf(
            UnitSquare + $$"""
                equation = "laplacian(u) = 0"
                boundary.all = "u = x + 2*y"
                output.integrals.sensor = "{{integrand}}"
                """,
            "sensor",
            Uniform(4)),
        1e-3);

    [Theory]
    [InlineData("left = 'u = 1', right = 'u = 0'", "-k*dx(u)", (0.31 * 50) + (0.69 * 0.2))]
    [InlineData("bottom = 'u = 1', top = 'u = 0'", "-k*dy(u)", 1 / ((0.31 / 50) + (0.69 / 0.2)))]
    public void TheFluxAlongAndAcrossLayersIsExact(string sides, string flux, double value) => Near(
        value,
        IntegralOf(
            UnitSquare + $$"""
                equation = "div(k*grad(u)) = 0"
                define.k = "if(y < 0.31, 50, 0.2)"
                boundary = { {{sides}}, all = "dn(u) = 0" }
                output.integrals.flux = "{{flux}}"
                """,
            "flux",
            Uniform(4)),
        1e-6);

    // The front goes from (0.1, 0.1) round the end of the wall to (0.9, 0.1).
    [Theory]
    [InlineData("if(abs(x - 0.51) < 1e-6 and y < 0.7, 0, 1)*norm(grad(u)) = 1", 1.4423)]
    [InlineData("norm(grad(u)) = if(abs(x - 0.51) < 1e-4 and y < 0.7, 1e9, 1)", 1.4423)]
    [InlineData("if(abs(x - 0.3 - 0.3*y) < 1e-5 and y < 0.7, 1e-12, 1)*norm(grad(u)) = 1", 1.4423)]
    [InlineData("norm(grad(u)) = if(abs(x - 0.51) < 1e-4, 1000, 1)", 0.9998)]
    public void AThinWallHoldsAFront(string equation, double time)
    {
        using Solution solution = Solve(
            UnitSquare + $$"""
                equation = "{{equation}}"
                boundary.all = "free"
                pin = [{ at = [0.1, 0.1], u = 0 }]
                """,
            Uniform(8));
        Near(time, solution.ValueAt(0.9, 0.1), 0.02);
    }

    [Theory]
    [InlineData("0", "Walls keep the front")]
    [InlineData("1e-12", "wall")]
    public void AClosedRoomLeavesTheRestAsItIs(string speed, string warning)
    {
        using Solution solution = Solve(
            UnitSquare + $$"""
                equation = "if(abs(hypot(x - 0.7, y - 0.6) - 0.2) < 0.01, {{speed}}, 1)*norm(grad(u)) = 1"
                boundary.all = "free"
                pin = [{ at = [0.1, 0.1], u = 0 }]
                grid = { min_level = 6, refine = [{ near = [0.1, 0.1], level = 9 }, { where = "y < 0.2", level = 8 }] }
                """);
        Near(0.8, solution.ValueAt(0.9, 0.1), 0.01);
        Assert.Contains(solution.Statistics.Warnings, text => text.Contains(warning));
    }

    [Theory]
    [InlineData("-laplacian(u) = -laplacian(w)", "u = w")]
    [InlineData("-laplacian(u) + w*u = w^2 - laplacian(w)", "u = w")]
    [InlineData("-div(w*grad(u)) = -div(w*grad(w))", "u = w")]
    public void ARemovableSingularityTakesItsLimit(string equation, string condition) => AtMost(1e-4, ErrorOf(
        $$"""
            equation = "{{equation}}"
            define.w = "sin(r)/r"
            exact = "w"
            domain = { x = [-1, 1], y = [0, 1] }
            boundary.all = "{{condition}}"
            """,
        Uniform(5)));

    [Fact]
    public void SoDoesTheRadialTermOnAnAxis() => AtMost(1e-9, ErrorOf(
        UnitSquare + """
            equation = "dxx(u) + dx(u)/x + dyy(u) = 4"
            exact = "x^2"
            boundary = { right = "u = 1", all = "dn(u) = 0" }
            """,
        Uniform(4)));

    private static string Absorber(string source) => UnitSquare + $$"""
        equation = "-laplacian(u) + u = {{source}}"
        boundary.all = "dn(u) = 0"
        output.integrals.total = "u"
        """;
}
