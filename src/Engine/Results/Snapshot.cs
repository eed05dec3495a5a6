namespace AdaptiveFd;

/// <summary>A solution at one time, with all that its outputs are computed from.</summary>
/// <param name="Model">The problem.</param>
/// <param name="Data">Its data, as the scheme read it.</param>
/// <param name="Mesh">The mesh.</param>
/// <param name="Unknowns">The values of all unknowns, continued to the nodes outside.</param>
/// <param name="Rate">dt(u), if the problem evolves.</param>
/// <param name="Now">The time, and the constant that was taken off the equation.</param>
/// <param name="Work">The threads.</param>
internal sealed record Snapshot(
    Model Model, AveragedModel Data, Mesh Mesh, double[][] Unknowns, double[]? Rate, Uniforms Now, Workspace Work)
{
    public double[] U => Unknowns[Model.Unknowns.Own];

    public double Time => Now.Time;

    public NodalFormula AtNodes(Expr formula, int reserved = 0) =>
        new(Model, Mesh, formula, (Unknowns, Time, Rate is null ? null : () => Work.Clone(Rate, Mesh.Size)),
            Work, reserved);

    /// <summary>A formula of u and its derivatives, at every entry.</summary>
    public double[] Evaluate(Expr formula)
    {
        using NodalFormula nodal = AtNodes(formula);
        return nodal.Values();
    }

    /// <summary>The sum of the parts of a formula that are data, which is rough wherever one of them is.</summary>
    public static Expr DataOf(Expr formula) => formula.Nodes(node => !node.Has(Uses.U | Uses.Array))
        .Where(node => node.Has(Uses.Position) && !node.Has(Uses.U | Uses.Array)).Aggregate(Expr.Zero, (a, b) => a + b);
}
