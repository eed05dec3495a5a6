using ScottPlot;

namespace AdaptiveFd.Pictures;

/// <summary>
/// A solution in the plane: its values, and its cells coloured by level. The free boundary lies over both.
/// </summary>
internal static class PlanePanels
{
    // The pixels along the longer side of a window that is about square, tall, or so wide that the panels are stacked.
    private const int Side = 640, TallSide = 900, WideSide = 1200;
    private const double Tall = 0.6, Wide = 1.6;

    public static Panel[][] Of(Solution solution, Box window, string title, List<Trace> traces)
    {
        double aspect = window.Width / window.Height;
        var slice = new Slice(
            solution, window, across: 2, place: 0, aspect > Wide ? WideSide : aspect < Tall ? TallSide : Side);
        Panel values =
            slice.Map(
                title, slice.Values, new ScottPlot.Colormaps.Viridis(), solution.Name, Picture.RangeOf(slice.Values));
        foreach ((int k, Trace trace) in traces.SkipLast(1).Index())
            Picture.Draw(
                values.Plot, trace.Curves, Colors.White.WithAlpha(0.45 + (0.5 * k / (traces.Count - 1))), 1.2f);
        if (traces.Count > 1 && traces.Exists(trace => trace.Curves.Count > 0))
            values.Plot.XLabel($"x    (white: the front {Picture.Every(traces)})", 14);

        (double[] levels, IPlottable outlines) = slice.Cells();
        double[] shown = [.. levels.Where(double.IsFinite).DefaultIfEmpty(0)];
        var shades = new ScottPlot.Colormaps.CustomInterpolated(
            [Color.FromHex("#f4f7fb"), Color.FromHex("#8fb8de"), Color.FromHex("#0b2f6b")]);
        var range = new ScottPlot.Range(shown.Min() - 0.5, shown.Max() + 0.5);
        Panel cells = slice.Map(Invariant($"{solution.Statistics.Nodes:N0} nodes"), levels, shades, "level", range);
        cells.Plot.Add.Plottable(outlines);
        Picture.Draw(values.Plot, solution.FreeBoundary, Colors.Red, 1.8f);
        Picture.Draw(cells.Plot, solution.FreeBoundary, Colors.Red, 1.2f);
        return aspect > Wide ? [[values], [cells]] : [[values, cells]];
    }
}
