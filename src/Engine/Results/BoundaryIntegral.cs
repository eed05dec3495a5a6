using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The integral of a formula over a side or a curve. Its <c>dn(u)</c> is the scheme's own: what the condition gives
/// where that is a flux, and else what <see cref="SideFlux"/> or <see cref="CurveSlopes"/> finds.
/// </summary>
internal sealed class BoundaryIntegral : IDisposable
{
    // A facet of this share of a face is left out. One that tilts more against its curve lies across a corner.
    private const double Sliver = 1e-12, SteepestTilt = 0.9;

    private readonly Snapshot _solution;
    private readonly Mesh _mesh;
    private readonly int _boundary;
    private readonly BoundaryRule? _rule;
    private readonly Interpolant _interpolant;

    // What stands under dn in the formula. The slope of each is a reserved array.
    private readonly List<(Expr Of, PointFormula Rate)> _slopes = [];
    private readonly NodalFormula _nodal;
    private readonly PointValues _points;
    private readonly Cubature _cubature;
    private readonly Expr _potential;
    private readonly PointFormula _potentialRate;
    private readonly PointFormula? _given;

    private BoundaryIntegral(Snapshot solution, int boundary, Expr formula, Interpolant interpolant)
    {
        _solution = solution;
        _mesh = solution.Mesh;
        _boundary = boundary;
        _rule = solution.Model.Rules[boundary];
        _interpolant = interpolant;
        _potential = solution.Model.Equation.Nodes().Find(node => node.Kind.IsDiffusion())?.Args[0] ?? U;
        _potentialRate = new PointFormula(Calculus.Derivative(_potential, U));
        _given = _rule?.Slope is null || _rule.Slope.Has(Uses.Coupling) ? null : new PointFormula(_rule.Slope);
        formula = WithNormals(solution.Model.Fluxes.WithNormalsOfOthers(formula, solution.Model.Shape, boundary))
            .Replace(node => node.Kind == Kind.Dn, Reserve);
        _nodal = solution.AtNodes(formula, _slopes.Count);
        foreach (double[] array in _mesh.Outsiders.Count == 0 ? [] : _nodal.Arrays.Skip(_slopes.Count))
            _mesh.Extension.Apply(array);
        _points = new PointValues(solution, _nodal, new PointFormula(_nodal.Outer), interpolant);
        Expr flux = _slopes.Count == 0 ? 0 : Snapshot.DataOf(_rule?.Equation ?? 0) + (solution.Data.Conductivity ?? 0);
        _cubature =
            new Cubature(_mesh.Shape.Within(Snapshot.DataOf(_nodal.Outer) + flux + X, boundary), solution.Model.Extent);
    }

    public static double Of(Snapshot solution, int boundary, Expr formula, Interpolant interpolant)
    {
        using var integral = new BoundaryIntegral(solution, boundary, formula, interpolant);
        return solution.Mesh.Shape.IsSide(boundary) ? integral.OverSide() : integral.OverCurve();
    }

    /// <summary>Why a formula cannot be integrated over a boundary, or null.</summary>
    public static string? Objection(Shape shape, string boundary, Expr formula, bool hasRate) =>
        !shape.Names.Contains(boundary)
            ? $"No boundary is called '{boundary}'.{Spelling.Suggest(boundary, shape.Names)} There are "
                + $"{string.Join(", ", shape.Names)}."
        : formula.Nodes().Find(node => node.Kind == Kind.Dn && !IsOfU(node.Args[0])) is { } term
            ? $"{term.Describe()} is not supported: dn takes u, or a formula of u alone."
        : NodalFormula.Objection(formula.Replace(node => node.Kind == Kind.Dn, _ => U), hasRate);

    public void Dispose() => _nodal.Dispose();

    private static bool IsOfU(Expr formula) => formula.Has(Uses.U) && !formula.Has(Uses.Position | Uses.Terms)
        && formula.Nodes().Count(node => node.Kind is Kind.U or Kind.Unknown or Kind.Coupling) == 1;

    // On a side, the derivative across it is the normal one, up to its sign.
    private Expr WithNormals(Expr formula) => !_mesh.Shape.IsSide(_boundary) ? formula : formula.Replace(
        node => node.Kind.IsFirst() && node.Kind.Axis() == Axes.Of(_boundary) && IsOfU(node.Args[0]),
        node => Axes.Sign(Axes.Outward(_boundary)) * Dn(node.Args[0]));

    private Expr Reserve(Expr normal)
    {
        _slopes.Add((normal.Args[0], new PointFormula(Calculus.Derivative(normal.Args[0], U))));
        return NodalFormula.Array(_slopes.Count - 1);
    }

    private double OverSide()
    {
        int axis = Axes.Of(_boundary);
        Point normal = MultiIndex.Toward(Axes.Outward(_boundary)).Times(Point.ByAxis(_mesh.Dimension, _ => 1));
        List<(Box Box, int[] Corners)> faces = FacesOnSide();
        SideFlux? balance = _slopes.Count > 0 && _rule?.Value is not null ? SideFlux.Of(_solution, _boundary) : null;
        var k = new PointFormula(balance?.Conductivity ?? 1);
        SiteBox Now(Box box) => new(box, Interval.At(_solution.Time));

        // Over smooth data the scheme's own rule, the trapezoidal one, keeps the balance exact.
        bool smooth = faces.TrueForAll(face => _cubature.Roughness.Judge(Now(face.Box), Scrutiny.Corners).Axes == 0);
        double sum = 0;
        foreach ((Box box, int[] corners) in faces)
        {
            _points.Reserved = (number, at, u) =>
            {
                double Blend(Func<int, double> atNode) =>
                    Multilinear.Blend([.. corners.Select(atNode)], box.SharesOf(at));
                double? slope = balance is null ? null : Blend(balance.At) / k.At(At(at), u);

                // The scheme takes a flux condition at the value of each node, under that node's hat.
                return slope is not null && _rule!.FixesValueAt(at)
                    ? Slope(number, at, u, slope, normal)
                    : Blend(node => Slope(number, at, _solution.U[node], slope, normal));
            };
            bool touchesAxis = _mesh.Shape.Symmetry.IsRadial && box.Left == 0 && axis > 0;
            Samples rule = smooth && !touchesAxis ? AtCorners(box, axis) : _cubature.Over(Now(box));
            rule.KeepInside(_mesh.Shape);
            sum += box.With(axis, new Interval(0, 1)).Volume * _points.Sum(rule);
        }

        return sum;
    }

    // Along a radius, each half of a face counts with the radius of its middle.
    private Samples AtCorners(Box face, int across)
    {
        var rule = new Samples();
        foreach (int corner in Enumerable.Range(0, _mesh.Lattice.Corners).Where(corner => !corner.Has(across)))
        {
            Point at = face.Corner(corner);
            double radial = _mesh.Shape.Symmetry.IsRadial && at.X > 0 ? face.Orthant(corner).Middle.X / at.X : 1;
            rule.Add(At(at), 2 * radial / _mesh.Lattice.Corners);
        }

        return rule;
    }

    // Each is flat, so it has each of its nodes at two corners.
    private List<(Box Box, int[] Corners)> FacesOnSide()
    {
        Lattice lattice = _mesh.Lattice;
        int across = 1 << Axes.Of(_boundary);
        int OnSide(int corner) => Axes.IsHigh(_boundary) ? corner | across : corner & ~across;
        return [.. Enumerable.Range(0, _mesh.Grid.Finest + 1).SelectMany(level =>
            lattice.OnSide(_mesh.Grid.Tree.LeavesOf(level), level, _boundary).Points().Select(cell => (
                lattice.Cell(level, cell).Side(_boundary),
                Enumerable.Range(0, lattice.Corners)
                    .Select(corner => _mesh.Grid.IndexOf(level, cell + MultiIndex.Corner(OnSide(corner))))
                    .ToArray())))];
    }

    private double OverCurve()
    {
        CurveSlopes? fitted = _slopes.Count > 0 && _rule!.Value is not null && !_solution.Model.IsFirstOrder
            ? new CurveSlopes(_solution, _boundary, _potential)
            : null;
        double sum = 0;
        for (int level = 0; level <= _mesh.Grid.Finest; level++)
        {
            Point spacings = _mesh.Lattice.Spacings(level);
            foreach (MultiIndex cell in (_mesh.CurveCells.Cut(level) - _mesh.Grid.Tree.Split(level)).Points())
            {
                CurveCuts[] cuts = CurveCuts.Of(_mesh.Shape.Curves);
                sum += Enumerable.Range(0, _mesh.Lattice.Corners)
                    .SelectMany(corner => new Polytope(_mesh.Lattice.Cell(level, cell).Orthant(corner), cuts).Facets)
                    .Where(facet => facet.Boundary == _boundary)
                    .Sum(facet => OverFacet(facet, spacings, fitted));
            }
        }

        return sum;
    }

    // Each point of a rule over the facet is lifted onto the curve, and its weight grows with the tilt there.
    private double OverFacet(Facet facet, Point spacings, CurveSlopes? fitted)
    {
        double cell = Math.Max(spacings.X, Math.Max(spacings.Y, spacings.Z));
        if (!(facet.Area > Sliver * Math.Pow(cell, _mesh.Dimension - 1)))
            return 0;
        Curve curve = _mesh.Shape.CurveAt(facet.Middle, boundary => boundary == _boundary);
        var arc = new Samples();
        foreach ((Point flat, double weight) in RuleOver(facet))
        {
            double Level(double height) => curve.LevelSet.At(flat + (height * facet.Normal));
            double step = CurveSlopes.Step * cell, height = -Level(0) * step / (Level(step) - Level(0));
            Point at = flat + ((Math.Abs(height) < cell / 4 ? height : 0) * facet.Normal);
            double tilt = curve.NormalAt(at, spacings, CurveSlopes.Step).Dot(facet.Normal);
            arc.Add(At(at), weight / (tilt > SteepestTilt ? tilt : 1));
        }

        _points.Reserved = (number, at, u) =>
        {
            Point normal = curve.NormalAt(at, spacings, CurveSlopes.Step);
            return Slope(number, at, u, _rule!.FixesValueAt(at) ? fitted?.At(at, normal, cell) : null, normal);
        };
        return _points.Sum(arc);
    }

    // In space the facets are many, and over smooth data the middle of each is of the scheme's order.
    private IEnumerable<(Point At, double Weight)> RuleOver(Facet facet)
    {
        var now = Interval.At(_solution.Time);
        Box around =
            facet.Vertices.Aggregate(new Box(facet.Middle, facet.Middle), (box, vertex) => box.Including(vertex));
        return _mesh.Dimension != 2 && _cubature.Roughness.Judge(new SiteBox(around, now), Scrutiny.Corners).Axes == 0
            ? [(facet.Middle, facet.Area)]
            : facet.Simplices.Where(part => part.Area > 0)
                .SelectMany(part => _cubature.Over(part.Vertices, now).ToArray()
                .Select(point => (point.Site.PointIn(_mesh.Dimension), part.Area * point.Weight)));
    }

    // The outward slope of what a reserved array stands for, given that of the potential if it has been measured.
    private double Slope(int number, Point at, double u, double? measured, Point normal)
    {
        (Expr of, PointFormula rate) = _slopes[number];
        double potentialRate = _potentialRate.At(At(at), u);
        if (measured is null && _given is not null && !_rule!.FixesValueAt(at))
        {
            double given = _given.At(At(at), u);
            if (!_rule.IsOfPotential)
                return rate.At(At(at), u) * given;
            measured = given;
        }

        if (measured is double slope && double.IsFinite(slope) && (of.Id == _potential.Id || potentialRate != 0))
            return of.Id == _potential.Id ? slope : rate.At(At(at), u) * slope / potentialRate;
        return rate.At(At(at), u) * normal.Dot(_interpolant.GradientAt(at));
    }

    private Site At(Point point) => new(point, _solution.Time);
}
