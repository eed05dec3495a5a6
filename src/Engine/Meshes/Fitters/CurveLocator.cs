namespace AdaptiveFd;

/// <summary>Where a node lies among the curves.</summary>
/// <param name="IsInside">Whether it is in the domain.</param>
/// <param name="FixedBy">The curve that it lies on and that gives its value, or null.</param>
/// <param name="Cut">Its cell, if that is cut.</param>
internal readonly record struct Location(bool IsInside, int? FixedBy = null, CutCell? Cut = null)
{
    public static Location Within => new(true);
}

/// <summary>Finds where nodes lie among the curves, and the cells of those that a flux curve cuts.</summary>
internal sealed class CurveLocator(Model model, Lattice lattice)
{
    // A node this near to a Dirichlet curve, in steps, lies on it.
    public const double Snap = 1e-9;

    // The cell of a node, with a little to spare, reaches this many steps from it.
    private const double CellRadius = 0.51;

    private readonly Curve[] _flux = model.FluxCurves;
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
}
