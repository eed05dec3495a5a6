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

/// <summary>
/// Sweeps in double precision over vectors of nodal values. No result depends on the alignment of a buffer.
/// </summary>
internal interface IVectorSweeps
{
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

/// <inheritdoc/>
internal sealed class VectorSweeps<V> : IVectorSweeps
    where V : struct, ILanes<V, double>
{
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
            extent =
                extent.Join(new Extent(poison.Lane(lane) - negatedLow.Lane(lane), poison.Lane(lane) + high.Lane(lane)));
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
        {
            dot = dot + sum.Lane(lane);
            largest = Math.Max(largest, high.Lane(lane));
        }

        for (; i < a.Length; i++)
        {
            dot = dot + ((double)a[i] * b[i]);
            largest = Math.Max(largest, Math.Abs(a[i]));
        }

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
        ref double b = ref MemoryMarshal.GetReference(right[..x.Length]),
            s = ref MemoryMarshal.GetReference(rowSum[..x.Length]);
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
