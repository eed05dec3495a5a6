namespace AdaptiveFd;

/// <summary>
/// The error of a change that the nodes alone place: from one equation to another by a condition on position, or from a
/// given value to a flux along a side. Two nested grids may put it at the same node, so their difference need not show it.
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
            .Concat(model.Rules.Take(Shape.Sides).Select((rule, side) => (rule?.Factor ?? 0, (int?)side)))
            .Where(change => Roughness.IsPossible(change.Item1))];
        if (changes.Length == 0 || model.IsFirstOrder)
            return [];

        List<(Point, double)> errors = [];
        using var curvature = new Curvature(mesh, u, work);
        foreach ((Expr data, int? side) in changes)
        {
            var roughness = new Roughness(data, model.Extent);
            LeafSet leaves = RoughLeaves.Of(roughness, mesh, Interval.At(time), Scrutiny.Corners, work).All;
            foreach ((int level, int i, int j) in leaves.ToList())
            {
                var box = new SiteBox(mesh.Lattice.Cell(level, i, j), Interval.At(time));
                if (side is int s && (s % 2 == 0 ? box[s / 2].Low > model.Extent[s / 2].Low : box[s / 2].High < model.Extent[s / 2].High))
                    continue;
                for (int axis = 0; axis < Site.Time; axis++)
                    box[axis] = box[axis].Widened(-OnLine * box[axis].Width);
                if (roughness.Judge(box, Scrutiny.Corners).Broken == 0)
                    continue;

                // A node whose value is given has no second difference.
                CellRun leaf = mesh.Grid.Leaf(level, i, j);
                int[] corners = [leaf.SouthWest, leaf.SouthEast, leaf.NorthWest, leaf.NorthEast];
                errors.Add((box.Middle.Point, corners.Max(node => curvature[node])));
            }
        }

        return errors;
    }
}
