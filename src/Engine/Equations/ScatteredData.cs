using NetTopologySuite.Geometries;
using NetTopologySuite.Triangulate;
using NetTopologySuite.Triangulate.QuadEdge;

namespace AdaptiveFd;

/// <summary>
/// Values at scattered points, interpolated linearly on their Delaunay triangulation. Use it in formulas through
/// <see cref="Formula.Field(ScatteredData)"/>.
/// </summary>
/// <remarks>
/// A point whose value is NaN is missing, and is left out. Values at the same point are averaged. Outside the hull of the
/// points, the value at the nearest point of the hull holds. Points on one line are refused.
/// </remarks>
public sealed class ScatteredData
{
    /// <summary>Copies and triangulates the points.</summary>
    /// <exception cref="ProblemException">The lengths differ, a number is infinite, or the points span no area.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public ScatteredData(
        ReadOnlySpan<double> x, ReadOnlySpan<double> y, ReadOnlySpan<double> values, CancellationToken cancellation = default)
    {
        if (x.Length != y.Length || x.Length != values.Length)
            throw new ProblemException(
                $"The data has {x.Length} x, {y.Length} y and {values.Length} values, which must be equally many.");
        if (x.Length > Limits.DataPoints)
            throw new ProblemException($"The data has {x.Length} points, and the limit is {Limits.DataPoints}.");
        var samples = new List<(double X, double Y, double Value)>(x.Length);
        for (int i = 0; i < x.Length; i++)
        {
            if (double.IsNaN(values[i]))
                continue;
            if (!(Math.Abs(x[i]) < 1e100 && Math.Abs(y[i]) < 1e100 && double.IsFinite(values[i])))
                throw new ProblemException(Invariant($"Data point {i + 1} is not finite: {x[i]}, {y[i]}, {values[i]}."));
            samples.Add((x[i] + 0.0, y[i] + 0.0, values[i]));
        }

        samples.Sort();
        var points = new List<Point>();
        var means = new List<double>();
        for (int first = 0, end = 0; first < samples.Count; first = end)
        {
            double sum = 0;
            for (; end < samples.Count && samples[end].X == samples[first].X && samples[end].Y == samples[first].Y; end++)
                sum += samples[end].Value;
            points.Add(new Point(samples[first].X, samples[first].Y));
            means.Add(sum / (end - first));
        }

        Points = points.AsReadOnly();
        Field = new TriangleField([.. points], [.. means], Triangulate(points, cancellation));
    }

    /// <summary>The distinct points that have a value, ordered by x and then by y.</summary>
    public IReadOnlyList<Point> Points { get; }

    internal DataField Field { get; }

    private static int[] Triangulate(List<Point> points, CancellationToken cancellation)
    {
        // Shifted and scaled to the unit square, so that the triangles do not depend on the units.
        Box bounds = points.Count < 3 ? default : TriangleField.Bounds(points);
        double size = Math.Max(bounds.Width, bounds.Height);
        var corners = new List<int>();
        if (size > 0)
        {
            // The mesh starts from a frame far away, or thin triangles along the hull would be lost to it.
            var mesh = new QuadEdgeSubdivision(new Envelope(-100, 101, -100, 101), 1e-13);
            var builder = new IncrementalDelaunayTriangulator(mesh);
            try
            {
                foreach (int i in InsertionOrder(points, bounds))
                {
                    cancellation.ThrowIfCancellationRequested();
                    builder.InsertSite(new Vertex((points[i].X - bounds.Left) / size, (points[i].Y - bounds.Bottom) / size, i));
                }
            }
            catch (LocateFailureException)
            {
                throw new ProblemException("The data points cannot be triangulated: some are too close to tell apart.");
            }

            foreach (Vertex[] v in mesh.GetTriangleVertices(includeFrame: false))
            {
                if (Math.Abs(((v[1].X - v[0].X) * (v[2].Y - v[0].Y)) - ((v[2].X - v[0].X) * (v[1].Y - v[0].Y))) > 1e-15)
                    corners.AddRange(v.Select(vertex => (int)vertex.Z));
            }
        }

        return corners.Count > 0 ? [.. corners] : throw new ProblemException(
            points.Count < 3 ? $"Only {points.Count} distinct data points have a value. Interpolation in the plane needs three."
            : $"The {points.Count} distinct data points lie on one line. Interpolation in the plane needs three that do not.");
    }

    // Rounds of growing size keep the flips per point few, and a Z curve within each round keeps the walks short.
    private static int[] InsertionOrder(List<Point> points, Box bounds)
    {
        int[] order = [.. Enumerable.Range(0, points.Count)];
        ulong[] keys = Array.ConvertAll(order, i =>
        {
            int column = (int)(65535 * (points[i].X - bounds.Left) / Math.Max(bounds.Width, double.Epsilon));
            int row = (int)(65535 * (points[i].Y - bounds.Bottom) / Math.Max(bounds.Height, double.Epsilon));
            ulong key = 64 - (ulong.TrailingZeroCount(Fingerprint.Mix((ulong)i + 1)) / 3);
            for (int bit = 15; bit >= 0; bit--)
                key = (key << 2) | (uint)((((row >> bit) & 1) << 1) | ((column >> bit) & 1));
            return key;
        });
        Array.Sort(keys, order);
        return order;
    }
}
