namespace AdaptiveFd;

/// <summary>
/// Fits rows to curves. An arm that crosses a Dirichlet curve ends on it (Shortley and Weller): its pair is still exact for
/// quadratics, with nonnegative weights. An arm that crosses any other curve is missing, unless it links two cut cells.
/// </summary>
/// <param name="model">The problem.</param>
/// <param name="lattice">Its lattice.</param>
/// <param name="roles">The roles of the nodes, which are all known before an arm is cut.</param>
/// <param name="addPoint">Adds a point of a boundary to the given values, and returns its index.</param>
internal sealed class CurveFitter(Model model, Lattice lattice, Role[] roles, Func<Point, int, int> addPoint)
{
    // A node this near to a Dirichlet curve, in steps, lies on it.
    private const double Snap = 1e-9;

    private readonly Crossing _crossing = new(model.Shape.Inside, lattice.Box);
    private readonly Curve[] _flux = FluxCurves(model);
    private readonly HashSet<int> _given = [];
    private PointFormula? _values;
    private IntervalFormula? _fluxBounds;

    public bool HasFlux => _flux.Length > 0;

    /// <summary>The curves that cut cells. A first-order equation has no flux to balance.</summary>
    public static Curve[] FluxCurves(Model model) =>
        model.IsFirstOrder ? [] : Array.FindAll(model.Shape.Curves, curve => model.Rules[curve.Boundary]!.Source is not null);

    /// <summary>Whether a node is in the domain, the boundary that fixes it or −1, and its cell if that is cut.</summary>
    public (bool Inside, int Source, CutCell? Cut) Locate(int level, int i, int j)
    {
        double x = lattice.X(level, i), y = lattice.Y(level, j), hx = lattice.Hx(level), hy = lattice.Hy(level);
        bool inside = true;
        int source = -1;
        foreach (Curve curve in model.Shape.Curves)
        {
            PointFormula f = curve.LevelSet;
            double value = f.At(x, y);
            if (double.IsNaN(value))
                throw NonFinite.In($"The curve '{model.Shape.Names[curve.Boundary]}'", f.Formula, new Point(x, y), 0);
            double slope = Math.Max(Math.Abs(f.At(x + hx, y) - value), Math.Abs(f.At(x, y + hy) - value));
            bool on = value == 0 || (Math.Abs(value) <= Snap * slope && double.IsFinite(slope));
            if (on && model.Rules[curve.Boundary]!.FixesValueAt(x, y))
                source = curve.Boundary;
            else if (!on && value > 0 && Array.IndexOf(_flux, curve) < 0)
                return (false, -1, null);
            inside &= on || value < 0;
        }

        if (!HasFlux || (inside && source >= 0))
            return (inside, source, null);
        _fluxBounds ??= new IntervalFormula(
            model.Shape.LevelSetOf(b => Array.Exists(_flux, curve => curve.Boundary == b)), lattice.Box.Width / 32);
        Interval bounds = _fluxBounds.Over(new Box(x - (0.51 * hx), x + (0.51 * hx), y - (0.51 * hy), y + (0.51 * hy)), default);
        bool seam = (lattice.PeriodicX && i % lattice.Columns(level) == 0) || (lattice.PeriodicY && j % lattice.Rows(level) == 0);
        CutCell? cut = seam || (bounds.Low < 0 && bounds.High >= 0) ? CutCell.At(model, _flux, lattice, level, i, j) : null;
        return (inside, inside || cut is not null ? source : -1, cut);
    }

    /// <summary>Notes that a node has a given value, even if it is outside.</summary>
    public void MarkGiven(int node) => _given.Add(node);

    public void CutArms(ref Row row, Span<Arm> nearest)
    {
        double x = lattice.X(row.Level, row.I), y = lattice.Y(row.Level, row.J);
        double dx = Math.Max(2, row.Star.Step(0)) * lattice.Hx(row.Level);
        double dy = Math.Max(2, row.Star.Step(1)) * lattice.Hy(row.Level);
        if (row.Cut is null && !lattice.PeriodicX && !lattice.PeriodicY
            && !_crossing.MayLeave(new Box(x - dx, x + dx, y - dy, y + dy)))
            return;
        for (int slot = 0; slot < row.Star.Arms; slot++)
            row.Arms[slot] = Cut(
                row, row.Arms[slot], row.Star.Arm(slot), row.Cut is not null && slot < 4 && row.Cut.Aperture(slot) > 0);
        for (int slot = 0; slot < nearest.Length; slot++)
        {
            (int I, int J) arm = row.Star.NearestArm(slot / 2, slot % 2);
            nearest[slot] = slot % 2 == 0 && arm == row.Star.Arm(slot / 2)
                ? row.Arms[slot / 2]
                : Cut(row, nearest[slot], arm, false);
        }
    }

    private Arm Cut(in Row row, Arm arm, (int I, int J) steps, bool openFace)
    {
        if (arm.Reach == 0)
            return arm;

        // An arm through a periodic side is followed from the node's twin on the other side.
        (int i, int j) = lattice.Wrap(row.Level, row.I + steps.I, row.J + steps.J);
        Point from = new(lattice.X(row.Level, i - steps.I), lattice.Y(row.Level, j - steps.J));
        Point to = new(lattice.X(row.Level, i), lattice.Y(row.Level, j));
        bool linked = roles[arm.End] != Role.Outside || _given.Contains(arm.End);
        var missing = new Arm(row.Node, 0);
        if (roles[row.Node] != Role.Beyond)
        {
            bool endsOutside = roles[arm.End] >= Role.Beyond && model.Shape.Inside.At(to.X, to.Y) > 0;
            if (model.Shape.Inside.At(from.X, from.Y) > 0)
                return linked && (openFace || !endsOutside) ? arm : missing;
            if (_crossing.FirstExit(from, to, endsOutside) is not double reach)
                return linked ? arm : missing;
            Point at = Crossing.Along(from, to, reach);
            int boundary = model.Shape.CurveAt(at.X, at.Y).Boundary;
            if (model.Rules[boundary]!.FixesValueAt(at.X, at.Y))
                return EndAt(arm, at, boundary, reach);

            // A cell that is not cut has all its faces open, even toward a node that lies beyond the curve.
            openFace |= row.Cut is null && HasFlux && model.Rules[boundary]!.Source is not null;
        }

        return !openFace ? missing : linked ? arm : BeyondFluxCurve(arm, from, to) ?? missing;
    }

    // Where a flux curve meets a Dirichlet curve, an open face leads to the continuation of the second.
    private Arm? BeyondFluxCurve(Arm arm, Point from, Point to)
    {
        bool Fixes(int boundary) => model.Rules[boundary]!.Source is null;
        _values ??= new PointFormula(model.Shape.LevelSetOf(Fixes));
        if (!(_values.At(from.X, from.Y) < 0 && _values.At(to.X, to.Y) > 0))
            return null;
        double reach = Crossing.Root(_values, from, to);
        Point at = Crossing.Along(from, to, reach);
        int boundary = model.Shape.Curves.Where(curve => Fixes(curve.Boundary))
            .MaxBy(curve => curve.LevelSet.At(at.X, at.Y))!.Boundary;
        return model.Rules[boundary]!.IsFree ? null : EndAt(arm, at, boundary, reach);
    }

    private Arm EndAt(Arm arm, Point at, int boundary, double reach) =>
        reach > 1 - Snap && roles[arm.End] == Role.Fixed ? arm : new Arm(addPoint(at, boundary), Math.Max(reach, Snap));
}
