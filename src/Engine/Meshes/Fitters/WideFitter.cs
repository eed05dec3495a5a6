namespace AdaptiveFd;

/// <summary>
/// Gives irregular nodes their links beyond the axes. One that crosses a Dirichlet boundary ends on it.
/// </summary>
/// <param name="model">The problem.</param>
/// <param name="grid">Its grid.</param>
/// <param name="roles">The roles of the nodes.</param>
/// <param name="layout">The slots.</param>
internal sealed class WideFitter(Model model, Grid grid, Role[] roles, SlotLayout layout)
{
    private const int NodesPerChunk = 256, LongestArm = 64;

    // The least share of a link that is kept of it.
    private const double Shortest = 1e-6;

    private readonly WideStencils _wide = layout.Wide!;
    private readonly Lattice _lattice = grid.Lattice;

    /// <summary>Those of some nodes at which a tensor needs a direction that regular nodes lack.</summary>
    public static Region Unusual(WideStencils wide, Lattice lattice, int level, Region nodes, Workspace work)
    {
        TensorField[] tensors = Array.FindAll(wide.Tensors, tensor => !tensor.IsConstant);
        var numbers = new Numbering(tensors.Length == 0 ? Region.Empty : nodes, 0);
        bool[] unusual = new bool[numbers.End];
        work.ForRanges(numbers.End, (first, count) => numbers.Visit(first, count, (k, at) =>
        {
            foreach (TensorField tensor in tensors)
            {
                foreach (double time in tensor.Times)
                {
                    foreach (Spoke spoke in tensor.SpokesAt(lattice.PointAt(level, at), time, level))
                        unusual[k] |= spoke.Weight > 0 && !wide.Directions.Contains(spoke.Step);
                }
            }
        }));
        return unusual.Length == 0 ? Region.Empty : numbers.Where(k => unusual[k]);
    }

    /// <param name="irregular">The nodes.</param>
    /// <param name="addPoint">Adds a point of a boundary to the given values, and returns its index.</param>
    /// <param name="work">The threads.</param>
    public void Fit(IrregularNodes irregular, Func<Point, int, int> addPoint, Workspace work)
    {
        var ends = new End?[irregular.Count][];
        work.ForRanges(irregular.Count, (first, count) =>
        {
            var crossing = new Crossing(model.Shape.Inside, _lattice.Box);
            for (int r = first; r < first + count; r++)
                ends[r] = EndsOf(irregular[r], crossing);
        }, NodesPerChunk);

        for (int r = 0; r < irregular.Count; r++)
        {
            irregular[r].WideLinks = Array.ConvertAll(ends[r], end => end?.Link ?? Point.Origin(_lattice.Dimension));
            foreach ((int slot, End? end) in ends[r].Index())
            {
                irregular.Tables[1 + layout.FirstWide + slot][r] = end is not { } known ? irregular[r].Node
                    : known.Boundary < 0 ? known.Node
                    : addPoint(known.At, known.Boundary);
            }
        }
    }

    private End?[] EndsOf(IrregularNode node, Crossing crossing)
    {
        End? Follow(MultiIndex step) => EndOf(node, step, crossing);
        return
        [
            .. _wide.Tensors.SelectMany(tensor => Padded(
                tensor.Times.SelectMany(time => OfTensor(new(tensor, _lattice, node, time), Follow, tensor.Slots))
                    .Distinct(),
                tensor.Slots)),
            .. _wide.OfHessian.SelectMany(step => new[] { step, -step })
                .SelectMany(step => Padded(Arm(node, step, Follow), _wide.SlotsPerArm)),
        ];
    }

    private static IEnumerable<End?> Padded(IEnumerable<End> ends, int slots) =>
        ends.Cast<End?>().Concat(new End?[slots]).Take(slots);

    // Failing Selling's links, those that the simplex method picks from ever more combinations of them.
    private End[] OfTensor(TensorWeights weights, Func<MultiIndex, End?> follow, int slots)
    {
        End?[] ideal = Array.ConvertAll(weights.Ideal(_wide.Directions), link => follow(link.Step));
        if (ideal.Length <= slots && Array.TrueForAll(ideal, end => end is { Boundary: < 0 }))
            return [.. ideal.OfType<End>()];

        int n = _lattice.Dimension;
        MultiIndex Combined(MultiIndex times) =>
            Enumerable.Range(0, n)
                .Aggregate(default(MultiIndex), (sum, k) => sum + (times[k] * weights.Spokes[k].Step));
        Dictionary<MultiIndex, End?> tried = [];
        for (int radius = 1; ; radius *= 2)
        {
            foreach (MultiIndex step
                in MultiIndex.Within(radius, n).Select(Combined).Concat(MultiIndex.Within(Math.Min(radius, 2), n)))
            {
                if (step != default && !tried.ContainsKey(step))
                    tried[step] = follow(step);
            }

            End[] ends = [.. tried.Values.OfType<End>()];
            (double[] found, bool exact) = weights.Fit(ends.Select(end => end.Link));
            if (exact || radius == (n == 2 ? 8 : 4))
                return [.. ends.Where((_, k) => found[k] > 0)];
        }
    }

    // The first node or boundary along a direction, or else two nodes whose mean lies on it.
    private End[] Arm(IrregularNode node, MultiIndex step, Func<MultiIndex, End?> follow)
    {
        for (int times = 1; times <= LongestArm; times++)
        {
            if ((follow(times * step) ?? (times == 1 ? follow(2 * step) : null)) is { } end)
                return [end];
            MultiIndex aside = MultiIndex.Corner((node.Place + (times * step)).OddAxes);
            if (_wide.SlotsPerArm > 1 && times > 1 && follow((times * step) + aside) is { Boundary: < 0 } a
                && follow((times * step) - aside) is { Boundary: < 0 } b)
            {
                return [a, b];
            }
        }

        return [];
    }

    // Null if there is no node at the end of a step, or if a boundary without a given value is in the way.
    private End? EndOf(in IrregularNode node, MultiIndex step, Crossing crossing)
    {
        Point from = _lattice.PointAt(node.Level, node.Place);
        Point to = from + step.Times(_lattice.Spacings(node.Level));
        (double share, int boundary) = SideInTheWay(node, step);
        int end = boundary < 0 ? grid.NeighbourOf(node.Level, node.Place, step) : -1;
        if (model.Shape.Curves.Length > 0 && _lattice.Periodic != 0 && boundary < 0)
            (from, to) = _lattice.Link(node.Level, node.Place, step);

        // The cells of a flux curve are joined to those beside them, even if a node lies beyond the curve.
        bool joined = step.Reach <= 2 && end >= 0 && roles[end] != Role.Outside
            && (roles[end] == Role.Beyond || roles[node.Node] == Role.Beyond);
        Point last = Point.Along(from, to, share);
        if (model.Shape.Curves.Length > 0 && !joined)
        {
            if (roles[node.Node] == Role.Beyond)
                return step.Reach <= 2 || end < 0 || !model.Shape.Contains(Point.Along(from, to, 0.5))
                    ? null
                    : Whole(end, step);
            if (crossing.FirstExit(from, last, !model.Shape.Contains(last)) is double exit)
            {
                share *= exit;
                last = Point.Along(from, to, share);
                boundary = model.Shape.CurveAt(last).Boundary;
            }
        }

        return boundary < 0 ? Whole(end, step)
            : share > 0 && model.Rules[boundary]?.FixesValueAt(last) == true
                ? new End(Math.Max(share, Shortest) * InSteps(step), -1, boundary, last)
                : null;
    }

    private Point InSteps(MultiIndex step) => Point.ByAxis(_lattice.Dimension, axis => step[axis]);

    private End? Whole(int end, MultiIndex step) =>
        end >= 0 && roles[end] != Role.Outside ? new End(InSteps(step), end, -1, default) : null;

    private (double Share, int Side) SideInTheWay(in IrregularNode node, MultiIndex step)
    {
        (double Share, int Side) first = (1, -1);
        for (int axis = 0; axis < _lattice.Dimension; axis++)
        {
            int room = step[axis] > 0 ? _lattice.Cells(node.Level)[axis] - node.Place[axis] : node.Place[axis];
            if (!_lattice.Periodic.Has(axis) && room < first.Share * Math.Abs(step[axis]))
                first = ((double)room / Math.Abs(step[axis]), (2 * axis) + (step[axis] > 0 ? 1 : 0));
        }

        return first;
    }

    // A link ends at a node, or else at a point of a boundary.
    private readonly record struct End(Point Link, int Node, int Boundary, Point At);
}
