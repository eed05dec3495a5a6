namespace AdaptiveFd.Tests;

/// <summary>What happens within a step, in an insulated box, shows in its heat at the end.</summary>
public sealed class TimeMeanTests
{
    private const string Flash = "exp(-((t - 0.4137)/1e-5)^2)/(1e-5*sqrt(pi))";

    public static TheoryData<string, string, string, double> Doses
    {
        get
        {
            TheoryData<string, string, string, double> doses = [];
            foreach (string method in new[] { "explicit", "implicit", "bdf2" })
            {
                doses.Add(method, Flash, "dn(u) = 0", 1);
                doses.Add(method, "0", $"0.01*dn(u) = {Flash}", 1);
                doses.Add(method, "max(0, 1 - abs(t - 0.77)/1e-4)*2*x", "dn(u) = 0", 1e-4);
                doses.Add(method, $"{Flash}*(hypot(x - 0.3, y - 0.6) < 1e-3)", "dn(u) = 0", Math.PI * 1e-6);
                doses.Add(method, "dt(3*(t > 0.2345))", "dn(u) = 0", 3);
                doses.Add(method, "sin(500*pi*t)^2", "dn(u) = 0", 0.5);
                doses.Add(method, "t*37 - floor(t*37) < 0.001", "dn(u) = 0", 0.001);
                doses.Add(method, "exp(-((x - 0.2 - 0.5*t)^2 + (y - 0.4)^2)/1e-4)", "dn(u) = 0", Math.PI * 1e-4);
            }
            return doses;
        }
    }

    [Theory]
    [MemberData(nameof(Doses))]
    public void ADoseArrivesWhole(string method, string source, string left, double dose) => Near(
        dose,
        IntegralOf(
            UnitSquare + $$"""
                equation = "dt(u) = 0.01*laplacian(u) + ({{source}})"
                boundary = { left = "{{left}}", all = "dn(u) = 0" }
                time = { end = 1, initial = 0, method = "{{method}}" }
                output.integrals.heat = "u"
                """,
            "heat",
            Uniform(4)),
        3e-3);

    // A pulse of unit area at the face of a deep wall leaves x·exp(−x²/4s)/√(4πs³) after a time s.
    [Theory]
    [InlineData("explicit")]
    [InlineData("bdf2")]
    public void APulseOfTheBoundaryValueEntersTheWall(string method)
    {
        using Solution solution = Solve(
            $$"""
                equation = "dt(u) = laplacian(u)"
                domain = { x = [0, 8], y = [0, 1] }
                boundary = { left = "u = {{Flash}}", all = "dn(u) = 0" }
                time = { end = 1.4137, initial = 0, method = "{{method}}" }
                """,
            Uniform(3));
        Near(Math.Exp(-0.25) / Math.Sqrt(4 * Math.PI), solution.ValueAt(1, 0.5), 0.01);
    }

    [Theory]
    [InlineData("explicit")]
    [InlineData("implicit")]
    [InlineData("bdf2")]
    public void APulseOfDecayTakesItsShare(string method)
    {
        using Solution solution = Solve(
            UnitSquare + $$"""
                equation = "dt(u) = 0.01*laplacian(u) - {{Flash}}*u"
                boundary.all = "dn(u) = 0"
                time = { end = 1, initial = 1, method = "{{method}}" }
                """,
            Uniform(3));
        Near(Math.Exp(-1), solution.ValueAt(0.5, 0.5), 0.03);
    }
}
