using static AdaptiveFd.HalfEdges;

namespace AdaptiveFd;

/// <summary>
/// The Delaunay triangulation, by insertion and flips. Each edge of the hull carries a triangle with a corner at
/// infinity, so a point outside is inserted like any other, and no frame bends the hull.
/// </summary>
/// <remarks>
/// Sides of lines are exact, so the triangles always tile the hull. An edge flips only if it surely fails the test of
/// the circle. Each such flip is valid and lowers the triangles as lifted onto a paraboloid, so the flips end, and of
/// points that lie on one circle up to rounding any diagonal may stay.
/// </remarks>
internal sealed class Delaunay
{
    // Each round of insertions has about 2³ times the points of the last. That keeps the flips per point few, and the
    // order of the points within a round keeps the walks short.
    private const int RoundBits = 3, Rounds = 8;

    private readonly HalfEdges _mesh;
    private readonly Point[] _points;
    private readonly int[] _corners, _twins;
    private readonly Stack<int> _doubtful = new();
    private int _edges, _recent;

    private Delaunay(Point[] points)
    {
        _points = points;
        _corners = new int[3 * ((2 * points.Length) - 2)];
        _twins = new int[_corners.Length];
        Array.Fill(_corners, Outside);
        _mesh = new HalfEdges(points, _corners, _twins);
    }

    /// <summary>
    /// Triangulates three or more points in the order of a <see cref="PointTree"/>, or gives null if they lie on one
    /// line. The result holds infinite triangles too.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static HalfEdges? Of(Point[] points, CancellationToken cancellation)
    {
        int second = Array.FindLastIndex(points, point => point != points[0]);
        int third = second < 0
            ? -1
            : Array.FindIndex(points, at => Predicates.Side(points[0], points[second], at) != 0);
        if (third < 0)
            return null;
        var builder = new Delaunay(points);
        bool anticlockwise = Predicates.Side(points[0], points[second], points[third]) > 0;
        builder.Begin(0, anticlockwise ? second : third, anticlockwise ? third : second);
        for (int round = Rounds - 1; round >= 0; round--)
        {
            for (int point = 0; point < points.Length; point++)
            {
                int zeros = (int)ulong.TrailingZeroCount(Fingerprint.Mix((ulong)point + 1));
                if (Math.Min(zeros / RoundBits, Rounds - 1) != round)
                    continue;
                cancellation.ThrowIfCancellationRequested();
                builder.Insert(point);
            }
        }

        builder.FlipAll();
        return builder._mesh;
    }

    // A triangle and its reverse close up into a sphere, and the point at infinity goes into the reverse.
    private void Begin(int a, int b, int c)
    {
        ReadOnlySpan<int> corners = [a, b, c, b, a, c];
        corners.CopyTo(_corners);
        _edges = corners.Length;
        Link(0, 3);
        Link(1, 5);
        Link(2, 4);
        Split(3, Outside);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Insert(int point)
    {
        Point at = _points[point];
        int triangle = _mesh.Walk(_recent, at), edge = 3 * triangle, touched = 0;
        for (int own = 3 * triangle; own < 3 * (triangle + 1) && !_mesh.IsInfinite(triangle); own++)
        {
            if (Predicates.Side(_mesh.Start(own), _mesh.End(own), at) != 0)
                continue;
            edge = own;
            touched++;
        }

        // On two edges, the point is a corner already. On one, the flat triangle that the split leaves is flipped away.
        if (touched > 1)
            return;
        Split(edge, point);
        _doubtful.Push(_edges - 3);
        _doubtful.Push(_edges - 6);
        if (touched == 1)
            Flip(edge);
        else
            _doubtful.Push(edge);
        while (_doubtful.TryPop(out edge))
        {
            if (MustFlip(edge))
                Flip(edge);
            else if (!_mesh.IsInfinite(edge / 3))
                _recent = edge / 3;
        }
    }

    // An insertion checks only the edges that face its point, which suffices where no doubt has been left before.
    [MethodImpl(AggressiveOptimization)]
    private void FlipAll()
    {
        for (int next = 0; next < _edges; next++)
        {
            if (next < _twins[next])
                _doubtful.Push(next);
            while (_doubtful.TryPop(out int edge))
            {
                // Rounding may leave in doubt from one side what is sure from the other.
                int twin = _twins[edge];
                if (_mesh.IsInfinite(edge / 3) || _mesh.IsInfinite(twin / 3) || !(MustFlip(edge) || MustFlip(twin)))
                    continue;
                Flip(edge);
                _doubtful.Push(Previous(edge));
                _doubtful.Push(twin);
            }
        }
    }

    // Triangle abc, of the edge ab, becomes abp. The triangles bcp and cap are added.
    [MethodImpl(AggressiveOptimization)]
    private void Split(int ab, int p)
    {
        int bc = Next(ab), ca = Previous(ab), second = _edges, third = _edges + 3;
        ReadOnlySpan<int> corners = [_corners[bc], _corners[ca], p, _corners[ca], _corners[ab], p];
        corners.CopyTo(_corners.AsSpan(_edges));
        _edges += corners.Length;
        _corners[ca] = p;
        Link(second, _twins[bc]);
        Link(third, _twins[ca]);
        Link(bc, second + 2);
        Link(second + 1, third + 2);
        Link(third + 1, ca);
    }

    // The edge ab lies between the triangles abp and bad. At infinity, a flip makes the hull convex.
    [MethodImpl(AggressiveOptimization)]
    private bool MustFlip(int ab)
    {
        int a = _corners[ab], b = _corners[Next(ab)], d = _corners[Previous(_twins[ab])];
        Point p = _mesh.Start(Previous(ab));
        return d != Outside && (a == Outside ? Predicates.Side(_points[d], _points[b], p) > 0
            : b == Outside ? Predicates.Side(_points[a], _points[d], p) > 0
            : Predicates.IsSurelyInCircle(_points[a], _points[b], p, _points[d]));
    }

    // The triangles abp and bad become adp and bpd, whose edges that face p are then in doubt.
    [MethodImpl(AggressiveOptimization)]
    private void Flip(int ab)
    {
        int ba = _twins[ab], bp = Next(ab), ad = Next(ba), db = Previous(ba);
        int beyondBp = _twins[bp], beyondAd = _twins[ad];
        _corners[bp] = _corners[db];
        _corners[ad] = _corners[Previous(ab)];
        Link(ab, beyondAd);
        Link(ba, beyondBp);
        Link(bp, ad);
        _doubtful.Push(ab);
        _doubtful.Push(db);
    }

    private void Link(int edge, int twin)
    {
        _twins[edge] = twin;
        _twins[twin] = edge;
    }
}
