using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// The rows <c>sᵢeᵢ + Σ wᵢⱼ(eᵢ − eⱼ)</c> on a box of nodes, in single precision, scaled so that <c>|s| + Σ|w| = 1</c>.
/// Each slot is one shift of the index. The entries around the box have no weights, and stay 0.
/// </summary>
internal sealed record BoxRows(float[] RowSums, float[][] Weights, int[] Shifts);

/// <summary>
/// What joins a box to the one that keeps every other node along an axis. The arrays go by coarse node.
/// </summary>
/// <param name="Stride">The shift of one fine step along the axis.</param>
/// <param name="CoarseStride">That of a coarse step.</param>
/// <param name="Restriction">The weights of the residuals before the node, at it, and after it.</param>
/// <param name="Interpolation">Those of the node and of the next in the value between them.</param>
internal sealed record BoxTransfer(int Stride, int CoarseStride, float[][] Restriction, float[][] Interpolation);

/// <summary>A share of the weight of a fine slot that goes to a coarse one.</summary>
internal readonly record struct Lumping(int Fine, int Coarse, float Share);

/// <summary>How the slots of a box count in the next coarser one, whose first two go up and down the axis.</summary>
/// <param name="Moments">By fine slot, its steps along the axis times their number.</param>
/// <param name="Across">Where the parts of links that lie across the axis go, in the order of the fine slots.</param>
internal sealed record BoxCoarsening(float[] Moments, Lumping[] Across);

/// <summary>
/// The sweeps of multigrid on boxes. A mapped run is a coarse line, and where its first node lies in the fine box.
/// </summary>
internal interface IBoxSweeps
{
    /// <summary><c>result = keep·e + step·(b − A e)</c>.</summary>
    void Relax(Run range, BoxRows rows, float[] right, float[] e, float[] result, float keep, float step);

    /// <summary>Writes 1 for each row that has links, and 0 for the others.</summary>
    void Mask(Run range, BoxRows rows, float[] mask);

    /// <summary>Cuts the links to the others, and adds a share of them to the row sums.</summary>
    void Ground(Run range, BoxRows rows, float[] mask, float share);

    /// <summary>The coarse rows and the transfers, by eliminating the odd nodes along the axis.</summary>
    void Coarsen(ReadOnlySpan<MappedRun> lines, BoxRows fine, BoxCoarsening plan, BoxTransfer transfer, BoxRows coarse);

    void Restrict(ReadOnlySpan<MappedRun> lines, BoxTransfer transfer, float[] residual, float[] right);

    /// <summary><c>result = keep·e + P·coarse</c>.</summary>
    void Prolong(
        ReadOnlySpan<MappedRun> lines, BoxTransfer transfer, float[] coarse, float[] e, float keep, float[] result);
}

/// <inheritdoc/>
internal sealed class BoxSweeps<V> : IBoxSweeps
    where V : struct, ILanes<V, float>
{
    // Keeps the quotients of a row without weights finite.
    private const float Tiny = 1e-30f;

    // The least share of its links that a negative row sum leaves of the diagonal of an odd node.
    private const float LeastDiagonal = 0.5f;

    [MethodImpl(AggressiveOptimization)]
    public void Relax(Run range, BoxRows rows, float[] right, float[] e, float[] result, float keep, float step)
    {
        ref float values = ref First(e), b = ref First(right), s = ref First(rows.RowSums), target = ref First(result);
        V alpha = V.Splat(keep), beta = V.Splat(step);
        float[][] weights = rows.Weights;
        int[] shifts = rows.Shifts;
        ref float w0 = ref First(weights[0]), w1 = ref First(weights[1]), w2 = ref First(weights[2]), w3 =
            ref First(weights[3]);
        nint s0 = shifts[0], s1 = shifts[1], s2 = shifts[2], s3 = shifts[3];
        for (nint i = range.Start, end = range.End; i < end; i += V.Count)
        {
            V c = V.Load(ref values, i);
            V sum = (V.Load(ref w0, i) * (V.Load(ref values, i + s0) - c))
                + (V.Load(ref w1, i) * (V.Load(ref values, i + s1) - c))
                + ((V.Load(ref w2, i) * (V.Load(ref values, i + s2) - c))
                    + (V.Load(ref w3, i) * (V.Load(ref values, i + s3) - c)));
            for (int slot = 4; slot < shifts.Length; slot++)
                sum += V.Load(ref First(weights[slot]), i) * (V.Load(ref values, i + shifts[slot]) - c);
            ((alpha * c) + (beta * (V.Load(ref b, i) - (V.Load(ref s, i) * c) + sum))).Store(ref target, i, V.Count);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Mask(Run range, BoxRows rows, float[] mask)
    {
        for (nint i = range.Start, end = range.End; i < end; i += V.Count)
        {
            V links = default;
            foreach (float[] weights in rows.Weights)
                links += V.Abs(V.Load(ref First(weights), i));
            (links / (links + V.Splat(Tiny))).Store(ref First(mask), i, V.Count);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Ground(Run range, BoxRows rows, float[] mask, float share)
    {
        ref float s = ref First(rows.RowSums), free = ref First(mask);
        for (int slot = 0; slot < rows.Shifts.Length; slot++)
        {
            ref float w = ref First(rows.Weights[slot]);
            for (nint i = range.Start, end = range.End, shift = rows.Shifts[slot]; i < end; i += V.Count)
            {
                V whole = V.Load(ref w, i);
                V kept = whole * V.Load(ref free, i + shift);
                kept.Store(ref w, i, V.Count);
                (V.Load(ref s, i) + (V.Splat(share) * (whole - kept))).Store(ref s, i, V.Count);
            }
        }
    }

    public void Coarsen(
        ReadOnlySpan<MappedRun> lines, BoxRows fine, BoxCoarsening plan, BoxTransfer transfer, BoxRows coarse)
    {
        Span<V> weights = new V[coarse.Shifts.Length];
        foreach (MappedRun line in lines)
        {
            for (int k = 0; k < line.Run.Length; k += V.Count)
            {
                nint node = line.Target + (transfer.Stride == 1 ? 2 * k : k);
                Coarsen(node, new Run(line.Run.Start + k, line.Run.Length - k), fine, plan, transfer, coarse, weights);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Restrict(ReadOnlySpan<MappedRun> lines, BoxTransfer transfer, float[] residual, float[] right)
    {
        ref float r = ref First(residual), target = ref First(right);
        ref float before = ref First(transfer.Restriction[0]), own = ref First(transfer.Restriction[1]);
        ref float after = ref First(transfer.Restriction[2]);
        nint stride = transfer.Stride;
        foreach (MappedRun line in lines)
        {
            for (nint k = line.Run.Start, end = line.Run.End, i = line.Target; k < end;
                k += V.Count, i += stride == 1 ? 2 * V.Count : V.Count)
            {
                ((V.Load(ref own, k) * At(ref r, i, stride)) + (V.Load(ref before, k) * At(ref r, i - stride, stride))
                    + (V.Load(ref after, k) * At(ref r, i + stride, stride))).Store(ref target, k, V.Count);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Prolong(
        ReadOnlySpan<MappedRun> lines, BoxTransfer transfer, float[] coarse, float[] e, float keep, float[] result)
    {
        ref float source = ref First(coarse), values = ref First(e), target = ref First(result);
        ref float near = ref First(transfer.Interpolation[0]), far = ref First(transfer.Interpolation[1]);
        bool alongLines = transfer.Stride == 1;
        nint next = transfer.CoarseStride, second = alongLines ? V.Count : transfer.Stride;
        V kept = V.Splat(keep);
        foreach (MappedRun line in lines)
        {
            for (nint k = line.Run.Start, end = line.Run.End, i = line.Target; k < end;
                k += V.Count, i += alongLines ? 2 * V.Count : V.Count)
            {
                V even = V.Load(ref source, k);
                V odd = (V.Load(ref near, k) * even) + (V.Load(ref far, k) * V.Load(ref source, k + next));
                if (alongLines)
                    (even, odd) = V.Zip(even, odd);
                ((kept * V.Load(ref values, i)) + even).Store(ref target, i, V.Count);
                ((kept * V.Load(ref values, i + second)) + odd).Store(ref target, i + second, V.Count);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Coarsen(
        nint i, Run at, BoxRows fine, BoxCoarsening plan, BoxTransfer transfer, BoxRows coarse, Span<V> weights)
    {
        nint stride = transfer.Stride;
        (V backOfBefore, V onOfBefore) = Collapsed(fine, plan, i - stride, stride);
        (V back, V on) = Collapsed(fine, plan, i, stride);
        (V backOfAfter, V onOfAfter) = Collapsed(fine, plan, i + stride, stride);
        ref float s = ref First(fine.RowSums);
        V sumOfBefore = At(ref s, i - stride, stride), sumOfAfter = At(ref s, i + stride, stride);
        V before = back / Diagonal(backOfBefore + onOfBefore, sumOfBefore);
        V inverseOfAfter = V.Splat(1) / Diagonal(backOfAfter + onOfAfter, sumOfAfter);
        V after = on * inverseOfAfter;

        weights.Clear();
        weights[0] = after * onOfAfter;
        weights[1] = before * backOfBefore;
        V across = default;
        for (int k = 0; k < plan.Across.Length; k++)
        {
            (int slot, int target, float share) = plan.Across[k];
            ref float w = ref First(fine.Weights[slot]);
            if (k == 0 || slot != plan.Across[k - 1].Fine)
                across = At(ref w, i, stride) + (before * At(ref w, i - stride, stride))
                    + (after * At(ref w, i + stride, stride));
            weights[target] += V.Splat(share) * across;
        }

        V rowSum = At(ref s, i, stride) + (before * sumOfBefore) + (after * sumOfAfter);
        V size = V.Abs(rowSum) + V.Splat(Tiny);
        foreach (V weight in weights)
            size += V.Abs(weight);
        V scale = V.Splat(1) / size;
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
    private static (V Back, V On) Collapsed(BoxRows rows, BoxCoarsening plan, nint i, nint stride)
    {
        V back = default, on = default;
        for (int slot = 0; slot < plan.Moments.Length; slot++)
        {
            if (plan.Moments[slot] > 0)
                on += V.Splat(plan.Moments[slot]) * At(ref First(rows.Weights[slot]), i, stride);
            else if (plan.Moments[slot] < 0)
                back -= V.Splat(plan.Moments[slot]) * At(ref First(rows.Weights[slot]), i, stride);
        }

        return (V.Max(back, default), V.Max(on, default));
    }

    [MethodImpl(AggressiveInlining)]
    private static V Diagonal(V links, V rowSum) =>
        V.Max(links + rowSum, V.Splat(LeastDiagonal) * links) + V.Splat(Tiny);

    // Along the lines, every other entry. Across them, consecutive ones.
    [MethodImpl(AggressiveInlining)]
    private static V At(ref float array, nint i, nint stride) =>
        stride == 1 ? V.Evens(V.Load(ref array, i), V.Load(ref array, i + V.Count)) : V.Load(ref array, i);

    [MethodImpl(AggressiveInlining)]
    private static void Put(V value, float[] array, Run at) => value.Store(ref First(array), at.Start, at.Length);

    [MethodImpl(AggressiveInlining)]
    private static ref float First(float[] array) => ref MemoryMarshal.GetArrayDataReference(array);
}
