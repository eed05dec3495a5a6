using System.Numerics;

namespace AdaptiveFd.Tests;

public class TriangulationTests
{
    private readonly Random _random = new(5);

    // Delaunay triangles give the lowest of all linear interpolants of a paraboloid. On a unit square that is too high
    // by at most 1/2, whichever diagonal is drawn, and along a side by at most 1/4.
    [Theory]
    [InlineData(0.3, 0)]
    [InlineData(Math.PI / 4, 0)]
    [InlineData(Math.PI / 6, 4.5e6)]
    [InlineData(Math.PI / 2, 0)]
    [InlineData(1e-9, 0)]
    public void ARotatedLatticeIsInterpolatedCellByCell(double angle, double offset)
    {
        const int Side = 40;
        (double sin, double cos) = Math.SinCos(angle);
        Point Place(double i, double j) => new(offset + (i * cos) - (j * sin), offset + (i * sin) + (j * cos));
        (int I, int J)[] nodes =
            [.. Enumerable.Range(0, (Side + 1) * (Side + 1)).Select(k => Math.DivRem(k, Side + 1))];
        DataField field = new ScatteredData(
            [.. nodes.Select(node => Place(node.I, node.J).X)], [.. nodes.Select(node => Place(node.I, node.J).Y)],
            [.. nodes.Select(node => (double)((node.I * node.I) + (node.J * node.J)))]).Field;
        for (int k = 0; k < 5000; k++)
        {
            double i = (1.4 * Side * _random.NextDouble()) - (0.2 * Side);
            double j = k % 5 == 0 ? Side : (1.4 * Side * _random.NextDouble()) - (0.2 * Side);
            double exact = Math.Pow(Math.Clamp(i, 0, Side), 2) + Math.Pow(Math.Clamp(j, 0, Side), 2);
            Assert.InRange(field.At(Place(i, j).X, Place(i, j).Y) - exact, -1e-4, 0.5 + 1e-4);
        }
    }

    [Theory]
    [InlineData("random")]
    [InlineData("circle")]
    [InlineData("clusters")]
    [InlineData("integers")]
    [InlineData("fan")]
    [InlineData("twins")]
    public void TrianglesTileTheHullAndHaveEmptyCircles(string kind)
    {
        Point Draw(int k) => kind switch
        {
            "random" => new(_random.NextDouble(), _random.NextDouble()),
            "circle" => new(Math.Cos(k * Math.Tau / 300), Math.Sin(k * Math.Tau / 300)),
            "clusters" => new((k % 3) + (1e-9 * _random.NextDouble()), (k % 2) + (1e-9 * _random.NextDouble())),
            "integers" => new(_random.Next(20), _random.Next(20)),
            "fan" => k == 0 ? new(3, 50) : new(0.1 * k, 0.03 * k),
            _ => new(1 + (k / 2 % 13) + (k % 2 * 2e-15), 1 + (k / 26)),
        };
        Point[] points = [.. Enumerable.Range(0, 300).Select(Draw).Distinct()];
        HalfEdges mesh = new Triangulation(points, sameUnits: true, default).Mesh;

        // Euler's formula holds only if every point is a corner, and no triangle is missing.
        Assert.Equal((2 * points.Length) - 2 - mesh.Twins.Count(twin => twin < 0), mesh.Triangles);
        for (int edge = 0; edge < mesh.Corners.Length; edge++)
        {
            Point a = mesh.Start(edge), b = mesh.End(edge), c = mesh.Start(HalfEdges.Previous(edge));
            Assert.Equal(1, ExactSide(a, b, c));
            if (mesh.Twins[edge] < 0)
                Assert.DoesNotContain(mesh.Points, point => Predicates.Side(a, b, point) < 0);
            else
                Assert.False(Predicates.IsSurelyInCircle(a, b, c, mesh.Start(HalfEdges.Previous(mesh.Twins[edge]))));
        }
    }

    [Fact]
    public void TheSideOfALineIsExact()
    {
        for (int k = 0; k < 3000; k++)
        {
            Point Near(double s) => new(0.1 + (0.3 * s), Math.BitIncrement(0.7 * s) + (_random.Next(3) * 1e-17));
            Point a = Near(_random.NextDouble()), b = Near(_random.NextDouble()), c = Near(_random.NextDouble());
            Assert.Equal(ExactSide(a, b, c), Predicates.Side(a, b, c));
        }
    }

    [Fact]
    public void PointsThatMissALineByRoundingAreRefused()
    {
        double[] s = [.. Enumerable.Range(0, 50).Select(k => 0.1 * k)];
        Assert.Throws<ProblemException>(() => new ScatteredData(s, [.. s.Select(x => 0.3 + (x / 3))], s));
    }

    private static int ExactSide(Point a, Point b, Point c)
    {
        static BigInteger Whole(double x) => new(Math.ScaleB(x, 300));
        return (((Whole(b.X) - Whole(a.X)) * (Whole(c.Y) - Whole(a.Y)))
            - ((Whole(b.Y) - Whole(a.Y)) * (Whole(c.X) - Whole(a.X)))).Sign;
    }
}
