namespace AdaptiveFd.Tests;

/// <summary>
/// Every vector width against plain loops, at every length of run. NaN around a run shows a stray load or store.
/// </summary>
public class SweepTests
{
    private const int Pitch = 400, Start = (2 * Pitch) + 3, Coarse = 5 * Pitch, Size = 8 * Pitch, Longest = 130;

    private readonly Random _random = new(1);

    public static TheoryData<int> Widths => [512, 256, 128, 64];

    [Theory]
    [MemberData(nameof(Widths))]
    public void Relaxation(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] e = Singles(run, 1), b = Singles(run, 0), s = Singles(run, 0), result = Blank();
        work.Cycles.Relax([run], e, b, s, result, 0.9f, 0.7f, 0.2f);
        Expect(result, run.Start, run.Length, i =>
        {
            double mean = (0.2 * (e[i + 1] + e[i - 1])) + (0.3 * (e[i + Pitch] + e[i - Pitch]));
            return (0.9 * e[i]) + (0.7 * (b[i] - e[i] + ((1 - s[i]) * mean)));
        });
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void Restriction(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] r = Singles(run with { Length = (2 * run.Length) - 1 }, 1), s = Singles(run with { Start = Coarse }, 0);
        float[] b = Blank();
        work.Cycles.Restrict([new MappedRun(run, Coarse)], r, s, b);
        Expect(b, Coarse, run.Length, k => (1 - s[k]) * Around(Start + (2 * (k - Coarse))).Sum(tap => tap.Weight * r[tap.At]));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void CoarseSinks(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] s = Singles(run with { Length = (2 * run.Length) - 1 }, 1), fine = [.. s];
        work.Cycles.CoarsenRowSums([new MappedRun(run, Coarse)], s);
        s.AsSpan(0, Coarse - Pitch).Fill(float.NaN);
        Expect(s, Coarse, run.Length, k => RowSumRule.RowSum((float)Around(Start + (2 * (k - Coarse))).Sum(tap =>
            tap.Weight == 1 ? RowSumRule.OwnLeak(fine[tap.At]) : tap.Weight * RowSumRule.NeighbourLeak(fine[tap.At]))));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void Prolongation(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] e = Singles(new Run(Coarse, (run.Length / 2) + 1), 1), s = Singles(run, 0), before = [.. e];
        e.AsSpan(Start, run.Length).Fill(2);
        work.Cycles.Prolong([new MappedRun(run, Coarse, Coarse + Pitch)], s, e);
        e.AsSpan(Coarse - Pitch - 1).Fill(float.NaN);
        Expect(e, Start, run.Length, i =>
        {
            int west = Coarse + ((i - Start) / 2), east = Coarse + ((i - Start + 1) / 2);
            return 2 + ((1 - s[i]) * (before[west] + before[east] + before[west + Pitch] + before[east + Pitch]) / 4);
        });
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void Residuals(int bits) => ForEachRun(bits, (work, run) =>
    {
        double[] x = Doubles(run, 1), b = Doubles(run, 0), s = Doubles(run, 0);
        int[] offsets = [1, -1, Pitch, -Pitch];
        foreach (double[][] w in new[] { [], Array.ConvertAll(offsets, _ => Doubles(run, 0)) })
        {
            float[] result = Blank();
            work.Vectors.Residual([new MappedRun(run, Start)], new JacobianArrays(b, s, w, 0.2), x, 0.5, result);
            double Weight(int slot, int i) => w.Length > 0 ? w[slot][i] : (1 - s[i]) * (slot < 2 ? 0.2 : 0.3);
            Expect(result, Start, run.Length, i =>
                0.5 * (b[i] - (s[i] * x[i]) - offsets.Select((offset, slot) => Weight(slot, i) * (x[i] - x[i + offset])).Sum()));
        }
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void VectorArithmetic(int bits) => ForEachRun(bits, (work, run) =>
    {
        Range part = Start..run.End;
        double[] x = Doubles(run, 0), y = Doubles(run, 0), before = [.. y];
        float[] f = Singles(run, 0), rounded = Blank();
        Assert.Equal(new Extent(x[part].Min(), x[part].Max()), work.Vectors.Range(x.AsSpan(part)));
        (double dot, double largest) = work.Vectors.Dot(f.AsSpan(part), f.AsSpan(part));
        Assert.Equal(f[part].Sum(value => (double)value * value), dot, 1e-12);
        Assert.Equal(f[part].Max(), largest);

        work.Vectors.AddScaled(x.AsSpan(part), 3, y.AsSpan(part));
        work.Vectors.AddScaled(f.AsSpan(part), -2, y.AsSpan(part));
        work.Vectors.Narrow([new MappedRun(run, Start)], y, rounded);
        Expect(rounded, Start, run.Length, i => before[i] + (3 * x[i]) - (2 * f[i]));
        Assert.Equal(run.Length, y.Count(double.IsFinite));

        x[Start + _random.Next(run.Length)] = run.Length % 2 == 0 ? double.NaN : double.NegativeInfinity;
        Assert.False(work.Vectors.Range(x.AsSpan(part)).IsFinite);
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void ACompiledObstacleKernel(int bits) => ForEachRun(bits, (_, run) =>
    {
        Expr sum = Enumerable.Range(0, 4).Aggregate(Expr.Zero, (total, slot) => total + Differences.Gap(slot));
        var program = new KernelProgram(
            [(Min(-sum, U - Arrays.AtNode(Arrays.History)), Arrays.Result)], false, new Inputs(false), bits);
        double[][] arrays = new double[Arrays.FirstInput][];
        double[] u = arrays[Arrays.Values] = Doubles(run, 1), g = arrays[Arrays.History] = Doubles(run, 0);
        double[] result = arrays[Arrays.Result] = Doubles(default, 0);
        program.Kernel.Sweep(arrays, [], [], [run]);
        Expect(Array.ConvertAll(result, value => (float)value), Start, run.Length, i =>
            Math.Min((4 * u[i]) - u[i + 1] - u[i - 1] - u[i + Pitch] - u[i - Pitch], u[i] - g[i]));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void ANotANumberSurvivesAMinOrAMax(int bits)
    {
        foreach (Expr formula in new[] { Max(U, 0), Max(0, U), Min(U, 1), Min(U, Arrays.AtNode(Arrays.Result)) })
        {
            var program = new KernelProgram([(formula, Arrays.Result)], false, new Inputs(false), bits);
            double[][] arrays = [Doubles(default, 0), new double[Size]];
            program.Kernel.Sweep(arrays, [], program.Scalars(new Lattice(Box.Square(0, 1), 1, 1), 0, default), [new Run(0, 19)]);
            Assert.Equal(19, arrays[Arrays.Result].Count(double.IsNaN));
        }
    }

    private static void ForEachRun(int bits, Action<Workspace, Run> check)
    {
        var work = new Workspace(1, bits);
        for (int length = 1; length <= Longest; length++)
            check(work, new Run(Start, length, Pitch, -Pitch));
    }

    private static IEnumerable<(int At, double Weight)> Around(int i) =>
        from dj in new[] { -1, 0, 1 }
        from di in new[] { -1, 0, 1 }
        select (i + di + (dj * Pitch),
            1.0 / (1 << ((di * di) + (dj * dj))));

    private static float[] Blank() => [.. Enumerable.Repeat(float.NaN, Size)];

    private static void Expect(float[] actual, int first, int count, Func<int, double> expected)
    {
        Assert.Equal(count, actual.Count(value => !float.IsNaN(value)));
        for (int i = first; i < first + count; i++)
            Assert.Equal(expected(i), actual[i], 1e-5);
    }

    private float[] Singles(Run run, int halo) => Array.ConvertAll(Doubles(run, halo), value => (float)value);

    private double[] Doubles(Run run, int halo)
    {
        double[] values = [.. Enumerable.Repeat(double.NaN, Size)];
        for (int row = -halo; row <= halo; row++)
        {
            for (int i = run.Start - halo; i < run.End + halo; i++)
                values[i + (row * Pitch)] = 0.9 * _random.NextDouble();
        }

        return values;
    }
}
