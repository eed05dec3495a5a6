using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>
/// The quadratic that best fits the nodes of the domain around a lattice point. It gives values and derivatives beside
/// a curve, where no stencil is whole. With too few nodes for a quadratic, it falls back smoothly to a plane or a
/// constant. It leaves out the nodes behind a thin wall, as seen from the nearest node of the domain.
/// </summary>
internal sealed class LocalFit
{
    // What is added to the diagonal of the normal equations, so that a term that the nodes do not determine is 0.
    private const double SlopeRidge = 1e-14, CurvatureRidge = 1e-10;

    private readonly int _dimension, _terms;
    private readonly Point _spacings;
    private readonly List<int> _nodes = [];

    private readonly double[,] _normal;

    // By node and then by term, weighed: the value, the slopes, the second derivatives, and the mixed ones.
    private readonly List<double> _basis = [];

    [MethodImpl(AggressiveOptimization)]
    public LocalFit(Mesh mesh, int level, MultiIndex at)
    {
        _dimension = mesh.Dimension;
        _terms = (_dimension + 1) * (_dimension + 2) / 2;
        _spacings = mesh.Lattice.Spacings(level);
        _normal = new double[_terms, _terms];
        Span<double> basis = stackalloc double[_terms];
        var window = new FitWindow(mesh, level, at, stackalloc (int, FitWindow.Sight)[FitWindow.Size]);
        foreach (MultiIndex step in window.Steps)
        {
            int node = window.NodeAt(step);
            if (node < 0)
                continue;
            if (window.IsHidden(step))
            {
                IsBesideWall = true;
                continue;
            }
            FillBasis(new Point(_dimension, step.I, step.J, step.K), basis);
            double distance = 0.5 + step.LengthSquared, weight = 1 / (distance * distance * distance);
            _nodes.Add(node);
            Span<double> normal = MemoryMarshal.CreateSpan(ref _normal[0, 0], _normal.Length);
            for (int p = 0; p < _terms; p++)
            {
                _basis.Add(weight * basis[p]);
                Span<double> row = normal.Slice(p * _terms, _terms);
                double factor = weight * basis[p];
                for (int q = 0; q < row.Length; q++)
                    row[q] += basis[q] * factor;
            }
        }

        for (int p = 1; p < _terms; p++)
            _normal[p, p] += p <= _dimension ? SlopeRidge : CurvatureRidge;
    }

    /// <summary>Whether it has left out a node behind a wall.</summary>
    public bool IsBesideWall { get; }

    /// <summary>The nodes, and their weights in the value at its point.</summary>
    public (int[] Nodes, double[] Weights) ValueRule => ([.. _nodes], WeightsOf(0));

    /// <summary>The nodes, and their weights in a slope at its point.</summary>
    public IEnumerable<(int Node, double Weight)> SlopeRule(int axis) =>
        _nodes.Zip(WeightsOf(1 + axis), (node, weight) => (node, weight / _spacings[axis]));

    /// <summary>The value of the fit at a displacement from its point.</summary>
    public double ValueAt(Point displacement, ReadOnlySpan<double> values)
    {
        double[] basis = new double[_terms];
        FillBasis(Point.ByAxis(_dimension, axis => displacement[axis] / _spacings[axis]), basis);
        double[] weights = WeightsOf(basis);
        double origin = _nodes.Count == 0 ? 0 : values[_nodes[0]], sum = origin;
        for (int k = 1; k < weights.Length; k++)
            sum += weights[k] * (values[_nodes[k]] - origin);
        return sum;
    }

    /// <summary>A derivative of the fit, at its point.</summary>
    public double Apply(Derivative derivative, ReadOnlySpan<double> values)
    {
        double[] weights = WeightsOf(1 + ((derivative.Order - 1) * _dimension) + derivative.Axis);
        double sum = 0;
        for (int k = 1; k < _nodes.Count; k++)
            sum += weights[k] * (values[_nodes[k]] - values[_nodes[0]]);
        return sum / Math.Pow(_spacings[derivative.Axis], derivative.Order);
    }

    private double[] WeightsOf(int term)
    {
        double[] row = new double[_terms];
        row[term] = 1;
        return WeightsOf(row);
    }

    // The normal equations are symmetric, so one solve gives the weights of any combination of the terms.
    private double[] WeightsOf(double[] row)
    {
        DenseSystem.Solve((double[,])_normal.Clone(), row);
        double[] weights = new double[_nodes.Count];
        for (int k = 0; k < weights.Length; k++)
            weights[k] = TensorPrimitives.Dot(row, CollectionsMarshal.AsSpan(_basis).Slice(k * _terms, _terms));
        return weights;
    }

    private void FillBasis(Point step, Span<double> basis)
    {
        basis[0] = 1;
        for (int axis = 0, mixed = 1 + (2 * _dimension); axis < _dimension; axis++)
        {
            basis[1 + axis] = step[axis];
            basis[1 + _dimension + axis] = step[axis] * step[axis] / 2.0;
            for (int other = 0; other < axis; other++)
                basis[mixed++] = step[other] * step[axis];
        }
    }
}
