using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// The sweeps of a multigrid cycle, in single precision, for the operator
/// <c>(A e)ᵢ = eᵢ − (1 − sᵢ)·mean(e)ᵢ</c>. The mean is the weighted one of the four neighbours, and the row sum
/// <c>s</c> runs from 0 for Laplace's equation to 1 at a fixed node.
/// </summary>
internal interface ICycleSweeps
{
    /// <summary>
    /// <c>result = keep·e + step·(b − A e)</c>, where the mean weighs east and west by <paramref name="weightX"/> each.
    /// </summary>
    void Relax(ReadOnlySpan<Run> runs, float[] e, float[] b, float[] rowSum, float[] result, float keep, float step, float weightX);

    /// <summary>
    /// The coarse right side: four times the full weighting of the residual, times <c>1 − s</c> of the coarse node.
    /// </summary>
    /// <remarks>A run starts at a fine node, and its length counts coarse nodes.</remarks>
    void Restrict(ReadOnlySpan<MappedRun> runs, float[] residual, float[] rowSum, float[] b);

    /// <summary>The coarse row sums, by <see cref="RowSumRule"/>. The runs are those of <see cref="Restrict"/>.</summary>
    void CoarsenRowSums(ReadOnlySpan<MappedRun> runs, float[] rowSum);

    /// <summary>
    /// Adds the bilinear interpolant of the coarse correction, times <c>1 − s</c>. A run starts above a coarse column.
    /// </summary>
    void Prolong(ReadOnlySpan<MappedRun> runs, float[] rowSum, float[] e);
}

/// <summary>
/// How a row sum looks from the next coarser level. A row sum <c>s</c> is a leak <c>c = s / (1 − s)</c> beside links of sum 1.
/// The leak of the coincident node carries over. That of a neighbour acts through a link, so it saturates: a straight
/// wall of fixed nodes midway between coarse nodes then stays where it is.
/// </summary>
internal static class RowSumRule
{
    public const float Saturation = 3;

    /// <summary>Keeps the leak of a fixed node finite.</summary>
    public const float Whole = 1.0000001f;

    /// <summary>The lowest leak. A negative one comes from an equation that is not monotone.</summary>
    public const float Floor = -0.2f;

    public static float OwnLeak(float rowSum) => rowSum / (Whole - rowSum);

    public static float NeighbourLeak(float rowSum) => rowSum / (1 + (Saturation * Math.Abs(rowSum)));

    public static float RowSum(float leak) => Math.Max(leak, Floor) / (1 + Math.Max(leak, Floor));
}

/// <inheritdoc/>
internal sealed class CycleSweeps<V> : ICycleSweeps
    where V : struct, ILanes<V, float>
{
    [MethodImpl(AggressiveOptimization)]
    public void Relax(
        ReadOnlySpan<Run> runs, float[] e, float[] b, float[] rowSum, float[] result, float keep, float step, float weightX)
    {
        ref float values = ref First(e), right = ref First(b), s = ref First(rowSum), target = ref First(result);
        V wx = V.Splat(weightX), wy = V.Splat(0.5f - weightX), alpha = V.Splat(keep), beta = V.Splat(step);
        foreach (Run run in runs)
        {
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                // Differences first: the smooth part of a correction is far larger than its residual.
                V c = V.Load(ref values, i);
                V gap = (wx * ((V.Load(ref values, i + 1) - c) + (V.Load(ref values, i - 1) - c)))
                    + (wy * ((V.Load(ref values, i + run.North) - c) + (V.Load(ref values, i + run.South) - c)));
                V residual = V.Load(ref right, i) + gap - (V.Load(ref s, i) * (c + gap));
                ((alpha * c) + (beta * residual)).Store(ref target, i, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Restrict(ReadOnlySpan<MappedRun> runs, float[] residual, float[] rowSum, float[] b)
    {
        ref float r = ref First(residual), s = ref First(rowSum), target = ref First(b);
        V one = V.Splat(1), half = V.Splat(0.5f);
        foreach (MappedRun map in runs)
        {
            Run run = map.Run;
            for (nint k = map.Target, end = k + run.Length, i = run.Start; k < end; k += V.Count, i += 2 * V.Count)
            {
                V low = Column(ref r, i, run), high = Column(ref r, i + V.Count, run);
                V west = V.Evens(Column(ref r, i - 1, run), Column(ref r, i - 1 + V.Count, run));
                V sum = V.Evens(low, high) + (half * (V.Odds(low, high) + west));
                (sum * (one - V.Load(ref s, k))).Store(ref target, k, end - k);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void CoarsenRowSums(ReadOnlySpan<MappedRun> runs, float[] rowSum)
    {
        ref float s = ref First(rowSum);
        V one = V.Splat(1), half = V.Splat(0.5f);
        foreach (MappedRun map in runs)
        {
            Run run = map.Run;
            for (nint k = map.Target, end = k + run.Length, i = run.Start; k < end; k += V.Count, i += 2 * V.Count)
            {
                V own = EveryOther(ref s, i);
                V leak = (own / (V.Splat(RowSumRule.Whole) - own)) + (half * (Leak(ref s, i + 1) + Leak(ref s, i - 1)))
                    + (half * (RowLeak(ref s, i + run.North) + RowLeak(ref s, i + run.South)));
                leak = V.Max(leak, V.Splat(RowSumRule.Floor));
                (leak / (one + leak)).Store(ref s, k, end - k);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Prolong(ReadOnlySpan<MappedRun> runs, float[] rowSum, float[] e)
    {
        ref float values = ref First(e), s = ref First(rowSum);
        V one = V.Splat(1), half = V.Splat(0.5f);
        foreach (MappedRun map in runs)
        {
            nint below = map.Target, above = map.SecondTarget;
            for (nint i = map.Run.Start, end = map.Run.End; i < end; i += 2 * V.Count, below += V.Count, above += V.Count)
            {
                V here = half * (V.Load(ref values, below) + V.Load(ref values, above));
                V next = half * (V.Load(ref values, below + 1) + V.Load(ref values, above + 1));
                (V low, V high) = V.Zip(here, half * (here + next));
                nint j = i + V.Count;
                (V.Load(ref values, i) + (low * (one - V.Load(ref s, i)))).Store(ref values, i, end - i);
                if (j < end)
                    (V.Load(ref values, j) + (high * (one - V.Load(ref s, j)))).Store(ref values, j, end - j);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static V Column(ref float r, nint i, Run run) =>
        V.Load(ref r, i) + (V.Splat(0.5f) * (V.Load(ref r, i + run.North) + V.Load(ref r, i + run.South)));

    [MethodImpl(AggressiveInlining)]
    private static V EveryOther(ref float s, nint i) => V.Evens(V.Load(ref s, i), V.Load(ref s, i + V.Count));

    [MethodImpl(AggressiveOptimization)]
    private static V Leak(ref float s, nint i)
    {
        V rowSum = EveryOther(ref s, i);
        return rowSum / (V.Splat(1) + (V.Splat(RowSumRule.Saturation) * V.Abs(rowSum)));
    }

    [MethodImpl(AggressiveInlining)]
    private static V RowLeak(ref float s, nint i) => Leak(ref s, i) + (V.Splat(0.5f) * (Leak(ref s, i + 1) + Leak(ref s, i - 1)));

    [MethodImpl(AggressiveInlining)]
    private static ref float First(float[] array) => ref MemoryMarshal.GetArrayDataReference(array);
}
