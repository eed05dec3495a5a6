namespace AdaptiveFd;

/// <summary>The piece of boundary that a node's outward slope across an axis stands for.</summary>
/// <param name="Normal">The mean of its outward normal.</param>
/// <param name="Offset">Where it lies, from the node.</param>
internal readonly record struct Outlet(Point Normal, Point Offset)
{
    /// <summary>Null if no flux is given there.</summary>
    public static Outlet? Of(in IrregularNode node, Lattice lattice, int axis)
    {
        Point normal = Point.Origin(lattice.Dimension);
        if (node.Cut is null)
            return node.HasFluxAlong(axis)
                ? new Outlet(normal.With(axis, node.HasFlux(2 * axis) ? 1 : -1), normal)
                : null;

        Point at = lattice.PointAt(node.Level, node.Place);
        Point offset = normal;
        double total = 0;
        foreach (Facet facet in node.Cut.Facets)
        {
            double share = facet.Area * facet.Normal[axis] * facet.Normal[axis];
            normal += share * facet.Normal;
            offset += share
                * Point.ByAxis(at.Dimension, b => Math.IEEERemainder(facet.Middle[b] - at[b], lattice.Box[b].Width));
            total += share;
        }

        return total > 0 ? new Outlet(normal / total, offset / total) : null;
    }
}
