namespace AdaptiveFd;

/// <summary>
/// Finds the cells in which a formula of position is positive somewhere. Interval arithmetic settles most of the box in
/// large cells, so the work grows with the outline of the set, and a feature between the nodes is not missed.
/// </summary>
internal sealed class CellSearch(Expr formula, Lattice lattice, double time = 0)
{
    /// <summary>How many levels below a cell the search for a positive value goes.</summary>
    public const int Depth = 16;

    private const int Budget = 48;

    private readonly IntervalFormula _bounds = new(formula, lattice.Box.Width / 32);
    private readonly PointFormula _values = new(formula);

    /// <summary>Splits cells into those where the formula is positive throughout, and those that are left open.</summary>
    /// <param name="cells">The cells to look at.</param>
    /// <param name="level">Their level.</param>
    /// <param name="zeroIsOpen">Whether a cell in which the formula may reach 0, and no more, is left open too.</param>
    public (Region Positive, Region Open) Classify(Region cells, int level, bool zeroIsOpen = false)
    {
        Region.Builder positive = new(), open = new();
        foreach (Strip strip in cells)
        {
            for (int i = strip.Start; i < strip.End; i++)
            {
                Box cell = lattice.Cell(level, i, strip.Row);
                double dx = zeroIsOpen ? 1e-6 * cell.Width : 0, dy = zeroIsOpen ? 1e-6 * cell.Height : 0;
                Interval bounds = _bounds.Over(
                    new Box(cell.Left - dx, cell.Right + dx, cell.Bottom - dy, cell.Top + dy), new Interval(time, time));
                if (bounds.High > 0 || (zeroIsOpen && bounds.High == 0))
                    (bounds.Low > 0 ? positive : open).Add(strip.Row, i, i + 1);
            }
        }

        return (positive.Build(), open.Build());
    }

    /// <summary>The cells of a level in which the formula is positive somewhere.</summary>
    /// <param name="level">The level.</param>
    /// <param name="check">Sees a lower bound on the count of cells as the search goes down, and may throw.</param>
    public Region Cover(int level, Action<double> check)
    {
        (Region found, Region open) = Classify(lattice.AllCells(0), 0);
        for (int next = 1; next <= level; next++)
        {
            check((found.Count * Math.Pow(4, level - next + 1)) + open.Count);
            (Region positive, open) = Classify(open.Children(), next);
            found = found.Children() | positive;
        }

        return found | Confirm(open, level);
    }

    /// <summary>Those of the cells in which a point is found where the formula is positive.</summary>
    public Region Confirm(Region cells, int level)
    {
        var confirmed = new Region.Builder();
        foreach (Strip strip in cells)
        {
            for (int i = strip.Start; i < strip.End; i++)
            {
                Box cell = lattice.Cell(level, i, strip.Row);
                if (_values.At(cell.Left, cell.Bottom, time) > 0 || _values.At(cell.Right, cell.Top, time) > 0
                    || _values.At(cell.Left, cell.Top, time) > 0 || _values.At(cell.Right, cell.Bottom, time) > 0
                    || Witness(cell, _bounds, _values, time, new Interval(double.NegativeInfinity, 0)) is not null)
                {
                    confirmed.Add(strip.Row, i, i + 1);
                }
            }
        }

        return confirmed.Build();
    }

    /// <summary>
    /// Looks in a cell for a point where a formula leaves a range. The part whose bounds leave it furthest is sampled and
    /// quartered, again and again, up to a budget.
    /// </summary>
    public static Point? Witness(Box cell, IntervalFormula bounds, PointFormula values, double time, Interval usual)
    {
        var pending = new PriorityQueue<(Box Box, int Depth), (double, int)>([((cell, 0), default)]);
        for (int budget = Budget; budget > 0 && pending.TryDequeue(out (Box Box, int Depth) next, out _); budget--)
        {
            Box box = next.Box;
            double x = box.Left + (box.Width / 2), y = box.Bottom + (box.Height / 2), value = values.At(x, y, time);
            if (value < usual.Low || value > usual.High)
                return new Point(x, y);
            for (int k = 0; k < 4 && next.Depth < Depth; k++)
            {
                Interval possible = bounds.Over(box.Quarter(k), new Interval(time, time));
                double excess = Math.Max(
                    usual.Low == double.NegativeInfinity ? 0 : usual.Low - possible.Low, possible.High - usual.High);
                if (excess > 0)
                    pending.Enqueue((box.Quarter(k), next.Depth + 1), (-excess, -next.Depth));
            }
        }

        return null;
    }
}
