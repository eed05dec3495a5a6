namespace AdaptiveFd;

/// <summary>
/// A flat piece of the boundary of a cell: a point of a line, a chord in the plane, or a polygon in space.
/// </summary>
/// <param name="Boundary">The side of the cell that it lies on, or the boundary of its curve.</param>
/// <param name="Middle">Its centroid.</param>
/// <param name="Area">Its measure, which for a point is 1.</param>
/// <param name="Normal">The outward unit normal.</param>
/// <param name="Vertices">Its vertices, in order.</param>
internal sealed record Facet(int Boundary, Point Middle, double Area, Point Normal, Point[] Vertices)
{
    /// <summary>The simplices between its middle and the pieces of its rim, each with its measure.</summary>
    public IEnumerable<(Point[] Vertices, double Area)> Simplices => Vertices.Length switch
    {
        1 => [(Vertices, Area)],
        2 => Vertices.Select(end => (new[] { Middle, end }, Area / 2)),
        _ => Vertices.Select((a, k) => new[] { Middle, a, Vertices[(k + 1) % Vertices.Length] })
            .Select(corners => (corners, (corners[1] - Middle).Cross(corners[2] - Middle).Length / 2)),
    };
}

/// <summary>
/// A box clipped by curves, each of which it follows by flat facets through the points where the curve cuts its edges.
/// Volumes and areas are second order, and neighbouring boxes agree on the side that they share.
/// </summary>
/// <remarks>
/// A box in space is its six faces, each a <see cref="Polygon"/>, and a cut adds the polygon of their new edges. A box
/// in the plane is one polygon, and one on a line is a polygon of two vertices.
/// </remarks>
internal sealed class Polytope
{
    // The tag of an edge of a face that no curve has just made.
    private const int Old = -1;

    public Polytope(Box box, CurveCuts[] curves)
    {
        List<(Polygon Path, int Boundary)>? faces = null;
        foreach (CurveCuts curve in curves)
        {
            // Until the box is cut, its corners tell whether a curve leaves all of it, or none.
            int corners = 1 << box.Dimension, inside = 0;
            for (int corner = 0; corner < corners && faces is null; corner++)
                inside += curve.IsInside(box.Corner(corner)) ? 1 : 0;
            if (inside < corners)
                faces = faces is null && inside == 0 ? [] : Clip(faces ?? FacesOf(box), curve, box.Dimension);
        }
        faces ??= FacesOf(box);
        Facets = [.. faces.SelectMany(face => FacetsOf(face.Path, face.Boundary, box.Dimension))];
        (Volume, Centroid) = Facets.Count == 0 ? (0, box.Middle) : Measure(Facets);
    }

    public List<Facet> Facets { get; }

    public double Volume { get; }

    public Point Centroid { get; }

    private static List<(Polygon, int)> FacesOf(Box box)
    {
        int Tag(int sideInPlane) => box.Dimension == 2 ? sideInPlane : Old;

        // Anticlockwise about the two axes, from a corner.
        Polygon Face(int corner, int a, int b) => new(
        [
            (box.Corner(corner), Tag(2)), (box.Corner(corner | (1 << a)), Tag(1)),
                (box.Corner(corner | (1 << a) | (1 << b)), Tag(3)), (box.Corner(corner | (1 << b)), Tag(0)),
        ]);
        return box.Dimension switch
        {
            1 => [(new Polygon([(box.Low, 0), (box.High, 1)]), Old)],
            2 => [(Face(0, 0, 1), Old)],
            _ => [.. Enumerable.Range(0, 6).Select(side => (Axis: Axes.Of(side), Side: side)).Select(face => (
                Axes.IsHigh(face.Side)
                    ? Face(1 << face.Axis, (face.Axis + 1) % 3, (face.Axis + 2) % 3)
                    : Face(0, (face.Axis + 2) % 3, (face.Axis + 1) % 3),
                face.Side))],
        };
    }

    private static List<(Polygon, int)> Clip(List<(Polygon Path, int Boundary)> faces, CurveCuts curve, int dimension)
    {
        List<(Polygon, int)> kept = [];
        List<(Point, Point)> rim = [];
        foreach ((Polygon path, int boundary) in faces)
        {
            Polygon part = path.Clipped(curve);
            if (dimension == 3 && part.Vertices.Exists(vertex => vertex.Tag == curve.Boundary))
            {
                rim.AddRange(part.Edges.Where(edge => edge.Tag == curve.Boundary).Select(edge => (edge.To, edge.From)));
                part = new Polygon(part.Vertices.ConvertAll(vertex => (vertex.At, Old)));
            }
            if (part.Vertices.Count > 0)
                kept.Add((part, boundary));
        }
        kept.AddRange(Polygon.Chained(rim, Old).Select(path => (path, curve.Boundary)));
        return kept;
    }

    private static IEnumerable<Facet> FacetsOf(Polygon path, int boundary, int dimension)
    {
        if (dimension == 3)
            return [FaceOf([.. path.Vertices.Select(vertex => vertex.At)], boundary)];
        if (dimension == 2)
            return path.Edges.Select(edge => ChordOf(edge.From, edge.To, edge.Tag));

        // The path goes out and back, so it meets a cut twice. Only the first time does it have the curve's tag.
        (Point At, int Tag)[] ends = [.. path.Vertices.OrderBy(vertex => vertex.At.X).ThenBy(vertex => -vertex.Tag)];
        return new[] { ends[0], Array.Find(ends, end => end.At == ends[^1].At) }
            .Select((end, k) => new Facet(end.Tag, end.At, 1, new Point((2 * k) - 1), [end.At]));
    }

    private static Facet ChordOf(Point from, Point to, int boundary)
    {
        Point along = to - from;
        double length = along.Length;
        return new Facet(
            boundary, Point.Along(from, to, 0.5), length, new Point(along.Y, -along.X) / length, [from, to]);
    }

    // The vector area of a polygon that is not flat is that of any surface within it, so the cell stays closed.
    private static Facet FaceOf(Point[] vertices, int boundary)
    {
        Point origin = vertices[0];
        Point area = Point.Origin(3), moment = area;
        double weight = 0;
        for (int k = 2; k < vertices.Length; k++)
        {
            Point a = vertices[k - 1] - origin, b = vertices[k] - origin, part = a.Cross(b) / 2;
            area += part;
            moment += part.Length * (a + b) / 3;
            weight += part.Length;
        }
        return new Facet(
            boundary, weight > 0 ? origin + (moment / weight) : origin, area.Length, area / area.Length, vertices);
    }

    // By the cones over the facets from one vertex, so that a small polytope far from the origin keeps its digits.
    private static (double Volume, Point Centroid) Measure(List<Facet> facets)
    {
        Point origin = facets[0].Vertices[0];
        int dimension = origin.Dimension;
        Point moment = Point.Origin(dimension);
        double volume = 0;
        foreach (Facet facet in facets.Where(facet => facet.Area > 0))
        {
            Point a = facet.Vertices[0] - origin, b = facet.Vertices[^1] - origin, middle = facet.Middle - origin;
            double cone = (dimension == 2 ? a.Cross(b).Z : facet.Area * facet.Normal.Dot(middle)) / dimension;
            volume += cone;
            moment += cone * (dimension == 2 ? a + b : dimension * middle) / (dimension + 1);
        }
        return (volume, volume > 0 ? origin + (moment / volume) : origin);
    }
}
