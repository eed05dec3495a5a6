namespace AdaptiveFd;

/// <summary>
/// The one-sided difference toward a curve with a flux condition. The condition gives it from the slopes along the
/// other axes: <c>uₐ = (q − Σ n_b·u_b)/nₐ</c>. With those taken inward, that is monotone.
/// </summary>
internal static class Deflection
{
    // A curve that is nearly parallel to the link would give an unbounded weight.
    private const double LeastNormal = 0.02;

    /// <summary>
    /// Deflects the missing links of a node, and adds the faces at which one without a cut cell takes its slopes.
    /// </summary>
    public static void Apply(Model model, Lattice lattice, IrregularNodes irregular, int number, List<Face> faces)
    {
        ref IrregularNode node = ref irregular[number];
        SlotLayout layout = irregular.Layout;
        Neighbour[] nearest =
            [.. Enumerable.Range(0, layout.Directions).Select(k => irregular[number, layout.NearestSlot(k)])];
        for (int direction = 0; direction < layout.Directions; direction++)
        {
            if (!nearest[direction].IsMissing || node.Stencil.EndsAt(direction)
                || Find(model, lattice, node, direction) is not { } facet)
            {
                continue;
            }

            int axis = Axes.Of(direction), opposite = Axes.Opposite(direction);
            double along = Math.Max(Math.Abs(facet.Normal[axis]), LeastNormal);
            for (int k = 0; k < layout.PerDirection; k++)
            {
                int other = (axis + 1 + k) % lattice.Dimension;
                int inward = Axes.Direction(other, up: !(facet.Normal[other] > 0));
                bool serves = k < lattice.Dimension - 1 && !nearest[inward].IsMissing
                    && node.Stencil.NearestCount(inward) == 1;
                double stretch = DifferenceWeights.OneSided(node, lattice, 1, direction)
                    / DifferenceWeights.OneSided(node, lattice, nearest[inward].CutFraction, inward);
                irregular[number, layout.NearestSlot(direction, k)] = serves
                    ? new Neighbour(nearest[inward].Index, stretch * along / Math.Abs(facet.Normal[other]))
                    : irregular.Missing(number);
            }
            if (node.Cut is null && !(node.Secants?[opposite] > 0) && !node.HasFlux(opposite))
                faces.Add(
                    new Face(number, facet.Boundary, facet.Middle, Point.Origin(lattice.Dimension).With(axis, 1)));
            (node.Secants ??= new double[layout.Directions])[direction] = 1 / along;
        }
    }

    // The piece of a flux curve that lies in a direction, or null.
    private static Facet? Find(Model model, Lattice lattice, in IrregularNode node, int direction)
    {
        double Facing(Facet facet) => Axes.Sign(direction) * facet.Area * facet.Normal[Axes.Of(direction)];
        if (node.Cut is { } cut)
            return cut.Facets.MaxBy(Facing) is { } best && Facing(best) > 0 ? best : null;

        Point from = lattice.PointAt(node.Level, node.Place);
        Point to = lattice.PointAt(node.Level, node.Place + node.Stencil.NearestOffset(direction, 0));
        if (!model.IsFirstOrder || !(model.Shape.Inside.At(to) > 0))
            return null;
        Point at = Point.Along(from, to, Crossing.Root(model.Shape.Inside, from, to));
        Curve curve = model.Shape.CurveAt(at);
        Point normal = curve.NormalAt(at, lattice.Spacings(node.Level));
        return model.Rules[curve.Boundary]!.Source is not null && normal.Length > 0
            ? new Facet(curve.Boundary, at, 1, normal, [at])
            : null;
    }
}
