namespace AdaptiveFd;

/// <summary>
/// The stable step of every node, in powers of two. A node with the Lipschitz bound w gets the longest step of the form
/// 2^k·base that is at most 1/w. The base is set by the nodes that have most of the work, so they waste least.
/// </summary>
/// <remarks>
/// A bound that depends on the solution may grow during a step, and travels with the solution. Each level then takes
/// its largest bound, with a margin, and the caller checks afterwards that the margin held.
/// </remarks>
internal sealed class TimeScales
{
    /// <summary>The class of a node that is not stepped.</summary>
    public const byte None = byte.MaxValue;

    private const double Margin = 1.15;
    private const int Slowest = 40;

    /// <param name="stages">The solution.</param>
    /// <param name="time">Its time.</param>
    /// <param name="atLeast">By level, bounds that are known to be reached, or null.</param>
    /// <param name="steps">The fewest steps over the span of time.</param>
    /// <param name="isGlobal">Whether all nodes take the shortest step.</param>
    public TimeScales(Stages stages, double time, double[]? atLeast, double steps, bool isGlobal)
    {
        Stage stage = stages[0];
        Mesh mesh = stage.Mesh;
        double[] bounds = NodeBounds(stage, time);
        Measured = stages.Count == 1 ? LevelBounds(stage, bounds) : Measure(stages, time);
        Bounds = [.. Measured];
        bool follows = stages.Any(part => part.Scheme.BoundFollowsSolution);

        double duration = stage.Model.TimeRange.Width;
        double[] floors = new double[Bounds.Length];
        for (int level = 0; level < Bounds.Length; level++)
        {
            floors[level] = Math.Max(steps, follows ? mesh.Lattice.CellsAcross(level) : 1) / duration;
            floors[level] =
                Math.Max(floors[level], follows ? Margin * Math.Max(Bounds[level], atLeast?[level] ?? 0) : 0);
            Bounds[level] = Math.Max(Bounds[level], floors[level]);
            floors[level] = stage.Model.IsInFluxForm ? Bounds[level] : floors[level];
        }

        int[] levels =
            [.. Enumerable.Range(0, Bounds.Length)
                .Where(level => mesh.Grid.Nodes(level).End > mesh.Grid.Nodes(level).First)];
        int busiest =
            levels.MaxBy(level => Bounds[level] * (stages.AreCoupled ? 1 : mesh.Grid.Nodes(level).Count));
        double reference = (follows ? 1 : ExplicitUpdate.Safety) / Bounds[busiest];
        int fastest = (int)Math.Ceiling(Math.Log2(levels.Max(level => Bounds[level]) * reference) - 1e-9);
        BaseStep = Math.ScaleB(reference, -fastest);
        Classes = new byte[mesh.Size];
        Classify(mesh, bounds, floors, follows, isGlobal ? 0 : Slowest);
        stage.Work.Pool.Return(bounds);
    }

    /// <summary>The step of the fastest nodes.</summary>
    public double BaseStep { get; }

    /// <summary>By entry: k, for a step of 2^k base steps.</summary>
    public byte[] Classes { get; }

    /// <summary>By level: the largest bound that the steps allow for.</summary>
    public double[] Bounds { get; }

    /// <summary>By level: the largest bound that there is.</summary>
    public double[] Measured { get; }

    /// <summary>By level, the largest bound at a time.</summary>
    public static double[] Measure(Stages stages, double time) =>
        stages.Select(part => Measure(part, time)).Aggregate((a, b) => [.. a.Zip(b, Math.Max)]);

    private static double[] Measure(Stage stage, double time)
    {
        double[] bounds = NodeBounds(stage, time), largest = LevelBounds(stage, bounds);
        stage.Work.Pool.Return(bounds);
        return largest;
    }

    private static double[] NodeBounds(Stage stage, double time)
    {
        double[] bounds = stage.Work.Filled(stage.Mesh.Size, 0.0);
        stage.Sweep(stage.Scheme.Bound, bounds, new Uniforms(time));
        return stage.Work.Range(bounds, stage.Mesh.Size).IsFinite
            ? bounds
            : throw stage.Operator.Explain(bounds, stage.Values, time);
    }

    private static double[] LevelBounds(Stage stage, double[] bounds) => [.. Enumerable.Range(0, stage.Tree.Finest + 1)
        .Select(stage.Mesh.Grid.Nodes)
        .Select(nodes => stage.Work.Vectors.Range(bounds.AsSpan(nodes.First..nodes.End)).Magnitude)];

    [MethodImpl(AggressiveOptimization)]
    private void Classify(Mesh mesh, double[] bounds, double[] floors, bool byLevel, int slowest)
    {
        byte ClassOf(double bound) => (byte)Math.Clamp(Math.ILogB((1 + 1e-9) / (bound * BaseStep)), 0, slowest);
        Array.Fill(Classes, None);
        for (int level = 0; level < mesh.Regular.ByLevel.Length; level++)
        {
            foreach (Run run in mesh.Regular.ByLevel[level])
            {
                // Most runs have one bound throughout.
                ReadOnlySpan<long> bits = System.Runtime.InteropServices.MemoryMarshal.Cast<double, long>(
                    bounds.AsSpan(run.Start, run.Length));
                if (byLevel || !bits.ContainsAnyExcept(bits[0]))
                {
                    Classes.AsSpan(run.Start, run.Length).Fill(ClassOf(Math.Max(bounds[run.Start], floors[level])));
                    continue;
                }

                for (int node = run.Start; node < run.End; node++)
                    Classes[node] = ClassOf(Math.Max(bounds[node], floors[level]));
            }
        }

        // A node at a change of level could step more slowly than its level. It joins its level, so groups stay few and
        // whole.
        byte[] usual =
            [.. mesh.Regular.ByLevel.Select(runs => runs.Length == 0 ? None : runs.Max(run => Classes[run.Start]))];
        foreach (ref readonly IrregularNode node in mesh.Irregular.All.AsSpan())
            Classes[node.Node] = Math.Min(usual[node.Level], ClassOf(Math.Max(bounds[node.Node], floors[node.Level])));
    }
}
