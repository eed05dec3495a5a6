using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// The sweeps of a multigrid cycle, in single precision, for the operator <c>(A e)ᵢ = eᵢ − (1 − sᵢ)·mean(e)ᵢ</c>. The
/// mean is a weighted one of the neighbours along the axes, and the row sum <c>s</c> runs from 0 for Laplace's equation
/// to 1 at a fixed node.
/// </summary>
internal interface ICycleSweeps
{
    /// <summary><c>result = keep·e + step·(b − A e)</c>.</summary>
    void Relax(
        ReadOnlySpan<Run> runs, int[] shifts, CycleSystem system, float[] e, float[] result, float keep, float step);

    /// <summary>
    /// The coarse right side: four times the full weighting of the residual, times <c>1 − s</c> there.
    /// </summary>
    /// <remarks>
    /// A run starts at a fine node, and its length counts coarse nodes. Its shifts lead to the lines around it, its own
    /// included, in the order of their numbers.
    /// </remarks>
    void Restrict(ReadOnlySpan<MappedRun> runs, int[] shifts, float[] residual, CycleSystem system);

    /// <summary>
    /// The coarse row sums, by <see cref="RowSumRule"/>. The runs are those of <see cref="Restrict"/>.
    /// </summary>
    void CoarsenRowSums(ReadOnlySpan<MappedRun> runs, int[] shifts, float[] rowSums);

    /// <summary>Adds the multilinear interpolant of the coarse correction, times <c>1 − s</c>.</summary>
    /// <remarks>
    /// A run starts at an even index. Its shifts lead from there to the coarse lines that it lies between, of which
    /// some may be the same.
    /// </remarks>
    void Prolong(ReadOnlySpan<Run> runs, int[] shifts, float[] rowSums, float[] e);
}

/// <summary>The arrays of all levels of a cycle, and the weight of each neighbour along each axis.</summary>
internal sealed record CycleSystem(float[] Right, float[] RowSums, float[] AxisWeights);

/// <inheritdoc/>
internal sealed class CycleSweeps<V, D> : ICycleSweeps
    where V : struct, ILanes<V, float>
    where D : struct, IDimension
{
    // The weights of a restriction sum to 2^d, and are to sum to 4.
    private static float Normaliser => 4f / (1 << D.Count);

    // The lines around one, itself included.
    private static int Lines => D.Count == 1 ? 1 : D.Count == 2 ? 3 : 9;

    [MethodImpl(AggressiveOptimization)]
    public void Relax(
        ReadOnlySpan<Run> runs, int[] shifts, CycleSystem system, float[] e, float[] result, float keep, float step)
    {
        ref float values = ref First(e), target = ref First(result);
        ref float right = ref First(system.Right), s = ref First(system.RowSums);
        var laplacian = new AxialLaplacian<V, float, D>(system.AxisWeights);
        V alpha = V.Splat(keep), beta = V.Splat(step);
        foreach (Run run in runs)
        {
            var around = new AxialShifts<D>(shifts, run);
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                V c = V.Load(ref values, i);
                V gap = laplacian.At(ref values, i, c, around);
                V residual = V.Load(ref right, i) + gap - (V.Load(ref s, i) * (c + gap));
                ((alpha * c) + (beta * residual)).Store(ref target, i, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Restrict(ReadOnlySpan<MappedRun> runs, int[] shifts, float[] residual, CycleSystem system)
    {
        ref float r = ref First(residual), s = ref First(system.RowSums), target = ref First(system.Right);
        V whole = V.Splat(Normaliser), half = V.Splat(0.5f);
        foreach (MappedRun map in runs)
        {
            ref int lines = ref shifts.AsSpan(map.Run.Shifts, Lines)[0];
            for (nint k = map.Target, end = k + map.Run.Length, i = map.Run.Start; k < end;
                k += V.Count, i += 2 * V.Count)
            {
                V low = Across(ref r, i, ref lines), high = Across(ref r, i + V.Count, ref lines);
                V before = V.Evens(Across(ref r, i - 1, ref lines), Across(ref r, i - 1 + V.Count, ref lines));
                V sum = V.Evens(low, high) + (half * (V.Odds(low, high) + before));
                (sum * (whole - (whole * V.Load(ref s, k)))).Store(ref target, k, end - k);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void CoarsenRowSums(ReadOnlySpan<MappedRun> runs, int[] shifts, float[] rowSums)
    {
        ref float s = ref First(rowSums);
        V one = V.Splat(1), half = V.Splat(0.5f);
        foreach (MappedRun map in runs)
        {
            ReadOnlySpan<int> lines = shifts.AsSpan(map.Run.Shifts, Lines);
            for (nint k = map.Target, end = k + map.Run.Length, i = map.Run.Start; k < end;
                k += V.Count, i += 2 * V.Count)
            {
                V own = EveryOther(ref s, i);
                V reaction = (own / (V.Splat(RowSumRule.Whole) - own))
                    + (half * (Reaction(ref s, i + 1) + Reaction(ref s, i - 1)));

                // Opposite lines go together. Those at the corners of the square of lines count half as much.
                for (int line = 0; line < Lines / 2; line++)
                {
                    V weight = V.Splat(D.Count > 2 && line % 2 == 0 ? 0.25f : 0.5f);
                    reaction += weight
                        * (LineReaction(ref s, i + lines[^(line + 1)]) + LineReaction(ref s, i + lines[line]));
                }
                reaction = V.Max(V.Splat(Normaliser) * reaction, V.Splat(RowSumRule.Floor));
                (reaction / (one + reaction)).Store(ref s, k, end - k);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Prolong(ReadOnlySpan<Run> runs, int[] shifts, float[] rowSums, float[] e)
    {
        ref float values = ref First(e), s = ref First(rowSums);
        V one = V.Splat(1), half = V.Splat(0.5f);
        foreach (Run run in runs)
        {
            ref int lines = ref shifts.AsSpan(run.Shifts, 1 << (D.Count - 1))[0];
            for (nint i = run.Start, end = run.End, k = i; i < end; i += 2 * V.Count, k += V.Count)
            {
                V here = Between(ref values, k, ref lines);
                (V low, V high) = V.Zip(here, half * (here + Between(ref values, k + 1, ref lines)));
                nint j = i + V.Count;
                (V.Load(ref values, i) + (low * (one - V.Load(ref s, i)))).Store(ref values, i, end - i);
                if (j < end)
                    (V.Load(ref values, j) + (high * (one - V.Load(ref s, j)))).Store(ref values, j, end - j);
            }
        }
    }

    // Full weighting along all axes but the first.
    [MethodImpl(AggressiveInlining)]
    private static V Across(ref float r, nint i, ref int lines) =>
        D.Count == 1 ? V.Load(ref r, i)
        : D.Count == 2 ? Triple(ref r, i, ref lines, 0)
        : Triple(ref r, i, ref lines, 3)
            + (V.Splat(0.5f) * (Triple(ref r, i, ref lines, 6) + Triple(ref r, i, ref lines, 0)));

    [MethodImpl(AggressiveInlining)]
    private static V Triple(ref float r, nint i, ref int lines, int first) => On(ref r, i, ref lines, first + 1)
        + (V.Splat(0.5f) * (On(ref r, i, ref lines, first + 2) + On(ref r, i, ref lines, first)));

    // The mean over the coarse lines.
    [MethodImpl(AggressiveInlining)]
    private static V Between(ref float e, nint k, ref int lines)
    {
        V sum = On(ref e, k, ref lines, 0);
        if (D.Count > 1)
            sum += On(ref e, k, ref lines, 1);
        if (D.Count > 2)
            sum += On(ref e, k, ref lines, 2) + On(ref e, k, ref lines, 3);
        return V.Splat(2f / (1 << D.Count)) * sum;
    }

    [MethodImpl(AggressiveInlining)]
    private static V On(ref float values, nint i, ref int lines, int line) =>
        V.Load(ref values, i + Unsafe.Add(ref lines, line));

    [MethodImpl(AggressiveInlining)]
    private static V EveryOther(ref float s, nint i) => V.Evens(V.Load(ref s, i), V.Load(ref s, i + V.Count));

    [MethodImpl(AggressiveOptimization)]
    private static V Reaction(ref float s, nint i)
    {
        V rowSum = EveryOther(ref s, i);
        return rowSum / (V.Splat(1) + (V.Splat(RowSumRule.Saturation(D.Count)) * V.Abs(rowSum)));
    }

    [MethodImpl(AggressiveInlining)]
    private static V LineReaction(ref float s, nint i) =>
        Reaction(ref s, i) + (V.Splat(0.5f) * (Reaction(ref s, i + 1) + Reaction(ref s, i - 1)));

    [MethodImpl(AggressiveInlining)]
    private static ref float First(float[] array) => ref MemoryMarshal.GetArrayDataReference(array);
}
