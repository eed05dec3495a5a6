namespace AdaptiveFd;

/// <summary>
/// Looks for features of data that lie between the nodes: a narrow source, a thin wall, a small hole. A cell hides one if
/// the data has a value in it that is well outside the values at the sixteen nodes around it. Such cells are split until
/// the nodes see the feature. The search within a cell is that of <see cref="CellSearch"/>.
/// </summary>
internal static class FeatureSearch
{
    // The share of the data's range by which a value must stand out.
    private const double Contrast = 0.1;
    private const int CellsAcross = 32, MostCells = 200_000, LargestFormula = 2000, MostFormulas = 16;

    /// <summary>The formulas of position in an equation. Sampled data is left out, since it has no bounds to search by.</summary>
    public static IEnumerable<Expr> DataOf(Model model) => model.Equation.Nodes(node => !node.Has(Uses.U))
        .Where(node => !node.Has(Uses.U) && node.Has(Uses.Position) && node.Kind == Kind.Apply).Take(MostFormulas);

    /// <summary>The requests, and a point where a feature is still hidden at the finest level.</summary>
    public static (Requests Requests, Point? Hidden) Run(Expr data, GridPlan plan, double time, CancellationToken cancellation)
    {
        Lattice lattice = plan.Lattice;
        var requests = new Requests(lattice);
        List<Expr> nodes = data.Nodes();
        int level = Math.Min(plan.MinLevel, lattice.LevelFor(CellsAcross));
        if (nodes.Count > LargestFormula || nodes.Exists(node => node.Kind == Kind.Field)
            || lattice.AllCells(level).Count > MostCells)
            return (requests, null);

        var values = new PointFormula(data);
        var bounds = new IntervalFormula(data);
        Region cells = lattice.AllCells(level);
        double spread = 0;
        for (Point? hidden = null; ; level++, cells = cells.Children())
        {
            var samples = new Numbering(
                cells.Widen(1, 2, 1, 2).Clip(0, lattice.Columns(level) + 1, 0, lattice.Rows(level) + 1), 0);
            double[] sampled = Sample(values, samples, lattice, level, time);
            double[] finite = Array.FindAll(sampled, double.IsFinite);
            spread = Math.Max(
                spread, finite.Length == 0 ? 0 : Math.Max(finite.Max() - finite.Min(), 1e-6 * finite.Max(Math.Abs)));
            var flagged = new Region.Builder();
            foreach (Strip strip in cells)
            {
                cancellation.ThrowIfCancellationRequested();
                for (int i = strip.Start; i < strip.End; i++)
                {
                    Box cell = lattice.Cell(level, i, strip.Row);
                    Interval seen = Around(samples, sampled, i, strip.Row);
                    Interval possible = bounds.Over(cell, new Interval(time, time));
                    var usual = new Interval(seen.Low - (Contrast * spread), seen.High + (Contrast * spread));
                    if (!(possible.Low < usual.Low || possible.High > usual.High) || !double.IsFinite(usual.Magnitude))
                        continue;
                    if (CellSearch.Witness(cell, bounds, values, time, usual) is { } point
                        && Matters(plan.Model.Shape, data, point))
                    {
                        flagged.Add(strip.Row, i, i + 1);
                        hidden = point;
                    }
                }
            }

            cells = flagged.Build();
            if (cells.IsEmpty)
                return (requests, null);
            if (level >= plan.MaxLevel || cells.Count > MostCells)
                return (requests, hidden);

            // The nodes of the next level may only just see the feature, so it gets one level more.
            if (level + 2 > plan.MinLevel)
                requests.Cover(level, cells, Math.Min(level + 2, plan.MaxLevel));
        }
    }

    // Data counts within the domain. A curve's own inequality counts on both of its sides.
    private static bool Matters(Shape shape, Expr data, Point point) => data.Is(Op.Less) || shape.Contains(point.X, point.Y);

    private static double[] Sample(PointFormula formula, Numbering nodes, Lattice lattice, int level, double time)
    {
        double[] values = new double[nodes.End];
        for (int k = 0; k < nodes.Region.Strips; k++)
        {
            Strip strip = nodes.Region[k];
            formula.Evaluate(
                (input, first, target) =>
                {
                    for (int n = 0; n < target.Length; n++)
                        target[n] = input == PointFormula.X ? lattice.X(level, first + n)
                            : input == PointFormula.Y ? lattice.Y(level, strip.Row) : time;
                },
                strip.Start,
                values.AsSpan(nodes.FirstOf(k), strip.Length));
        }

        return values;
    }

    private static Interval Around(Numbering nodes, double[] values, int i, int j)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        for (int k = 0; k < 16; k++)
        {
            if (nodes.IndexOf(i - 1 + (k % 4), j - 1 + (k / 4)) is >= 0 and int node)
                (low, high) = (Math.Min(low, values[node]), Math.Max(high, values[node]));
        }

        return new Interval(low, high);
    }
}
