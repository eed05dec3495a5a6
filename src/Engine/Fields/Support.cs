namespace AdaptiveFd;

/// <summary>The piece of boundary that a node or a facet stands for. In one dimension it has no parts.</summary>
/// <param name="Parts">Each begins at the node or at the middle of the facet, and comes with its measure.</param>
/// <param name="IsHat">
/// Whether the parts are boxes, given by two opposite corners, over which the weight falls to 0 as the node's hat
/// function does. Else they are simplices.
/// </param>
internal readonly record struct Support((Point[] Vertices, double Area)[] Parts, bool IsHat)
{
    /// <summary>That of a point alone.</summary>
    public static Support None => new([], false);

    /// <summary>
    /// The support of a node on a side of the box, which goes as far as its neighbours along the side.
    /// </summary>
    public static Support Of(Grid grid, int node, int side)
    {
        (int level, MultiIndex at) = grid.Place(node);
        var stencil = new NodeStencil(grid, level, at);
        int dimension = grid.Lattice.Dimension;
        List<(Point[], double)> parts = [];
        for (int down = 0; down < grid.Lattice.Corners && dimension > 1; down++)
        {
            int Steps(int axis) => axis == Axes.Of(side) || stencil.EndsAt(Axes.Direction(axis, !down.Has(axis))) ? 0
                : (down.Has(axis) ? -1 : 1) * Math.Min(2, stencil.Step(axis));
            (Point from, Point to) = grid.Lattice.Link(level, at, MultiIndex.ByAxis(dimension, Steps));
            double area = Box.Between(from, to).With(Axes.Of(side), new Interval(0, 1)).Volume;
            if (!down.Has(Axes.Of(side)) && area > 0)
                parts.Add(([from, to], area));
        }

        return new Support([.. parts], true);
    }

    public static Support Of(Mesh mesh, Face face) =>
        mesh.Dimension == 1 ? None
        : face.Facet is { } facet ? new Support([.. facet.Simplices.Where(part => part.Area > 0)], false)
        : mesh.Shape.IsSide(face.Boundary) ? Of(mesh.Grid, mesh.Irregular[face.Irregular].Node, face.Boundary)
        : None;
}
