namespace AdaptiveFd;

/// <summary>A straight piece of the boundary within a cut cell.</summary>
internal readonly record struct Chord(int Boundary, Point Middle, double Length, double NormalX, double NormalY);

/// <summary>
/// The part of the domain within half a step of a node, where a flux curve cuts it. Its equation is the balance
/// <c>area·Δu = Σ aperture·(uⱼ − u)/h + Σ length·q</c> over its four faces and its chords. The weights are nonnegative,
/// and the solution is second order.
/// </summary>
internal sealed class CutCell
{
    private readonly double[] _apertures = new double[4], _faceX = new double[4];

    private CutCell()
    {
    }

    public double Area { get; private set; }

    public Point Centroid { get; private set; }

    public List<Chord> Chords { get; } = [];

    /// <summary>Whether chords face each other, so that the cell is too large for a wall, a hole or a channel.</summary>
    public bool IsUnresolved
    {
        get
        {
            List<Chord> chords = Chords.FindAll(chord => chord.Boundary >= Shape.Sides);
            double net = double.Hypot(chords.Sum(c => c.Length * c.NormalX), chords.Sum(c => c.Length * c.NormalY));
            return net < 0.1 * chords.Sum(chord => chord.Length);
        }
    }

    /// <summary>The cell of a node, or null if no curve with a flux condition bounds it.</summary>
    public static CutCell? At(Model model, Curve[] curves, Lattice lattice, int level, int i, int j)
    {
        var cell = new CutCell();
        double momentX = 0, momentY = 0;
        for (int quadrant = 0; quadrant < 4; quadrant++)
        {
            bool east = quadrant % 2 == 1, north = quadrant >= 2;
            (int column, int row) = lattice.WrapCell(level, east ? i : i - 1, north ? j : j - 1);
            if ((uint)column >= (uint)lattice.Columns(level) || (uint)row >= (uint)lattice.Rows(level))
                continue;
            double left = column + (east ? 0 : 0.5), bottom = row + (north ? 0 : 0.5);
            var quarter = new Box(
                lattice.X(level, left), lattice.X(level, left + 0.5), lattice.Y(level, bottom), lattice.Y(level, bottom + 0.5));
            var polygon = new Polygon(quarter, curves);
            double seamX = ((east ? i : i - 1) - column) * lattice.Hx(level);
            double seamY = ((north ? j : j - 1) - row) * lattice.Hy(level);
            cell.Area += polygon.Area;
            momentX += polygon.Area * (polygon.Centroid.X + seamX);
            momentY += polygon.Area * (polygon.Centroid.Y + seamY);
            foreach ((Point from, Point to, int tag) in polygon.Edges)
            {
                bool outer = tag switch
                {
                    Shape.Left => !east,
                    Shape.Right => east,
                    Shape.Bottom => !north,
                    Shape.Top => north,
                    _ => false,
                };
                bool onBox = tag switch
                {
                    Shape.Left => i == 0,
                    Shape.Right => i == lattice.Columns(level),
                    Shape.Bottom => j == 0,
                    Shape.Top => j == lattice.Rows(level),
                    _ => false,
                };
                cell.AddEdge(model, from, to, tag, outer, tag >= Shape.Sides || (onBox && !model.Shape.IsPeriodic(tag)));
            }
        }

        if (!cell.Chords.Exists(chord => chord.Boundary >= Shape.Sides))
            return null;
        cell.Centroid = cell.Area > 0 ? new Point(momentX / cell.Area, momentY / cell.Area) : cell.Chords[0].Middle;
        cell.Area = Math.Max(cell.Area, 1e-14 * lattice.Hx(level) * lattice.Hy(level));
        return cell;
    }

    /// <summary>The open length of the face in a direction.</summary>
    public double Aperture(int direction) => _apertures[direction];

    /// <summary>The x of the middle of that length.</summary>
    public double FaceX(int direction) => _apertures[direction] > 0 ? _faceX[direction] / _apertures[direction] : 0;

    private void AddEdge(Model model, Point from, Point to, int tag, bool outer, bool bounds)
    {
        double dx = to.X - from.X, dy = to.Y - from.Y, length = double.Hypot(dx, dy);
        Point middle = Crossing.Along(from, to, 0.5);
        if (outer)
        {
            // Sides are numbered left, right, bottom, top, and directions east, west, north, south.
            _apertures[tag ^ 1] += length;
            _faceX[tag ^ 1] += length * middle.X;
        }
        else if (bounds && length > 0 && model.Rules[tag] is { Source: not null } rule && !rule.FixesValueAt(middle.X, middle.Y))
        {
            Chords.Add(new Chord(tag, middle, length, dy / length, -dx / length));
        }
    }
}
