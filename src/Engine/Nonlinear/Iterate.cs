namespace AdaptiveFd;

/// <summary>What Newton's method knows of one unknown: its rows, its step and its test.</summary>
internal sealed class Iterate(Stage stage, double tolerance) : IDisposable
{
    // The share of a value within which a step cannot tell on which side of 0 it ends.
    private const double Cancelled = 1e-5;

    private StoppingTest? _test;

    public Stage Stage => stage;

    public double[] Step { get; } = stage.Work.Pool.Rent<double>(stage.Mesh.Size);

    public NewtonStep Last { get; set; }

    public Extent Range { get; set; } = stage.Range;

    /// <summary>The largest right side of its rows.</summary>
    public double Residual { get; private set; }

    /// <summary>The largest <see cref="Linearisation.Defect"/>.</summary>
    public double Defect { get; private set; }

    public bool IsFinite => !double.IsNaN(Residual + Defect);

    /// <summary>A node that keeps its value.</summary>
    public int? Held { get; init; }

    /// <summary>The right side of the held node's own row.</summary>
    public double HeldResidual { get; private set; }

    public StoppingTest Test => _test ??= new StoppingTest(stage.Scheme, tolerance, Range);

    public double Target => Test.Target(Range);

    public double RelativeResidual => Residual == 0 ? 0 : Residual / Math.Max(Range.Magnitude, Residual);

    public void Linearise(Pass pass, Uniforms uniforms)
    {
        Jacobian jacobian = stage.Jacobian;
        stage.Coupled(uniforms.Time);
        jacobian.Assemble(pass, stage.Values, uniforms);
        if (Held is int node)
        {
            HeldResidual = jacobian.Right[node];
            jacobian.Hold(node);
        }

        Residual = stage.Work.Range(jacobian.Right, stage.Mesh.Size).Magnitude;
        Defect = jacobian.Defect is null ? 0 : stage.Work.Range(jacobian.Defect, stage.Mesh.Size).Magnitude;
    }

    /// <summary>Keeps rounding from taking a node across 0. Under a root, no step would lead back from there.</summary>
    public void KeepSigns()
    {
        double[] u = stage.Values;
        for (int node = 0; node < stage.Mesh.Size && stage.Scheme.Traits.HasRoot; node++)
        {
            if (Math.Abs(u[node] + Step[node]) < Cancelled * u[node] && u[node] + Step[node] <= 0)
                Step[node] = (Cancelled - 1) * u[node];
        }
    }

    /// <summary>The sum of the squares of the right sides, in some unit, if the rows had some other scales.</summary>
    public double SquaredResidual(double unit, double[]? scales)
    {
        double[] right = stage.Jacobian.Right;
        double[]? own = stage.Jacobian.Scale;
        double[] sums = new double[Workspace.ChunksOf(stage.Mesh.Size)];
        stage.Work.ForRanges(stage.Mesh.Size, (first, count) =>
        {
            double sum = 0;
            for (int node = first; node < first + count; node++)
            {
                double size = right[node] / unit * (scales is null ? 1 : scales[node] / own![node]);
                sum += size * size;
            }

            sums[first / Workspace.ChunkSize] = sum;
        });
        return sums.Sum();
    }

    public void Dispose() => stage.Work.Pool.Return(Step);
}
