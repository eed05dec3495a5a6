namespace AdaptiveFd;

/// <summary>
/// Values between the nodes: bilinear within a leaf, less a quadratic term from the smallest second difference at its
/// corners (Min and Gibou). That is third order where the solution is smooth, and plain bilinear beside a kink.
/// One thread at a time may use it.
/// </summary>
/// <remarks>
/// Where the conductivity jumps it is the flux that is smooth. There u is linear in the resistance along each line
/// through the leaf, and its slope is the flux over the conductivity at the point.
/// </remarks>
/// <param name="mesh">The mesh.</param>
/// <param name="values">The solution, continued to the nodes outside.</param>
/// <param name="conductivity">The conductivity, if it is rough.</param>
internal sealed class Interpolant(Mesh mesh, double[] values, LinkMean? conductivity)
{
    /// <summary>The differences at a leaf's corners reach this many of its widths beyond it.</summary>
    public const int StencilRadius = 2;

    private CellRun _leaf;
    private double _curveX, _curveY;
    private bool _layered, _besideLayers;

    /// <summary>The second derivatives at all nodes, if so many points are asked for that they are worth having.</summary>
    public (double[] Xx, double[] Yy)? Seconds { get; init; }

    /// <summary>The bilinear interpolant of nodal values in a leaf, at shares of its width and its height.</summary>
    public static double Blend(double[] nodal, CellRun leaf, double s, double t) => double.Lerp(
        double.Lerp(nodal[leaf.SouthWest], nodal[leaf.SouthEast], s),
        double.Lerp(nodal[leaf.NorthWest], nodal[leaf.NorthEast], s),
        t);

    public double ValueAt(double x, double y)
    {
        (Box cell, double s, double t) = Locate(x, y);
        if (_layered)
            return Blend(values, _leaf, Resistance(cell, x, y, 0, s), Resistance(cell, x, y, 1, t));
        return Blend(values, _leaf, s, t)
            - (_curveX * cell.Width * cell.Width * s * (1 - s) / 2) - (_curveY * cell.Height * cell.Height * t * (1 - t) / 2);
    }

    /// <param name="x">The x of the point.</param>
    /// <param name="y">Its y.</param>
    /// <param name="quantity">A first derivative, by its number in <see cref="LocalFit"/>.</param>
    /// <param name="known">That derivative at all nodes, or null.</param>
    public double DerivativeAt(double x, double y, int quantity, double[]? known = null)
    {
        (Box cell, double s, double t) = Locate(x, y);
        if (_besideLayers)
            return WithinLeaf(cell, x, y, quantity - LocalFit.Dx, s, t);
        double At(int node) => known?[node] ?? Derivatives.At(mesh, values, node, quantity);
        return double.Lerp(
            double.Lerp(At(_leaf.SouthWest), At(_leaf.SouthEast), s), double.Lerp(At(_leaf.NorthWest), At(_leaf.NorthEast), s), t);
    }

    private (Box Cell, double S, double T) Locate(double x, double y)
    {
        CellRun leaf = mesh.Grid.LeafAt(x, y);
        Box cell = mesh.Lattice.Cell(leaf.Level, leaf.Cells.Start, leaf.Cells.Row);
        if (leaf != _leaf)
        {
            _leaf = leaf;
            _besideLayers = conductivity?.IsRough(cell, StencilRadius) == true;
            _layered = _besideLayers && conductivity!.IsRough(cell, 0);
            _curveX = Smallest(LocalFit.Dxx, Seconds?.Xx);
            _curveY = Smallest(LocalFit.Dyy, Seconds?.Yy);
        }

        return (cell, Math.Clamp((x - cell.Left) / cell.Width, 0, 1), Math.Clamp((y - cell.Bottom) / cell.Height, 0, 1));
    }

    private double WithinLeaf(Box cell, double x, double y, int axis, double s, double t)
    {
        double slope = axis == 0
            ? (Blend(values, _leaf, 1, t) - Blend(values, _leaf, 0, t)) / cell.Width
            : (Blend(values, _leaf, s, 1) - Blend(values, _leaf, s, 0)) / cell.Height;
        double factor = _layered ? MeanUpTo(cell, x, y, axis, 1) / conductivity!.At(new Point(x, y)) : 1;
        return double.IsFinite(factor) ? factor * slope : slope;
    }

    // The share of the resistance of the line through the leaf that lies before the point.
    private double Resistance(Box cell, double x, double y, int axis, double share) =>
        share * MeanUpTo(cell, x, y, axis, 1) / MeanUpTo(cell, x, y, axis, share) is >= 0 and <= 1 and double part ? part : share;

    private double MeanUpTo(Box cell, double x, double y, int axis, double share) => axis == 0
        ? conductivity!.Line(new Point(cell.Left, y), share * cell.Width, 0)
        : conductivity!.Line(new Point(x, cell.Bottom), 0, share * cell.Height);

    private double Smallest(int quantity, double[]? known)
    {
        Interval seen = Interval.Empty;
        foreach (int node in (ReadOnlySpan<int>)[_leaf.SouthWest, _leaf.SouthEast, _leaf.NorthWest, _leaf.NorthEast])
        {
            if (mesh.Roles[node] != Role.Outside)
                seen = seen.Join(known?[node] ?? Derivatives.At(mesh, values, node, quantity));
        }

        return seen.Low > seen.High ? 0 : seen.Low > 0 ? seen.Low : seen.High < 0 ? seen.High : 0;
    }
}
