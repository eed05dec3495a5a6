namespace AdaptiveFd;

/// <summary>
/// On which side of a curve some points lie, and where it cuts the edges between them. Faces and boxes that share
/// those look at each only once.
/// </summary>
internal sealed class CurveCuts(Curve curve)
{
    private readonly Dictionary<Point, bool> _inside = [];
    private readonly Dictionary<(Point, Point), Point> _crossings = [];

    public int Boundary => curve.Boundary;

    public static CurveCuts[] Of(Curve[] curves) => Array.ConvertAll(curves, one => new CurveCuts(one));

    public bool IsInside(Point at) =>
        _inside.TryGetValue(at, out bool known) ? known : _inside[at] = curve.LevelSet.At(at) < 0;

    public Point Cross(Point inside, Point outside) => _crossings.TryGetValue((inside, outside), out Point known)
        ? known
        : _crossings[(inside, outside)] = Point.Along(inside, outside, Crossing.Root(curve.LevelSet, inside, outside));
}
