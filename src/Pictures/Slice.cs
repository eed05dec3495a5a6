using CommunityToolkit.HighPerformance;
using ScottPlot;
using ScottPlot.Plottables;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace AdaptiveFd.Pictures;

/// <summary>
/// A solution over the plane of two axes, through a point of a window, at the centres of the pixels. The axes have
/// one scale, unless the window is so long that it would be a sliver.
/// </summary>
internal sealed class Slice
{
    private const int Thinnest = 110, SmallestOutlined = 4;

    private readonly Solution _solution;
    private readonly Box _window;
    private readonly int _first, _second;

    /// <param name="solution">The solution.</param>
    /// <param name="window">The window.</param>
    /// <param name="across">The axis that is left out.</param>
    /// <param name="place">Where it cuts that axis.</param>
    /// <param name="longSide">The pixels along the longer of the other two.</param>
    public Slice(Solution solution, Box window, int across, double place, int longSide)
    {
        _solution = solution;
        _window = window;
        Across = across;
        Place = place;
        _first = across == 0 ? 1 : 0;
        _second = across == 2 ? 1 : 2;
        double longest = Math.Max(window.Extent(_first), window.Extent(_second));
        int[] counts = [.. Enumerable.Range(0, window.Dimension).Select(
            axis => axis == across
                ? 1
                : (int)Math.Max(Thinnest, Math.Round(longSide * window.Extent(axis) / longest)))];
        Width = counts[_first];
        Height = counts[_second];
        Point Inset(Point corner, int sign) =>
            Point.Of(
                [.. counts.Select((count, axis) => axis == across
                    ? place
                    : corner[axis] + (sign * window.Extent(axis) / count / 2))]);
        Values = solution.Sample(counts, new Box(Inset(window.Low, 1), Inset(window.High, -1)));
    }

    public int Across { get; }

    /// <summary>Where it cuts that axis.</summary>
    public double Place { get; }

    public int Width { get; }

    public int Height { get; }

    /// <summary>Row by row, from the bottom.</summary>
    public double[] Values { get; }

    public Point Project(Point at) => new(at[_first], at[_second]);

    public Panel Map(string title, double[] raster, IColormap colours, string label, ScottPlot.Range range)
    {
        Plot plot = PictureFont.NewPlot();
        var extent = new Box(Project(_window.Low), Project(_window.High));

        // The window may miss the domain, and a map without any value cannot be drawn.
        bool blank = !Array.Exists(raster, double.IsFinite);
        Heatmap map = plot.Add.Heatmap(blank ? new double[1, 1] : new Span2D<double>(raster, Height, Width).ToArray());
        map.Opacity = blank ? 0 : 1;
        map.Colormap = colours;
        map.FlipVertically = true;
        map.ManualRange = range;
        map.Rectangle = new CoordinateRect(extent.Left, extent.Right, extent.Bottom, extent.Top);
        map.Update();
        ScottPlot.Panels.ColorBar bar = plot.Add.ColorBar(map);
        bar.Label = label;
        bar.Width = 18;
        bar.Axis.TickGenerator = raster == Values
            ? Picture.Ticks(range.Min, range.Max)
            : new NumericAutomatic { IntegerTicksOnly = true };
        plot.Axes.Bottom.TickGenerator = Picture.Ticks(extent.Left, extent.Right);
        plot.Axes.Left.TickGenerator = Picture.Ticks(extent.Bottom, extent.Top);
        plot.Axes.SetLimits(extent.Left, extent.Right, extent.Bottom, extent.Top);
        bool stretched = Math.Abs((extent.Width / extent.Height * Height / Width) - 1) > 0.02;
        plot.Title(title, 16);
        plot.XLabel("xyz"[_first] + (stretched ? "    (the axes differ in scale)" : ""), 14);
        plot.YLabel($"{"xyz"[_second]}", 14);
        plot.HideGrid();
        return new Panel(plot, Width, Height);
    }

    /// <summary>
    /// By pixel, the level of its leaf, and the outlines of the leaves that are large enough to show.
    /// </summary>
    public (double[] Levels, IPlottable Outlines) Cells()
    {
        double[] levels = new double[Values.Length];
        var pixels = new SKColor[Values.Length];
        void Mark(int i, int j) => pixels[((Height - 1 - j) * Width) + i] =
            double.IsNaN(Values[(j * Width) + i]) ? default : new SKColor(20, 30, 50, 110);

        // Finer cells come later, and take a pixel even if they are smaller than one.
        foreach (Cell cell in _solution.Cells().Where(cell => Holds(cell.Box)))
        {
            (int left, int right, bool wide) = Pixels(cell.Box, _first, Width);
            (int bottom, int top, bool tall) = Pixels(cell.Box, _second, Height);
            for (int j = bottom; j < top; j++)
            {
                levels.AsSpan((j * Width) + left, right - left).Fill(cell.Level);
                for (int i = left; i < (j == bottom ? right : left + 1) && wide && tall; i++)
                    Mark(i, j);
            }
        }

        double lowest = levels.Where(level => level > 0).DefaultIfEmpty(0).Min();
        return ([.. levels.Zip(Values, (level, u) => double.IsNaN(u) ? u : Math.Max(level, lowest))],
            new Overlay(pixels, Width, Height));
    }

    private bool Holds(Box cell) =>
        (_window.Dimension == 2 || (cell.Low[Across] <= Place && Place <= cell.High[Across]))
        && cell.High[_first] > _window.Low[_first] && cell.Low[_first] < _window.High[_first]
        && cell.High[_second] > _window.Low[_second] && cell.Low[_second] < _window.High[_second];

    private (int First, int End, bool IsOutlined) Pixels(Box cell, int axis, int count)
    {
        double scale = count / _window.Extent(axis);
        int Pixel(double x) => (int)Math.Clamp(Math.Round((x - _window.Low[axis]) * scale), 0, count);
        int first = Math.Min(Pixel(cell.Low[axis]), count - 1);
        return (first, Math.Max(first + 1, Pixel(cell.High[axis])), cell.Extent(axis) * scale >= SmallestOutlined);
    }
}

/// <summary>Pixels that cover what lies between the axes of a plot, row by row from the top.</summary>
internal sealed class Overlay(SKColor[] pixels, int width, int height) : IPlottable
{
    public bool IsVisible { get; set; } = true;

    public IAxes Axes { get; set; } = new Axes();

    public IEnumerable<LegendItem> LegendItems => [];

    public AxisLimits GetAxisLimits() => AxisLimits.NoLimits;

    public void Render(RenderPack rp)
    {
        using var bitmap = new SKBitmap(width, height) { Pixels = pixels };
        rp.Canvas.DrawBitmap(bitmap, rp.DataRect.Left, rp.DataRect.Top);
    }
}
