namespace AdaptiveFd;

/// <summary>
/// The part of the domain within half a step of a node, where a curve with a flux condition cuts it. Its equation is
/// the balance <c>volume·Δu = Σ aperture·(uⱼ − u)/h + Σ area·q</c> over its faces and its facets. The weights are
/// nonnegative, and the solution is second order.
/// </summary>
internal sealed class CutCell
{
    // The least volume, as a share of a whole cell's, so that a sliver has finite weights.
    private const double LeastVolume = 1e-14;

    // Facets face each other if the sum of their vector areas is below this share of their area.
    private const double Cancelled = 0.1;

    private readonly double[] _apertures, _radialMoments;
    private readonly int _sides;

    private CutCell(int sides)
    {
        _sides = sides;
        _apertures = new double[sides];
        _radialMoments = new double[sides];
    }

    public double Volume { get; private set; }

    public Point Centroid { get; private set; }

    /// <summary>The pieces of the curves, and of the sides of the box, through which a flux is given.</summary>
    public List<Facet> Facets { get; } = [];

    /// <summary>
    /// Whether facets face each other, so that the cell is too large for a wall, a hole or a channel.
    /// </summary>
    public bool IsUnresolved
    {
        get
        {
            List<Facet> curved = Facets.FindAll(facet => facet.Boundary >= _sides);
            Point net = curved.Aggregate(0 * Centroid, (sum, facet) => sum + (facet.Area * facet.Normal));
            return net.Length < Cancelled * curved.Sum(facet => facet.Area);
        }
    }

    /// <summary>The cell of a node, or null if no curve with a flux condition bounds it.</summary>
    public static CutCell? At(Model model, Curve[] curves, Lattice lattice, int level, MultiIndex node)
    {
        var cell = new CutCell(model.Shape.Sides);
        Point moment = Point.Origin(lattice.Dimension);
        CurveCuts[] cuts = CurveCuts.Of(curves);
        int onBox = lattice.SidesAt(level, node);
        for (int above = 0; above < lattice.Corners; above++)
        {
            MultiIndex beside = node - MultiIndex.Corner(~above & (lattice.Corners - 1));
            MultiIndex place = lattice.WrapCell(level, beside);
            if (!lattice.HasCell(level, place))
                continue;
            Point Corner(double far) => Point.ByAxis(lattice.Dimension, axis =>
                lattice.Coordinate(level, axis, place[axis] + (above.Has(axis) ? 0 : 0.5) + far));
            var part = new Polytope(new Box(Corner(0), Corner(0.5)), cuts);
            cell.Volume += part.Volume;
            moment += part.Volume * (part.Centroid + (beside - place).Times(lattice.Spacings(level)));
            foreach (Facet facet in part.Facets)
                cell.Add(model, facet, above, onBox);
        }

        if (!cell.Facets.Exists(facet => facet.Boundary >= cell._sides))
            return null;
        cell.Centroid = cell.Volume > 0 ? moment / cell.Volume : cell.Facets[0].Middle;
        cell.Volume = Math.Max(cell.Volume, LeastVolume * lattice.CellVolume(level));
        return cell;
    }

    /// <summary>The open area of the face in a direction.</summary>
    public double Aperture(int direction) => _apertures[direction];

    /// <summary>The first coordinate of the middle of that area.</summary>
    public double FaceRadius(int direction) =>
        _apertures[direction] > 0 ? _radialMoments[direction] / _apertures[direction] : 0;

    // A side of a part is a face of the cell if it looks away from the node. Else it is within the cell, or on the box.
    private void Add(Model model, Facet facet, int above, int onBox)
    {
        int tag = facet.Boundary;
        if (tag < _sides && Axes.IsHigh(tag) == above.Has(Axes.Of(tag)))
        {
            _apertures[Axes.Outward(tag)] += facet.Area;
            _radialMoments[Axes.Outward(tag)] += facet.Area * facet.Middle.X;
        }
        else if ((tag >= _sides || onBox.Has(tag)) && facet.Area > 0
            && model.Rules[tag] is { Source: not null } rule && !rule.FixesValueAt(facet.Middle))
        {
            Facets.Add(facet);
        }
    }
}
