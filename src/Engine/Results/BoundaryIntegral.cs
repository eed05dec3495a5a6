using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The integral of a formula over a side or a curve. Its <c>dn(u)</c> is the scheme's own: what the condition gives where
/// that is a flux, and else what <see cref="SideFlux"/> or <see cref="CurveSlopes"/> finds.
/// </summary>
internal sealed class BoundaryIntegral : IDisposable
{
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
        _given = _rule?.Slope is null ? null : new PointFormula(_rule.Slope);
        formula = WithNormals(formula, boundary).Replace(node => node.Kind == Kind.Dn, Reserve);
        _nodal = solution.AtNodes(formula, _slopes.Count);
        foreach (double[] array in _mesh.Outsiders.Count == 0 ? [] : _nodal.Arrays.Skip(_slopes.Count))
            _mesh.Extension.Apply(array);
        _points = new PointValues(solution, _nodal, new PointFormula(_nodal.Outer), interpolant);
        Expr flux = _slopes.Count == 0 ? 0 : Snapshot.DataOf(_rule?.Equation ?? 0) + (solution.Data.Conductivity ?? 0);
        _cubature = new Cubature(_mesh.Shape.Within(Snapshot.DataOf(_nodal.Outer) + flux + X, boundary), solution.Model.Extent);
    }

    public static double Of(Snapshot solution, int boundary, Expr formula, Interpolant interpolant)
    {
        using var integral = new BoundaryIntegral(solution, boundary, formula, interpolant);
        return boundary < Shape.Sides ? integral.OverSide() : integral.OverCurve();
    }

    /// <summary>Why a formula cannot be integrated over a boundary, or null.</summary>
    public static string? Objection(Shape shape, string boundary, Expr formula, bool hasRate) =>
        !shape.Names.Contains(boundary) ? $"No boundary is called '{boundary}'.{Spelling.Suggest(boundary, shape.Names)}"
        : formula.Nodes().Find(node => node.Kind == Kind.Dn && !IsOfU(node.Args[0])) is { } term
            ? $"{term.Describe()} is not supported: dn takes u, or a formula of u alone."
        : NodalFormula.Objection(formula.Replace(node => node.Kind == Kind.Dn, _ => U), hasRate);

    public void Dispose() => _nodal.Dispose();

    private static bool IsOfU(Expr formula) => formula.Has(Uses.U) && !formula.Has(Uses.Position | Uses.Terms);

    // On a side, the derivative across it is the normal one, up to its sign.
    private static Expr WithNormals(Expr formula, int boundary)
    {
        Kind across = boundary < Shape.Bottom ? Kind.Dx : Kind.Dy;
        return boundary >= Shape.Sides ? formula : formula.Replace(
            node => node.Kind == across && IsOfU(node.Args[0]), node => (boundary % 2 == 0 ? -1 : 1) * Dn(node.Args[0]));
    }

    private Expr Reserve(Expr normal)
    {
        _slopes.Add((normal.Args[0], new PointFormula(Calculus.Derivative(normal.Args[0], U))));
        return NodalFormula.Array(_slopes.Count - 1);
    }

    private double OverSide()
    {
        int axis = _boundary / 2;
        List<(Point From, Point To, int First, int Last)> edges = EdgesOf(_mesh.Grid, _boundary);
        SideFlux? balance = _slopes.Count > 0 && _rule?.Value is not null ? SideFlux.Of(_solution, _boundary) : null;
        var k = new PointFormula(balance?.Conductivity ?? 1);

        // Over smooth data the scheme's own rule, the trapezoidal one, keeps the balance exact.
        bool smooth = edges.TrueForAll(edge => _cubature.Roughness.Judge(new SiteBox(At(edge.From), At(edge.To)), Scrutiny.Corners).Axes == 0);
        var ends = new Samples();
        double sum = 0;
        foreach ((Point from, Point to, int first, int last) in edges)
        {
            double length = double.Hypot(to.X - from.X, to.Y - from.Y);
            _points.Reserved = (number, at, u) =>
            {
                double share = double.Hypot(at.X - from.X, at.Y - from.Y) / length;
                double? slope = balance is null ? null : double.Lerp(balance.At(first), balance.At(last), share) / k.At(At(at), u);
                Point normal = axis == 0 ? new Point((2 * _boundary) - 1, 0) : new Point(0, (2 * _boundary) - 5);
                if (slope is not null && _rule!.FixesValueAt(at.X, at.Y))
                    return Slope(number, at, u, slope, normal);

                // The scheme takes a flux condition at the value of each node, under that node's hat.
                return double.Lerp(
                    Slope(number, at, _solution.U[first], slope, normal), Slope(number, at, _solution.U[last], slope, normal), share);
            };
            ends.Clear();
            ends.Add(At(from), Share(from, to));
            ends.Add(At(to), Share(to, from));
            Samples rule = smooth && !(_mesh.Shape.Axisymmetric && from.X == 0 && axis == 1) ? ends : _cubature.Along(At(from), At(to));
            if (_mesh.Shape.Curves.Length > 0)
                rule.KeepInside(_mesh.Shape);
            sum += length * _points.Sum(rule);
        }

        return sum;
    }

    // The share of an edge that one end stands for. Along a radius, the halves have the radii of their middles.
    private double Share(Point end, Point other) =>
        _mesh.Shape.Axisymmetric && end.X > 0 ? ((3 * end.X) + other.X) / (8 * end.X) : 0.5;

    private static List<(Point From, Point To, int First, int Last)> EdgesOf(Grid grid, int side)
    {
        List<(Point, Point, int, int)> edges = [];
        Lattice lattice = grid.Lattice;
        for (int level = 0; level <= grid.Finest; level++)
        {
            foreach (Strip strip in lattice.OnSide(grid.Tree.LeavesOf(level), level, side))
            {
                for (int i = strip.Start; i < strip.End; i++)
                {
                    (int a, int b) = (i + (side == Shape.Right ? 1 : 0), strip.Row + (side == Shape.Top ? 1 : 0));
                    (int c, int d) = side < Shape.Bottom ? (a, b + 1) : (a + 1, b);
                    edges.Add((
                        new Point(lattice.X(level, a), lattice.Y(level, b)), new Point(lattice.X(level, c), lattice.Y(level, d)),
                        grid.IndexOf(level, a, b), grid.IndexOf(level, c, d)));
                }
            }
        }

        return edges;
    }

    private double OverCurve()
    {
        CurveSlopes? fitted = _slopes.Count > 0 && _rule!.Value is not null && !_solution.Model.IsFirstOrder
            ? new CurveSlopes(_solution, _boundary, _potential)
            : null;
        double sum = 0;
        for (int level = 0; level <= _mesh.Grid.Finest; level++)
        {
            double h = Math.Max(_mesh.Lattice.Hx(level), _mesh.Lattice.Hy(level));
            foreach (Strip strip in _mesh.CurveCells.Cut(level) - _mesh.Grid.Tree.Split(level))
            {
                for (int k = 4 * strip.Start; k < 4 * strip.End; k++)
                {
                    var polygon = new Polygon(_mesh.Lattice.Cell(level, k / 4, strip.Row).Quarter(k % 4), _mesh.Shape.Curves);
                    sum += polygon.Edges.Where(edge => edge.Tag == _boundary).Sum(edge => OverArc(edge.From, edge.To, h, fitted));
                }
            }
        }

        return sum;
    }

    // The arc is the parabola through the ends of a chord and the point of the curve beside its middle.
    private double OverArc(Point from, Point to, double cell, CurveSlopes? fitted)
    {
        double chord = double.Hypot(to.X - from.X, to.Y - from.Y);
        if (chord < 1e-12 * cell)
            return 0;
        var normal = new Point((to.Y - from.Y) / chord, (from.X - to.X) / chord);
        Point middle = Crossing.Along(from, to, 0.5);
        PointFormula levelSet = _mesh.Shape.Curves.Where(curve => curve.Boundary == _boundary)
            .MaxBy(curve => curve.LevelSet.At(middle.X, middle.Y))!.LevelSet;
        double here = levelSet.At(middle.X, middle.Y), step = 1e-3 * cell;
        double sagitta = -here * step / (levelSet.At(middle.X + (step * normal.X), middle.Y + (step * normal.Y)) - here);
        sagitta = Math.Abs(sagitta) < chord / 2 ? sagitta : 0;

        Samples line = _cubature.Along(At(from), At(to));
        var arc = new Samples();
        for (int k = 0; k < line.Count; k++)
        {
            Point at = line.Sites[k].Point;
            double s = double.Hypot(at.X - from.X, at.Y - from.Y) / chord, height = 4 * sagitta * s * (1 - s);
            double stretch = double.Hypot(chord, 4 * sagitta * (1 - (2 * s)));
            arc.Add(At(new Point(at.X + (height * normal.X), at.Y + (height * normal.Y))), stretch * line.Weights[k]);
        }

        _points.Reserved = (number, at, u) =>
        {
            Point n = CurveSlopes.NormalOf(levelSet, at, cell);
            return Slope(number, at, u, _rule!.FixesValueAt(at.X, at.Y) ? fitted?.At(at, n, cell) : null, n);
        };
        return _points.Sum(arc);
    }

    // The outward slope of what a reserved array stands for, given that of the potential if it has been measured.
    private double Slope(int number, Point at, double u, double? measured, Point normal)
    {
        (Expr of, PointFormula rate) = _slopes[number];
        double potentialRate = _potentialRate.At(At(at), u);
        if (measured is null && _given is not null && !_rule!.FixesValueAt(at.X, at.Y))
        {
            double given = _given.At(At(at), u);
            if (!_rule.IsOfPotential)
                return rate.At(At(at), u) * given;
            measured = given;
        }

        if (measured is double slope && double.IsFinite(slope) && (of.Id == _potential.Id || potentialRate != 0))
            return of.Id == _potential.Id ? slope : rate.At(At(at), u) * slope / potentialRate;
        return rate.At(At(at), u) * ((normal.X * _interpolant.DerivativeAt(at.X, at.Y, LocalFit.Dx))
            + (normal.Y * _interpolant.DerivativeAt(at.X, at.Y, LocalFit.Dy)));
    }

    private Site At(Point point) => new(point, _solution.Time);
}
