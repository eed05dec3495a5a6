namespace AdaptiveFd;

/// <summary>
/// The outward slope of φ(u) on a Dirichlet curve. Each link that ends on the curve has the slope there of the parabola
/// that the scheme lays through it, which is second order. Between the links, a weighted plane is fitted to those.
/// </summary>
internal sealed class CurveSlopes
{
    /// <summary>The step of the differences of formulas, in cells.</summary>
    public const double Step = 1e-4;

    // The links within this many cells of a point count for it.
    private const double Radius = 2;

    // With links at one place alone, this leaves their mean.
    private const double Ridge = 1e-6;

    private readonly Snapshot _solution;
    private readonly int _boundary;
    private readonly List<End> _ends = [];
    private readonly Dictionary<double, ILookup<MultiIndex, End>> _buckets = [];

    public CurveSlopes(Snapshot solution, int boundary, Expr potential)
    {
        _solution = solution;
        _boundary = boundary;
        Mesh mesh = solution.Mesh;
        double[] values = solution.Evaluate(potential);
        var onCurve = new PointFormula(potential.Replace(Formula.U, solution.Model.Rules[boundary]!.Value!.Formula));
        Dictionary<int, Point> ends = mesh.Given.Where(given => given.Source == boundary)
            .DistinctBy(given => given.Index).ToDictionary(given => given.Index, given => given.At);
        for (int r = 0; r < mesh.Irregular.Count; r++)
        {
            for (int slot = 0; slot < mesh.Irregular[r].Stencil.Slots && mesh.InDomain(mesh.Irregular[r].Node); slot++)
            {
                if (mesh.Irregular[r, slot] is { IsMissing: false } end && ends.TryGetValue(end.Index, out Point at))
                    Add(r, slot, at, values, onCurve);
            }
        }
    }

    /// <summary>The slope at a point of the curve, or NaN if no link ends near it.</summary>
    public double At(Point point, Point normal, double cell)
    {
        double slope = double.NaN;
        for (double radius = Radius * cell; double.IsNaN(slope) && radius <= 4 * Radius * cell; radius *= 2)
            slope = Fit(point, normal, radius);
        return slope;
    }

    private IEnumerable<End> Near(Point point, double radius)
    {
        Point origin = _solution.Mesh.Lattice.Box.Low;
        MultiIndex Bucket(Point at) =>
            MultiIndex.ByAxis(at.Dimension, axis => (int)((at[axis] - origin[axis]) / radius));
        if (!_buckets.TryGetValue(radius, out ILookup<MultiIndex, End>? buckets))
            _buckets[radius] = buckets = _ends.ToLookup(end => Bucket(end.At));
        MultiIndex own = Bucket(point);
        return MultiIndex.Within(1, point.Dimension).SelectMany(step => buckets[own + step]);
    }

    private double Fit(Point point, Point normal, double radius)
    {
        int terms = 1 + point.Dimension;
        double[,] matrix = new double[terms, terms];
        double[] right = new double[terms];
        foreach (End end in Near(point, radius))
        {
            // A link around a corner, or across a thin wall, belongs to another face.
            Point offset = (end.At - point) / radius;
            double nearness = Math.Max(0, 1 - offset.Dot(offset));
            double weight = end.Weight * Math.Max(0, end.Normal.Dot(normal) - 0.5) * nearness * nearness;
            Point along = offset - (offset.Dot(normal) * normal);
            ReadOnlySpan<double> basis = [1, along.X, along.Y, along.Z];
            for (int p = 0; p < terms && weight > 0; p++)
            {
                right[p] += weight * basis[p] * end.Slope;
                for (int q = 0; q < terms; q++)
                    matrix[p, q] += weight * ((basis[p] * basis[q]) + (p == q && p > 0 ? Ridge : 0));
            }
        }

        DenseSystem.Solve(matrix, right);
        return right[0];
    }

    private void Add(int number, int slot, Point at, double[] values, PointFormula onCurve)
    {
        Mesh mesh = _solution.Mesh;
        IrregularNode node = mesh.Irregular[number];
        (int end, double p) = mesh.Irregular[number, slot];
        (int opposite, double m) = mesh.Irregular[number, Axes.Opposite(slot)];
        double rise = (values[end] - values[node.Node]) / p;
        if (m > 0)
            rise += p * (rise + ((values[opposite] - values[node.Node]) / m)) / (p + m);

        // What the boundary data contributes along the curve is taken off.
        Point spacings = mesh.Lattice.Spacings(node.Level);
        Point link = node.Stencil.Offset(slot).Times(spacings);
        Point normal = mesh.Shape.CurveAt(at, boundary => boundary == _boundary).NormalAt(at, spacings, Step);
        double across = link.Dot(normal);
        Point aside = Step * (link - (across * normal));
        double alongCurve =
            (onCurve.At(at + aside, _solution.Time) - onCurve.At(at - aside, _solution.Time)) / (2 * Step);
        double slope = (rise - alongCurve) / across;
        if (across > 0 && double.IsFinite(slope))
            _ends.Add(new End(at, normal, slope, Math.Pow(across / link.Length, 4)));
    }

    private sealed record End(Point At, Point Normal, double Slope, double Weight);
}
