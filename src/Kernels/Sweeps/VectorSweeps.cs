using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>The lowest and the highest of some numbers. Both are NaN if any number is not finite.</summary>
internal readonly record struct Extent(double Low, double High)
{
    public static Extent Empty => new(double.PositiveInfinity, double.NegativeInfinity);

    public double Magnitude => Math.Max(0, Math.Max(-Low, High));

    public double Width => Math.Max(0, High - Low);

    public bool IsFinite => !double.IsNaN(Low);

    public Extent Join(Extent other) => new(Math.Min(Low, other.Low), Math.Max(High, other.High));
}

/// <summary>Sweeps in double precision over vectors of nodal values. No result depends on the alignment of a buffer.</summary>
internal interface IVectorSweeps
{
    /// <summary>
    /// <c>scale·(b − J x)</c>, rounded into the runs' targets, for <c>(J x)ᵢ = sᵢxᵢ + Σ wᵢⱼ(xᵢ − xⱼ)</c>. The weights
    /// east, west, north and south are four arrays. With none, they share <c>1 − |s|</c> as those of a
    /// Laplacian do.
    /// </summary>
    void Residual(ReadOnlySpan<MappedRun> runs, JacobianArrays jacobian, double[] x, double scale, float[] result);

    /// <summary>The larger size of the two undivided second differences.</summary>
    void SecondDifferences(ReadOnlySpan<Run> runs, double[] values, double[] result);

    Extent Range(ReadOnlySpan<double> values);

    /// <summary>The inner product, and the largest magnitude in <paramref name="a"/>.</summary>
    (double Dot, double Largest) Dot(ReadOnlySpan<float> a, ReadOnlySpan<float> b);

    /// <summary><c>y += factor·x</c>.</summary>
    void AddScaled(ReadOnlySpan<float> x, double factor, Span<double> y);

    /// <summary><c>y += factor·x</c>.</summary>
    void AddScaled(ReadOnlySpan<double> x, double factor, Span<double> y);

    /// <summary><c>x = s·b</c>, which solves the rows that have no neighbours.</summary>
    void SolveFixed(ReadOnlySpan<double> right, ReadOnlySpan<double> rowSum, Span<double> x);

    /// <summary>Rounds the runs to single precision, into their targets.</summary>
    void Narrow(ReadOnlySpan<MappedRun> runs, double[] values, float[] result);
}

/// <summary>The rows of a linear system at regular nodes; see <see cref="IVectorSweeps.Residual"/>.</summary>
internal readonly record struct JacobianArrays(double[] Right, double[] RowSum, double[][] Weights, double WeightX);

/// <inheritdoc/>
internal sealed class VectorSweeps<V> : IVectorSweeps
    where V : struct, ILanes<V, double>
{
    [MethodImpl(AggressiveOptimization)]
    public void Residual(ReadOnlySpan<MappedRun> runs, JacobianArrays jacobian, double[] x, double scale, float[] result)
    {
        ref double v = ref x[0], b = ref jacobian.Right[0], s = ref jacobian.RowSum[0];
        ref float target = ref result[0];
        double[][] w = jacobian.Weights;
        V wx = V.Splat(jacobian.WeightX), wy = V.Splat(0.5 - jacobian.WeightX), one = V.Splat(1), factor = V.Splat(scale);
        foreach (MappedRun map in runs)
        {
            Run run = map.Run;
            for (nint i = run.Start, end = run.End, k = map.Target; i < end; i += V.Count, k += V.Count)
            {
                V c = V.Load(ref v, i), rowSum = V.Load(ref s, i);
                V east = V.Load(ref v, i + 1) - c, west = V.Load(ref v, i - 1) - c;
                V north = V.Load(ref v, i + run.North) - c, south = V.Load(ref v, i + run.South) - c;
                V pull = w.Length == 0
                    ? (one - V.Abs(rowSum)) * ((wx * (east + west)) + (wy * (north + south)))
                    : (V.Load(ref w[0][0], i) * east) + (V.Load(ref w[1][0], i) * west)
                        + (V.Load(ref w[2][0], i) * north) + (V.Load(ref w[3][0], i) * south);
                (factor * (V.Load(ref b, i) + pull - (rowSum * c))).StoreSingles(ref target, k, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void SecondDifferences(ReadOnlySpan<Run> runs, double[] values, double[] result)
    {
        ref double v = ref values[0], target = ref result[0];
        foreach (Run run in runs)
        {
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                V twice = V.Load(ref v, i) + V.Load(ref v, i);
                V alongX = V.Load(ref v, i + 1) + V.Load(ref v, i - 1) - twice;
                V alongY = V.Load(ref v, i + run.North) + V.Load(ref v, i + run.South) - twice;
                V.Max(V.Abs(alongX), V.Abs(alongY)).Store(ref target, i, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public Extent Range(ReadOnlySpan<double> values)
    {
        ref double v = ref MemoryMarshal.GetReference(values);
        V zero = V.Splat(0), high = V.Splat(double.NegativeInfinity), negatedLow = high, poison = zero;
        int i = 0;
        for (; i <= values.Length - V.Count; i += V.Count)
        {
            V value = V.Load(ref v, i);
            high = V.Max(high, value);
            negatedLow = V.Max(negatedLow, zero - value);
            poison += value - value;
        }

        Extent extent = Extent.Empty;
        for (int lane = 0; lane < V.Count; lane++)
            extent = extent.Join(new Extent(poison.Lane(lane) - negatedLow.Lane(lane), poison.Lane(lane) + high.Lane(lane)));
        for (; i < values.Length; i++)
            extent = extent.Join(
                double.IsFinite(values[i]) ? new Extent(values[i], values[i]) : new Extent(double.NaN, double.NaN));
        return extent;
    }

    [MethodImpl(AggressiveOptimization)]
    public (double Dot, double Largest) Dot(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
    {
        ref float x = ref MemoryMarshal.GetReference(a), y = ref MemoryMarshal.GetReference(b[..a.Length]);
        V sum = V.Splat(0), high = sum;
        int i = 0;
        for (; i <= a.Length - V.Count; i += V.Count)
        {
            V value = V.LoadSingles(ref x, i);
            sum += value * V.LoadSingles(ref y, i);
            high = V.Max(high, V.Abs(value));
        }

        double dot = 0, largest = 0;
        for (int lane = 0; lane < V.Count; lane++)
            (dot, largest) = (dot + sum.Lane(lane), Math.Max(largest, high.Lane(lane)));
        for (; i < a.Length; i++)
            (dot, largest) = (dot + ((double)a[i] * b[i]), Math.Max(largest, Math.Abs(a[i])));
        return (dot, largest);
    }

    [MethodImpl(AggressiveOptimization)]
    public void AddScaled(ReadOnlySpan<float> x, double factor, Span<double> y)
    {
        ref float source = ref MemoryMarshal.GetReference(x[..y.Length]);
        ref double target = ref MemoryMarshal.GetReference(y);
        V f = V.Splat(factor);
        for (nint i = 0; i < y.Length; i += V.Count)
            (V.Load(ref target, i) + (f * V.LoadSingles(ref source, i))).Store(ref target, i, y.Length - i);
    }

    [MethodImpl(AggressiveOptimization)]
    public void AddScaled(ReadOnlySpan<double> x, double factor, Span<double> y)
    {
        ref double source = ref MemoryMarshal.GetReference(x[..y.Length]), target = ref MemoryMarshal.GetReference(y);
        V f = V.Splat(factor);
        for (nint i = 0; i < y.Length; i += V.Count)
            (V.Load(ref target, i) + (f * V.Load(ref source, i))).Store(ref target, i, y.Length - i);
    }

    [MethodImpl(AggressiveOptimization)]
    public void SolveFixed(ReadOnlySpan<double> right, ReadOnlySpan<double> rowSum, Span<double> x)
    {
        ref double b = ref MemoryMarshal.GetReference(right[..x.Length]), s = ref MemoryMarshal.GetReference(rowSum[..x.Length]);
        ref double target = ref MemoryMarshal.GetReference(x);
        for (nint i = 0; i < x.Length; i += V.Count)
            (V.Load(ref b, i) * V.Load(ref s, i)).Store(ref target, i, x.Length - i);
    }

    [MethodImpl(AggressiveOptimization)]
    public void Narrow(ReadOnlySpan<MappedRun> runs, double[] values, float[] result)
    {
        ref double source = ref values[0];
        ref float target = ref result[0];
        foreach (MappedRun map in runs)
        {
            for (nint i = map.Run.Start, end = map.Run.End, k = map.Target; i < end; i += V.Count, k += V.Count)
                V.Load(ref source, i).StoreSingles(ref target, k, end - i);
        }
    }
}
