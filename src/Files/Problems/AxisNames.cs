namespace AdaptiveFd.Files;

/// <summary>What files call the coordinates.</summary>
internal static class AxisNames
{
    public static string[] Of(int dimension) => ((string[])["x", "y", "z"])[..dimension];

    public static IEnumerable<double> Coordinates(this Point point) =>
        Enumerable.Range(0, point.Dimension).Select(axis => point[axis]);

    public static ReadOnlySpan<double> Coordinates(this Solution solution, int axis) =>
        axis == 0 ? solution.X : axis == 1 ? solution.Y : solution.Z;

    public static Point PointOf(this Solution solution, int node) =>
        Point.Of([.. Enumerable.Range(0, solution.Box.Dimension).Select(axis => solution.Coordinates(axis)[node])]);

    public static double Extent(this Box box, int axis) => box.High[axis] - box.Low[axis];

    public static bool Holds(this Box box, Point at) =>
        Enumerable.Range(0, box.Dimension).All(axis => at[axis] >= box.Low[axis] && at[axis] <= box.High[axis]);
}
