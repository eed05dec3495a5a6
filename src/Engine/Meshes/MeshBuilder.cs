namespace AdaptiveFd;

/// <summary>
/// Sorts the nodes of a grid into runs, irregular nodes and given values, and finds their neighbours.
/// </summary>
internal sealed class MeshBuilder
{
    // A longer line is cut, so that threads can share it.
    private const int LongestRun = 4096;

    private const int NodesPerChunk = 1024, CutNodesPerChunk = 64, LinkedNodesPerChunk = 256;

    private readonly Model _model;
    private readonly Grid _grid;
    private readonly Lattice _lattice;
    private readonly SlotLayout _layout;
    private readonly Workspace _work;
    private readonly CurveCells _cells;
    private readonly CurveLocator? _curves;
    private readonly PinFitter _pins;
    private readonly Role[] _roles;
    private readonly List<Given> _given = [];
    private readonly List<Face> _faces = [];
    private readonly List<Point> _points = [];
    private readonly List<(int Node, Point? Stand)> _outsiders = [];
    private readonly Region[] _nearCurves;

    private MeshBuilder(Model model, Grid grid, SlotLayout layout, Workspace work)
    {
        _model = model;
        _grid = grid;
        _lattice = grid.Lattice;
        _layout = layout;
        _work = work;
        _roles = new Role[grid.Count];
        _nearCurves = new Region[grid.Finest + 1];
        _cells = new CurveCells(grid.Tree, model.Shape.LevelSet, work);
        _curves = model.Shape.Curves.Length == 0 ? null : new CurveLocator(model, _lattice);
        _pins = new PinFitter(model, grid);
    }

    public static Mesh Build(Model model, Grid grid, SlotLayout layout, Workspace work) =>
        new MeshBuilder(model, grid, layout, work).Build();

    private Mesh Build()
    {
        var levels = new (Run[] Runs, List<int> Shifts, Region Others)[_grid.Finest + 1];
        void Split(int k) => levels[^(k + 1)] = SplitLevel(_grid.Finest - k);

        // Tensors are looked at by all threads, level by level.
        _work.Team.For(_layout.Wide is null ? levels.Length : 0, Split);
        for (int k = 0; k < levels.Length && _layout.Wide is not null; k++)
            Split(k);
        RegularNodes regular = Joined(levels);
        var irregular = new IrregularNodes(_layout, Classify(Array.ConvertAll(levels, level => level.Others)));
        _work.ForRanges(irregular.Count, (first, count) => FindNeighbours(irregular, first, count), NodesPerChunk);
        if (_curves is not null)
            CutLinks(irregular);
        AddFaces(irregular);
        _pins.Aim(irregular, AddPoint);
        if (_layout.Wide is not null)
            new WideFitter(_model, _grid, _roles, _layout).Fit(irregular, AddPoint, _work);

        // A node outside that has no cell of its own takes its data at some node inside.
        int inside = _outsiders.Count == 0 ? 0 : Math.Max(0, Array.FindIndex(_roles, role => role <= Role.Fixed));
        Point anywhere = _grid.PointOf(inside);
        return new Mesh
        {
            Grid = _grid,
            Shape = _model.Shape,
            CurveCells = _cells,
            Roles = _roles,
            Regular = regular,
            Irregular = irregular,
            Blocks = new Blocks(regular, irregular, _work.Team.Threads),
            Given = _given,
            Faces = _faces,
            BoundaryPoints = _points,
            Outsiders = _outsiders.ConvertAll(outsider => (outsider.Node, outsider.Stand ?? anywhere)),
        };
    }

    private (Run[] Runs, List<int> Shifts, Region Others) SplitLevel(int level)
    {
        // The neighbours of cut cells lend them mass, so they are irregular too.
        int margin = _layout.Regular.Radius - (_curves is { HasFlux: true } ? 0 : 1);
        List<Strip> pinned =
            [.. _pins.Nodes.Select(_grid.Place).Where(p => p.Level == level).Select(p => new Strip(p.At, 1))];
        Region regular = _layout.Regular.RegularNodes(_grid, level) - _cells.Cut(level).Widen(margin, margin + 1)
            - _cells.Outside(level).Corners() - Region.Of(pinned, _lattice.Dimension);
        if (_layout.Wide is { } wide)
            regular -= WideFitter.Unusual(wide, _lattice, level, regular, _work);
        _nearCurves[level] = _curves is null ? Region.Empty : _cells.Near(level, _lattice);

        var runs = new List<Run>(regular.Strips);
        var shifts = new List<int>(regular.Strips * _layout.Regular.Slots);
        foreach (Strip strip in regular)
        {
            Run whole = _layout.Regular.RunOf(_grid.Nodes(level), strip, shifts);
            for (int start = whole.Start; start < whole.End; start += LongestRun)
                runs.Add(whole with { Start = start, Length = Math.Min(LongestRun, whole.End - start) });
        }
        return ([.. runs], shifts, _grid.Nodes(level).Region - regular);
    }

    private RegularNodes Joined((Run[] Runs, List<int> Shifts, Region Others)[] levels)
    {
        int[] table = new int[levels.Sum(level => level.Shifts.Count)];
        int filled = 0;
        foreach ((Run[] runs, List<int> shifts, _) in levels)
        {
            foreach (ref Run run in runs.AsSpan())
                run = run with { Shifts = run.Shifts + filled };
            shifts.CopyTo(table, filled);
            filled += shifts.Count;
        }
        return new RegularNodes(_layout.Regular, Array.ConvertAll(levels, level => level.Runs), table);
    }

    // Gives each node that is in no run its role. Those with an equation are many, so they are counted before they are
    // listed.
    private IrregularNode[] Classify(Region[] rest)
    {
        var cuts = new Dictionary<int, CutCell>();
        long count = rest.Sum(region => region.Count);
        for (int level = 0; level < rest.Length; level++)
        {
            Dictionary<MultiIndex, Location> located = Locate(level, rest[level] & _nearCurves[level]);
            ForEach(level, rest[level], (node, at) =>
            {
                int sides = _lattice.SidesAt(level, at);
                if (_curves is null && _pins.Nodes.Count == 0 && sides == 0)
                    return;
                Point point = _lattice.PointAt(level, at);
                if (!located.TryGetValue(at, out Location location))
                    location = _curves?.LocateFar(level, at) ?? Location.Within;
                _roles[node] = RoleOf(node, point, sides, location);
                if (_roles[node] is Role.Fixed or Role.Outside)
                    count--;
                else if (location.Cut is not null)
                    cuts[node] = location.Cut;
            });
        }

        var nodes = new IrregularNode[count];
        for (int level = 0, next = 0; level < rest.Length; level++)
        {
            ForEach(level, rest[level], (node, at) =>
            {
                if (_roles[node] is Role.Unknown or Role.Beyond)
                    nodes[next++] =
                        new() { Node = node, Level = level, Place = at, Cut = cuts.GetValueOrDefault(node) };
            });
        }
        return nodes;
    }

    private Dictionary<MultiIndex, Location> Locate(int level, Region near)
    {
        MultiIndex[] places = [.. near.Points()];
        var locations = new Location[places.Length];
        _work.ForRanges(
            places.Length,
            (first, count) => _curves!.Locate(level, places.AsSpan(first, count), locations.AsSpan(first, count)),
            CutNodesPerChunk);
        return places.Zip(locations).ToDictionary();
    }

    [MethodImpl(AggressiveOptimization)]
    private void ForEach(int level, Region nodes, Action<int, MultiIndex> visit)
    {
        foreach (Strip strip in nodes)
        {
            for (int k = 0, node = _grid.Nodes(level).IndexOf(strip.First); k < strip.Length; k++)
                visit(node + k, strip[k]);
        }
    }

    private Role RoleOf(int node, Point at, int sides, Location location)
    {
        if (!location.IsInside)
        {
            _outsiders.Add((node, location.Cut?.Centroid));
            if (location.Cut is null)
                return Role.Outside;
        }

        int? source = location.FixedBy, other = source;
        for (int side = 0; side < _model.Shape.Sides; side++)
        {
            if (!sides.Has(side) || _model.Rules[side]?.FixesValueAt(at) != true)
                continue;
            source ??= side;
            other = side;
        }
        if (_pins.PinOf(node) is int pin)
        {
            source = other = _model.Rules.Length + pin;
            at = _model.Pins[pin].At;
        }
        if (source is null)
            return location.IsInside ? Role.Unknown : Role.Beyond;

        _given.Add(new Given(node, at, source.Value, other!.Value));
        return location.IsInside ? Role.Fixed : Role.Outside;
    }

    [MethodImpl(AggressiveOptimization)]
    private void FindNeighbours(IrregularNodes irregular, int first, int count)
    {
        for (int r = first; r < first + count; r++)
        {
            ref IrregularNode node = ref irregular[r];
            NodeStencil stencil = node.Stencil = new NodeStencil(_grid, node.Level, node.Place);
            irregular.Tables[0][r] = node.Node;
            for (int slot = 0, slots = stencil.Slots; slot < _layout.Paired; slot++)
            {
                irregular[r, slot] = slot >= slots || stencil.EndsAt(slot)
                    ? irregular.Missing(r)
                    : new Neighbour(_grid.NeighbourOf(node.Level, node.Place, stencil.Offset(slot)), 1);
            }
            for (int k = 0; k < _layout.OneSided; k++)
            {
                (int direction, int number) = Math.DivRem(k, _layout.PerDirection);
                irregular[r, _layout.Paired + k] = number >= stencil.NearestCount(direction)
                    ? irregular.Missing(r)
                    : new Neighbour(
                        _grid.NeighbourOf(node.Level, node.Place, stencil.NearestOffset(direction, number)), 1);
            }
        }
    }

    // Each chunk numbers its points from 0, and they are then joined in order.
    private void CutLinks(IrregularNodes irregular)
    {
        HashSet<int> given = [.. _given.Select(entry => entry.Index)];
        var fitters = new CurveFitter?[Workspace.ChunksOf(irregular.Count, LinkedNodesPerChunk)];
        _work.ForRanges(irregular.Count, (first, count) =>
        {
            for (int r = first; r < first + count; r++)
            {
                if (_nearCurves[irregular[r].Level].Contains(irregular[r].Place))
                    (fitters[first / LinkedNodesPerChunk] ??= new(_model, _lattice, _roles, given))
                        .CutLinks(irregular, r);
            }
        }, LinkedNodesPerChunk);
        for (int chunk = 0, first = 0; chunk < fitters.Length; chunk++, first += LinkedNodesPerChunk)
        {
            foreach (int[] ends in irregular.Tables.AsSpan(1, _layout.FirstWide))
            {
                foreach (ref int end in ends.AsSpan(first, Math.Min(LinkedNodesPerChunk, irregular.Count - first)))
                    end += end >= _grid.Count ? _points.Count : 0;
            }
            fitters[chunk]?.Points.ForEach(point => AddPoint(point.At, point.Boundary));
        }
    }

    private void AddFaces(IrregularNodes irregular)
    {
        bool deflects = _layout.OneSided > 0
            && Array.Exists(_model.Shape.Curves, curve => _model.Rules[curve.Boundary]!.Source is not null);
        for (int r = 0; r < irregular.Count; r++)
        {
            _work.Team.Cancellation.ThrowIfCancellationRequested();
            ref IrregularNode node = ref irregular[r];
            if (node.Cut is not null)
                AddFacets(node, r);
            else if (node.Stencil.OnSide)
                AddSides(ref node, r);
            if (deflects && _nearCurves[node.Level].Contains(node.Place))
                Deflection.Apply(_model, _lattice, irregular, r, _faces);
        }
    }

    // Across each axis, the facets share the slope by their areas and the squares of their normals.
    private void AddFacets(in IrregularNode node, int number)
    {
        Symmetry symmetry = _model.Shape.Symmetry;
        Point Across(Facet facet) =>
            (facet.Area * Math.Max(symmetry.Area(facet.Middle.X), double.Epsilon) * facet.Normal).Scaled(facet.Normal);
        Point at = _lattice.PointAt(node.Level, node.Place);
        Point total = node.Cut!.Facets.Aggregate(0 * at, (sum, facet) => sum + Across(facet));
        foreach (Facet facet in node.Cut.Facets)
        {
            Point across = Across(facet);
            var offset = Point.ByAxis(
                at.Dimension, axis => Math.IEEERemainder(facet.Middle[axis] - at[axis], _lattice.Box[axis].Width));
            var shares = Point.ByAxis(at.Dimension, axis => total[axis] > 0 ? across[axis] / total[axis] : 0);
            _faces.Add(new Face(number, facet.Boundary, facet.Middle, shares, offset.Dot(facet.Normal), facet));
        }
    }

    private void AddSides(ref IrregularNode node, int number)
    {
        for (int direction = 0; direction < _layout.Directions; direction++)
        {
            if (!node.Stencil.EndsAt(direction) || _model.Rules[Axes.SideOf(direction)]?.Source is null)
                continue;
            node.FluxSides |= 1 << direction;
            Point shares = Point.Origin(_lattice.Dimension).With(Axes.Of(direction), 1);
            _faces.Add(new Face(number, Axes.SideOf(direction), _lattice.PointAt(node.Level, node.Place), shares));
        }
    }

    private int AddPoint(Point at, int source)
    {
        _points.Add(at);
        _given.Add(new Given(_grid.Count + _points.Count - 1, at, source, source));
        return _given[^1].Index;
    }
}
