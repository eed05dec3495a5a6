namespace AdaptiveFd;

/// <summary>
/// Values between the nodes: bilinear within a leaf, less a quadratic term from the smallest second difference at its corners
/// (Min and Gibou). That is third order where the solution is smooth, and plain bilinear beside a kink.
/// </summary>
/// <param name="mesh">The mesh.</param>
/// <param name="values">The solution, continued to the nodes outside.</param>
internal sealed class Interpolant(Mesh mesh, double[] values)
{
    private CellRun _leaf;
    private double _curveX, _curveY;

    /// <summary>The second derivatives at all nodes, if so many points are asked for that they are worth having.</summary>
    public (double[] Xx, double[] Yy)? Seconds { get; init; }

    public double ValueAt(double x, double y)
    {
        (CellRun leaf, Box cell, double s, double t) = Locate(x, y);
        if (leaf != _leaf)
            (_leaf, _curveX, _curveY) =
                (leaf, Smallest(leaf, LocalFit.Dxx, Seconds?.Xx), Smallest(leaf, LocalFit.Dyy, Seconds?.Yy));
        return Blend(values[leaf.SouthWest], values[leaf.SouthEast], values[leaf.NorthWest], values[leaf.NorthEast], s, t)
            - (_curveX * cell.Width * cell.Width * s * (1 - s) / 2) - (_curveY * cell.Height * cell.Height * t * (1 - t) / 2);
    }

    public double DerivativeAt(double x, double y, int quantity)
    {
        (CellRun leaf, _, double s, double t) = Locate(x, y);
        double At(int node) => Derivatives.At(mesh, values, node, quantity);
        return Blend(At(leaf.SouthWest), At(leaf.SouthEast), At(leaf.NorthWest), At(leaf.NorthEast), s, t);
    }

    private static double Blend(double southWest, double southEast, double northWest, double northEast, double s, double t) =>
        double.Lerp(double.Lerp(southWest, southEast, s), double.Lerp(northWest, northEast, s), t);

    private (CellRun Leaf, Box Cell, double S, double T) Locate(double x, double y)
    {
        CellRun leaf = mesh.Grid.LeafAt(x, y);
        Box cell = mesh.Lattice.Cell(leaf.Level, leaf.Cells.Start, leaf.Cells.Row);
        return (leaf, cell, Math.Clamp((x - cell.Left) / cell.Width, 0, 1), Math.Clamp((y - cell.Bottom) / cell.Height, 0, 1));
    }

    private double Smallest(CellRun leaf, int quantity, double[]? known)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        foreach (int node in (ReadOnlySpan<int>)[leaf.SouthWest, leaf.SouthEast, leaf.NorthWest, leaf.NorthEast])
        {
            if (mesh.Roles[node] == Role.Outside)
                continue;
            double second = known?[node] ?? Derivatives.At(mesh, values, node, quantity);
            (low, high) = (Math.Min(low, second), Math.Max(high, second));
        }

        return low > high ? 0 : low > 0 ? low : high < 0 ? high : 0;
    }
}
