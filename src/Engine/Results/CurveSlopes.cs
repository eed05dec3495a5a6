namespace AdaptiveFd;

/// <summary>
/// The outward slope of φ(u) on a Dirichlet curve. Each arm that ends on the curve has the slope there of the parabola
/// that the scheme lays through it, which is second order. Between the arms, a weighted line is fitted to those.
/// </summary>
internal sealed class CurveSlopes
{
    // The arms within this many cells of a point count for it.
    private const double Radius = 2;

    // The step of the differences of formulas, in cells.
    private const double Step = 1e-4;

    private readonly Snapshot _solution;
    private readonly int _boundary;
    private readonly List<(Point At, Point Normal, double Slope, double Weight)> _arms = [];

    public CurveSlopes(Snapshot solution, int boundary, Expr potential)
    {
        _solution = solution;
        _boundary = boundary;
        Mesh mesh = solution.Mesh;
        double[] values = solution.Evaluate(potential);
        var onCurve = new PointFormula(potential.Replace(Formula.U, solution.Model.Rules[boundary]!.Value!.Formula));
        Dictionary<int, Point> ends = mesh.Given.Where(given => given.Source == boundary)
            .DistinctBy(given => given.Index).ToDictionary(given => given.Index, given => given.At);
        foreach (ref readonly Row row in mesh.Rows.AsSpan())
        {
            for (int slot = 0; slot < row.Star.Arms && mesh.InDomain(row.Node); slot++)
            {
                if (row.Arms[slot].Reach > 0 && ends.TryGetValue(row.Arms[slot].End, out Point at))
                    Add(row, slot, at, values, onCurve);
            }
        }

        _arms.Sort((a, b) => a.At.X.CompareTo(b.At.X));
    }

    /// <summary>The unit normal of a level set, from differences over a small share of a cell.</summary>
    public static Point NormalOf(PointFormula levelSet, Point at, double cell)
    {
        double d = Step * cell;
        double x = levelSet.At(at.X + d, at.Y) - levelSet.At(at.X - d, at.Y);
        double y = levelSet.At(at.X, at.Y + d) - levelSet.At(at.X, at.Y - d);
        return new Point(x / double.Hypot(x, y), y / double.Hypot(x, y));
    }

    /// <summary>The slope at a point of the curve, or NaN if no arm ends near it.</summary>
    public double At(Point point, Point normal, double cell)
    {
        double slope = double.NaN;
        for (double radius = Radius * cell; double.IsNaN(slope) && radius <= 4 * Radius * cell; radius *= 2)
            slope = Fit(point, normal, radius);
        return slope;
    }

    private double Fit(Point point, Point normal, double radius)
    {
        var byX = Comparer<(Point At, Point, double, double)>.Create((a, b) => a.At.X.CompareTo(b.At.X));
        int first = _arms.BinarySearch((point with { X = point.X - radius }, default, 0, 0), byX);
        double w = 0, ws = 0, wss = 0, wq = 0, wsq = 0;
        for (int k = first < 0 ? ~first : first; k < _arms.Count && _arms[k].At.X < point.X + radius; k++)
        {
            (Point at, Point own, double slope, double weight) = _arms[k];
            double dx = (at.X - point.X) / radius, dy = (at.Y - point.Y) / radius;

            // An arm around a corner, or across a thin wall, belongs to another face.
            double facing = Math.Max(0, (own.X * normal.X) + (own.Y * normal.Y) - 0.5);
            weight *= facing * Math.Pow(Math.Max(0, 1 - (dx * dx) - (dy * dy)), 2);
            double s = (dy * normal.X) - (dx * normal.Y);
            w += weight;
            ws += weight * s;
            wss += weight * s * s;
            wq += weight * slope;
            wsq += weight * s * slope;
        }

        // With arms at one place alone, this leaves their mean.
        wss += 1e-6 * w;
        return ((wss * wq) - (ws * wsq)) / ((w * wss) - (ws * ws));
    }

    private void Add(in Row row, int slot, Point at, double[] values, PointFormula onCurve)
    {
        Lattice lattice = _solution.Mesh.Lattice;
        (Arm arm, Arm opposite) = (row.Arms[slot], row.Arms[slot ^ 1]);
        double dx = row.Star.Arm(slot).I * lattice.Hx(row.Level), dy = row.Star.Arm(slot).J * lattice.Hy(row.Level);
        double length = double.Hypot(dx, dy);
        double rise = (values[arm.End] - values[row.Node]) / arm.Reach;
        if (opposite.Reach > 0)
            rise += arm.Reach * (rise + ((values[opposite.End] - values[row.Node]) / opposite.Reach)) / (arm.Reach + opposite.Reach);

        PointFormula levelSet = _solution.Model.Shape.Curves.Where(curve => curve.Boundary == _boundary)
            .MaxBy(curve => curve.LevelSet.At(at.X, at.Y))!.LevelSet;
        Point n = NormalOf(levelSet, at, length);
        double d = Step * length, time = _solution.Time;
        double alongCurve = (onCurve.At(at.X - (d * n.Y), at.Y + (d * n.X), time) - onCurve.At(at.X + (d * n.Y), at.Y - (d * n.X), time)) / (2 * d);
        double cosine = ((dx * n.X) + (dy * n.Y)) / length, sine = ((dy * n.X) - (dx * n.Y)) / length;
        double slope = ((rise / length) - (sine * alongCurve)) / cosine;
        if (cosine > 0 && double.IsFinite(slope))
            _arms.Add((at, n, slope, Math.Pow(cosine, 4)));
    }
}
