namespace AdaptiveFd;

/// <summary>
/// The error of a change that the nodes alone place: from one equation to another by a condition on position, or from a
/// given value to a flux along a side. Two nested grids may put it at the same node, so their difference need not show
/// it.
/// </summary>
/// <remarks>
/// Moving the change by a cell h changes u by h times the jump in its slope, which is the undivided second difference.
/// </remarks>
internal static class Staircases
{
    // A change within this share of a cell from a grid line is on it.
    private const double OnLine = 1e-6;

    /// <summary>That error, for each leaf that such a change crosses.</summary>
    public static List<(Point At, double Error)> Errors(Model model, Mesh mesh, double[] u, double time, Workspace work)
    {
        IEnumerable<(Expr, int?)> conditions = model.Equation.Nodes(node => !node.Has(Uses.Stencil))
            .Where(node => node.Is(Op.If) && node.Has(Uses.Stencil) && !node.Args[0].Has(Uses.U))
            .Select(node => (node.Args[0], (int?)null));
        (Expr Data, int? Side)[] changes = [.. conditions
            .Concat(model.Rules.Take(model.Shape.Sides).Select((rule, side) => (rule?.Factor ?? 0, (int?)side)))
            .Where(change => Roughness.IsPossible(change.Item1))];
        if (changes.Length == 0 || model.IsFirstOrder)
            return [];

        List<(Point, double)> errors = [];
        using var curvature = new Curvature(mesh, u, work);
        foreach ((Expr data, int? side) in changes)
        {
            var roughness = new Roughness(data, model.Extent);
            LeafSet leaves = RoughLeaves.Of(roughness, mesh, Interval.At(time), Scrutiny.Corners, work).All;
            foreach ((int level, MultiIndex cell) in leaves.ToList())
            {
                if (side is int s && cell[Axes.Of(s)] != mesh.Lattice.LayerAt(level, s))
                    continue;
                Box box = mesh.Lattice.Cell(level, cell);
                if (roughness.Judge(
                    new SiteBox(box.Widened(-OnLine * box.Size), Interval.At(time)), Scrutiny.Corners).Broken == 0)
                    continue;

                // A node whose value is given has no second difference.
                LeafRun leaf = mesh.Grid.Leaf(level, cell);
                errors.Add(
                    (box.Middle, Enumerable.Range(0, mesh.Lattice.Corners).Max(k => curvature[leaf.Corners[k]])));
            }
        }

        return errors;
    }
}
