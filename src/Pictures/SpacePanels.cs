using ScottPlot;
using SkiaSharp;

namespace AdaptiveFd.Pictures;

/// <summary>
/// A solution in space: a view of its free boundary, or else of an isosurface, and three slices with their cells.
/// </summary>
internal static class SpacePanels
{
    private const int Side = 480;

    public static Panel[][] Of(Solution solution, Box window, string title, Point[] probes)
    {
        // The slices pass through the first probe, or else through the middle.
        Point through = probes.Append(Isosurfaces.Between(window.Low, window.High, 1, -1))
            .First(at => window.Holds(at));
        Slice[] slices =
            [.. Enumerable.Range(0, 3).Select(axis => new Slice(solution, window, 2 - axis, through[2 - axis], Side))];
        ScottPlot.Range range = Picture.RangeOf(slices.SelectMany(slice => slice.Values));
        Panel[] maps = Array.ConvertAll(slices, slice =>
        {
            string place = Invariant($"{"xyz"[slice.Across]} = {slice.Place:G4}");
            Panel map = slice.Map(place, slice.Values, new ScottPlot.Colormaps.Viridis(), solution.Name, range);
            map.Plot.Add.Plottable(slice.Cells().Outlines);
            Picture.Draw(map.Plot, Cuts(solution.FreeBoundary, slice), Colors.Red, 1.8f);
            return map;
        });
        return [[View(solution, window, title), maps[0]], [maps[1], maps[2]]];
    }

    private static Panel View(Solution solution, Box window, string title)
    {
        var view = new SurfaceView(window, Side);
        var surfaces = new Isosurfaces(solution, window);
        bool hasFront = solution.FreeBoundary.Count > 0;
        view.Add(surfaces.OfDomain(), new SKColor(150, 160, 175, 70));
        view.Add(hasFront ? solution.FreeBoundary : surfaces.OfMiddleValue(),
            hasFront ? new(225, 70, 60) : new(45, 160, 140));
        Plot plot = PictureFont.NewPlot();
        plot.Add.Plottable(view.Render());
        foreach ((string name, Point at) in view.Labels())
            plot.Add.Text(name, at.X, at.Y).LabelFontSize = 14;
        plot.Axes.SetLimits(0, Side, Side, 0);
        plot.Axes.Left.IsVisible = plot.Axes.Right.IsVisible = false;
        plot.Axes.Bottom.TickGenerator = new ScottPlot.TickGenerators.EmptyTickGenerator();
        plot.Axes.FrameWidth(0);
        plot.HideGrid();
        plot.Title(title, 16);
        string surface = hasFront ? "the free boundary" : Invariant($"{solution.Name} = {surfaces.MiddleValue:G4}");
        plot.XLabel(Invariant($"{surface}; {solution.Statistics.Nodes:N0} nodes"), 14);
        return new Panel(plot, Side, Side);
    }

    // The segments in which the plane of a slice cuts some polygons.
    private static IEnumerable<Point[]> Cuts(IEnumerable<IReadOnlyList<Point>> polygons, Slice slice) =>
        polygons.SelectMany(
            polygon => polygon.Zip(polygon.Skip(1))
                .Where(edge => edge.First[slice.Across] <= slice.Place != edge.Second[slice.Across] <= slice.Place)
                .Select(edge => slice.Project(Isosurfaces.Between(
                    edge.First, edge.Second, edge.First[slice.Across] - slice.Place,
                    edge.Second[slice.Across] - slice.Place)))
                .Chunk(2));
}
