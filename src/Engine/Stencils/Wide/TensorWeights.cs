namespace AdaptiveFd;

/// <summary>
/// The weights of a tensor at one irregular node: Selling's if it has all those links, and else
/// <see cref="PositiveWeights"/> with the same moments. Links are in steps of the node's level.
/// </summary>
internal sealed class TensorWeights
{
    // That of a slope, which is to be used only as far as it is needed.
    private const double SlopeCost = 1e-3;

    private readonly TensorField _tensor;
    private readonly Lattice _lattice;
    private readonly IrregularNode _node;
    private readonly double _time;
    private readonly double[] _matrix;
    private readonly Point _at;

    public TensorWeights(TensorField tensor, Lattice lattice, in IrregularNode node, double time)
    {
        _tensor = tensor;
        _lattice = lattice;
        _node = node;
        _time = time;
        _at = node.Cut?.Centroid ?? lattice.PointAt(node.Level, node.Place);
        _matrix = tensor.At(_at, time, node.Level);
        for (int k = 0; k < _matrix.Length; k++)
            _matrix[k] = IsFree(k / Dimension) || IsFree(k % Dimension) ? 0 : _matrix[k];
        Spokes = [.. Selling.Decompose(_matrix, Dimension, stackalloc Spoke[Selling.MostSpokes])];
    }

    public Spoke[] Spokes { get; }

    private int Dimension => _lattice.Dimension;

    /// <summary>Selling's links. In flux form, each has the mean of the weights at its two ends.</summary>
    public Spoke[] Ideal(MultiIndex[] directions)
    {
        double Own(Spoke[] spokes, MultiIndex step) =>
            Array.Find(spokes, spoke => spoke.Step == step || spoke.Step == -step).Weight;
        double Weight(MultiIndex step) => !_tensor.IsFlux ? Own(Spokes, step) : (Own(Spokes, step)
            + Own(_tensor.SpokesAt(_lattice.Link(_node.Level, _node.Place, step).To, _time, _node.Level), step)) / 2;
        return [.. Spokes.Select(spoke => spoke.Step).Union(_tensor.IsFlux ? directions : [])
            .SelectMany(step => new[] { step, -step }).Select(step => new Spoke(step, Weight(step)))
            .Where(link => link.Weight != 0)];
    }

    /// <summary>The weights of some links, and then those of the outward slopes by axis.</summary>
    public (double[] Weights, bool AreExact) Fit(IEnumerable<Point> links)
    {
        List<(double[], double)> columns =
            [.. links.Select(link => (PositiveWeights.Moments(link), Math.Pow(link.Length, 3)))];
        Point spacings = _lattice.Spacings(_node.Level);
        Point InSteps(Point vector) => Point.ByAxis(Dimension, axis => vector[axis] / spacings[axis]);

        // A slope is scaled like the link that it stands in for.
        int[] outlets = [.. Enumerable.Range(0, Dimension).Where(axis => Outlet.Of(_node, _lattice, axis) is not null)];
        foreach (int axis in outlets)
        {
            Outlet outlet = Outlet.Of(_node, _lattice, axis)!.Value;
            columns.Add(
                (PositiveWeights.Moments(InSteps(spacings[axis] * outlet.Normal), InSteps(outlet.Offset)), SlopeCost));
        }

        double[] target = PositiveWeights.Moments(Divergence(spacings), (a, b) => 2 * _matrix[(a * Dimension) + b]);
        (double[] found, bool exact) = PositiveWeights.Solve(columns, target, Dimension);
        double[] weights = [.. found[..^outlets.Length], .. new double[Dimension]];
        foreach ((int k, int axis) in outlets.Index())
            weights[^(Dimension - axis)] = found[^(outlets.Length - k)] * spacings[axis];
        return (weights, exact);
    }

    // On a free side, nothing diffuses across it.
    private bool IsFree(int axis) => _node.Cut is null && !_node.HasFluxAlong(axis)
        && (_node.Stencil.EndsAt(2 * axis) || _node.Stencil.EndsAt((2 * axis) + 1));

    private Point Divergence(Point spacings)
    {
        Point sum = Point.Origin(Dimension);
        for (int axis = 0; axis < Dimension && _tensor.IsFlux; axis++)
        {
            Interval span = Interval.At(_at[axis]).Widened(spacings[axis] / 2)
                .Clip(_lattice.Box[axis].Low, _lattice.Box[axis].High);
            double[] low = _tensor.At(_at.With(axis, span.Low), _time, _node.Level);
            double[] high = _tensor.At(_at.With(axis, span.High), _time, _node.Level);
            int row = axis * Dimension;
            sum += spacings[axis] / span.Width
                * Point.ByAxis(Dimension, b => IsFree(b) ? 0 : high[row + b] - low[row + b]);
        }

        return sum;
    }
}
