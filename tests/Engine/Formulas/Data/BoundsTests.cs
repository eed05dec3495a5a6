namespace AdaptiveFd.Tests;

/// <summary>Every kind of data, and its slopes, is enclosed by its bounds, and these close in on it.</summary>
public class BoundsTests
{
    private readonly Random _random = new(11);

    public static TheoryData<string> Kinds =>
        ["table", "lattice", "lattice in time", "triangles", "profiles", "frames"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void BoundsEncloseTheValuesAndShrinkToThem(string kind)
    {
        (DataField data, int arguments) = Make(kind);
        foreach (DataField field in Enumerable.Range(0, arguments).Select(data.Slope).Prepend(data))
        {
            double size = field.Range.Magnitude;
            for (int trial = 0; trial < 400; trial++)
            {
                double[] low = Draw(arguments, -0.5, 1.5);
                Interval[] box = [.. low.Select(x => new Interval(x, x + Math.Pow(10, -4 * _random.NextDouble())))];
                Interval bounds = field.Bounds(box);
                for (int k = 0; k < 20; k++)
                {
                    double[] at = [.. box.Select(side =>
                        double.Lerp(side.Low, side.High, Math.Clamp((2 * _random.NextDouble()) - 0.5, 0, 1)))];
                    Assert.InRange(field.At(at), bounds.Low - (1e-14 * size), bounds.High + (1e-14 * size));
                }

                Interval close = field.Bounds([.. low.Select(x => new Interval(x, x + 1e-11))]);
                AtMost(1e-6 * size, close.High - close.Low);
            }

            Interval all = field.Bounds([Interval.Whole, Interval.Whole, Interval.Whole]);
            Assert.Equal(field.Range, all);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void SlopesAreTheLimitsOfDifferences(string kind)
    {
        const double Step = 1e-8;
        (DataField field, int arguments) = Make(kind);
        for (int trial = 0; trial < 200; trial++)
        {
            double[] at = Draw(arguments, -0.2, 1.2), beside = [.. at];
            beside[trial % arguments] += Step;
            double slope = field.Slope(trial % arguments).At(at);
            Assert.Equal((field.At(beside) - field.At(at)) / Step, slope, 1e-5 * (1 + Math.Abs(slope)));
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void BoundsAndValuesAllocateNothing(string kind)
    {
        DataField field = Make(kind).Field;
        Interval[] box = [new(0.9, 1.1), new(0.3, 0.31), new(0.2, 0.6)];
        double[] at = [0.5, 1.5, 0.5];
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            field.Bounds(box);
            field.At(at);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Allocated();
        Assert.Equal(0, Allocated());
    }

    [Fact]
    public void ATableFindsANarrowPeakAndNothingBesideIt()
    {
        double[] t = [.. Enumerable.Range(0, 5000).Select(k => (double)k), 1234.25, 1234.5];
        DataField table = SampledData.Table(t, [.. t.Select(time => time == 1234.25 ? 80.0 : 3)]).Field;
        Assert.Equal(new Interval(3, 80), table.Bounds([new Interval(10, 4000)]));
        Assert.Equal(Interval.At(3), table.Bounds([new Interval(1234.5, double.PositiveInfinity)]));
        Assert.Equal(0.25, table.Spacing(0));
    }

    private double[] Draw(int count, double low = 0, double high = 1) =>
        [.. Enumerable.Range(0, count).Select(_ => double.Lerp(low, high, _random.NextDouble()))];

    private (DataField Field, int Arguments) Make(string kind)
    {
        double[] Axis(int count) => [.. Draw(count).Order()];
        double[] times = [.. Enumerable.Range(0, 2000).Select(k => k / 50 / 40.0)];
        return kind switch
        {
            "table" => (SampledData.Table(Draw(500), Draw(500)).Field, 1),
            "lattice" => (SampledData.Lattice([Axis(70), Axis(33)], Draw(70 * 33)).Field, 2),
            "lattice in time" => (SampledData.Lattice([Axis(21), Axis(9), Axis(40)], Draw(21 * 9 * 40)).Field, 3),
            "triangles" => (new ScatteredData(Draw(2000), Draw(2000), Draw(2000)).Field, 2),
            "profiles" => (SampledData.Profiles(Draw(2000, 0, 0.1), times, Draw(2000)).Field, 2),
            _ => (SampledData.Frames(Draw(2000), Draw(2000), times, Draw(2000)).Field, 3),
        };
    }
}
