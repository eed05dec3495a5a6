namespace AdaptiveFd;

/// <summary>A smooth piece of a named curve: the domain lies where the level set is negative.</summary>
/// <param name="Boundary">Its number among the boundaries. The four sides come first.</param>
/// <param name="LevelSet">A function of x and y.</param>
internal sealed record Curve(int Boundary, PointFormula LevelSet);

/// <summary>The domain of a problem: a box, cut by curves, and how its sides join.</summary>
internal sealed class Shape
{
    public const int Left = 0, Right = 1, Bottom = 2, Top = 3, Sides = 4;

    private const int SearchDepth = 14, SearchCells = 3000;

    public Shape(Problem problem, Func<Expr, Expr> bind)
    {
        (Box, PeriodicX, PeriodicY, Axisymmetric) =
            (problem.Box.Validated("domain"), problem.PeriodicX, problem.PeriodicY, problem.Axisymmetric);
        if (Axisymmetric && (Box.Left < 0 || PeriodicX))
            throw new ProblemException(
                "In an axisymmetric problem x is the radius, so it can be neither negative nor periodic.", "domain.axisymmetric");
        List<string> names = ["left", "right", "bottom", "top"];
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

        (Names, Curves) = (names, [.. curves]);
        LevelSet = LevelSetOf(_ => true);
        Id = Fingerprint.Of(0).With([Box.Left, Box.Right, Box.Bottom, Box.Top]).With(LevelSet.Id);
        Inside = new PointFormula(LevelSet);
        RequireMatchingSeams();
    }

    public Box Box { get; }

    public bool PeriodicX { get; }

    public bool PeriodicY { get; }

    public bool Axisymmetric { get; }

    /// <summary>The names of the boundaries: the four sides, then the curves.</summary>
    public IReadOnlyList<string> Names { get; }

    public Curve[] Curves { get; }

    /// <summary>Negative in the domain, as far as the curves go.</summary>
    public Expr LevelSet { get; }

    public PointFormula Inside { get; }

    public Fingerprint Id { get; }

    public bool IsPeriodic(int side) => side < Sides && (side < Bottom ? PeriodicX : PeriodicY);

    /// <summary>The level set of the boundaries that are chosen.</summary>
    public Expr LevelSetOf(Func<int, bool> chosen) =>
        Curves.Where(curve => chosen(curve.Boundary)).Select(curve => curve.LevelSet.Formula)
            .DefaultIfEmpty(-1).Aggregate((a, b) => Formula.Max(a, b));

    /// <summary>Data that is 0 outside the domain, so that the curves are among its jumps. One may be left out.</summary>
    public Expr Within(Expr data, int except = -1) => Formula.If(LevelSetOf(boundary => boundary != except) < 0, data, 0);

    /// <summary>Whether a point is in the domain or on its boundary, to within rounding.</summary>
    public bool Contains(double x, double y)
    {
        double dx = 1e-10 * Box.Width, dy = 1e-10 * Box.Height;
        return x >= Box.Left - dx && x <= Box.Right + dx && y >= Box.Bottom - dy && y <= Box.Top + dy
            && (Inside.At(x, y) <= 0 || Inside.At(x - dx, y - dy) <= 0 || Inside.At(x + dx, y - dy) <= 0
                || Inside.At(x - dx, y + dy) <= 0 || Inside.At(x + dx, y + dy) <= 0);
    }

    /// <summary>
    /// Looks for a point of the domain where a formula is positive. Boxes that interval arithmetic cannot rule out
    /// are sampled and quartered, the largest first, up to a budget.
    /// </summary>
    public Point? FindPositive(Expr formula, Interval time, Box? within = null)
    {
        Expr target = Curves.Length == 0 ? formula : Formula.If(within is null ? LevelSet < 0 : LevelSet <= 0, formula, 0);
        var bounds = new IntervalFormula(target);
        Box whole = within ?? Box;
        if (bounds.Over(whole, time).High <= 0)
            return null;
        var values = new PointFormula(target);
        var pending = new Queue<(Box Box, int Depth)>([(whole, 0)]);
        int times = formula.Has(Uses.Time) ? 5 : 1;
        for (int visited = 0; visited < SearchCells && pending.TryDequeue(out (Box Box, int Depth) next); visited++)
        {
            Box box = next.Box;
            if (bounds.Over(box, time).High <= 0)
                continue;
            double x = box.Left + (box.Width / 2), y = box.Bottom + (box.Height / 2);
            for (int k = 0; k < times; k++)
            {
                if (values.At(x, y, double.Lerp(time.Low, time.High, k / 4.0)) > 0)
                    return new Point(x, y);
            }

            for (int k = 0; k < (box.Width == 0 || box.Height == 0 ? 2 : 4) && next.Depth < SearchDepth; k++)
                pending.Enqueue((box.Quarter(k), next.Depth + 1));
        }

        return null;
    }

    /// <summary>The curve that excludes a point most strongly.</summary>
    public Curve CurveAt(double x, double y) => Curves.Length == 1 ? Curves[0] : Curves.MaxBy(curve => curve.LevelSet.At(x, y))!;

    /// <summary>A side of the box, as a box without width.</summary>
    public Box Side(int side) => side switch
    {
        Left => Box with { Right = Box.Left },
        Right => Box with { Left = Box.Right },
        Bottom => Box with { Top = Box.Bottom },
        _ => Box with { Bottom = Box.Top },
    };

    private void RequireMatchingSeams()
    {
        const int Samples = 1024;
        for (int k = 0; k < 2 * Samples && Curves.Length > 0; k++)
        {
            double share = ((k / 2) + 0.5) / Samples, x = Box.Left + (share * Box.Width), y = Box.Bottom + (share * Box.Height);
            (Point a, Point b) = k % 2 == 0
                ? (new Point(Box.Left, y), new Point(Box.Right, y))
                : (new(x, Box.Bottom), new(x, Box.Top));
            if (IsPeriodic(2 * (k % 2)) && Contains(a.X, a.Y) != Contains(b.X, b.Y))
                throw new ProblemException(
                    $"The domain is not periodic: it holds only one of {a} and {b}, which are joined.", "domain.periodic");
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
