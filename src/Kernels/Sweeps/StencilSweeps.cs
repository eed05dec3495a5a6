using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>Sweeps in double precision over regular nodes, whose first slots are the directions of the axes.</summary>
internal interface IStencilSweeps
{
    /// <summary>
    /// <c>scale·(b − J x)</c>, rounded into the runs' targets, for <c>(J x)ᵢ = sᵢxᵢ + Σ wᵢⱼ(xᵢ − xⱼ)</c>.
    /// </summary>
    void Residual(
        ReadOnlySpan<MappedRun> runs, int[] shifts, JacobianArrays jacobian, double[] x, double scale, float[] result);

    /// <summary>The largest size of the undivided second differences along the axes.</summary>
    void SecondDifferences(ReadOnlySpan<Run> runs, int[] shifts, double[] values, double[] result);
}

/// <summary>The rows of a linear system at regular nodes.</summary>
/// <param name="Right">b.</param>
/// <param name="RowSum">s.</param>
/// <param name="Weights">w by slot. With none, the neighbours share <c>1 − |s|</c> as those of a Laplacian do.</param>
/// <param name="AxisWeights">By axis, the share of each neighbour in that case.</param>
internal readonly record struct JacobianArrays(
    double[] Right, double[] RowSum, double[][] Weights, double[] AxisWeights);

/// <inheritdoc/>
internal sealed class StencilSweeps<V, D> : IStencilSweeps
    where V : struct, ILanes<V, double>
    where D : struct, IDimension
{
    public void Residual(
        ReadOnlySpan<MappedRun> runs, int[] shifts, JacobianArrays jacobian, double[] x, double scale, float[] result)
    {
        if (jacobian.Weights.Length == 0)
            IsotropicResidual(runs, shifts, jacobian, x, scale, result);
        else
            WeightedResidual(runs, shifts, jacobian, x, scale, result);
    }

    [MethodImpl(AggressiveOptimization)]
    public void SecondDifferences(ReadOnlySpan<Run> runs, int[] shifts, double[] values, double[] result)
    {
        ref double v = ref values[0], target = ref result[0];
        foreach (Run run in runs)
        {
            var around = new AxialShifts<D>(shifts, run);
            for (nint i = run.Start, end = run.End; i < end; i += V.Count)
            {
                V twice = V.Load(ref v, i) + V.Load(ref v, i);
                V largest = V.Splat(0);
                for (int axis = 0; axis < D.Count; axis++)
                {
                    V second = V.Load(ref v, i + around.Up(axis)) + V.Load(ref v, i + around.Down(axis)) - twice;
                    largest = V.Max(largest, V.Abs(second));
                }
                largest.Store(ref target, i, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void IsotropicResidual(
        ReadOnlySpan<MappedRun> runs, int[] shifts, JacobianArrays jacobian, double[] x, double scale, float[] result)
    {
        ref double v = ref x[0], b = ref jacobian.Right[0], s = ref jacobian.RowSum[0];
        ref float target = ref result[0];
        var laplacian = new AxialLaplacian<V, double, D>(jacobian.AxisWeights);
        V one = V.Splat(1), factor = V.Splat(scale);
        foreach (MappedRun map in runs)
        {
            var around = new AxialShifts<D>(shifts, map.Run);
            for (nint i = map.Run.Start, end = map.Run.End, k = map.Target; i < end; i += V.Count, k += V.Count)
            {
                V c = V.Load(ref v, i), rowSum = V.Load(ref s, i);
                V pull = (one - V.Abs(rowSum)) * laplacian.At(ref v, i, c, around);
                (factor * (V.Load(ref b, i) + pull - (rowSum * c))).StoreSingles(ref target, k, end - i);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void WeightedResidual(
        ReadOnlySpan<MappedRun> runs, int[] shifts, JacobianArrays jacobian, double[] x, double scale, float[] result)
    {
        ref double v = ref x[0], b = ref jacobian.Right[0], s = ref jacobian.RowSum[0];
        ref float target = ref result[0];
        double[][] w = jacobian.Weights;
        V factor = V.Splat(scale);
        foreach (MappedRun map in runs)
        {
            ReadOnlySpan<int> around = shifts.AsSpan(map.Run.Shifts, w.Length);
            for (nint i = map.Run.Start, end = map.Run.End, k = map.Target; i < end; i += V.Count, k += V.Count)
            {
                V c = V.Load(ref v, i), pull = V.Splat(0);
                for (int slot = 0; slot < around.Length; slot++)
                {
                    pull += V.Load(ref MemoryMarshal.GetArrayDataReference(w[slot]), i)
                        * (V.Load(ref v, i + around[slot]) - c);
                }
                (factor * (V.Load(ref b, i) + pull - (V.Load(ref s, i) * c))).StoreSingles(ref target, k, end - i);
            }
        }
    }
}
