namespace AdaptiveFd.Tests;

public class ScatteredDataTests
{
    private static readonly double[] Xs = [0, 1, 0, 1, 0.5], Ys = [0, 0, 1, 1, 0.5];

    [Theory]
    [InlineData(1)]
    [InlineData(1e-9)]
    [InlineData(1e7)]
    public void APlaneIsReproducedInAnyUnits(double unit)
    {
        var random = new Random(2);
        double[] Draw(double[] corners) =>
            [.. corners.Concat(Enumerable.Range(0, 2000).Select(_ => random.NextDouble())).Select(s => s * unit)];
        double[] x = Draw(Xs), y = Draw(Ys);
        Expr data = Field(new ScatteredData(x, y, [.. x.Zip(y, (a, b) => (a - (2 * b)) / unit)]));
        for (int k = 0; k < 1000; k++)
        {
            double a = k < 100 ? 0 : random.NextDouble();
            double b = random.NextDouble();
            Assert.Equal(a - (2 * b), data.Evaluate(a * unit, b * unit), 1e-9);
        }
    }

    [Fact]
    public void DuplicatesAreAveragedMissingValuesLeftOutAndTheHullContinued()
    {
        Expr data = Field(new ScatteredData([.. Xs, 0.5, 0.2], [.. Ys, 0.5, 0.2], [0, 2, 0, 2, 4, 6, double.NaN]));
        Assert.Equal(5, data.Evaluate(0.5, 0.5), 1e-12);
        Assert.Equal(2, data.Evaluate(0.2, 0.2), 1e-12);
        Assert.Equal(0.5, data.Evaluate(0.25, -3), 1e-12);
    }

    // Checkpoints of format 1 hold this fingerprint: the means and then the points, ordered by x and then by y.
    [Theory]
    [InlineData(4)]
    [InlineData(5)]
    public void ALatticeAndTrianglesKeepTheFingerprintOfCheckpoints(int count)
    {
        double[] values = [-0.0, 2, 3, 4, 5];
        int[] order = [.. Enumerable.Range(0, count).OrderBy(k => (Xs[k], Ys[k]))];
        Fingerprint expected = order.Aggregate(
            Fingerprint.Of(0).With([.. order.Select(k => values[k] + 0.0)]), (id, k) => id.With(Xs[k]).With(Ys[k]));
        var data = new ScatteredData(Xs.AsSpan(0, count), Ys.AsSpan(0, count), values.AsSpan(0, count));
        var repeated = new ScatteredData([.. Xs[..count], 1], [.. Ys[..count], 0], [.. values[..count], 2]);
        Assert.Equal((expected, expected), (data.Field.Id, repeated.Field.Id));
        Assert.Equal(order.Select(k => new Point(Xs[k], Ys[k])), data.Points);
    }

    [Fact]
    public void PointsOnALineAreRefused() => Assert.Contains(
        "one line", Assert.Throws<ProblemException>(() => new ScatteredData([0, 1, 2], [0, 2, 4], [1, 2, 3])).Message,
        StringComparison.Ordinal);

    [Fact]
    public void DataServesAsCoefficientObstacleAndInitialValue()
    {
        static Solution With(Expr plane) => Solver.Solve(
            new Problem(Box.Square(0, 1), Min(Dt(U) - Div((1 + plane) * Grad(U)), U - (plane / 2)))
            {
                Boundary = Dirichlet(plane),
                Time = new Evolution(0.02, plane + (X * (1 - X) * Y * (1 - Y))),
            },
            new() { MinLevel = 4, MaxLevel = 4, TimeMethod = TimeMethod.Implicit });

        AtMost(1e-6, Distance(With(X + Y), With(Field(new ScatteredData(Xs, Ys, [0, 1, 1, 2, 1])))));
    }

    [Fact]
    public void FixedPointsAreNodesOfEveryGrid()
    {
        Point[] points = [new(0.25, 0.5), new(37 / 128.0, 91 / 128.0)];
        using Solution solution = Solver.Solve(
            new Problem(
                Box.Square(0, 1), Dt(U) - Laplacian(U))
            { Boundary = Dirichlet(0), Time = new Evolution(0.01, 0) },
            new() { MinLevel = 1, MaxLevel = 7, FixedPoints = points });
        Assert.Subset(
            solution.X.ToArray().Zip(solution.Y.ToArray(), (x, y) => new Point(x, y)).ToHashSet(), points.ToHashSet());
        AtMost(1000, solution.Statistics.Nodes);
    }
}
