namespace AdaptiveFd;

/// <summary>A preconditioner that works on a vector of doubles in the mesh's own numbering.</summary>
internal abstract class VectorPreconditioner(Jacobian jacobian) : IPreconditioner
{
    private readonly Placement _places = Placement.Identity(jacobian.Mesh);

    public abstract double Contraction { get; }

    public double Forcing => 1e-4;

    protected Jacobian Jacobian => jacobian;

    protected Workspace Work => jacobian.Operator.Work;

    public abstract void Prepare(Uniforms uniforms);

    public void Correct(double[] x, double scale, float[] z)
    {
        int count = jacobian.Mesh.Grid.Count;
        double[] right = Work.Pool.Rent<double>(count), solution = Work.Pool.Rent<double>(count);
        Array.Clear(z, 0, jacobian.Mesh.Size);
        jacobian.Residual(x, scale, _places, z);
        Work.ForRanges(count, (first, length) =>
        {
            right.AsSpan(first, length).Clear();
            Work.Vectors.AddScaled(z.AsSpan(first, length), 1, right.AsSpan(first, length));
        });
        Solve(right, solution);
        Work.ForRanges(
            count, (first, length) => Work.Vectors.Narrow([new MappedRun(new Run(first, length), first)], solution, z));
        Work.Pool.Return(right, solution);
    }

    public abstract void Dispose();

    /// <summary>Approximates the solution for a right side, which it may overwrite.</summary>
    protected abstract void Solve(double[] right, double[] solution);
}
