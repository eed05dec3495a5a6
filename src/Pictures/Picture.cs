using System.Globalization;
using ScottPlot;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace AdaptiveFd.Pictures;

/// <summary>
/// What a picture shows of an earlier time: the free boundary in the plane, or the solution on a line.
/// </summary>
internal sealed record Trace(double Time, IReadOnlyList<IReadOnlyList<Point>> Curves);

/// <summary>A plot, with the size in pixels of what lies between its axes.</summary>
internal sealed record Panel(Plot Plot, int Width, int Height);

/// <summary>Draws a solution and its grid.</summary>
public static class Picture
{
    private const int Left = 80, Right = 125, Bottom = 55, Top = 45;

    // A narrow panel is centred in room that fits its title.
    private const int TitleWidth = 360, LongestTitle = 70;

    /// <summary>Writes a PNG file, which is whole or absent.</summary>
    /// <param name="solution">The solution.</param>
    /// <param name="path">The path.</param>
    /// <param name="file">The problem file, whose title and window are to be used.</param>
    /// <exception cref="IOException">The file could not be written.</exception>
    public static void SavePicture(this Solution solution, string path, ProblemFile? file = null)
    {
        ArgumentNullException.ThrowIfNull(solution);
        byte[] picture = Render(solution, file, _ => []);
        WholeFile.Write(path, stream => stream.Write(picture));
    }

    internal static byte[] Render(Solution solution, ProblemFile? file, Func<int, List<Trace>> traces)
    {
        bool hasTime = file is null ? solution.Time != 0 : file.Problem.Time is not null;
        string TitleOf(Solution part) =>
            string.Concat((file?.Title ?? part.Name).Take(LongestTitle).Select(c => char.IsControl(c) ? ' ' : c))
            + (hasTime ? Invariant($", t = {solution.Time:G6}") : "");
        Box window = file?.Zoom ?? solution.Box;
        return Compose([.. solution.Unknowns.SelectMany((part, k) => window.Dimension switch
        {
            1 => LinePanels.Of(part, window, TitleOf(part), traces(k)),
            2 => PlanePanels.Of(part, window, TitleOf(part), traces(k)),
            _ => SpacePanels.Of(part, window, TitleOf(part), file?.Probes ?? []),
        })]);
    }

    internal static void Draw(Plot plot, IEnumerable<IReadOnlyList<Point>> curves, Color color, float width)
    {
        foreach (IReadOnlyList<Point> curve in curves)
            plot.Add.ScatterLine(curve.Select(point => new Coordinates(point.X, point.Y)).ToArray(), color)
                .LineWidth = width;
    }

    /// <summary>Ticks with enough digits to tell them apart, and none of the rounding around 0.</summary>
    internal static NumericAutomatic Ticks(double low, double high)
    {
        int digits = Math.Clamp(4 + (int)Math.Log10(Math.Max(-low, high) / (high - low)), 4, 15);
        return new NumericAutomatic
        {
            LabelFormatter = value => Math.Abs(value) < 1e-9 * (high - low)
                ? "0"
                : value.ToString($"g{digits}", CultureInfo.InvariantCulture),
        };
    }

    /// <summary>The range of the finite values, widened if it is a point.</summary>
    internal static ScottPlot.Range RangeOf(IEnumerable<double> values)
    {
        double[] finite = [.. values.Where(double.IsFinite).DefaultIfEmpty(0)];
        double low = finite.Min(), high = finite.Max();
        double spread = high - low > 1e-13 * Math.Max(-low, high) ? 0 : low == 0 ? 1 : Math.Abs(low) / 100;
        return new ScottPlot.Range(low - spread, high + spread);
    }

    internal static string Every(List<Trace> traces) =>
        Invariant($"from t = {traces[0].Time:G4}, every {traces[1].Time - traces[0].Time:G4}");

    private static byte[] Compose(Panel[][] rows)
    {
        int room = Math.Max(TitleWidth, rows.Max(row => row.Max(panel => panel.Width)));
        int width = Left + room + Right;
        int[] heights = [.. rows.Select(row => Top + row.Max(panel => panel.Height) + Bottom)];
        using var surface = SKSurface.Create(new SKImageInfo(width * rows[0].Length, heights.Sum()));
        surface.Canvas.Clear(SKColors.White);
        foreach ((int row, Panel[] panels) in rows.Index())
        {
            foreach ((int column, Panel panel) in panels.Index())
            {
                using Plot plot = panel.Plot;
                plot.Axes.Title.Label.FontName = PictureFont.For(plot.Axes.Title.Label.Text);
                int spare = room - panel.Width, height = Top + panel.Height + Bottom;
                plot.Layout.Fixed(new PixelPadding(Left + (spare / 2), Right + spare - (spare / 2), Bottom, Top));
                using var own = SKSurface.Create(new SKImageInfo(width, height));
                plot.Render(own.Canvas, width, height);
                surface.Canvas.DrawSurface(own, column * width, heights[..row].Sum());
            }
        }

        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, 100);
        return png.ToArray();
    }
}
