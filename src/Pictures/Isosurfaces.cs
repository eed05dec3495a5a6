namespace AdaptiveFd.Pictures;

/// <summary>Surfaces through a lattice of samples, by marching tetrahedra.</summary>
internal sealed class Isosurfaces
{
    private const int Across = 65, Bisections = 6;

    private readonly Solution _solution;
    private readonly Box _window;
    private readonly double[] _values;

    public Isosurfaces(Solution solution, Box window)
    {
        _solution = solution;
        _window = window;
        _values = solution.Sample([Across, Across, Across], window);
        ScottPlot.Range range = Picture.RangeOf(_values);
        MiddleValue = (range.Min + range.Max) / 2;
    }

    public double MiddleValue { get; }

    /// <summary>The point between two at which a function that is linear between them is 0.</summary>
    public static Point Between(Point a, Point b, double atA, double atB) =>
        Point.Of([.. a.Coordinates().Select((x, axis) => double.Lerp(x, b[axis], atA / (atA - atB)))]);

    public IEnumerable<Point[]> OfMiddleValue() => March(
        corners => !corners.Any(k => double.IsNaN(_values[k])),
        k => _values[k] < MiddleValue,
        (a, b) => Between(PointOf(a), PointOf(b), _values[a] - MiddleValue, _values[b] - MiddleValue));

    /// <summary>The curved part of the boundary.</summary>
    public IEnumerable<Point[]> OfDomain() => March(_ => true, k => !double.IsNaN(_values[k]), (a, b) =>
    {
        Point inside = PointOf(a), outside = PointOf(b);
        for (int step = 0; step < Bisections; step++)
        {
            Point middle = Between(inside, outside, 1, -1);
            (_solution.Contains(middle) ? ref inside : ref outside) = middle;
        }

        return inside;
    });

    private Point PointOf(int sample) => new(
        _window.Left + (_window.Extent(0) * (sample % Across) / (Across - 1)),
        _window.Bottom + (_window.Extent(1) * (sample / Across % Across) / (Across - 1)),
        _window.Back + (_window.Extent(2) * (sample / Across / Across) / (Across - 1)));

    // Each cube is six tetrahedra around its diagonal: one for each order of the axes.
    private IEnumerable<Point[]> March(
        Func<int[], bool> counts, Func<int, bool> isInside, Func<int, int, Point> crossing)
    {
        int[] strides = [1, Across, Across * Across];
        int diagonal = strides.Sum();
        (int, int)[] orders = [.. strides.SelectMany(a => strides.Where(b => b != a).Select(b => (a, a + b)))];
        for (int k = 0; k + diagonal < _values.Length; k++)
        {
            foreach ((int one, int two) in k % Across == Across - 1 || k / Across % Across == Across - 1 ? [] : orders)
            {
                bool own = isInside(k);
                if (isInside(k + one) == own && isInside(k + two) == own && isInside(k + diagonal) == own)
                    continue;
                int[] corners = [k, k + one, k + two, k + diagonal];
                if (!counts(corners))
                    continue;
                Point[] points = [.. corners.Where(isInside)
                    .SelectMany(a => corners.Where(b => !isInside(b)).Select(b => crossing(a, b)))];
                yield return points.Length == 3 ? points : [points[0], points[1], points[3], points[2]];
            }
        }
    }
}
