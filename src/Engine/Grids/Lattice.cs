namespace AdaptiveFd;

/// <summary>The root cells of a box, and the lattices of all levels. At level ℓ each root cell has 2^ℓ cells a side.</summary>
internal sealed record Lattice(Box Box, int RootColumns, int RootRows, bool PeriodicX = false, bool PeriodicY = false)
{
    // Wider stencils would need more padding than they are worth: beyond this, the scheme adds diffusion instead.
    private const int WidestForAnisotropy = 4;

    private readonly double _width = Box.Width / RootColumns, _height = Box.Height / RootRows;

    /// <summary>How much larger the coefficient of dxx(u) may be than that of dyy(u), and the reverse.</summary>
    public (double X, double Y) Anisotropy { get; init; } = (1, 1);

    /// <summary>
    /// The scale padding: the coarse cells that the stencil of a hanging node spans on each side of a vertical edge.
    /// It is the least that keeps the weights nonnegative.
    /// </summary>
    public int PaddingX => Padding(_height / _width, Anisotropy.X);

    public int PaddingY => Padding(_width / _height, Anisotropy.Y);

    /// <summary>Whether the padding is too narrow for the anisotropy.</summary>
    public bool IsTooAnisotropic => _height / _width * Math.Sqrt(Anisotropy.X) > (2 * PaddingX) + 1e-6
        || _width / _height * Math.Sqrt(Anisotropy.Y) > (2 * PaddingY) + 1e-6;

    /// <summary>The deepest level whose coordinates fit the integers, and whose cells are still many roundings wide.</summary>
    public int DeepestLevel => Math.Min(
        (int)Math.Log2((double)Limits.CellsAcross / Math.Max(RootColumns, RootRows)),
        Math.Max(0,
            (int)Math.Log2(1e13 * Math.Min(_width / Math.Max(-Box.Left, Box.Right), _height / Math.Max(-Box.Bottom, Box.Top)))));

    /// <summary>The fewest root cells that are near square: no side is over √2 times the other.</summary>
    public static (int Columns, int Rows) NearSquare(Box box)
    {
        double ratio = Math.Max(box.Width / box.Height, box.Height / box.Width);
        int count = (int)Math.Min(1 << 20, Math.Floor(ratio));
        count += ratio / count > (count + 1) / ratio ? 1 : 0;
        return box.Width >= box.Height ? (count, 1) : (1, count);
    }

    public int Columns(int level) => RootColumns << level;

    public int Rows(int level) => RootRows << level;

    public double Hx(int level) => _width / (1L << level);

    public double Hy(int level) => _height / (1L << level);

    public double X(int level, double i) => i == (double)RootColumns * (1L << level) ? Box.Right : Box.Left + (i * Hx(level));

    public double Y(int level, double j) => j == (double)RootRows * (1L << level) ? Box.Top : Box.Bottom + (j * Hy(level));

    public Box Cell(int level, int i, int j) => new(X(level, i), X(level, i + 1), Y(level, j), Y(level, j + 1));

    /// <summary>The cell that holds a point, or the nearest one.</summary>
    public (int I, int J) CellAt(int level, double x, double y) => (
        (int)Math.Clamp(Math.Floor((x - Box.Left) / Hx(level)), 0, Columns(level) - 1),
        (int)Math.Clamp(Math.Floor((y - Box.Bottom) / Hy(level)), 0, Rows(level) - 1));

    /// <summary>The first level that has this many cells, or more, along the side of a square of the box's area.</summary>
    public int LevelFor(double cellsAcross) =>
        Math.Clamp((int)Math.Ceiling(Math.Log2(cellsAcross / Math.Sqrt((double)RootColumns * RootRows)) - 1e-9), 0, DeepestLevel);

    public Region AllCells(int level) => Region.Rectangle(Columns(level), Rows(level));

    /// <summary>Those of some cells that touch a side of the box.</summary>
    public Region OnSide(Region cells, int level, int side) => cells.Clip(
        side == Shape.Right ? Columns(level) - 1 : 0, side == Shape.Left ? 1 : Columns(level),
        side == Shape.Top ? Rows(level) - 1 : 0, side == Shape.Bottom ? 1 : Rows(level));

    /// <summary>Widens a set of cells within the box, and across its periodic sides.</summary>
    public Region Widen(Region cells, int level, int byX, int byY)
    {
        int columns = Columns(level), rows = Rows(level);
        (byX, byY) = (Math.Min(byX, columns - 1), Math.Min(byY, rows - 1));
        cells = cells.Widen(byX, byX, byY, byY);
        if (PeriodicX)
            cells |= cells.Clip(-columns, 0, -rows, int.MaxValue)
                .Shift(columns, 0) | cells.Clip(columns, int.MaxValue, -rows, int.MaxValue).Shift(-columns, 0);
        if (PeriodicY)
            cells |= cells.Clip(0, columns, -rows, 0).Shift(0, rows) | cells.Clip(0, columns, rows, int.MaxValue).Shift(0, -rows);
        return cells.Clip(0, columns, 0, rows);
    }

    /// <summary>Brings a node that lies beyond a periodic side back into the box.</summary>
    [MethodImpl(AggressiveInlining)]
    public (int I, int J) Wrap(int level, int i, int j) => (
        !PeriodicX ? i : i < 0 ? i + Columns(level) : i > Columns(level) ? i - Columns(level) : i,
        !PeriodicY ? j : j < 0 ? j + Rows(level) : j > Rows(level) ? j - Rows(level) : j);

    /// <summary>As <see cref="Wrap"/>, for a cell.</summary>
    [MethodImpl(AggressiveInlining)]
    public (int I, int J) WrapCell(int level, int i, int j) => (
        !PeriodicX ? i : i < 0 ? i + Columns(level) : i >= Columns(level) ? i - Columns(level) : i,
        !PeriodicY ? j : j < 0 ? j + Rows(level) : j >= Rows(level) ? j - Rows(level) : j);

    private static int Padding(double aspect, double anisotropy)
    {
        static int Least(double ratio) => (int)Math.Clamp(Math.Ceiling((ratio / 2) - 1e-9), 1, 1 << 24);
        return Math.Min(Least(aspect * Math.Sqrt(anisotropy)), Math.Max(WidestForAnisotropy, Least(aspect)));
    }
}
