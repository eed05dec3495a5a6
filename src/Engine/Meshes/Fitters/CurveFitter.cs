namespace AdaptiveFd;

/// <summary>Where a node lies among the curves.</summary>
/// <param name="IsInside">Whether it is in the domain.</param>
/// <param name="FixedBy">The curve that it lies on and that gives its value, or null.</param>
/// <param name="Cut">Its cell, if that is cut.</param>
internal readonly record struct Location(bool IsInside, int? FixedBy = null, CutCell? Cut = null)
{
    public static Location Within => new(true);
}

/// <summary>
/// Fits irregular nodes to curves. A link that crosses a Dirichlet curve ends on it (Shortley and Weller): its pair is
/// still exact for quadratics, with nonnegative weights. A link that crosses any other curve is missing, unless it
/// joins two cut cells.
/// </summary>
/// <param name="model">The problem.</param>
/// <param name="lattice">Its lattice.</param>
/// <param name="roles">The roles of the nodes, which are all known before a link is cut.</param>
/// <param name="addPoint">Adds a point of a boundary to the given values, and returns its index.</param>
internal sealed class CurveFitter(Model model, Lattice lattice, Role[] roles, Func<Point, int, int> addPoint)
{
    // A node this near to a Dirichlet curve, in steps, lies on it.
    private const double Snap = 1e-9;

    // The cell of a node, with a little to spare, reaches this many steps from it.
    private const double CellRadius = 0.51;

    private readonly Crossing _crossing = new(model.Shape.Inside, lattice.Box);
    private readonly Curve[] _flux = model.FluxCurves;
    private readonly HashSet<int> _given = [];
    private PointFormula? _values;
    private readonly IntervalFormula _fluxBounds = new(
        model.Shape.LevelSetOf(b => Array.Exists(model.FluxCurves, curve => curve.Boundary == b)),
        lattice.Box.Width / 32);

    public bool HasFlux => _flux.Length > 0;

    /// <summary>Locates nodes near the curves. Several threads may call this at once.</summary>
    public void Locate(int level, ReadOnlySpan<MultiIndex> nodes, Span<Location> locations)
    {
        IntervalFormula bounds = _fluxBounds.Copy();
        for (int k = 0; k < nodes.Length; k++)
            locations[k] = Locate(level, nodes[k], bounds);
    }

    /// <summary>Locates a node that is far from the curves.</summary>
    public Location LocateFar(int level, MultiIndex node) =>
        model.Shape.Inside.At(lattice.PointAt(level, node)) < 0 ? Location.Within : Locate(level, node, _fluxBounds);

    /// <summary>Notes that a node has a given value, even if it is outside.</summary>
    public void MarkGiven(int node) => _given.Add(node);

    public void CutLinks(IrregularNodes irregular, int number)
    {
        IrregularNode node = irregular[number];
        NodeStencil stencil = node.Stencil;
        Point radius = MultiIndex.ByAxis(lattice.Dimension, axis => Math.Max(2, stencil.Step(axis)))
            .Times(lattice.Spacings(node.Level));
        if (node.Cut is null && lattice.Periodic == 0
            && !_crossing.MayLeave(Box.Around(lattice.PointAt(node.Level, node.Place), radius)))
        {
            return;
        }

        SlotLayout layout = irregular.Layout;
        for (int slot = 0; slot < stencil.Slots; slot++)
        {
            bool openFace = slot < layout.Directions && node.Cut?.Aperture(slot) > 0;
            irregular[number, slot] = Cut(node, irregular[number, slot], stencil.Offset(slot), openFace);
        }
        for (int k = 0; k < layout.OneSided; k++)
        {
            (int direction, int corner) = Math.DivRem(k, layout.PerDirection);
            MultiIndex step = stencil.NearestOffset(direction, corner);
            irregular[number, layout.Paired + k] = corner == 0 && step == stencil.Offset(direction)
                ? irregular[number, direction]
                : Cut(node, irregular[number, layout.Paired + k], step, openFace: false);
        }
    }

    private Location Locate(int level, MultiIndex node, IntervalFormula fluxBounds)
    {
        Point at = lattice.PointAt(level, node), spacings = lattice.Spacings(level);
        bool inside = true;
        int? source = null;
        foreach (Curve curve in model.Shape.Curves)
        {
            double value = curve.LevelSet.At(at), slope = 0;
            if (double.IsNaN(value))
                throw NonFinite.In($"The curve '{model.Shape.Names[curve.Boundary]}'", curve.LevelSet.Formula, at, 0);
            for (int axis = 0; axis < lattice.Dimension; axis++)
                slope = Math.Max(slope, Math.Abs(curve.LevelSet.At(at.Moved(axis, spacings[axis])) - value));
            bool on = value == 0 || (Math.Abs(value) <= Snap * slope && double.IsFinite(slope));
            if (on && model.Rules[curve.Boundary]!.FixesValueAt(at))
                source = curve.Boundary;
            else if (!on && value > 0 && Array.IndexOf(_flux, curve) < 0)
                return new Location(IsInside: false);
            inside &= on || value < 0;
        }
        if (!HasFlux || (inside && source is not null))
            return new Location(inside, source);

        int sides = lattice.SidesAt(level, node);
        bool onSeam = sides != 0
            && Enumerable.Range(0, model.Shape.Sides).Any(side => sides.Has(side) && model.Shape.IsPeriodic(side));
        Interval bounds = fluxBounds.Over(Box.Around(at, CellRadius * spacings), default);
        CutCell? cut =
            onSeam || (bounds.Low < 0 && bounds.High >= 0) ? CutCell.At(model, _flux, lattice, level, node) : null;
        return new Location(inside, inside || cut is not null ? source : null, cut);
    }

    private Neighbour Cut(in IrregularNode node, Neighbour whole, MultiIndex steps, bool openFace)
    {
        if (whole.IsMissing)
            return whole;

        (Point from, Point to) = lattice.Link(node.Level, node.Place, steps);
        bool linked = roles[whole.Index] != Role.Outside || _given.Contains(whole.Index);
        var missing = new Neighbour(node.Node, 0);
        if (roles[node.Node] != Role.Beyond)
        {
            bool endsOutside = roles[whole.Index] >= Role.Beyond && model.Shape.Inside.At(to) > 0;
            if (model.Shape.Inside.At(from) > 0)
                return linked && (openFace || !endsOutside) ? whole : missing;
            if (_crossing.FirstExit(from, to, endsOutside) is not double fraction)
                return linked ? whole : missing;
            Point at = Point.Along(from, to, fraction);
            int boundary = model.Shape.CurveAt(at).Boundary;
            if (model.Rules[boundary]!.FixesValueAt(at))
                return EndAt(whole, at, boundary, fraction);

            // A cell that is not cut has all its faces open, even toward a node that lies beyond the curve.
            openFace |= node.Cut is null && HasFlux && model.Rules[boundary]!.Source is not null;
        }

        return !openFace ? missing : linked ? whole : BeyondFluxCurve(whole, from, to) ?? missing;
    }

    // Where a flux curve meets a Dirichlet curve, an open face leads to the continuation of the second.
    private Neighbour? BeyondFluxCurve(Neighbour whole, Point from, Point to)
    {
        bool Fixes(int boundary) => model.Rules[boundary]!.Source is null;
        _values ??= new PointFormula(model.Shape.LevelSetOf(Fixes));
        if (!(_values.At(from) < 0 && _values.At(to) > 0))
            return null;
        double fraction = Crossing.Root(_values, from, to);
        Point at = Point.Along(from, to, fraction);
        int boundary = model.Shape.CurveAt(at, Fixes).Boundary;
        return model.Rules[boundary]!.IsFree ? null : EndAt(whole, at, boundary, fraction);
    }

    private Neighbour EndAt(Neighbour whole, Point at, int boundary, double fraction) =>
        fraction > 1 - Snap && roles[whole.Index] == Role.Fixed
            ? whole
            : new Neighbour(addPoint(at, boundary), Math.Max(fraction, Snap));
}
