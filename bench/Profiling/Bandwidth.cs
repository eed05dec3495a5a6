using System.Numerics.Tensors;

namespace AdaptiveFd.Bench;

/// <summary>
/// Each kernel's traffic on a grid far larger than the caches, as a share of what the memory delivers.
/// </summary>
internal static class Bandwidth
{
    private const int Level = 13, Side = (1 << Level) + 1, Nodes = Side * Side;

    public static string Describe()
    {
        using Stage steady = Parts.StageOf(Workload.UniformHemisphere(Level));
        using Stage evolving = Parts.StageOf(Workload.Decay(Level, 1e-6));
        Workspace work = steady.Work;
        Jacobian jacobian = steady.Jacobian;
        double[] x = steady.Values, y = work.Filled(Nodes, 0.0);
        float[] e = work.Filled(Nodes, 0f), b = work.Filled(Nodes, 0f), s = work.Filled(Nodes, 0f);
        float[] result = work.Filled(Nodes, 0f);
        Placement places = Placement.Identity(steady.Mesh);
        var system = new CycleSystem(b, s, [0.25f, 0.25f]);
        int[] shifts = [1, -1, Side, -Side], lines = [-Side, 0, Side];
        int[] Coarse(Run run) => [(run.Start / 4) - run.Start, (run.Start / 4) + (Side / 2) - run.Start];
        void EachRow(int step, Action<Run> sweep) =>
            work.Team.For(
                (Side - 2) / step, j => sweep(new Run((((j + 1) * step) * Side) + step, (Side - 2) / step)));

        (string Name, double Bytes, Action Sweep)[] kernels =
        [
            ("`y += x` by TensorPrimitives, the yardstick", 24, () => work.ForRanges(Nodes, (first, count) =>
                TensorPrimitives.Add(x.AsSpan(first, count), y.AsSpan(first, count), y.AsSpan(first, count)))),
            ("Explicit update, heat", 16,
                () => evolving.Operator.Sweep(evolving.Scheme.Update, evolving.Values, y, new Uniforms(0, 1e-9))),
            ("Newton row, obstacle", 32, () => jacobian.Assemble(steady.Scheme.Linearise, x, new Uniforms())),
            ("Linear residual", 28, () => jacobian.Residual(x, 1, places, result)),
            ("Multigrid relaxation", 16, () =>
                EachRow(1, run => work.Cycles.Relax([run], shifts, system, e, result, 1, 0.8f))),
            ("Multigrid restriction", 6,
                () => EachRow(2, run => work.Cycles.Restrict([new MappedRun(run, run.Start / 4)], lines, e, system))),
            ("Multigrid prolongation", 13, () => EachRow(1, run =>
                work.Cycles.Prolong([run], Coarse(run), s, e))),
        ];
        double[] seconds = Array.ConvertAll(
            kernels, kernel => Enumerable.Range(0, 9).Select(_ => Timings.Seconds(kernel.Sweep)).Order().ElementAt(4));
        double Rate(int k) => kernels[k].Bytes * Nodes / seconds[k] / 1e9;
        return $"On {Side}² nodes and 2 threads. The bytes are those that a kernel reads and writes. One that writes "
            + "an array\nwhich it does not read also makes the processor fetch that array, and this is not "
            + "counted.\n\n"
            + Report.Table(
                ["Kernel", "Bytes per node", "10⁹ nodes a second", "GB/s", "Share"],
                kernels.Select((kernel, k) => new[]
                {
                    kernel.Name, $"{kernel.Bytes}", Report.Digits(Nodes / seconds[k] / 1e9), Report.Digits(Rate(k)),
                    $"{100 * Rate(k) / Rate(0):F0}%",
                }));
    }
}
