namespace AdaptiveFd;

/// <summary>
/// Fits irregular nodes to curves. A link that crosses a Dirichlet curve ends on it (Shortley and Weller): its pair is
/// still exact for quadratics, with nonnegative weights. A link that crosses any other curve is missing, unless it
/// joins two cut cells. Each thread has a fitter of its own.
/// </summary>
/// <param name="model">The problem.</param>
/// <param name="lattice">Its lattice.</param>
/// <param name="roles">The roles of the nodes, which are all known before a link is cut.</param>
/// <param name="given">The nodes that have a given value, even if they are outside.</param>
internal sealed class CurveFitter(Model model, Lattice lattice, Role[] roles, HashSet<int> given)
{
    private readonly Crossing _crossing = new(model.Shape.Inside, lattice.Box);
    private PointFormula? _values;

    /// <summary>Where links end on curves. Their indices count on from the last node.</summary>
    public List<(Point At, int Boundary)> Points { get; } = [];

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

    private Neighbour Cut(in IrregularNode node, Neighbour whole, MultiIndex steps, bool openFace)
    {
        if (whole.IsMissing)
            return whole;

        (Point from, Point to) = lattice.Link(node.Level, node.Place, steps);
        bool linked = roles[whole.Index] != Role.Outside || given.Contains(whole.Index);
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
            openFace |= node.Cut is null && model.FluxCurves.Length > 0 && model.Rules[boundary]!.Source is not null;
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
        fraction > 1 - CurveLocator.Snap && roles[whole.Index] == Role.Fixed
            ? whole
            : new Neighbour(Add(at, boundary), Math.Max(fraction, CurveLocator.Snap));

    private int Add(Point at, int boundary)
    {
        Points.Add((at, boundary));
        return roles.Length + Points.Count - 1;
    }
}
