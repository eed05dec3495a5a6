using ScottPlot;
using ScottPlot.TickGenerators;

namespace AdaptiveFd.Pictures;

/// <summary>
/// A solution on a line, with its earlier frames and its free boundary, above the levels of its cells.
/// </summary>
internal static class LinePanels
{
    private const int Width = 900, Height = 440, LevelsHeight = 130;

    // The room above and below the graphs, as a share of their range.
    private const double Margin = 0.05;

    public static Panel[][] Of(Solution solution, Box window, string title, List<Trace> traces)
    {
        Plot values = NewPlot(solution, window, title, solution.Name);
        double[] u = solution.Sample([2 * Width], window);
        Point[] graph =
            [.. u.Select((value, k) => new Point(window.Left + (window.Width * k / (u.Length - 1)), value))];
        foreach ((int k, Trace trace) in traces.SkipLast(1).Index())
            Picture.Draw(values, trace.Curves, Colors.SteelBlue.WithAlpha(0.3 + (0.5 * k / traces.Count)), 1.2f);
        Picture.Draw(values, [graph], Colors.Navy, 2);
        ScottPlot.Range range = Picture.RangeOf(traces.SelectMany(trace => trace.Curves[0])
            .Where(point => point.X >= window.Left && point.X <= window.Right).Select(point => point.Y).Concat(u));
        double margin = Margin * (range.Max - range.Min);
        values.Axes.SetLimitsY(range.Min - margin, range.Max + margin);
        values.Axes.Left.TickGenerator = Picture.Ticks(range.Min, range.Max);
        if (traces.Count > 1)
            values.XLabel($"x    (pale: {solution.Name} {Picture.Every(traces)})", 14);

        Plot levels = NewPlot(solution, window, Invariant($"{solution.Statistics.Nodes:N0} nodes"), "level");
        Cell[] cells = [.. solution.Cells().OrderBy(cell => cell.Box.Left)];
        Point[] steps = [.. cells.SelectMany(cell => new Point[]
        {
            new(cell.Box.Left, cell.Level),
            new(cell.Box.Right, cell.Level),
        })];
        Picture.Draw(levels, [steps], Colors.Navy, 1.5f);
        levels.Axes.SetLimitsY(cells.Min(cell => cell.Level) - 0.5, cells.Max(cell => cell.Level) + 0.5);
        levels.Axes.Left.TickGenerator = new NumericAutomatic { IntegerTicksOnly = true };
        Panel[][] rows = [[new Panel(values, Width, Height)], [new Panel(levels, Width, LevelsHeight)]];
        return solution == solution.Unknowns[^1] ? rows : rows[..1];
    }

    private static Plot NewPlot(Solution solution, Box window, string title, string label)
    {
        Plot plot = PictureFont.NewPlot();
        foreach (IReadOnlyList<Point> front in solution.FreeBoundary)
            plot.Add.VerticalLine(front[0].X, 1.2f, Colors.Red);
        plot.Axes.SetLimitsX(window.Left, window.Right);
        plot.Axes.Bottom.TickGenerator = Picture.Ticks(window.Left, window.Right);
        plot.Title(title, 16);
        plot.XLabel("x", 14);
        plot.YLabel(label, 14);
        return plot;
    }
}
