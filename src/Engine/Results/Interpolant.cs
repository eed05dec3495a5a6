namespace AdaptiveFd;

/// <summary>
/// Values between the nodes: multilinear within a leaf, less a quadratic term from the smallest second difference at
/// its corners (Min and Gibou). That is third order where the solution is smooth, and plain multilinear beside a kink.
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
    /// <summary>The differences at a leaf's corners go this many of its widths beyond it.</summary>
    public const int StencilRadius = 2;

    private LeafRun _leaf;
    private Box _cell;
    private Point? _curvatures;
    private bool _layered, _besideLayers;

    /// <summary>By axis, the second derivatives at all nodes, if so many points are asked for that they pay.</summary>
    public double[][]? Seconds { get; init; }

    public double ValueAt(Point at)
    {
        Point shares = Locate(at);
        if (_layered)
            return Blend(values, Resistances(at, shares));
        _curvatures ??= Point.ByAxis(mesh.Dimension, SmallestSecond);
        double value = Blend(values, shares);
        for (int axis = 0; axis < mesh.Dimension; axis++)
        {
            double h = _cell[axis].Width;
            value -= _curvatures.Value[axis] * h * h * shares[axis] * (1 - shares[axis]) / 2;
        }

        return value;
    }

    /// <summary>The multilinear interpolant of any nodal values.</summary>
    public double BlendAt(Point at, double[] nodal) => Blend(nodal, Locate(at));

    /// <param name="at">The point.</param>
    /// <param name="axis">The axis.</param>
    /// <param name="known">That derivative at all nodes, or null.</param>
    public double SlopeAt(Point at, int axis, double[]? known = null)
    {
        Point shares = Locate(at);
        if (_besideLayers)
            return SlopeWithinLeaf(at, axis, shares);
        Span<double> corners = stackalloc double[mesh.Lattice.Corners];
        for (int k = 0; k < corners.Length; k++)
            corners[k] = known?[_leaf.Corners[k]]
                ?? Derivatives.At(mesh, values, _leaf.Corners[k], Derivative.First(axis));
        return Multilinear.Blend(corners, shares);
    }

    public Point GradientAt(Point at) => Point.ByAxis(mesh.Dimension, axis => SlopeAt(at, axis));

    // Moves to the leaf of a point, and returns the shares of its sides at which the point lies.
    private Point Locate(Point at)
    {
        MultiIndex finest = mesh.Lattice.CellAt(mesh.Grid.Finest, at);
        if (_leaf.Cells.Length == 0 || finest >> (mesh.Grid.Finest - _leaf.Level) != _leaf.Place)
        {
            _leaf = mesh.Grid.LeafAt(mesh.Grid.Finest, finest);
            _cell = mesh.Lattice.Cell(_leaf.Level, _leaf.Place);
            _besideLayers = conductivity?.IsRough(_cell, StencilRadius) == true;
            _layered = _besideLayers && conductivity!.IsRough(_cell, 0);
            _curvatures = null;
        }

        Point shares = _cell.SharesOf(at);
        return new Point(
            mesh.Dimension, Math.Clamp(shares.X, 0, 1), Math.Clamp(shares.Y, 0, 1), Math.Clamp(shares.Z, 0, 1));
    }

    private double Blend(double[] nodal, Point shares)
    {
        Span<double> corners = stackalloc double[mesh.Lattice.Corners];
        for (int k = 0; k < corners.Length; k++)
            corners[k] = nodal[_leaf.Corners[k]];
        return Multilinear.Blend(corners, shares);
    }

    private double SlopeWithinLeaf(Point at, int axis, Point shares)
    {
        double slope = (Blend(values, shares.With(axis, 1)) - Blend(values, shares.With(axis, 0))) / _cell[axis].Width;
        double factor = _layered ? MeanUpTo(at, axis, 1) / conductivity!.At(at) : 1;
        return double.IsFinite(factor) ? factor * slope : slope;
    }

    // By axis, the share of the resistance of the line through the leaf that lies before the point.
    private Point Resistances(Point at, Point shares) => Point.ByAxis(mesh.Dimension, axis =>
        shares[axis] * MeanUpTo(at, axis, 1) / MeanUpTo(at, axis, shares[axis]) is >= 0 and <= 1 and double part
            ? part
            : shares[axis]);

    private double MeanUpTo(Point at, int axis, double share) => conductivity!.Line(
        at.With(axis, _cell[axis].Low), Point.Origin(mesh.Dimension).With(axis, share * _cell[axis].Width));

    private double SmallestSecond(int axis)
    {
        Interval seen = Interval.Empty;
        for (int corner = 0; corner < mesh.Lattice.Corners; corner++)
        {
            int node = _leaf.Corners[corner];
            if (mesh.Roles[node] != Role.Outside)
                seen = seen.Join(Seconds?[axis][node] ?? Derivatives.At(mesh, values, node, Derivative.Second(axis)));
        }

        return seen.Low > seen.High ? 0 : seen.Low > 0 ? seen.Low : seen.High < 0 ? seen.High : 0;
    }
}
