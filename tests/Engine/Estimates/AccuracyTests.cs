using AdaptiveFd.Bench;

namespace AdaptiveFd.Tests;

/// <summary>The quick part of the suite in bench/Accuracy.</summary>
public class AccuracyTests
{
    private static readonly string[] Quick =
    [
        "NIST 1,", "NIST 2", "NIST 4", "NIST 7", "NIST 9, wave", "A cubic", "Reaction on", "Dead core", "Star",
        "Value meets", "Smooth cond", "Round cond", "Minimal", "Travel time", "Steady transport", "Two steady",
        "Thermal wave", "Step on", "Melting on", "Transport on", "Spreading", "Two exchanging",
    ];

    [Fact]
    public void TheTrueErrorIsWithinTheToleranceAndNotFarBelowIt()
    {
        List<double> shares = [];
        foreach (KnownProblem problem in Quick.Select(Named))
        {
            foreach (double tolerance in problem.Tolerances[..2])
            {
                Trial trial = problem.Solve(tolerance);
                Assert.False(trial.Warned || trial.Share > 1, $"{problem.Name} to {tolerance}: {trial.Share}");
                shares.Add(trial.Share);
            }
        }

        AtLeast(0.33, shares.Order().ElementAt(shares.Count / 2));
    }

    [Fact]
    public void TheSteepWaveFrontTakesFewNodes()
    {
        Trial trial = Named("NIST 9, steep").Solve(0.1);
        AtMost(1, trial.Share);
        AtMost(160_000, trial.Statistics.Nodes);
    }

    [Theory]
    [InlineData("Round conductor", 2, 1.8)]
    [InlineData("Steady transport", 2, 1.5)]
    [InlineData("Steady transport", 1, 0.9)]
    public void TheOrderIsThatAskedFor(string name, int order, double least)
    {
        string text = Named(name).Text + "\nexact = 'w'\n";
        // The profile that is carried has no extremum, at which the limiter would lower the order.
        string[] sides = name == "Round conductor"
            ? ["boundary.all=u = w"]
            : ["boundary.all=u = w", "w=exp(2*y - 1.8*x)"];
        double observed = Order(5, 8, level => ErrorOf(text, Uniform(level, [$"solver.order={order}", .. sides])));
        Assert.InRange(observed, least, order == 1 ? 1.2 : 3);
    }

    [Fact]
    public void TheInterpolantMakesNoNewExtremumAtAKink()
    {
        using Solution solution = Solve(
            "domain.x = [0, 1]\nequation = 'u = max(0, 0.3 - abs(x - 0.4321)) + 0*dxx(u)'\nboundary.all = 'u = 0'",
            Uniform(5));
        for (double x = 0; x <= 1; x += 1e-3)
            Assert.InRange(solution.ValueAt(new Point(x)), -1e-12, 0.3);
    }

    private static KnownProblem Named(string start) =>
        KnownProblem.All(Root).First(problem => problem.Name.StartsWith(start, StringComparison.Ordinal));
}
