namespace AdaptiveFd;

/// <summary>
/// The root cells of a box, and the lattices of all levels. At level ℓ a root cell has 2^ℓ cells a side.
/// </summary>
internal sealed class Lattice
{
    // Wider stencils would need more padding than they are worth: beyond this, the scheme adds diffusion instead.
    private const int WidestForAnisotropy = 4;

    // A cell is at least this share of its coordinates wide, which is some hundreds of their roundings.
    private const double NarrowestCell = 1e-13;

    private const int MostPadding = 1 << 24;
    private const double Rounding = 1e-9;

    private readonly Point _rootSpacings;
    private readonly Box _box;

    /// <param name="box">The box.</param>
    /// <param name="rootCells">The cells of level 0.</param>
    /// <param name="periodic">The set of axes whose sides are joined.</param>
    /// <param name="anisotropy">By axis, how much more the equation may diffuse along it than along another.</param>
    public Lattice(Box box, MultiIndex rootCells, int periodic = 0, Point? anisotropy = null)
    {
        _box = box;
        Dimension = box.Dimension;
        RootCells = rootCells;
        Periodic = periodic;
        _rootSpacings = Point.ByAxis(Dimension, axis => box[axis].Width / rootCells[axis]);
        double Needed(int axis) => Stretch(axis) * Math.Sqrt(anisotropy?[axis] ?? 1);
        Padding = MultiIndex.ByAxis(Dimension, axis =>
            Math.Min(PaddingFor(Needed(axis)), Math.Max(WidestForAnisotropy, PaddingFor(Stretch(axis)))));
        IsTooAnisotropic = Enumerable.Range(0, Dimension).Any(axis => Needed(axis) > (2 * Padding[axis]) + 1e-6);
        DeepestLevel = Enumerable.Range(0, Dimension).Min(DeepestAlong);
    }

    public Box Box => _box;

    public int Dimension { get; }

    public MultiIndex RootCells { get; }

    public int Periodic { get; }

    /// <summary>
    /// The scale padding: by axis, the coarse cells that the stencil of a hanging node spans on each side. It is the
    /// least that keeps the weights nonnegative.
    /// </summary>
    public MultiIndex Padding { get; }

    /// <summary>Whether the padding is too narrow for the anisotropy.</summary>
    public bool IsTooAnisotropic { get; }

    /// <summary>
    /// The deepest level whose indices fit their bits, and whose cells are still many roundings wide.
    /// </summary>
    public int DeepestLevel { get; }

    /// <summary>The corners of a cell, which are as many as its children.</summary>
    public int Corners => 1 << Dimension;

    /// <summary>The cells of a level, along each axis.</summary>
    public MultiIndex Cells(int level) => RootCells << level;

    public double CellCount(int level) =>
        Math.ScaleB((double)RootCells.I * Math.Max(1, RootCells.J) * Math.Max(1, RootCells.K), Dimension * level);

    /// <summary>About the nodes of a uniform grid.</summary>
    public double NodeCount(int level) => Math.Pow(CellsAcross(level) + 1, Dimension);

    /// <summary>The cells along the side of a cube of the box's volume.</summary>
    public double CellsAcross(int level) =>
        Dimension == 1 ? CellCount(level) : Dimension == 2 ? Math.Sqrt(CellCount(level)) : Math.Cbrt(CellCount(level));

    /// <summary>The first level that has this many cells across, or more.</summary>
    public int LevelFor(double cellsAcross) =>
        Math.Clamp((int)Math.Ceiling(Math.Log2(cellsAcross / CellsAcross(0)) - Rounding), 0, DeepestLevel);

    public double Spacing(int level, int axis) => _rootSpacings[axis] / (1L << level);

    public Point Spacings(int level) => (1.0 / (1L << level)) * _rootSpacings;

    public double CellVolume(int level) => new Box(Point.Origin(Dimension), Spacings(level)).Volume;

    /// <summary>The coordinate at an index, which need not be whole.</summary>
    [MethodImpl(AggressiveInlining)]
    public double Coordinate(int level, int axis, double index) => index == (double)RootCells[axis] * (1L << level)
        ? _box[axis].High
        : _box[axis].Low + (index * Spacing(level, axis));

    [MethodImpl(AggressiveOptimization)]
    public Point PointAt(int level, MultiIndex at) =>
        new(Dimension, Coordinate(level, 0, at.I), Coordinate(level, 1, at.J), Coordinate(level, 2, at.K));

    /// <summary>One coordinate of consecutive points of a line.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Coordinates(int level, int axis, MultiIndex first, Span<double> values)
    {
        if (axis > 0)
        {
            values.Fill(Coordinate(level, axis, first[axis]));
            return;
        }
        double left = _box.Left, spacing = Spacing(level, 0);
        for (int n = 0; n < values.Length; n++)
            values[n] = left + ((first.I + n) * spacing);
        values[^1] = Coordinate(level, 0, first.I + values.Length - 1);
    }

    public Box Cell(int level, MultiIndex cell) =>
        new(PointAt(level, cell), PointAt(level, cell + MultiIndex.Corner(Corners - 1)));

    /// <summary>The cell that holds a point, or the nearest one.</summary>
    public MultiIndex CellAt(int level, Point point)
    {
        MultiIndex cell = default;
        for (int axis = 0; axis < Dimension; axis++)
        {
            double index = Math.Floor((point[axis] - _box[axis].Low) / Spacing(level, axis));
            cell = cell.With(axis, (int)Math.Clamp(index, 0, Cells(level)[axis] - 1));
        }
        return cell;
    }

    public Region AllCells(int level) => Region.Below(Cells(level), Dimension);

    public bool HasCell(int level, MultiIndex cell)
    {
        MultiIndex end = Cells(level);
        return (uint)cell.I < end.I && (uint)cell.J < Math.Max(1, end.J) && (uint)cell.K < Math.Max(1, end.K);
    }

    /// <summary>The set of sides that a node lies on, whether they are periodic or not.</summary>
    [MethodImpl(AggressiveInlining)]
    public int SidesAt(int level, MultiIndex at)
    {
        int sides = 0;
        for (int axis = 0; axis < Dimension; axis++)
            sides |= (at[axis] == 0 ? 1 : at[axis] == RootCells[axis] << level ? 2 : 0) << (2 * axis);
        return sides;
    }

    /// <summary>The index, along its axis, of the cells that touch a side.</summary>
    public int LayerAt(int level, int side) => Axes.IsHigh(side) ? Cells(level)[Axes.Of(side)] - 1 : 0;

    /// <summary>Those of some cells that touch a side of the box.</summary>
    public Region OnSide(Region cells, int level, int side) =>
        cells.Clip(Axes.Of(side), LayerAt(level, side), LayerAt(level, side) + 1);

    public Region Widen(Region cells, int level, int by) => Widen(cells, level, MultiIndex.All(by, Dimension));

    /// <summary>Widens a set of cells within the box, and across its periodic sides.</summary>
    public Region Widen(Region cells, int level, MultiIndex by)
    {
        if (cells.IsEmpty)
            return cells;
        MultiIndex end = Cells(level);
        MultiIndex margin = MultiIndex.ByAxis(Dimension, axis => Math.Min(by[axis], end[axis] - 1));
        cells = cells.Widen(margin, margin);
        for (int axis = 0; axis < Dimension; axis++)
        {
            var period = MultiIndex.Along(axis, end[axis]);
            if (Periodic.Has(axis))
                cells |= cells.Clip(axis, -end[axis], 0).Shift(period)
                    | cells.Clip(axis, end[axis], int.MaxValue).Shift(-period);
        }
        return cells.Clip(end);
    }

    /// <summary>Brings a node that lies beyond a periodic side back into the box.</summary>
    [MethodImpl(AggressiveInlining)]
    public MultiIndex Wrap(int level, MultiIndex node) => Periodic == 0 ? node : Wrap(level, node, 0);

    /// <summary>As <see cref="Wrap(int, MultiIndex)"/>, for a cell.</summary>
    [MethodImpl(AggressiveInlining)]
    public MultiIndex WrapCell(int level, MultiIndex cell) => Periodic == 0 ? cell : Wrap(level, cell, -1);

    /// <summary>
    /// The ends of a step from a node. One through a periodic side starts at the node's twin on the other side.
    /// </summary>
    public (Point From, Point To) Link(int level, MultiIndex at, MultiIndex step)
    {
        MultiIndex end = Wrap(level, at + step);
        return (PointAt(level, end - step), PointAt(level, end));
    }

    private static int PaddingFor(double stretch) =>
        (int)Math.Clamp(Math.Ceiling((stretch / 2) - Rounding), 1, MostPadding);

    private MultiIndex Wrap(int level, MultiIndex at, int beyondLast)
    {
        for (int axis = 0; axis < Dimension; axis++)
        {
            int period = Periodic.Has(axis) ? Cells(level)[axis] : 0;
            at = at.With(axis, at[axis] + (at[axis] < 0 ? period : at[axis] > period + beyondLast ? -period : 0));
        }
        return at;
    }

    // How much longer the other sides of a cell are. A hanging node may be wide along all axes but one, and those then
    // share what that one can give up.
    private double Stretch(int axis) => Math.Sqrt(Dimension - 1)
        * Enumerable.Range(0, Dimension).Max(other => other == axis ? 0 : _rootSpacings[other] / _rootSpacings[axis]);

    /// <summary>What keeps the levels from being deeper.</summary>
    public string DepthLimit()
    {
        const double ThinBox = 1000;
        int axis = Enumerable.Range(0, Dimension).MinBy(DeepestAlong);
        string thin = Enumerable.Range(0, Dimension).Any(other => _box[axis].Width > ThinBox * _box[other].Width)
            ? "the box is too thin, and "
            : "";
        return IndexedLevels(axis) == DeepestLevel
            ? $"{thin}with {RootCells[axis]} root cells along {Axes.Name(axis)} the limit is {DeepestLevel}"
            : Invariant(
                $"the box is too far from the origin for its width: {Axes.Name(axis)} runs from {_box[axis].Low} to ")
                + Invariant($"{_box[axis].High}, where rounding makes the limit {DeepestLevel}. Measure ")
                + Invariant($"{Axes.Name(axis)} from within it");
    }

    // An index needs a bit for its sign, and one to spare for a step beyond the box.
    private int IndexedLevels(int axis) =>
        Math.Max(0, (int)Math.Log2((double)(1 << (Region.BitsPerIndex(Dimension) - 2)) / RootCells[axis]));

    private int DeepestAlong(int axis) =>
        Math.Clamp((int)Math.Log2(_rootSpacings[axis] / _box[axis].Magnitude / NarrowestCell), 0, IndexedLevels(axis));
}
