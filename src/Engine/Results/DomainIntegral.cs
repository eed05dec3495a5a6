namespace AdaptiveFd;

/// <summary>
/// The integral of a formula over the domain. It is the trapezoidal rule over the leaves, but for those where the
/// formula's data or the conductivity is rough: there a <see cref="Cubature"/> integrates the interpolated solution.
/// </summary>
internal static class DomainIntegral
{
    private const int LeavesPerChunk = 64;

    /// <param name="solution">The solution.</param>
    /// <param name="nodal">The formula.</param>
    /// <param name="values">Its values at the nodes.</param>
    /// <param name="interpolant">Makes an interpolant of the solution for a thread.</param>
    public static double Of(Snapshot solution, NodalFormula nodal, double[] values, Func<Interpolant> interpolant)
    {
        Mesh mesh = solution.Mesh;
        Expr data = Snapshot.DataOf(nodal.Outer);
        Expr k = nodal.Outer.Has(Uses.U | Uses.Array) ? solution.Data.Conductivity ?? 0 : 0;
        if (!Roughness.IsPossible(data + k))
            return Quadrature.Sum(mesh.Volumes, values, mesh.Grid.Count);

        RoughLeaves Find(Expr formula) => RoughLeaves.Of(
            new Roughness(formula, solution.Model.Extent), mesh, Interval.At(solution.Time), Scrutiny.Corners,
            solution.Work);
        LeafSet rough = Find(data).WithFlanks | Find(k).All.Widened(Interpolant.StencilRadius);
        if (rough.IsEmpty)
            return Quadrature.Sum(mesh.Volumes, values, mesh.Grid.Count);
        foreach (double[] array in mesh.Outsiders.Count == 0 ? [] : nodal.Arrays)
            mesh.Extension.Apply(array);

        var roughness = new Roughness(mesh.Shape.Within(data + k + Formula.X), solution.Model.Extent);
        var formula = new PointFormula(nodal.Outer);
        List<(int Level, MultiIndex Cell)> leaves = rough.ToList();
        double[] parts = new double[leaves.Count];
        solution.Work.ForRanges(leaves.Count, (first, count) =>
        {
            var cubature = new Cubature(roughness.Copy());
            var points = new PointValues(solution, nodal, formula, interpolant());
            for (int n = first; n < first + count; n++)
            {
                Box cell = mesh.Lattice.Cell(leaves[n].Level, leaves[n].Cell);
                Samples rule = cubature.Over(new SiteBox(cell, Interval.At(solution.Time)));
                rule.KeepInside(mesh.Shape);
                parts[n] = cell.Volume * points.Sum(rule);
            }
        }, LeavesPerChunk);
        return parts.Sum() + Quadrature.Sum(Quadrature.Weights(mesh, except: rough), values, mesh.Grid.Count);
    }
}
