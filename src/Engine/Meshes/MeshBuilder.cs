using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>Sorts the nodes of a grid into runs, rows and given values, and finds the arms of each row.</summary>
internal sealed class MeshBuilder
{
    private const int LongestRun = 4096;

    private readonly Model _model;
    private readonly Grid _grid;
    private readonly Lattice _lattice;
    private readonly CurveFitter? _curves;
    private readonly Role[] _roles;
    private readonly List<Given> _given = [];
    private readonly List<Face> _faces = [];
    private readonly List<Point> _points = [];
    private readonly List<(int Node, Point Stand)> _outsiders = [];
    private readonly Dictionary<int, int> _pinned = [];
    private readonly Region[] _nearCurves;

    private MeshBuilder(Model model, Grid grid)
    {
        (_model, _grid, _lattice, _roles) = (model, grid, grid.Lattice, new Role[grid.Count]);
        _nearCurves = new Region[grid.Finest + 1];
        _curves = model.Shape.Curves.Length == 0 ? null : new CurveFitter(model, grid.Lattice, _roles, AddPoint);
    }

    private delegate void RowVisitor(ref Row row);

    public static Mesh Build(Model model, Tree tree, Workspace work) =>
        new MeshBuilder(model, new Grid(tree, work.Team)).Build(work);

    private Mesh Build(Workspace work)
    {
        var cells = new CurveCells(_grid.Tree, _model.Shape.LevelSet, work);
        List<(int Pin, CellRun Leaf)> loosePins = PlacePins();
        var runs = new Run[_grid.Finest + 1][];
        var irregular = new Region[_grid.Finest + 1];
        work.Team.For(runs.Length, k => (runs[^(k + 1)], irregular[^(k + 1)]) = SplitLevel(_grid.Finest - k, cells));
        Row[] rows = Classify(irregular);
        NearestArms[] nearest = new NearestArms[_model.Equation.Has(Uses.Slope) ? rows.Length : 0];
        work.ForRanges(rows.Length, (first, count) => FindArms(rows, nearest, first, count), 1024);
        bool deflects = nearest.Length > 0
            && Array.Exists(_model.Shape.Curves, curve => _model.Rules[curve.Boundary]!.Source is not null);
        for (int r = 0; r < rows.Length; r++)
        {
            work.Team.Cancellation.ThrowIfCancellationRequested();
            if (rows[r].Cut is not null || rows[r].Star.OnSide)
                AddFaces(ref rows[r], r);
            if (!IsNearCurve(rows[r]))
                continue;
            _curves!.CutArms(ref rows[r], nearest.Length == 0 ? [] : nearest[r]);
            if (deflects)
                Deflection.Apply(_model, _lattice, ref rows[r], r, nearest[r], _faces);
        }

        foreach ((int pin, CellRun leaf) in loosePins)
            AimAtPin(pin, leaf, rows, nearest);
        return new Mesh
        {
            Grid = _grid,
            Shape = _model.Shape,
            CurveCells = cells,
            Roles = _roles,
            Runs = runs,
            Rows = rows,
            Nearest = nearest,
            Given = _given,
            Faces = _faces,
            BoundaryPoints = _points,
            Outsiders = _outsiders,
        };
    }

    private (Run[] Runs, Region Irregular) SplitLevel(int level, CurveCells cells)
    {
        // The neighbours of cut cells lend them mass, so they are rows too.
        int margin = _curves is { HasFlux: true } ? 1 : 0;
        Region cut = cells.Cut(level).Widen(margin, margin + 1, margin, margin + 1);
        Region regular = _grid.Regular(level) - cut - cells.Outside(level).Corners();
        regular -= Region.Of(
            [.. _pinned.Keys.Select(_grid.Place).Where(p => p.Level == level).Select(p => new Strip(p.J, p.I, p.I + 1))]);
        _nearCurves[level] = _curves is null ? Region.Empty : cells.Near(level, _lattice);
        Numbering nodes = _grid.Nodes(level);
        var runs = new List<Run>(regular.Strips);
        foreach (Strip strip in regular)
        {
            for (int start = strip.Start; start < strip.End; start += LongestRun)
                runs.Add(nodes.RunOf(strip with { Start = start, End = Math.Min(strip.End, start + LongestRun) }));
        }

        return ([.. runs], nodes.Region - regular);
    }

    private Row[] Classify(Region[] irregular)
    {
        // Rows are many, so they are counted before their array is made.
        var cuts = new Dictionary<int, CutCell>();
        long count = irregular.Sum(region => region.Count);
        ForEach(irregular, (ref row) =>
        {
            bool onSide = row.I == 0 || row.J == 0 || row.I == _lattice.Columns(row.Level) || row.J == _lattice.Rows(row.Level);
            if (_curves is null && _pinned.Count == 0 && !onSide)
                return;
            _roles[row.Node] = RoleOf(ref row);
            count -= _roles[row.Node] is Role.Unknown or Role.Beyond ? 0 : 1;
            if (row.Cut is not null)
                cuts[row.Node] = row.Cut;
        });
        if (_outsiders.Count > 0)
            FindStands();

        (Row[] rows, int next) = (new Row[count], 0);
        ForEach(irregular, (ref row) =>
        {
            if (_roles[row.Node] is Role.Unknown or Role.Beyond)
                rows[next++] = row with { Cut = cuts.GetValueOrDefault(row.Node) };
        });
        return rows;
    }

    [MethodImpl(AggressiveOptimization)]
    private void ForEach(Region[] nodes, RowVisitor visit)
    {
        for (int level = 0; level < nodes.Length; level++)
        {
            foreach (Strip strip in nodes[level])
            {
                for (int i = strip.Start, node = _grid.Nodes(level).IndexOf(i, strip.Row); i < strip.End; i++, node++)
                {
                    var row = new Row { Node = node, Level = level, I = i, J = strip.Row };
                    visit(ref row);
                }
            }
        }
    }

    private bool IsNearCurve(in Row row) => _nearCurves[row.Level].Find(row.I, row.J) >= 0;

    private Role RoleOf(ref Row row)
    {
        var at = new Point(_lattice.X(row.Level, row.I), _lattice.Y(row.Level, row.J));
        (bool inside, int source, row.Cut) = _curves is null || (!IsNearCurve(row) && _model.Shape.Inside.At(at.X, at.Y) < 0)
            ? (true, -1, null)
            : _curves.Locate(row.Level, row.I, row.J);
        if (!inside)
        {
            _outsiders.Add((row.Node, row.Cut?.Centroid ?? new Point(double.NaN, 0)));
            if (row.Cut is null)
                return Role.Outside;
        }

        int other = source;
        for (int side = 0; side < Shape.Sides; side++)
        {
            bool on = side switch
            {
                Shape.Left => row.I == 0,
                Shape.Right => row.I == _lattice.Columns(row.Level),
                Shape.Bottom => row.J == 0,
                _ => row.J == _lattice.Rows(row.Level),
            };
            if (on && _model.Rules[side]?.FixesValueAt(at.X, at.Y) == true)
                (source, other) = (source < 0 ? side : source, side);
        }

        if (_pinned.GetValueOrDefault(row.Node, -1) is >= 0 and int pin)
            (source, other, at) = (_model.Rules.Length + pin, _model.Rules.Length + pin, _model.Pins[pin].At);
        if (source < 0)
            return inside ? Role.Unknown : Role.Beyond;
        _given.Add(new Given(row.Node, at, source, other));
        _curves?.MarkGiven(row.Node);
        row.Cut = null;
        return inside ? Role.Fixed : Role.Outside;
    }

    // Nodes that are outside and have no cell of their own take their data at some node inside.
    private void FindStands()
    {
        int inside = Array.FindIndex(_roles, role => role <= Role.Fixed);
        if (inside < 0)
            return;
        (int level, int i, int j) = _grid.Place(inside);
        foreach (ref (int Node, Point Stand) outsider in CollectionsMarshal.AsSpan(_outsiders))
        {
            if (double.IsNaN(outsider.Stand.X))
                outsider.Stand = new Point(_lattice.X(level, i), _lattice.Y(level, j));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void FindArms(Row[] rows, NearestArms[] nearest, int first, int count)
    {
        for (int r = first; r < first + count; r++)
        {
            ref Row row = ref rows[r];
            Star star = row.Star = _grid.StarAt(row.Level, row.I, row.J);
            for (int slot = 0; slot < Star.Slots; slot++)
                row.Arms[slot] = slot >= star.Arms || (slot < 4 && star.EndsAt(slot))
                    ? new Arm(row.Node, 0)
                    : Reach(row, star.Arm(slot));
            for (int slot = 0; slot < NearestArms.Count && nearest.Length > 0; slot++)
            {
                bool missing = star.EndsAt(slot / 2) || (slot % 2 == 1 && !star.Spans(slot / 2));
                nearest[r][slot] = missing ? new Arm(row.Node, 0) : Reach(row, star.NearestArm(slot / 2, slot % 2));
            }
        }
    }

    private Arm Reach(in Row row, (int I, int J) arm)
    {
        (int i, int j) = _lattice.Wrap(row.Level, row.I + arm.I, row.J + arm.J);
        return new Arm(_grid.IndexOf(row.Level, i, j), 1);
    }

    private void AddFaces(ref Row row, int number)
    {
        var at = new Point(_lattice.X(row.Level, row.I), _lattice.Y(row.Level, row.J));
        if (row.Cut is { } cut)
        {
            double Radial(Chord chord) =>
                chord.Length * (_model.Shape.Axisymmetric ? Math.Max(chord.Middle.X, double.Epsilon) : 1);
            double acrossX = cut.Chords.Sum(c => Radial(c) * c.NormalX * c.NormalX);
            double acrossY = cut.Chords.Sum(c => Radial(c) * c.NormalY * c.NormalY);
            foreach (Chord c in cut.Chords)
            {
                double distance = (Math.IEEERemainder(c.Middle.X - at.X, _lattice.Box.Width) * c.NormalX)
                    + (Math.IEEERemainder(c.Middle.Y - at.Y, _lattice.Box.Height) * c.NormalY);
                _faces.Add(new Face(
                    number, c.Boundary, c.Middle, acrossX > 0 ? Radial(c) * c.NormalX * c.NormalX / acrossX : 0,
                    acrossY > 0 ? Radial(c) * c.NormalY * c.NormalY / acrossY : 0, distance));
            }

            return;
        }

        for (int direction = 0; direction < 4; direction++)
        {
            if (!row.Star.EndsAt(direction) || _model.Rules[direction ^ 1]?.Source is null)
                continue;
            row.FluxSides |= (byte)(1 << direction);
            _faces.Add(new Face(number, direction ^ 1, at, direction < 2 ? 1 : 0, direction < 2 ? 0 : 1, 0));
        }
    }

    private int AddPoint(Point at, int source)
    {
        _points.Add(at);
        _given.Add(new Given(_grid.Count + _points.Count - 1, at, source, source));
        return _given[^1].Index;
    }

    // A pin fixes the nearest node. For a first-order equation, one that is off the nodes stays where it is instead.
    private List<(int Pin, CellRun Leaf)> PlacePins()
    {
        List<(int, CellRun)> loose = [];
        for (int pin = 0; pin < _model.Pins.Length; pin++)
        {
            Point at = _model.Pins[pin].At;
            CellRun leaf = _grid.LeafAt(at.X, at.Y);
            (int Node, double Distance)[] corners = [.. CornersOf(leaf)
                .Where(corner => _model.Shape.Contains(corner.At.X, corner.At.Y))
                .Select(corner => (corner.Node, double.Hypot(corner.At.X - at.X, corner.At.Y - at.Y)))
                .OrderBy(corner => corner.Item2)];
            if (corners.Length > 0 && (!_model.IsFirstOrder || corners[0].Distance < 1e-6 * _lattice.Hx(leaf.Level)))
            {
                _pinned[corners[0].Node] = pin;
                continue;
            }

            loose.Add((pin, leaf));
            foreach ((int node, _) in corners)
                _pinned.TryAdd(node, -1);
        }

        return loose;
    }

    // At the corners of the pin's cell the gradient is taken to point along the line from the pin.
    private void AimAtPin(int pin, CellRun leaf, Row[] rows, NearestArms[] nearest)
    {
        Point at = _model.Pins[pin].At;
        int end = AddPoint(at, _model.Rules.Length + pin);
        foreach ((int node, Point corner) in CornersOf(leaf))
        {
            int r = nearest.Length == 0 ? -1 : Array.FindIndex(rows, row => row.Node == node);
            double dx = at.X - corner.X, dy = at.Y - corner.Y, squared = (dx * dx) + (dy * dy);
            for (int axis = 0; axis < 2 && r >= 0; axis++)
            {
                double offset = axis == 0 ? dx : dy, step = axis == 0 ? _lattice.Hx(rows[r].Level) : _lattice.Hy(rows[r].Level);
                int direction = (2 * axis) + (offset > 0 ? 0 : 1);
                if (Math.Abs(offset) < 1e-9 * step)
                    continue;
                var arm = new Arm(end, squared / Math.Abs(offset) / (rows[r].Star.IsFine(direction) ? step : 2 * step));
                nearest[r][2 * direction] = arm;
                nearest[r][(2 * direction) + 1] = rows[r].Star.Spans(direction) ? arm : new Arm(node, 0);
            }
        }
    }

    private (int Node, Point At)[] CornersOf(CellRun leaf)
    {
        Box cell = _lattice.Cell(leaf.Level, leaf.Cells.Start, leaf.Cells.Row);
        return
        [
            (leaf.SouthWest, new Point(cell.Left, cell.Bottom)), (leaf.SouthEast, new Point(cell.Right, cell.Bottom)),
            (leaf.NorthWest, new Point(cell.Left, cell.Top)), (leaf.NorthEast, new Point(cell.Right, cell.Top)),
        ];
    }
}
