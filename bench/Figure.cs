using ScottPlot;

namespace AdaptiveFd.Bench;

/// <summary>Draws the figures of the reports.</summary>
internal static class Figure
{
    /// <summary>Lines on logarithmic axes.</summary>
    public static void LogLog(
        string path, string title, string x, string y, IEnumerable<(string Name, (double X, double Y)[] Points)> lines)
    {
        using Plot plot = New(title, x, y);
        foreach ((string name, (double X, double Y)[] points) in lines)
        {
            var line = plot.Add.Scatter(
                Array.ConvertAll(points, point => new ScottPlot.Coordinates(Math.Log10(point.X), Math.Log10(point.Y))));
            line.LegendText = name;
            line.LineWidth = 2;
            line.MarkerSize = 8;
        }

        foreach (IAxis axis in new IAxis[] { plot.Axes.Bottom, plot.Axes.Left })
        {
            axis.TickGenerator = new ScottPlot.TickGenerators.NumericAutomatic
            {
                IntegerTicksOnly = true,
                MinorTickGenerator = new ScottPlot.TickGenerators.LogMinorTickGenerator(),
                LabelFormatter = power => $"1e{Math.Round(power) + 0}",
            };
        }

        plot.ShowLegend(Alignment.LowerLeft);
        plot.SavePng(path, 820, 560);
    }

    /// <summary>The free boundaries of several solutions over each other, the later ones thinner.</summary>
    public static void Fronts(string path, string title, Box window, (string Name, Solution[] Solutions)[] sets)
    {
        using Plot plot = New(title, "x", "y");
        for (int k = 0; k < sets.Length; k++)
        {
            foreach ((int number, IReadOnlyList<Point> curve) in sets[k].Solutions.SelectMany(solution =>
                solution.FreeBoundary).Index())
            {
                var line = plot.Add.ScatterLine(
                    curve.Select(point => new ScottPlot.Coordinates(point.X, point.Y)).ToArray(),
                    plot.Add.Palette.GetColor(k));
                line.LegendText = number == 0 ? sets[k].Name : "";
                line.LineWidth = 1.2f * (sets.Length - k);
            }
        }

        plot.Axes.SetLimits(window.Left, window.Right, window.Bottom, window.Top);
        plot.Layout.Fixed(new PixelPadding(left: 80, right: 20, bottom: 55, top: 45));
        plot.ShowLegend(Alignment.UpperLeft);
        plot.SavePng(path, 760, 760);
    }

    private static Plot New(string title, string x, string y)
    {
        Plot plot = Pictures.PictureFont.NewPlot();
        plot.Title(title);
        plot.XLabel(x);
        plot.YLabel(y);
        return plot;
    }
}
