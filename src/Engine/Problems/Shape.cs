namespace AdaptiveFd;

/// <summary>A smooth piece of a named curve, or in space of a surface: the domain lies where it is negative.</summary>
/// <param name="Boundary">Its number among the boundaries. The sides come first.</param>
/// <param name="LevelSet">A function of position.</param>
internal sealed record Curve(int Boundary, PointFormula LevelSet)
{
    /// <summary>The outward unit normal, from differences over a small share of a cell.</summary>
    public Point NormalAt(Point at, Point cell, double share = 1e-3)
    {
        double Slope(int axis, double step) =>
            (LevelSet.At(at.Moved(axis, step)) - LevelSet.At(at.Moved(axis, -step))) / step;
        var gradient = Point.ByAxis(at.Dimension, axis => Slope(axis, share * cell[axis]));
        return gradient / gradient.Length;
    }
}

/// <summary>The domain of a problem: a box, cut by curves, and how its sides join.</summary>
internal sealed class Shape
{
    private const int SearchDepth = 14, SearchCells = 3000, SearchTimes = 5;

    // A point this share of the box outside the domain is on its boundary.
    private const double Rounding = 1e-10;

    public Shape(Problem problem, Func<Expr, Expr> bind)
    {
        Box = problem.Box.Validated("domain");
        Periodic = problem.Periodic;
        Symmetry = problem.Coordinates.Symmetry;
        RequireFittingSymmetry(problem);
        List<string> names = [.. SideNames[..Sides]];
        List<Curve> curves = [];
        foreach ((string name, Expr inequality) in problem.Inside.OrderBy(entry => entry.Key, StringComparer.Ordinal))
        {
            string part = "domain.inside." + name;
            if (name == "all" || names.Contains(name))
                throw new ProblemException($"A curve cannot be called '{name}', which already names a boundary.", part);
            Expr levelSet = LevelSetOf(bind(inequality).RequireData($"The curve '{name}'", part, timeless: true), part);
            curves.AddRange(levelSet.Nodes(node => !node.Is(Op.Max)).Where(node => !node.Is(Op.Max))
                .Select(piece => new Curve(names.Count, new PointFormula(piece))));
            names.Add(name);
        }

        Names = names;
        Curves = [.. curves];
        LevelSet = LevelSetOf(_ => true);
        Id = Fingerprint.Of(0).With([Box.Left, Box.Right, Box.Bottom, Box.Top, Box.Back, Box.Front]).With(LevelSet.Id);
        Inside = new PointFormula(LevelSet);
        RequireMatchingSeams();
    }

    public Box Box { get; }

    public int Dimension => Box.Dimension;

    /// <summary>The number of the sides of the box.</summary>
    public int Sides => 2 * Dimension;

    /// <summary>The set of axes whose sides are joined.</summary>
    public int Periodic { get; }

    public Symmetry Symmetry { get; }

    /// <summary>The names of the boundaries: the sides, then the curves.</summary>
    public IReadOnlyList<string> Names { get; }

    public Curve[] Curves { get; }

    /// <summary>Negative in the domain, as far as the curves go.</summary>
    public Expr LevelSet { get; }

    public PointFormula Inside { get; }

    public Fingerprint Id { get; }

    public static string[] SideNames => ["left", "right", "bottom", "top", "back", "front"];

    public bool IsSide(int boundary) => boundary < Sides;

    public bool IsPeriodic(int boundary) => IsSide(boundary) && Periodic.Has(Axes.Of(boundary));

    /// <summary>The level set of the boundaries that are chosen.</summary>
    public Expr LevelSetOf(Func<int, bool> chosen) =>
        Curves.Where(curve => chosen(curve.Boundary)).Select(curve => curve.LevelSet.Formula)
            .DefaultIfEmpty(-1).Aggregate((a, b) => Formula.Max(a, b));

    /// <summary>
    /// Data that is 0 outside the domain, so that the curves are among its jumps. One may be left out.
    /// </summary>
    public Expr Within(Expr data, int except = -1) =>
        Formula.If(LevelSetOf(boundary => boundary != except) < 0, data, 0);

    /// <summary>Whether a point is in the domain or on its boundary, to within rounding.</summary>
    public bool Contains(Point at)
    {
        Point margin = Rounding * Box.Size;
        bool inside = Inside.At(at) <= 0;
        for (int corner = 0; corner < 1 << Dimension && !inside; corner++)
            inside = Inside.At(Box.Around(at, margin).Corner(corner)) <= 0;
        return inside && Box.Widened(margin).Contains(at);
    }

    /// <summary>
    /// Looks for a point of the domain where a formula is positive. Boxes that interval arithmetic cannot rule out
    /// are sampled and halved, the largest first, up to a budget.
    /// </summary>
    public Point? FindPositive(Expr formula, Interval time, Box? within = null)
    {
        Expr target = Curves.Length == 0
            ? formula
            : Formula.If(within is null ? LevelSet < 0 : LevelSet <= 0, formula, 0);
        var bounds = new IntervalFormula(target);
        Box whole = within ?? Box;
        if (bounds.Over(whole, time).High <= 0)
            return null;
        var values = new PointFormula(target);
        var pending = new Queue<(SiteBox Box, int Depth)>([(new SiteBox(whole, time), 0)]);
        int times = formula.Has(Uses.Time) ? SearchTimes : 1;
        for (int visited = 0; visited < SearchCells && pending.TryDequeue(out (SiteBox Box, int Depth) next); visited++)
        {
            if (bounds.Over(next.Box).High <= 0)
                continue;
            Point middle = next.Box.Middle.PointIn(Dimension);
            for (int k = 0; k < times; k++)
            {
                if (values.At(middle, double.Lerp(time.Low, time.High, k / (SearchTimes - 1.0))) > 0)
                    return middle;
            }

            foreach (SiteBox part in next.Depth < SearchDepth ? next.Box.Halved(next.Box.Extents & Site.SpaceAxes) : [])
                pending.Enqueue((part, next.Depth + 1));
        }

        return null;
    }

    /// <summary>The curve that excludes a point most strongly, among those of some boundaries or of all.</summary>
    public Curve CurveAt(Point at, Func<int, bool>? chosen = null) => Curves.Length == 1
        ? Curves[0]
        : Curves.Where(curve => chosen?.Invoke(curve.Boundary) != false).MaxBy(curve => curve.LevelSet.At(at))!;

    private void RequireFittingSymmetry(Problem problem)
    {
        string key = problem.Spherical ? "spherical" : "axisymmetric";
        string? fault = problem is { Spherical: true, Axisymmetric: true }
            ? "A problem is axisymmetric or spherical, not both."
            : problem.Spherical && Dimension > 1 ? "A spherical problem has one coordinate, the radius x."
            : problem.Axisymmetric && Dimension > 2
                ? "An axisymmetric problem has the radius x and at most the height y."
            : Symmetry.IsRadial && (Box.Left < 0 || Periodic.Has(0))
                ? $"In {(problem.Spherical ? "a" : "an")} {key} problem x is the radius, so it can be neither negative "
                    + "nor periodic."
            : null;
        if (fault is not null)
            throw new ProblemException(fault, "domain." + key);
        if (Periodic >> Dimension != 0)
            throw new ProblemException(
                $"The box has no axis {Axes.Name(int.Log2(Periodic))} to be periodic.", "domain.periodic");
    }

    private void RequireMatchingSeams()
    {
        const int SampleBits = 10;
        for (int axis = 0; axis < Dimension && Curves.Length > 0; axis++)
        {
            int across = 1 << (SampleBits / Math.Max(1, Dimension - 1));
            foreach (Point a in Periodic.Has(axis) ? Box.Side(2 * axis).Centres(across) : [])
            {
                Point b = a.With(axis, Box[axis].High);
                if (Contains(a) == Contains(b))
                    continue;
                throw new ProblemException(
                    $"The domain is not periodic: it holds only one of {a} and {b}, which are joined.",
                    "domain.periodic");
            }
        }
    }

    /// <summary>A function that is negative where an inequality, or a combination of them, holds.</summary>
    private static Expr LevelSetOf(Expr inequality, string part)
    {
        static bool IsLogic(Expr node) => node.Is(Op.And) || node.Is(Op.Or) || node.Is(Op.Not);
        return inequality.Fold<Expr>(node => !IsLogic(node), (node, args) =>
            IsLogic(node) ? node.Op
                switch
            { Op.And => Formula.Max(args[0], args[1]), Op.Or => Formula.Min(args[0], args[1]), _ => -args[0] }
            : node.Is(Op.Less) || node.Is(Op.LessOrEqual) ? node.Args[0] - node.Args[1]
            : node.IsNumber(0) || node.IsNumber(1) ? 0.5 - node
            : throw new ProblemException(
                $"A curve is given by an inequality such as r < 1, but {node.Describe()} is none.", part));
    }
}
