namespace AdaptiveFd.Tests;

/// <summary>
/// Every vector width against plain loops, at every length of run. NaN around a run shows a stray load or store.
/// </summary>
public class SweepTests
{
    // A plane has three lines.
    private const int Pitch = 400, Start = (5 * Pitch) + 3, Coarse = 16 * Pitch, Size = 22 * Pitch, Longest = 130;

    private int _dimension;

    private readonly Random _random = new(1);

    private int[] Shifts => [.. new[] { 1, -1, Pitch, -Pitch, 3 * Pitch, -3 * Pitch }.Take(2 * _dimension)];

    private int[] Lines => [.. Around(0).Select(tap => tap.At).Where(at => at % Pitch == 0)];

    private double[] Weights => _dimension switch { 1 => [0.5], 2 => [0.2, 0.3], _ => [0.1, 0.25, 0.15] };

    public static TheoryData<int> Widths => [512, 256, 128, 64];

    [Theory]
    [MemberData(nameof(Widths))]
    public void Relaxation(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] e = Singles(run, 1), b = Singles(run, 0), s = Singles(run, 0), result = Blank();
        work.Cycles.Relax(
            [run], Shifts, new CycleSystem(b, s, [.. Weights.Select(w => (float)w)]), e, result, 0.9f, 0.7f);
        Expect(result, run.Start, run.Length, i =>
        {
            double mean = Shifts.Select((shift, slot) => Weights[slot / 2] * e[i + shift]).Sum();
            return (0.9 * e[i]) + (0.7 * (b[i] - e[i] + ((1 - s[i]) * mean)));
        });
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void Restriction(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] r = Singles(run with { Length = (2 * run.Length) - 1 }, 1), s = Singles(run with { Start = Coarse }, 0);
        float[] b = Blank();
        work.Cycles.Restrict([new MappedRun(run, Coarse)], Lines, r, new CycleSystem(b, s, []));
        Expect(b, Coarse, run.Length, k =>
            (1 - s[k]) * Around(Start + (2 * (k - Coarse))).Sum(tap => tap.Weight * r[tap.At]));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void CoarseRowSums(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] s = Singles(run with { Length = (2 * run.Length) - 1 }, 1), fine = [.. s];
        work.Cycles.CoarsenRowSums([new MappedRun(run, Coarse)], Lines, s);
        s.AsSpan(0, Coarse - Pitch).Fill(float.NaN);
        Expect(s, Coarse, run.Length, k => RowSumRule.RowSum((float)Around(Start + (2 * (k - Coarse))).Sum(tap =>
            tap.Weight * (tap.At == Start + (2 * (k - Coarse))
                ? RowSumRule.OwnReaction(fine[tap.At])
                : RowSumRule.NeighbourReaction(fine[tap.At], _dimension)))));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void Prolongation(int bits) => ForEachRun(bits, (work, run) =>
    {
        float[] e = Singles(new Run(Coarse, (run.Length / 2) + 1), 1), s = Singles(run, 0), before = [.. e];
        e.AsSpan(Start, run.Length).Fill(2);
        int[] lines = [.. new[] { 0, Pitch, 3 * Pitch, 4 * Pitch }.Take(1 << (_dimension - 1))];
        work.Cycles.Prolong([run], [.. lines.Select(line => Coarse + line - Start)], s, e);
        e.AsSpan(Coarse - (5 * Pitch)).Fill(float.NaN);
        Expect(e, Start, run.Length, i =>
        {
            int west = Coarse + ((i - Start) / 2), east = Coarse + ((i - Start + 1) / 2);
            return 2 + ((1 - s[i]) * lines.Average(line => (before[west + line] + before[east + line]) / 2));
        });
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void Residuals(int bits) => ForEachRun(bits, (work, run) =>
    {
        double[] x = Doubles(run, 1), b = Doubles(run, 0), s = Doubles(run, 0);
        int[] offsets = Shifts;
        foreach (double[][] w in new[] { [], Array.ConvertAll(offsets, _ => Doubles(run, 0)) })
        {
            float[] result = Blank();
            work.Stencils.Residual(
                [new MappedRun(run, Start)], Shifts, new JacobianArrays(b, s, w, Weights), x, 0.5, result);
            double Weight(int slot, int i) => w.Length > 0 ? w[slot][i] : (1 - s[i]) * Weights[slot / 2];
            Expect(result, Start, run.Length, i =>
                0.5 * (b[i] - (s[i] * x[i])
                    - offsets.Select((offset, slot) => Weight(slot, i) * (x[i] - x[i + offset])).Sum()));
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
        Expr sum =
            Enumerable.Range(0, 2 * _dimension).Aggregate(Expr.Zero, (total, slot) => total + Differences.Gap(slot));
        var program = new KernelProgram(
            [(Min(-sum, U - Arrays.AtNode(Arrays.History)), Arrays.Result)], false, PlainInputs(_dimension), bits);
        double[][] arrays = new double[Arrays.FirstInput][];
        double[] u = arrays[Arrays.Values] = Doubles(run, 1), g = arrays[Arrays.History] = Doubles(run, 0);
        double[] result = arrays[Arrays.Result] = Doubles(default, 0);
        program.Kernel.Sweep(arrays, [Shifts], [], [run]);
        Expect(Array.ConvertAll(result, value => (float)value), Start, run.Length, i =>
            Math.Min(Shifts.Sum(shift => u[i] - u[i + shift]), u[i] - g[i]));
    });

    [Theory]
    [MemberData(nameof(Widths))]
    public void ANotANumberSurvivesAMinOrAMax(int bits)
    {
        foreach (Expr formula in new[] { Max(U, 0), Max(0, U), Min(U, 1), Min(U, Arrays.AtNode(Arrays.Result)) })
        {
            var program = new KernelProgram([(formula, Arrays.Result)], false, PlainInputs(2), bits);
            double[][] arrays = [Doubles(default, 0), new double[Size]];
            program.Kernel.Sweep(
                arrays, [], program.Scalars(new Lattice(Box.Square(0, 1), new(1, 1)), 0, default), [new Run(0, 19)]);
            Assert.Equal(19, arrays[Arrays.Result].Count(double.IsNaN));
        }
    }

    private void ForEachRun(int bits, Action<Workspace, Run> check)
    {
        for (_dimension = 1; _dimension <= Axes.Most; _dimension++)
        {
            var work = new Workspace(1, bits, _dimension);
            for (int length = 1; length <= Longest; length++)
                check(work, new Run(Start, length));
        }
    }

    // Full weighting, times four.
    private IEnumerable<(int At, double Weight)> Around(int i) => MultiIndex.Within(1, _dimension).Select(step => (
        i + step.I + ((step.J + (3 * step.K)) * Pitch),
        4.0 / (1 << (_dimension + int.PopCount(step.OddAxes)))));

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
        foreach (int line in halo == 0 ? [0] : Lines)
        {
            for (int i = run.Start - halo; i < run.End + halo; i++)
                values[i + line] = 0.9 * _random.NextDouble();
        }

        return values;
    }
}
