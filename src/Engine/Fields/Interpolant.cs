namespace AdaptiveFd;

/// <summary>
/// Values between the nodes: multilinear within a leaf, less the cubic terms of its second differences along each edge.
/// That is fourth order where the solution is smooth. Beside a kink the edge keeps only the smaller second difference
/// of its ends, if they agree in sign (Min and Gibou), so it gets no new extremum. One thread at a time may use it.
/// </summary>
/// <remarks>
/// Where the conductivity jumps it is the flux that is smooth. There u is linear in the resistance along each line
/// through the leaf, and its slope is the flux over the conductivity at the point. Across an oblique
/// interface it follows the <see cref="InterfaceFit"/>.
/// </remarks>
/// <param name="mesh">The mesh.</param>
/// <param name="values">The solution, continued to the nodes outside.</param>
/// <param name="conductivity">The conductivity, if it is rough.</param>
internal sealed class Interpolant(Mesh mesh, double[] values, LinkMean? conductivity)
{
    /// <summary>The differences at a leaf's corners go this many of its widths beyond it.</summary>
    public const int StencilRadius = 2;

    private readonly Dictionary<(int Node, int Axis), double> _recent = [];
    private LeafRun _leaf;
    private Box _cell;
    private double[]? _seconds;
    private Func<Point, int, double>? _fitted;
    private int _curve;
    private bool _layered, _besideLayers, _atWall;

    /// <summary>By axis, the second derivatives at all nodes, if so many points are asked for that they pay.</summary>
    public double[][]? Seconds { get; init; }

    public Interfaces? Interfaces { get; init; }

    /// <summary>
    /// φ and the time, if u jumps at a front. In a leaf of the front it is φ(u) that is interpolated.
    /// </summary>
    public (PointFormula Formula, double Time)? Potential { get; init; }

    public double ValueAt(Point at)
    {
        Point shares = Locate(at);
        if (_atWall && FromOwnSide(at) is double beside)
            return beside;
        if (_layered)
            return _fitted is null
                ? Blend(values, Resistances(at, shares))
                : Fitted(at, Interfaces!.SideOf(_curve, at));

        if (Potential is var (potential, time) && AcrossFront(potential, time, at, shares) is double inPhase)
            return inPhase;
        int corners = mesh.Lattice.Corners;
        _seconds ??= LimitedSeconds();
        double value = Blend(values, shares);
        Span<double> own = stackalloc double[corners];
        for (int axis = 0; axis < mesh.Dimension; axis++)
        {
            double h = _cell[axis].Width;
            double s = shares[axis];
            _seconds.AsSpan(axis * corners, corners).CopyTo(own);
            value -= Multilinear.Blend(own, shares.With(axis, (1 + s) / 3)) * h * h * s * (1 - s) / 2;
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
        {
            int node = _leaf.Corners[k];
            if (_atWall && mesh.Roles[node] == Role.Outside && NearestInside(at) is int corner)
                node = _leaf.Corners[corner];
            corners[k] = known?[node] ?? Derivatives.At(mesh, values, node, Derivative.First(axis));
        }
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
            _seconds = null;
            _atWall = false;
            for (int k = 0; k < mesh.Lattice.Corners; k++)
                _atWall |= mesh.Roles[_leaf.Corners[k]] == Role.Outside && mesh.Extension.IsInWall(_leaf.Corners[k]);
            InterfaceFit? fit = _layered && Interfaces is not null
                ? InterfaceFit.At(Interfaces, mesh, _leaf.Level, _leaf.Place)
                : null;
            _fitted = fit?.To(values);
            _curve = fit?.Curve ?? 0;
        }

        Point shares = _cell.SharesOf(at);
        return new Point(
            mesh.Dimension, Math.Clamp(shares.X, 0, 1), Math.Clamp(shares.Y, 0, 1), Math.Clamp(shares.Z, 0, 1));
    }

    // A node in a thin wall cannot continue both sides, so the fit around a corner on the point's side stands in.
    private double? FromOwnSide(Point at) => NearestInside(at) is int corner
        ? new LocalFit(mesh, _leaf.Level, _leaf.Place + MultiIndex.Corner(corner))
            .ValueAt(at - _cell.Corner(corner), values)
        : null;

    // Distances are in shares of the sides, so that a wall along a diagonal parts the points as it parts the corners.
    private int? NearestInside(Point at)
    {
        Point shares = _cell.SharesOf(at);
        return Enumerable.Range(0, mesh.Lattice.Corners)
            .Where(corner => mesh.Roles[_leaf.Corners[corner]] != Role.Outside)
            .OrderBy(corner => (_cell.SharesOf(_cell.Corner(corner)) - shares).Length)
            .Cast<int?>().FirstOrDefault();
    }

    private double Blend(double[] nodal, Point shares)
    {
        Span<double> corners = stackalloc double[mesh.Lattice.Corners];
        for (int k = 0; k < corners.Length; k++)
            corners[k] = nodal[_leaf.Corners[k]];
        return Multilinear.Blend(corners, shares);
    }

    // The value whose potential is the blend of those at the corners, or null if the blend of u itself has that.
    private double? AcrossFront(PointFormula potential, double time, Point at, Point shares)
    {
        const int Halvings = 52;
        Span<double> own = stackalloc double[mesh.Lattice.Corners];
        Extent range = Extent.Empty;
        for (int k = 0; k < own.Length; k++)
        {
            double u = values[_leaf.Corners[k]];
            own[k] = potential.At(at, time, u);
            range = range.Join(new Extent(u, u));
        }

        double wanted = Multilinear.Blend(own, shares);
        double near = Blend(values, shares);
        double miss = potential.At(at, time, near) - wanted;
        if (!(Math.Abs(miss) > 1e-12 * Math.Abs(wanted)))
            return null;
        double far = miss < 0 ? range.High : range.Low;
        for (int k = 0; k < Halvings; k++)
        {
            double middle = (near + far) / 2;
            if ((potential.At(at, time, middle) - wanted) * miss > 0)
                near = middle;
            else
                far = middle;
        }

        return far;
    }

    // The fit, and a blend of what it misses at the corners.
    private double Fitted(Point at, int side)
    {
        Span<double> misses = stackalloc double[mesh.Lattice.Corners];
        for (int k = 0; k < misses.Length; k++)
            misses[k] =
                values[_leaf.Corners[k]] - _fitted!(_cell.Corner(k), Interfaces!.SideOf(_curve, _cell.Corner(k)));

        return _fitted!(at, side) + Multilinear.Blend(misses, _cell.SharesOf(at));
    }

    private double SlopeWithinLeaf(Point at, int axis, Point shares)
    {
        double h = _cell[axis].Width;
        if (_fitted is not null && Interfaces!.SideOf(_curve, at) is var side)
            return (Fitted(at.Moved(axis, h / 2), side) - Fitted(at.Moved(axis, -h / 2), side)) / h;
        double slope = (Blend(values, shares.With(axis, 1)) - Blend(values, shares.With(axis, 0))) / h;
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

    // By axis and then by corner. The ends of an edge differ as far as the second differences beyond them bear that
    // out.
    private double[] LimitedSeconds()
    {
        int corners = mesh.Lattice.Corners;
        double[] seconds = new double[mesh.Dimension * corners];
        for (int axis = 0; axis < mesh.Dimension; axis++)
        {
            foreach (int corner in Enumerable.Range(0, corners).Where(corner => !corner.Has(axis)))
                (seconds[(axis * corners) + corner], seconds[(axis * corners) + corner + (1 << axis)]) =
                    OfEdge(corner, axis);
        }

        return seconds;
    }

    // Neighbouring leaves ask for the same ones, and beside a curve each takes a fit.
    private double SecondAt(int node, int axis)
    {
        const int MostKept = 1 << 14;
        if (_recent.TryGetValue((node, axis), out double known))
            return known;
        if (_recent.Count == MostKept)
            _recent.Clear();
        return _recent[(node, axis)] = Derivatives.At(mesh, values, node, Derivative.Second(axis));
    }

    private (double Low, double High) OfEdge(int corner, int axis)
    {
        double At(int steps) =>
            mesh.Grid.IndexOf(_leaf.Level, _leaf.Place + MultiIndex.Corner(corner) + MultiIndex.Along(axis, steps))
            is >= 0 and int node && mesh.Roles[node] != Role.Outside
            ? Seconds?[axis][node] ?? SecondAt(node, axis)
            : double.NaN;
        double AtCorner(int steps) => At(steps) is var second && double.IsNaN(second)
            ? SecondAt(_leaf.Corners[corner + (steps << axis)], axis)
            : second;
        double low = AtCorner(0);
        double high = AtCorner(1);

        // A node on a side has the second difference of the next one.
        int last = mesh.Lattice.Cells(_leaf.Level)[axis] - 1;
        if (_leaf.Place[axis] == 0)
            return (high - Minmod(At(2) - high, At(3) - At(2)), high);

        if (_leaf.Place[axis] == last)
            return (low, low - Minmod(At(-1) - low, At(-2) - At(-1)));

        double before = _leaf.Place[axis] == 1 ? double.NaN : double.IsNaN(At(-1)) ? (low - At(-2)) / 2 : low - At(-1);
        double after = _leaf.Place[axis] == last - 1 ? double.NaN : double.IsNaN(At(2))
            ? (At(3) - high) / 2
            : At(2) - high;
        double trend = double.IsNaN(before) ? after : double.IsNaN(after) ? before : Minmod(before, after);
        double share = high == low ? 0 : Minmod(high - low, 2 * trend) / (high - low);
        double least = Minmod(low, high);
        return (double.Lerp(least, low, share), double.Lerp(least, high, share));
    }

    // 0 if either is NaN.
    private static double Minmod(double a, double b) =>
        a > 0 && b > 0 ? Math.Min(a, b) : a < 0 && b < 0 ? Math.Max(a, b) : 0;
}
