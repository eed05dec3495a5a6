namespace AdaptiveFd;

/// <summary>A closed path whose edges each have a tag, and its clipping by a curve (Sutherland and Hodgman).</summary>
/// <param name="Vertices">In order. Each tag belongs to the edge that starts at its vertex.</param>
internal sealed record Polygon(List<(Point At, int Tag)> Vertices)
{
    public IEnumerable<(Point From, Point To, int Tag)> Edges =>
        Vertices.Select((vertex, k) => (vertex.At, Vertices[(k + 1) % Vertices.Count].At, vertex.Tag));

    /// <summary>
    /// The part inside a curve. Its new edges, which follow the curve by chords, get its tag.
    /// </summary>
    public Polygon Clipped(CurveCuts curve)
    {
        var kept = new List<(Point, int)>(Vertices.Count + 1);
        bool ends = Vertices.Count > 0 && curve.IsInside(Vertices[0].At);
        for (int k = 0; k < Vertices.Count; k++)
        {
            (Point from, int own) = Vertices[k];
            Point to = Vertices[(k + 1) % Vertices.Count].At;
            bool starts = ends;
            ends = curve.IsInside(to);
            if (starts)
                kept.Add((from, own));
            if (starts && !ends)
                kept.Add((curve.Cross(from, to), curve.Boundary));
            else if (ends && !starts)
                kept.Add((curve.Cross(to, from), own));
        }
        return new Polygon(kept);
    }

    /// <summary>The closed paths that some edges make.</summary>
    public static List<Polygon> Chained(List<(Point From, Point To)> edges, int tag)
    {
        List<Polygon> paths = [];
        while (edges.Count > 0)
        {
            List<(Point, int)> path = [];
            for (int next = 0; next >= 0;)
            {
                (Point from, Point to) = edges[next];
                path.Add((from, tag));
                edges.RemoveAt(next);
                next = edges.FindIndex(edge => edge.From == to);
            }
            paths.Add(new Polygon(path));
        }
        return paths;
    }
}
