using System.Numerics;
using SkiaSharp;

namespace AdaptiveFd.Pictures;

/// <summary>
/// Polygons in a box, seen from above one of its corners. They are painted from the back to the front.
/// </summary>
internal sealed class SurfaceView(Box window, int side)
{
    // No side of the box is drawn shorter than this share of the longest.
    private const float Flattest = 0.2f;

    // The share of its colour that a polygon has in the shade, and the share of the view that the box fills.
    private const float Ambient = 0.35f, Fill = 0.92f;

    private readonly Matrix4x4 _camera =
        Matrix4x4.CreateLookAt(new Vector3(1.1f, -1.9f, 1), Vector3.Zero, Vector3.UnitZ);
    private readonly Vector3 _light = Vector3.Normalize(new Vector3(-0.4f, 0.5f, 1));
    private readonly Vector3 _sides = Sides(window);
    private readonly List<(Vector3[] Corners, SKColor Colour)> _polygons = [];

    public void Add(IEnumerable<IReadOnlyList<Point>> polygons, SKColor colour)
    {
        foreach (IReadOnlyList<Point> polygon in polygons.Where(polygon => polygon.Any(at => window.Holds(at))))
        {
            Vector3[] corners = [.. polygon.Select(See)];
            Vector3 area = corners.Zip(corners.Skip(1), (a, b) => Vector3.Cross(a - corners[0], b - corners[0]))
                .Aggregate(Vector3.Add);
            float light = Ambient + ((1 - Ambient) * Math.Abs(Vector3.Dot(Vector3.Normalize(area), _light)));
            byte Lit(byte channel) => (byte)(channel * light);
            if (float.IsFinite(light))
                _polygons.Add(
                    (corners, new SKColor(Lit(colour.Red), Lit(colour.Green), Lit(colour.Blue), colour.Alpha)));
        }
    }

    /// <summary>The names of the axes, each at the pixel of the middle of an edge along it.</summary>
    public IEnumerable<(string Name, Point At)> Labels() => new[] { (0, 1), (1, 3), (3, 7) }.Select((edge, axis) =>
        Pixel((Corner(edge.Item1) + Corner(edge.Item2)) / 2) is var at
            ? ($"{"xyz"[axis]}", new Point(at.X + 4, at.Y + 2))
            : default);

    public Overlay Render()
    {
        using var bitmap = new SKBitmap(side, side);
        using var canvas = new SKCanvas(bitmap);
        using var paint = new SKPaint { Color = SKColors.Gray, IsAntialias = true };
        canvas.Clear(SKColors.White);
        foreach (int corner in Enumerable.Range(0, 8))
        {
            foreach (int axis in Enumerable.Range(0, 3).Select(bit => 1 << bit).Where(axis => (corner & axis) == 0))
                canvas.DrawLine(Pixel(Corner(corner)), Pixel(Corner(corner | axis)), paint);
        }

        // Smoothed edges would let the background through between the polygons.
        paint.IsAntialias = false;
        foreach ((Vector3[] corners, SKColor colour)
            in _polygons.OrderBy(polygon => polygon.Corners.Average(at => at.Z)))
        {
            using var path = new SKPath();
            path.AddPoly(Array.ConvertAll(corners, Pixel));
            paint.Color = colour;
            canvas.DrawPath(path, paint);
        }

        return new Overlay(bitmap.Pixels, side, side);
    }

    private static Vector3 Sides(Box box)
    {
        double longest = Enumerable.Range(0, 3).Max(axis => box.Extent(axis));
        float Side(int axis) => Math.Max(Flattest, (float)(box.Extent(axis) / longest));
        return Vector3.Normalize(new Vector3(Side(0), Side(1), Side(2)));
    }

    private Vector3 Corner(int number) => See(new Point(
        (number & 1) == 0 ? window.Left : window.Right,
        (number & 2) == 0 ? window.Bottom : window.Top,
        (number & 4) == 0 ? window.Back : window.Front));

    private Vector3 See(Point at)
    {
        float Share(int axis) => (float)((at[axis] - window.Low[axis]) / window.Extent(axis)) - 0.5f;
        return Vector3.Transform(_sides * new Vector3(Share(0), Share(1), Share(2)), _camera);
    }

    private SKPoint Pixel(Vector3 seen) => new(side * (0.5f + (Fill * seen.X)), side * (0.5f - (Fill * seen.Y)));
}
