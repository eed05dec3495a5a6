namespace AdaptiveFd;

/// <summary>
/// Finds the cells in which a formula of position is positive somewhere. Interval arithmetic settles most of the box in
/// large cells, so the work grows with the outline of the set, and a feature between the nodes is not missed.
/// </summary>
internal sealed class CellSearch(Expr formula, Lattice lattice, Workspace work, double time = 0)
{
    /// <summary>How many levels below a cell the search for a positive value goes.</summary>
    public const int Depth = 40;

    private const int Budget = 64, CellsPerChunk = 512;

    // A curve this share of a cell away from it touches it.
    private const double Touching = 1e-6;

    private readonly IntervalFormula _bounds = new(formula, lattice.Box.Width / 32);
    private readonly PointFormula _values = new(formula);

    private enum Verdict : byte
    {
        None,
        Open,
        Positive,
    }

    /// <summary>
    /// Splits cells into those where the formula is positive throughout, and those that are left open.
    /// </summary>
    /// <param name="cells">The cells to look at.</param>
    /// <param name="level">Their level.</param>
    /// <param name="zeroIsOpen">Whether a cell in which the formula may reach 0, and no more, is left open too.</param>
    public (Region Positive, Region Open) Classify(Region cells, int level, bool zeroIsOpen = false) =>
        Sort(cells, level, (cell, formulaBounds) =>
        {
            Interval bounds =
                formulaBounds.Over(zeroIsOpen ? cell.Widened(Touching * cell.Size) : cell, Interval.At(time));
            return bounds.Low > 0 ? Verdict.Positive
                : bounds.High > 0 || (zeroIsOpen && bounds.High == 0) ? Verdict.Open : Verdict.None;
        });

    /// <summary>The cells of a level in which the formula is positive somewhere.</summary>
    /// <param name="level">The level.</param>
    /// <param name="check">Sees a lower bound on the count of cells as the search goes down, and may throw.</param>
    public Region Cover(int level, Action<double> check)
    {
        (Region found, Region open) = Classify(lattice.AllCells(0), 0);
        for (int next = 1; next <= level; next++)
        {
            check((found.Count * Math.Pow(lattice.Corners, level - next + 1)) + open.Count);
            (Region positive, open) = Classify(open.Children(), next);
            found = found.Children() | positive;
        }

        return found | Confirm(open, level);
    }

    /// <summary>Those of the cells in which a point is found where the formula is positive.</summary>
    public Region Confirm(Region cells, int level) => Sort(cells, level, (cell, bounds) =>
    {
        bool found = false;
        for (int corner = 0; corner < lattice.Corners && !found; corner++)
            found = _values.At(cell.Corner(corner), time) > 0;
        var usual = new Interval(double.NegativeInfinity, 0);
        found = found || Witness(new SiteBox(cell, Interval.At(time)), bounds, _values, usual) is not null;
        return found ? Verdict.Positive : Verdict.None;
    }).Positive;

    /// <summary>
    /// Looks in a cell for a point where a formula leaves a range. The part whose bounds leave it furthest is sampled
    /// and halved, again and again, up to a budget.
    /// </summary>
    public static Site? Witness(in SiteBox cell, IntervalFormula bounds, PointFormula values, Interval usual)
    {
        var pending = new PriorityQueue<(SiteBox Box, int Depth), (double, int)>([((cell, 0), default)]);
        for (int budget = Budget; budget > 0 && pending.TryDequeue(out (SiteBox Box, int Depth) next, out _); budget--)
        {
            double value = values.At(next.Box.Middle);
            if (value < usual.Low || value > usual.High)
                return next.Box.Middle;
            foreach (SiteBox part in next.Depth < Depth ? next.Box.Halved(cell.Extents) : [])
            {
                Interval possible = bounds.Over(part);
                double excess = Math.Max(
                    usual.Low == double.NegativeInfinity ? 0 : usual.Low - possible.Low, possible.High - usual.High);
                if (excess > 0)
                    pending.Enqueue((part, next.Depth + 1), (-excess, -next.Depth));
            }
        }

        return null;
    }

    private (Region Positive, Region Open) Sort(Region cells, int level, Func<Box, IntervalFormula, Verdict> judge)
    {
        var numbers = new Numbering(cells, 0);
        var verdicts = new Verdict[numbers.End];
        work.ForRanges(verdicts.Length, (first, count) =>
        {
            IntervalFormula bounds = _bounds.Copy();
            numbers.Visit(first, count, (k, at) => verdicts[k] = judge(lattice.Cell(level, at), bounds));
        }, CellsPerChunk);
        return (numbers.Where(k => verdicts[k] == Verdict.Positive), numbers.Where(k => verdicts[k] == Verdict.Open));
    }
}
