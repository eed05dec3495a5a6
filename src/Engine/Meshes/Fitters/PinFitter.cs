namespace AdaptiveFd;

/// <summary>
/// Fits pins to a grid. A pin fixes the nearest node. For a first-order equation, one that is off the nodes stays where
/// it is instead, and the corners of its leaf look toward it.
/// </summary>
internal sealed class PinFitter
{
    // In cells: a pin this near to a node is on it, and one this near to a line of the grid.
    private const double OnNode = 1e-6, OnLine = 1e-9;

    private readonly Model _model;
    private readonly Grid _grid;
    private readonly Dictionary<int, int?> _pins = [];
    private readonly List<(int Pin, LeafRun Leaf)> _loose = [];

    public PinFitter(Model model, Grid grid)
    {
        _model = model;
        _grid = grid;
        for (int pin = 0; pin < model.Pins.Length; pin++)
            Place(pin, model.Pins[pin].At);
    }

    /// <summary>The nodes that a pin fixes or that look toward one. None of them is regular.</summary>
    public ICollection<int> Nodes => _pins.Keys;

    /// <summary>The pin that fixes a node, or null.</summary>
    public int? PinOf(int node) => _pins.GetValueOrDefault(node);

    /// <summary>
    /// At the corners of a loose pin's leaf, takes the gradient to point along the line from the pin.
    /// </summary>
    public void Aim(IrregularNodes irregular, Func<Point, int, int> addPoint)
    {
        foreach ((int pin, LeafRun leaf) in _loose)
        {
            Point at = _model.Pins[pin].At;
            int end = addPoint(at, _model.Rules.Length + pin);
            foreach ((int node, Point corner) in CornersOf(leaf))
            {
                if (irregular.NumberOf(node) is >= 0 and int number && irregular.Layout.OneSided > 0)
                    Aim(irregular, number, at - corner, end);
            }
        }
    }

    private void Aim(IrregularNodes irregular, int number, Point toPin, int end)
    {
        NodeStencil stencil = irregular[number].Stencil;
        for (int axis = 0; axis < toPin.Dimension; axis++)
        {
            double step = _grid.Lattice.Spacing(irregular[number].Level, axis);
            int direction = Axes.Direction(axis, up: toPin[axis] > 0);
            if (Math.Abs(toPin[axis]) < OnLine * step)
                continue;
            double fraction = toPin.Dot(toPin) / Math.Abs(toPin[axis]) / (stencil.IsFine(direction) ? step : 2 * step);
            for (int k = 0; k < stencil.NearestCount(direction); k++)
                irregular[number, irregular.Layout.NearestSlot(direction, k)] = new Neighbour(end, fraction);
        }
    }

    private void Place(int pin, Point at)
    {
        LeafRun leaf = _grid.LeafAt(at);
        (int Node, double Distance)[] corners = [.. CornersOf(leaf)
            .Where(corner => _model.Shape.Contains(corner.At))
            .Select(corner => (corner.Node, Distance: (corner.At - at).Length))
            .OrderBy(corner => corner.Distance)];
        if (corners.Length > 0
            && (!_model.IsFirstOrder || corners[0].Distance < OnNode * _grid.Lattice.Spacing(leaf.Level, 0)))
        {
            _pins[corners[0].Node] = pin;
            return;
        }

        _loose.Add((pin, leaf));
        foreach ((int node, _) in corners)
            _pins.TryAdd(node, null);
    }

    private IEnumerable<(int Node, Point At)> CornersOf(LeafRun leaf) => Enumerable.Range(0, _grid.Lattice.Corners)
        .Select(corner =>
            (leaf.Corners[corner], _grid.Lattice.PointAt(leaf.Level, leaf.Place + MultiIndex.Corner(corner))));
}
