using NetTopologySuite.Geometries;
using NetTopologySuite.Index.Strtree;

namespace AdaptiveFd;

/// <summary>A piecewise linear function on triangles, continued by its value at the nearest point of their outline.</summary>
internal sealed class TriangleField : DataField
{
    private const double Slack = 1e-12;

    private readonly Point[] _points;
    private readonly double[] _values;
    private readonly int[] _corners;
    private readonly STRtree<int> _triangles = new();
    private readonly (int From, int To)[] _outline;

    public TriangleField(Point[] points, double[] values, int[] corners)
    {
        (_points, _values, _corners) = (points, values, corners);
        long[] edges = new long[corners.Length];
        for (int first = 0; first < corners.Length; first += 3)
        {
            Box box = Bounds([points[corners[first]], points[corners[first + 1]], points[corners[first + 2]]]);
            _triangles.Insert(new Envelope(box.Left, box.Right, box.Bottom, box.Top), first);
            for (int k = 0; k < 3; k++)
            {
                int a = corners[first + k], b = corners[first + ((k + 1) % 3)];
                edges[first + k] = ((long)Math.Min(a, b) << 32) | (uint)Math.Max(a, b);
            }
        }

        _triangles.Build();
        Array.Sort(edges);
        _outline =
            [.. edges.Where((edge, i) => (i == 0 || edges[i - 1] != edge) && (i + 1 == edges.Length || edges[i + 1] != edge))
            .Select(edge => ((int)(edge >> 32), (int)edge))];
        Id = points.Aggregate(Fingerprint.Of(0).With(values), (id, point) => id.With(point.X).With(point.Y));
        Range = new Interval(values.Min(), values.Max());
    }

    public override Fingerprint Id { get; }

    public override Interval Range { get; }

    public static Box Bounds(IReadOnlyList<Point> points) =>
        new(points.Min(p => p.X), points.Max(p => p.X), points.Min(p => p.Y), points.Max(p => p.Y));

    public override double At(double x, double y)
    {
        foreach (int first in _triangles.Query(new Envelope(x, x, y, y)))
        {
            int i = _corners[first], j = _corners[first + 1], k = _corners[first + 2];
            Point a = _points[i], b = _points[j], c = _points[k];
            double area = ((b.X - a.X) * (c.Y - a.Y)) - ((c.X - a.X) * (b.Y - a.Y));
            double s = (((x - a.X) * (c.Y - a.Y)) - ((c.X - a.X) * (y - a.Y))) / area;
            double t = (((b.X - a.X) * (y - a.Y)) - ((x - a.X) * (b.Y - a.Y))) / area;
            if (s >= -Slack && t >= -Slack && s + t <= 1 + Slack)
                return Math.Clamp(
                    _values[i] + (s * (_values[j] - _values[i])) + (t * (_values[k] - _values[i])), Range.Low, Range.High);
        }

        double least = double.PositiveInfinity, value = double.NaN;
        foreach ((int from, int to) in _outline)
        {
            Point a = _points[from];
            double ex = _points[to].X - a.X, ey = _points[to].Y - a.Y;
            double along = Math.Clamp((((x - a.X) * ex) + ((y - a.Y) * ey)) / ((ex * ex) + (ey * ey)), 0, 1);
            double dx = a.X + (along * ex) - x, dy = a.Y + (along * ey) - y, distance = (dx * dx) + (dy * dy);
            if (distance < least)
                (least, value) = (distance, double.Lerp(_values[from], _values[to], along));
        }

        return value;
    }
}
