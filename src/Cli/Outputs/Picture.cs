using ScottPlot;
using ScottPlot.Plottables;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace AdaptiveFd.Cli;

/// <summary>
/// Draws a solution in two panels: its values, and its cells coloured by level. The free boundary lies over both.
/// The axes have one scale, unless the window is so long that it would be a sliver.
/// </summary>
internal sealed class Picture
{
    private const int Side = 640, LongSide = 1200, Thinnest = 110, SmallestOutlined = 4;
    private static readonly PixelPadding Margins = new(left: 80, right: 125, bottom: 55, top: 45);

    private readonly Solution _solution;
    private readonly Box _window;
    private readonly string _title;
    private readonly int _width, _height;
    private readonly bool _stacked;

    public Picture(Solution solution, string? title, Box? zoom, bool hasTime)
    {
        _solution = solution;
        _window = zoom ?? solution.Box;
        string name = string.Concat((title ?? "u").Take(70).Select(letter => char.IsControl(letter) ? ' ' : letter));
        _title = hasTime ? Invariant($"{name}, t = {solution.Time:G6}") : name;
        double aspect = _window.Width / _window.Height;
        _stacked = aspect > 1.6;
        double scale = (_stacked ? LongSide : aspect < 0.6 ? 900 : Side) / Math.Max(aspect, 1);
        _width = (int)Math.Max(Thinnest, Math.Round(scale * aspect));
        _height = (int)Math.Max(Thinnest, Math.Round(scale));
    }

    /// <summary>The picture as a PNG file, with the free boundary at some earlier times.</summary>
    public byte[] Render(List<(double Time, IReadOnlyList<IReadOnlyList<Point>> Curves)> fronts)
    {
        double[,] values = Values();
        using Plot left = Panel(_title, values, new ScottPlot.Colormaps.Viridis(), "u", null);
        using Plot right = CellPanel(values);
        foreach ((double time, IReadOnlyList<IReadOnlyList<Point>> curves) in fronts.SkipLast(1))
            Draw(left, curves,
                Colors.White.WithAlpha(0.45 + (0.5 * (time - fronts[0].Time) / (fronts[^1].Time - fronts[0].Time))),
                1.2f);
        Draw(left, _solution.FreeBoundary, Colors.Red, 1.8f);
        Draw(right, _solution.FreeBoundary, Colors.Red, 1.2f);
        if (fronts.Count > 1 && fronts.Exists(front => front.Curves.Count > 0))
            left.XLabel(
                Invariant($"x    (white: the front ")
                    + Invariant($"from t = {fronts[0].Time:G4}, every {fronts[1].Time - fronts[0].Time:G4})"),
                14);

        // A narrow panel is centred in room that fits its title.
        int spare = Math.Max(0, 360 - _width) / 2;
        int width = _width + (int)Margins.Horizontal + (2 * spare), height = _height + (int)Margins.Vertical;
        using var surface =
            SKSurface.Create(new SKImageInfo(_stacked ? width : 2 * width, _stacked ? 2 * height : height));
        surface.Canvas.Clear(SKColors.White);
        foreach (Plot plot in (Plot[])[left, right])
        {
            plot.Layout.Fixed(
                new PixelPadding(Margins.Left + spare, Margins.Right + spare, Margins.Bottom, Margins.Top));
            plot.Axes.SetLimits(_window.Left, _window.Right, _window.Bottom, _window.Top);
            using var panel = SKSurface.Create(new SKImageInfo(width, height));
            plot.Render(panel.Canvas, width, height);
            surface.Canvas.DrawSurface(
                panel, plot == left || _stacked ? 0 : width, plot == left || !_stacked ? 0 : height);
        }

        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, 100);
        return png.ToArray();
    }

    private static void Draw(Plot plot, IReadOnlyList<IReadOnlyList<Point>> curves, Color color, float width)
    {
        foreach (IReadOnlyList<Point> curve in curves)
            plot.Add.ScatterLine(curve.Select(point => new Coordinates(point.X, point.Y)).ToArray(), color)
                .LineWidth = width;
    }

    private static NumericAutomatic Ticks(double low, double high)
    {
        // Enough digits to tell the ticks apart, and none of the rounding around 0.
        int digits = Math.Clamp(4 + (int)Math.Log10(Math.Max(-low, high) / (high - low)), 4, 15);
        return new NumericAutomatic
        {
            LabelFormatter = value => Math.Abs(value) < 1e-9 * (high - low)
                ? "0"
                : value.ToString($"g{digits}", System.Globalization.CultureInfo.InvariantCulture),
        };
    }

    // At the centres of the pixels. Row 0 is at the bottom.
    private double[,] Values()
    {
        double[,] values = new double[_height, _width];
        double dx = _window.Width / _width / 2, dy = _window.Height / _height / 2;
        _solution.Sample(values, new Box(_window.Left + dx, _window.Right - dx, _window.Bottom + dy, _window.Top - dy));
        return values;
    }

    private Plot Panel(string title, double[,] raster, IColormap colours, string label, ScottPlot.Range? range)
    {
        Plot plot = PictureFont.NewPlot();
        double[] finite = [.. raster.Cast<double>().Where(double.IsFinite).DefaultIfEmpty(0)];
        double low = finite.Min();
        double high = finite.Max();
        double spread = high - low > 1e-13 * Math.Max(-low, high) ? 0 : low == 0 ? 1 : Math.Abs(low) / 100;

        // The window may miss the domain, and a map without any value cannot be drawn.
        bool blank = !raster.Cast<double>().Any(double.IsFinite);
        Heatmap map = plot.Add.Heatmap(blank ? new double[1, 1] : raster);
        map.Opacity = blank ? 0 : 1;
        map.Colormap = colours;
        map.FlipVertically = true;
        map.ManualRange = range ?? new ScottPlot.Range(low - spread, high + spread);
        map.Rectangle = new CoordinateRect(_window.Left, _window.Right, _window.Bottom, _window.Top);
        map.Update();
        ScottPlot.Panels.ColorBar bar = plot.Add.ColorBar(map);
        bar.Label = label;
        bar.Width = 18;
        bar.Axis.TickGenerator = range is null
            ? Ticks(low - spread, high + spread)
            : new NumericAutomatic { IntegerTicksOnly = true };
        plot.Axes.Bottom.TickGenerator = Ticks(_window.Left, _window.Right);
        plot.Axes.Left.TickGenerator = Ticks(_window.Bottom, _window.Top);
        bool stretched = Math.Abs((_window.Width / _window.Height * _height / _width) - 1) > 0.02;
        plot.Title(title, 16);
        plot.XLabel(stretched ? "x    (the axes differ in scale)" : "x", 14);
        plot.YLabel("y", 14);
        plot.HideGrid();
        return plot;
    }

    private Plot CellPanel(double[,] values)
    {
        double[,] levels = new double[_height, _width];
        List<Box> outlined = [];
        int lowest = int.MaxValue;
        int highest = 0;
        int Column(double x) => (int)Math.Clamp(Math.Round((x - _window.Left) / _window.Width * _width), 0, _width);
        int Row(double y) => (int)Math.Clamp(Math.Round((y - _window.Bottom) / _window.Height * _height), 0, _height);
        foreach (Cell cell in _solution.Cells())
        {
            int left = Column(cell.Box.Left);
            int right = Column(cell.Box.Right);
            int bottom = Row(cell.Box.Bottom);
            int top = Row(cell.Box.Top);
            if (cell.Box.Right <= _window.Left || cell.Box.Left >= _window.Right || cell.Box.Top <= _window.Bottom
                || cell.Box.Bottom >= _window.Top)
                continue;

            // Finer cells come later, and take a pixel even if they are smaller than one.
            lowest = Math.Min(lowest, cell.Level);
            highest = Math.Max(highest, cell.Level);
            for (int j = Math.Min(bottom, _height - 1); j < Math.Max(top, Math.Min(bottom + 1, _height)); j++)
            {
                for (int i = Math.Min(left, _width - 1); i < Math.Max(right, Math.Min(left + 1, _width)); i++)
                    levels[j, i] = cell.Level;
            }

            if (Math.Min(cell.Box.Width / _window.Width * _width, cell.Box.Height / _window.Height * _height)
                >= SmallestOutlined)
                outlined.Add(cell.Box);
        }

        for (int k = 0; k < levels.Length; k++)
            levels[k / _width, k % _width] = double.IsNaN(values[k / _width, k % _width])
                ? double.NaN
                : Math.Max(levels[k / _width, k % _width], lowest);
        var shades = new ScottPlot.Colormaps.CustomInterpolated(
            [Color.FromHex("#f4f7fb"), Color.FromHex("#8fb8de"), Color.FromHex("#0b2f6b")]);
        Plot plot = Panel(Invariant($"{_solution.Statistics.Nodes:N0} nodes"), levels, shades, "level",
            new ScottPlot.Range(Math.Min(lowest, highest) - 0.5, highest + 0.5));
        plot.Add.Plottable(new Outlines(outlined, values, Column, Row));
        return plot;
    }

    // The left and the bottom edge of each cell, pixel by pixel, within the domain.
    private sealed class Outlines(
        List<Box> cells, double[,] values, Func<double, int> column, Func<double, int> row) : IPlottable
    {
        public bool IsVisible { get; set; } = true;

        public IAxes Axes { get; set; } = new Axes();

        public IEnumerable<LegendItem> LegendItems => [];

        public AxisLimits GetAxisLimits() => AxisLimits.NoLimits;

        public void Render(RenderPack rp)
        {
            int height = values.GetLength(0);
            int width = values.GetLength(1);
            var pixels = new SKColor[width * height];
            void Mark(int i, int j)
            {
                if (i < width && j < height && !double.IsNaN(values[j, i]))
                    pixels[((height - 1 - j) * width) + i] = new SKColor(20, 30, 50, 110);
            }

            foreach (Box cell in cells)
            {
                for (int i = column(cell.Left); i < column(cell.Right); i++)
                    Mark(i, row(cell.Bottom));
                for (int j = row(cell.Bottom); j < row(cell.Top); j++)
                    Mark(column(cell.Left), j);
            }

            using var bitmap = new SKBitmap(width, height) { Pixels = pixels };
            rp.Canvas.DrawBitmap(bitmap, rp.DataRect.Left, rp.DataRect.Top);
        }
    }
}
