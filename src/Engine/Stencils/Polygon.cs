namespace AdaptiveFd;

/// <summary>A rectangle clipped by curves, each of which it follows by a chord.</summary>
internal sealed class Polygon
{
    /// <summary>
    /// Counterclockwise. Each tag belongs to the edge that starts at its point: a side of the rectangle, or a curve's
    /// boundary.
    /// </summary>
    private readonly List<(Point Start, int Tag)> _corners;

    public Polygon(Box box, IEnumerable<Curve> curves)
    {
        _corners =
        [
            (new Point(box.Left, box.Bottom), Shape.Bottom), (new Point(box.Right, box.Bottom), Shape.Right),
            (new Point(box.Right, box.Top), Shape.Top), (new Point(box.Left, box.Top), Shape.Left),
        ];
        foreach (Curve curve in curves)
            _corners = Clip(curve);

        // Relative to a corner, so that a small polygon far from the origin keeps its digits.
        Point origin = IsEmpty ? default : _corners[0].Start;
        double momentX = 0, momentY = 0;
        foreach ((Point from, Point to, _) in Edges)
        {
            double ax = from.X - origin.X, ay = from.Y - origin.Y, bx = to.X - origin.X, by = to.Y - origin.Y;
            double area = ((ax * by) - (bx * ay)) / 2;
            (Area, momentX, momentY) = (Area + area, momentX + (area * (ax + bx) / 3), momentY + (area * (ay + by) / 3));
        }

        Centroid = Area > 0 ? new Point(origin.X + (momentX / Area), origin.Y + (momentY / Area)) : origin;
    }

    public bool IsEmpty => _corners.Count == 0;

    public double Area { get; }

    public Point Centroid { get; }

    public IEnumerable<(Point From, Point To, int Tag)> Edges =>
        _corners.Select((corner, k) => (corner.Start, _corners[(k + 1) % _corners.Count].Start, corner.Tag));

    private List<(Point, int)> Clip(Curve curve)
    {
        List<(Point, int)> kept = [];
        bool[] inside = [.. _corners.Select(corner => curve.LevelSet.At(corner.Start.X, corner.Start.Y) < 0)];
        for (int k = 0; k < _corners.Count; k++)
        {
            int next = (k + 1) % _corners.Count;
            (Point from, Point to) = (_corners[k].Start, _corners[next].Start);
            if (inside[k])
                kept.Add(_corners[k]);
            if (inside[k] && !inside[next])
                kept.Add((Crossing.Along(from, to, Crossing.Root(curve.LevelSet, from, to)), curve.Boundary));
            else if (!inside[k] && inside[next])
                kept.Add((Crossing.Along(to, from, Crossing.Root(curve.LevelSet, to, from)), _corners[k].Tag));
        }

        return kept;
    }
}
