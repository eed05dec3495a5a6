using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// The rows <c>sᵢeᵢ + Σ wᵢⱼ(eᵢ − eⱼ)</c> of a level, in single precision, scaled so that <c>|s| + Σ|w| = 1</c>. The
/// entries around its nodes have no weights, and stay 0.
/// </summary>
/// <param name="RowSums">s.</param>
/// <param name="Weights">By slot. The first are the directions of the axes.</param>
/// <param name="Slots">The slots that have shifts. Any others only count toward the next level.</param>
/// <param name="Shifts">The table of the shifts of the runs.</param>
internal sealed record LevelRows(float[] RowSums, float[][] Weights, int Slots, int[] Shifts);

/// <summary>
/// What joins a level to the one that keeps every other node along an axis. The arrays go by coarse node.
/// </summary>
/// <param name="Axis">The axis.</param>
/// <param name="Restriction">The weights of the residuals before the node, at it, and after it.</param>
/// <param name="Interpolation">Those of the node and of the next in the value between them.</param>
internal sealed record LevelTransfer(int Axis, float[][] Restriction, float[][] Interpolation);

/// <summary>A share of the weight of a fine slot that goes to a coarse one.</summary>
internal readonly record struct Lumping(int Fine, int Coarse, float Share);

/// <summary>How the slots of a level count in the next.</summary>
/// <param name="Moments">By fine slot, its steps along the axis times their number.</param>
/// <param name="Across">Where the parts of links that lie across the axis go, in the order of the fine slots.</param>
/// <param name="Along">1, or 0 if the links along the axis would lead a coarse node back to itself.</param>
internal sealed record CoarseningPlan(float[] Moments, Lumping[] Across, float Along);

/// <summary>A run of coarse nodes, and the fine ones around its first.</summary>
/// <param name="Coarse">The run.</param>
/// <param name="Next">The shift to the next coarse node along the axis.</param>
/// <param name="Fine">The fine node at its first.</param>
/// <param name="Before">The shift from there to the fine node down the axis.</param>
/// <param name="After">That to the one up it.</param>
internal readonly record struct HalvedRun(Run Coarse, int Next, int Fine, int Before, int After);

/// <summary>The sweeps of black-box multigrid. Runs are of whole vectors, except in <see cref="Ground"/>.</summary>
internal interface IBlackBoxSweeps
{
    /// <summary>The singles in a vector.</summary>
    int Lanes { get; }

    /// <summary><c>result = keep·e + step·(b − A e)</c>.</summary>
    void Relax(
        ReadOnlySpan<Run> runs, LevelRows rows, float[] right, float[] e, float[] result, float keep, float step);

    /// <summary>Writes 1 for each row that has links, and 0 for the others.</summary>
    void Mask(ReadOnlySpan<Run> runs, LevelRows rows, float[] mask);

    /// <summary>Cuts the links to the others, and adds a share of them to the row sums.</summary>
    void Ground(ReadOnlySpan<Run> runs, LevelRows rows, float[] mask, float share);

    /// <summary>The coarse rows and the transfers, by eliminating the odd nodes along the axis.</summary>
    void Coarsen(
        ReadOnlySpan<HalvedRun> runs, LevelRows fine, CoarseningPlan plan, LevelTransfer transfer, LevelRows coarse);

    void Restrict(ReadOnlySpan<HalvedRun> runs, LevelTransfer transfer, float[] residual, float[] right);

    /// <summary><c>result = e + P·coarse</c>, where e is a multiple of a vector, or 0 without one.</summary>
    void Prolong(
        ReadOnlySpan<HalvedRun> runs, LevelTransfer transfer, float[] coarse, float[]? e, float keep, float[] result);
}

/// <inheritdoc/>
internal sealed class BlackBoxSweeps<V, D> : IBlackBoxSweeps
    where V : struct, ILanes<V, float>
    where D : struct, IDimension
{
    // Keeps the quotients of a row without weights finite.
    private const float Tiny = 1e-30f;

    // The least share of its links that a negative row sum leaves of the diagonal of an odd node.
    private const float LeastDiagonal = 0.5f;

    public int Lanes => V.Count;

    [MethodImpl(AggressiveOptimization)]
    public void Relax(
        ReadOnlySpan<Run> runs, LevelRows rows, float[] right, float[] e, float[] result, float keep, float step)
    {
        ref float values = ref First(e), b = ref First(right), s = ref First(rows.RowSums), target = ref First(result);
        V alpha = V.Splat(keep), beta = V.Splat(step);
        float[][] weights = rows.Weights;
        ref float up0 = ref First(weights[0]), down0 = ref First(weights[1]);
        ref float up1 = ref First(weights[2]), down1 = ref First(weights[3]);
        ref float up2 = ref First(weights[(2 * D.Count) - 2]), down2 = ref First(weights[(2 * D.Count) - 1]);
        int slots = rows.Slots;
        foreach (Run run in runs)
        {
            var around = new AxialShifts<D>(rows.Shifts, run);
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                V c = V.Load(ref values, i);
                V sum = Pull(ref up0, ref values, i, 1, c) + Pull(ref down0, ref values, i, -1, c)
                    + (Pull(ref up1, ref values, i, around.Up(1), c)
                        + Pull(ref down1, ref values, i, around.Down(1), c));
                if (D.Count > 2)
                    sum += Pull(ref up2, ref values, i, around.Up(2), c)
                        + Pull(ref down2, ref values, i, around.Down(2), c);
                for (int slot = 2 * D.Count; slot < slots; slot++)
                    sum += Pull(ref First(weights[slot]), ref values, i, rows.Shifts[run.Shifts + slot], c);
                V residual = V.Load(ref b, i) - (V.Load(ref s, i) * c) + sum;
                ((alpha * c) + (beta * residual)).Store(ref target, i, V.Count);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Mask(ReadOnlySpan<Run> runs, LevelRows rows, float[] mask)
    {
        foreach (Run run in runs)
        {
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                V links = default;
                foreach (float[] weights in rows.Weights)
                    links += V.Abs(V.Load(ref First(weights), i));
                (links / (links + V.Splat(Tiny))).Store(ref First(mask), i, V.Count);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Ground(ReadOnlySpan<Run> runs, LevelRows rows, float[] mask, float share)
    {
        ref float s = ref First(rows.RowSums), free = ref First(mask);
        foreach (Run run in runs)
        {
            ReadOnlySpan<int> shifts = rows.Shifts.AsSpan(run.Shifts, rows.Slots);
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                V cut = default;
                for (int slot = 0; slot < shifts.Length; slot++)
                {
                    ref float w = ref First(rows.Weights[slot]);
                    V whole = V.Load(ref w, i);
                    V kept = whole * V.Load(ref free, i + shifts[slot]);
                    kept.Store(ref w, i, end - i);
                    cut += whole - kept;
                }
                (V.Load(ref s, i) + (V.Splat(share) * cut)).Store(ref s, i, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Coarsen(
        ReadOnlySpan<HalvedRun> runs, LevelRows fine, CoarseningPlan plan, LevelTransfer transfer, LevelRows coarse)
    {
        Span<V> weights = new V[coarse.Weights.Length];
        foreach (ref readonly HalvedRun run in runs)
        {
            for (int k = 0; k < run.Coarse.Length; k += V.Count)
                Coarsen(run, k, fine, plan, transfer, coarse, weights);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Restrict(ReadOnlySpan<HalvedRun> runs, LevelTransfer transfer, float[] residual, float[] right)
    {
        ref float r = ref First(residual), target = ref First(right);
        ref float before = ref First(transfer.Restriction[0]), own = ref First(transfer.Restriction[1]);
        ref float after = ref First(transfer.Restriction[2]);
        bool alongLines = transfer.Axis == 0;
        foreach (HalvedRun run in runs)
        {
            for (nint k = run.Coarse.Start, end = run.Coarse.End, i = run.Fine; k < end; k += V.Count)
            {
                V sum = (V.Load(ref own, k) * At(ref r, i, alongLines))
                    + (V.Load(ref before, k) * At(ref r, i + run.Before, alongLines))
                    + (V.Load(ref after, k) * At(ref r, i + run.After, alongLines));
                sum.Store(ref target, k, V.Count);
                i += alongLines ? 2 * V.Count : V.Count;
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Prolong(
        ReadOnlySpan<HalvedRun> runs, LevelTransfer transfer, float[] coarse, float[]? e, float keep, float[] result)
    {
        ref float source = ref First(coarse), values = ref First(e ?? result), target = ref First(result);
        ref float near = ref First(transfer.Interpolation[0]), far = ref First(transfer.Interpolation[1]);
        bool alongLines = transfer.Axis == 0;
        V kept = V.Splat(keep);
        foreach (HalvedRun run in runs)
        {
            nint second = alongLines ? V.Count : run.After;
            for (nint k = run.Coarse.Start, end = run.Coarse.End, i = run.Fine; k < end; k += V.Count)
            {
                V even = V.Load(ref source, k);
                V odd = (V.Load(ref near, k) * even) + (V.Load(ref far, k) * V.Load(ref source, k + run.Next));
                if (alongLines)
                    (even, odd) = V.Zip(even, odd);
                if (e is not null)
                {
                    even += kept * V.Load(ref values, i);
                    odd += kept * V.Load(ref values, i + second);
                }
                even.Store(ref target, i, V.Count);
                odd.Store(ref target, i + second, V.Count);
                i += alongLines ? 2 * V.Count : V.Count;
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Coarsen(
        in HalvedRun run, int k, LevelRows fine, CoarseningPlan plan, LevelTransfer transfer, LevelRows coarse,
        Span<V> weights)
    {
        bool alongLines = transfer.Axis == 0;
        nint i = run.Fine + (alongLines ? 2 * k : k), down = i + run.Before, up = i + run.After;
        (V backOfBefore, V onOfBefore) = Collapsed(fine, plan, down, alongLines);
        (V back, V on) = Collapsed(fine, plan, i, alongLines);
        (V backOfAfter, V onOfAfter) = Collapsed(fine, plan, up, alongLines);
        ref float s = ref First(fine.RowSums);
        V sumOfBefore = At(ref s, down, alongLines), sumOfAfter = At(ref s, up, alongLines);
        V before = back * InverseDiagonal(backOfBefore + onOfBefore, sumOfBefore);
        V inverseOfAfter = InverseDiagonal(backOfAfter + onOfAfter, sumOfAfter);
        V after = on * inverseOfAfter;

        for (int slot = 0; slot < weights.Length; slot++)
            weights[slot] = default;
        weights[2 * transfer.Axis] = V.Splat(plan.Along) * after * onOfAfter;
        weights[(2 * transfer.Axis) + 1] = V.Splat(plan.Along) * before * backOfBefore;
        V across = default;
        for (int n = 0; n < plan.Across.Length; n++)
        {
            (int slot, int target, float share) = plan.Across[n];
            ref float w = ref First(fine.Weights[slot]);
            if (n == 0 || slot != plan.Across[n - 1].Fine)
            {
                across = At(ref w, i, alongLines) + (before * At(ref w, down, alongLines))
                    + (after * At(ref w, up, alongLines));
            }
            weights[target] += V.Splat(share) * across;
        }
        V rowSum = At(ref s, i, alongLines) + (before * sumOfBefore) + (after * sumOfAfter);
        V size = V.Abs(rowSum);
        foreach (V weight in weights)
            size += V.Abs(weight);

        V scale = Inverse(size);
        nint at = run.Coarse.Start + k;
        for (int slot = 0; slot < weights.Length; slot++)
            Put(scale * weights[slot], coarse.Weights[slot], at);
        Put(scale * rowSum, coarse.RowSums, at);
        Put(scale * before, transfer.Restriction[0], at);
        Put(scale, transfer.Restriction[1], at);
        Put(scale * after, transfer.Restriction[2], at);
        Put(backOfAfter * inverseOfAfter, transfer.Interpolation[0], at);
        Put(onOfAfter * inverseOfAfter, transfer.Interpolation[1], at);
    }

    // The weights of a row down and up the axis, as if the values did not change across it.
    [MethodImpl(AggressiveInlining)]
    private static (V Back, V On) Collapsed(LevelRows rows, CoarseningPlan plan, nint i, bool alongLines)
    {
        V back = default, on = default;
        float[] moments = plan.Moments;
        for (int slot = 0; slot < moments.Length; slot++)
        {
            if (moments[slot] > 0)
                on += V.Splat(moments[slot]) * At(ref First(rows.Weights[slot]), i, alongLines);
            else if (moments[slot] < 0)
                back -= V.Splat(moments[slot]) * At(ref First(rows.Weights[slot]), i, alongLines);
        }
        return (V.Max(back, default), V.Max(on, default));
    }

    [MethodImpl(AggressiveInlining)]
    private static V InverseDiagonal(V links, V rowSum) =>
        Inverse(V.Max(links + rowSum, V.Splat(LeastDiagonal) * links));

    // That of 0 is 0, so that an empty row takes no part.
    [MethodImpl(AggressiveInlining)]
    private static V Inverse(V size) => size / ((size * size) + V.Splat(Tiny));

    [MethodImpl(AggressiveInlining)]
    private static V Pull(ref float weights, ref float values, nint i, nint shift, V centre) =>
        V.Load(ref weights, i) * (V.Load(ref values, i + shift) - centre);

    // Along the lines, every other entry. Across them, consecutive ones.
    [MethodImpl(AggressiveInlining)]
    private static V At(ref float array, nint i, bool alongLines) =>
        alongLines ? V.Evens(V.Load(ref array, i), V.Load(ref array, i + V.Count)) : V.Load(ref array, i);

    [MethodImpl(AggressiveInlining)]
    private static void Put(V value, float[] array, nint at) => value.Store(ref First(array), at, V.Count);

    [MethodImpl(AggressiveInlining)]
    private static ref float First(float[] array) => ref MemoryMarshal.GetArrayDataReference(array);
}
