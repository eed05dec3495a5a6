using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Two quadratics that best fit the nodes on either side of an interface, and that join with the same value and the
/// same flux. Together they describe the solution there to third order.
/// </summary>
/// <remarks>
/// The better conductor is fitted to its own nodes and to the flux, and the other side to its values. So no error of
/// the poorer side is multiplied by the contrast.
/// </remarks>
internal sealed class InterfaceFit
{
    // In cells: how far the nodes, and the points of the interface, may lie.
    private const int NodeRadius = 3, CrossingRadius = 2;

    // The weight of a condition on the interface, beside that of a node.
    private const double Joining = 30, Ridge = 1e-9;

    // The cosine between normals beyond which the interface has a corner, and that of one along an axis.
    private const double Bent = 0.7, Aligned = 1 - 1e-9;

    private readonly Interfaces _interfaces;
    private readonly Point _centre, _spacings;
    private readonly int _terms;
    private readonly double[,] _normal;
    private readonly List<(int Node, double[] Row)> _data = [];

    private InterfaceFit(Interfaces interfaces, int curve, Point centre, Point spacings)
    {
        _interfaces = interfaces;
        Curve = curve;
        _centre = centre;
        _spacings = spacings;
        _terms = (centre.Dimension + 1) * (centre.Dimension + 2) / 2;
        _normal = new double[2 * _terms, 2 * _terms];
    }

    public int Curve { get; }

    /// <summary>Null unless one smooth interface, oblique to the grid, passes near a lattice point.</summary>
    public static InterfaceFit? At(Interfaces interfaces, Mesh mesh, int level, MultiIndex at)
    {
        Point centre = mesh.Lattice.PointAt(level, at);
        Point spacings = mesh.Lattice.Spacings(level);
        Point[] around = Array.ConvertAll(
            MultiIndex.Within(CrossingRadius, mesh.Dimension), step => centre + step.Times(spacings));
        bool Passes(int curve) => interfaces.SideOf(curve, centre) is var own
            && Array.Exists(around, point => interfaces.SideOf(curve, point) != own);
        if (Enumerable.Range(0, interfaces.Curves.Length).Where(Passes).ToArray() is not [int only])
            return null;

        var fit = new InterfaceFit(interfaces, only, centre, spacings);
        return fit.Join(around) is { } weights && fit.AddNodes(mesh, level, at, weights) ? fit : null;
    }

    /// <summary>The value of the quadratic of a side at a point, as a row over the coefficients of both.</summary>
    public double[] Row(Point point, int side)
    {
        double[] row = new double[2 * _terms];
        Span<double> basis = row.AsSpan(side * _terms);
        basis[0] = 1;
        for (int axis = 0, next = 1 + point.Dimension; axis < point.Dimension; axis++)
        {
            basis[1 + axis] = (point[axis] - _centre[axis]) / _spacings[axis];
            for (int other = 0; other <= axis; other++)
                basis[next++] = basis[1 + axis] * basis[1 + other];
        }

        return row;
    }

    /// <summary>The weights of the nodes in such a row, which this overwrites.</summary>
    public (int Node, double Weight)[] Rule(double[] row)
    {
        DenseSystem.Solve((double[,])_normal.Clone(), row);
        return [.. _data.Select(datum => (datum.Node, TensorPrimitives.Dot(row, datum.Row)))];
    }

    /// <summary>The fit to some nodal values, as a function of a point and a side.</summary>
    public Func<Point, int, double> To(double[] values)
    {
        double origin = values[_data[0].Node];
        double[] coefficients = new double[2 * _terms];
        foreach ((int node, double[] row) in _data)
            TensorPrimitives.MultiplyAdd(row, values[node] - origin, coefficients, coefficients);

        DenseSystem.Solve((double[,])_normal.Clone(), coefficients);
        return (point, side) => origin + TensorPrimitives.Dot(Row(point, side), coefficients);
    }

    private double Nearness(Point point)
    {
        var steps = Point.ByAxis(point.Dimension, axis => (point[axis] - _centre[axis]) / _spacings[axis]);
        double distance = 1 + steps.Dot(steps);
        return 1 / (distance * distance);
    }

    // Adds the conditions where links cross the interface. Returns the weight of each side, or null for no fit.
    private double[]? Join(Point[] around)
    {
        Curve curve = _interfaces.Curves[Curve];
        Point[] crossings = [.. Crossings(around, curve.LevelSet).OrderByDescending(Nearness)];
        Point[] normals = Array.ConvertAll(crossings, point => curve.NormalAt(point, _spacings));
        bool IsAligned(Point n) => Math.Max(Math.Abs(n.X), Math.Max(Math.Abs(n.Y), Math.Abs(n.Z))) > Aligned;
        if (Array.TrueForAll(normals, IsAligned) || !Array.TrueForAll(normals, n => n.Dot(normals[0]) > Bent))
            return null;

        double K(int side, Point at) => _interfaces.Material(Curve, side).At(at);
        double largest = Math.Max(K(0, crossings[0]), K(1, crossings[0]));
        double[] weights = [Math.Pow(K(0, crossings[0]) / largest, 2), Math.Pow(K(1, crossings[0]) / largest, 2)];
        foreach ((Point at, Point normal) in crossings.Zip(normals))
        {
            Point step = _spacings.X / 2 * normal;
            double[] Flux(int side) =>
                [.. Row(at + step, side).Zip(Row(at - step, side), (p, q) => (p - q) * K(side, at) / largest)];
            Add([.. Row(at, 0).Zip(Row(at, 1), (p, q) => p - q)], Joining * Nearness(at) * weights.Min());
            Add([.. Flux(0).Zip(Flux(1), (p, q) => p - q)], Joining * Nearness(at));
        }

        return weights.Min() > 0 && double.IsFinite(_normal[1, 1]) ? weights : null;
    }

    private IEnumerable<Point> Crossings(Point[] around, PointFormula levelSet)
    {
        foreach (Point from in around)
        {
            for (int axis = 0; axis < from.Dimension; axis++)
            {
                Point to = from.Moved(axis, _spacings[axis]);
                int side = _interfaces.SideOf(Curve, from);
                if (to[axis] - _centre[axis] < (CrossingRadius + 0.5) * _spacings[axis]
                    && side != _interfaces.SideOf(Curve, to))
                {
                    (Point inside, Point outside) = side == 0 ? (from, to) : (to, from);
                    yield return Point.Along(inside, outside, Crossing.Root(levelSet, inside, outside));
                }
            }
        }
    }

    // Tells whether each side has enough.
    private bool AddNodes(Mesh mesh, int level, MultiIndex at, double[] weights)
    {
        int[] counts = new int[2];
        foreach (MultiIndex step in MultiIndex.Within(NodeRadius, mesh.Dimension))
        {
            int squared = step.LengthSquared;
            int node = squared > (NodeRadius * NodeRadius) + 1 ? -1 : mesh.Grid.IndexOf(level, at + step);
            if (node < 0 || !mesh.InDomain(node))
                continue;

            Point point = mesh.Lattice.PointAt(level, at + step);
            int side = _interfaces.SideOf(Curve, point);
            double[] row = Row(point, side);
            double weight = weights[side] * Nearness(point);
            Add(row, weight);
            TensorPrimitives.Multiply(row, weight, row);
            _data.Add((node, row));
            counts[side]++;
        }

        for (int term = 0; term < 2 * _terms; term++)
            _normal[term, term] += term % _terms > mesh.Dimension ? Ridge * weights[term / _terms] : 0;

        return counts.Min() > mesh.Dimension;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Add(double[] row, double weight)
    {
        for (int p = 0; p < row.Length; p++)
        {
            for (int q = 0; q < row.Length && row[p] != 0; q++)
                _normal[p, q] += weight * row[p] * row[q];
        }
    }
}
