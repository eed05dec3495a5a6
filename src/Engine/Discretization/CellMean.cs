namespace AdaptiveFd;

/// <summary>
/// A source that jumps. At a node whose cell the jump crosses, it is the mean over that cell, so the total is right wherever the
/// jump lies. The value at the node alone would be first order, and would move with the grid in steps that fool an estimate.
/// </summary>
internal static class CellMean
{
    // A Fibonacci lattice: its points are evenly spaced along either axis, and spread evenly over the square.
    private const int Points = 233, Stride = 144, MostJumps = 40;

    public static bool Applies(Expr source) => JumpsOf(source).Length > 0;

    public static void Fill(Expr source, Mesh mesh, double time, double[] values, Workspace work)
    {
        var formula = new PointFormula(source);
        mesh.Evaluate(formula, time, values, work);

        // A number that changes wherever one of the conditions does.
        var side = new PointFormula(JumpsOf(source).Select((jump, k) => jump * Math.Sqrt(k + 1.5)).Aggregate((a, b) => a + b));
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            int start = mesh.Grid.Nodes(level).First;
            (double, double) steps = (mesh.Lattice.Hx(level), mesh.Lattice.Hy(level));
            work.ForRanges(
                mesh.Grid.Nodes(level).End - start,
                (first, count) => Average(formula, side, mesh, time, steps, start + first, values.AsSpan(start + first, count)),
                2048);
        }
    }

    private static Expr[] JumpsOf(Expr source) =>
        [.. source.Nodes().Where(node => Monotonicity.IsJump(node) && node.Has(Uses.Position)).Take(MostJumps)];

    private static void Average(
        PointFormula formula, PointFormula side, Mesh mesh, double time, (double X, double Y) steps, int first,
        Span<double> values)
    {
        int count = values.Length;
        double[] x = new double[count], y = new double[count], own = new double[count], other = new double[count];
        bool[] crossed = new bool[count];
        mesh.Grid.Coordinates(0, first, x);
        mesh.Grid.Coordinates(1, first, y);
        Box box = mesh.Lattice.Box;
        Box CellOf(int k) => new(
            Math.Max(box.Left, x[k] - (steps.X / 2)), Math.Min(box.Right, x[k] + (steps.X / 2)),
            Math.Max(box.Bottom, y[k] - (steps.Y / 2)), Math.Min(box.Top, y[k] + (steps.Y / 2)));
        void Sample(PointFormula of, Span<double> results, Func<int, Point> place) => of.Evaluate(
            (input, from, target) =>
            {
                for (int k = 0; k < target.Length; k++)
                    target[k] = input == PointFormula.T ? time : input == PointFormula.X ? place(from + k).X : place(from + k).Y;
            },
            0,
            results);

        Sample(side, own, k => new Point(x[k], y[k]));
        for (int corner = 0; corner < 4; corner++)
        {
            Sample(side, other, k => new Point(x[k] + (((corner % 2) - 0.5) * steps.X), y[k] + (((corner / 2) - 0.5) * steps.Y)));
            for (int k = 0; k < count; k++)
                crossed[k] |= other[k] != own[k];
        }

        double[] samples = new double[Points];
        for (int k = 0; k < count; k++)
        {
            if (!crossed[k] || !mesh.InDomain(first + k))
                continue;
            Box cell = CellOf(k);
            Sample(formula, samples, n => new Point(
                cell.Left + (cell.Width * (n + 0.5) / Points),
                cell.Bottom + (cell.Height * ((n * Stride % Points) + 0.5) / Points)));
            if (samples.Average() is double mean && double.IsFinite(mean + values[k]))
                values[k] = mean;
        }
    }
}
