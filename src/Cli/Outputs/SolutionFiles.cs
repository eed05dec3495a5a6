namespace AdaptiveFd.Cli;

/// <summary>Writes a solution in the chosen formats.</summary>
internal sealed class SolutionFiles(ProblemFile file, HashSet<string> formats, OutputGuard guard)
{
    public const string FreeBoundaryName = "free-boundary.csv", SurfaceName = "free-boundary.vtu",
        IndexName = "solution.pvd";

    private const string PictureName = "solution.png";

    public static string[] Formats => ["vtu", "csv", "png", "npy"];

    public static HashSet<string> ParseFormats(string list)
    {
        HashSet<string> formats =
            [.. list.ToLowerInvariant()
                .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)];
        return formats.Except(Formats).FirstOrDefault() is { } unknown
            ? throw new InputException(
                $"--format: '{unknown}' is none of {string.Join(", ", Formats)}.{Spelling.Suggest(unknown, Formats)}")
            : formats;
    }

    private int Dimension => file.Problem.Box.Dimension;

    /// <summary>
    /// The file that a picture reads a frame back from: its free boundary, or on a line its solution.
    /// </summary>
    public string TraceName(int frame) => Dimension == 1 ? Stem(frame) + ".csv" : FrontName(frame);

    /// <summary>The files that a run has written up to a frame.</summary>
    public IEnumerable<string> NamesUpTo(int frame) => Enumerable.Range(1, frame)
        .SelectMany(number =>
            formats.Select(format => $"{Stem(number)}.{format}").Append(FrontName(number)).Append(TraceName(number)))
        .Concat(formats.Contains("vtu") ? [IndexName] : []);

    public void WriteFrame(OutputFolder.Batch batch, Solution solution, int frame)
    {
        WriteData(batch, solution, Stem(frame), Dimension == 1 ? [.. formats, "csv"] : formats);
        if (file.HasFreeBoundary && guard.Try(FreeBoundaryName, () => Fronts(solution)) is { } curves)
            WriteFront(batch, FrontName(frame), curves);

        // A run may have been resumed with other formats.
        IEnumerable<(double, string)> frames = Enumerable.Range(1, frame)
            .Where(number => number == frame || batch.Folder.Owns(Stem(number) + ".vtu"))
            .Select(number => (file.FrameTime(number), Stem(number) + ".vtu"));
        if (formats.Contains("vtu"))
            batch.Write(IndexName, stream => VtkFiles.WriteIndex(stream, frames));
    }

    /// <param name="batch">Takes the files.</param>
    /// <param name="solution">The last solution.</param>
    /// <param name="traces">Reads the earlier frames of an unknown.</param>
    public void WriteFinal(
        OutputFolder.Batch batch,
        Solution solution,
        Func<int, List<Trace>> traces)
    {
        WriteData(batch, solution, "solution", formats);
        if (guard.Try(FreeBoundaryName, () => Fronts(solution)) is { Count: > 0 } curves)
            WriteFront(batch, Dimension == 3 ? SurfaceName : FreeBoundaryName, curves);
        byte[] Draw() => Picture.Render(solution, file, traces);
        if (formats.Contains("png") && guard.Try(PictureName, Draw) is { } picture)
            batch.Write(PictureName, stream => stream.Write(picture));
    }

    private static IReadOnlyList<IReadOnlyList<Point>> Fronts(Solution solution) =>
        [.. solution.Unknowns.SelectMany(part => part.FreeBoundary)];

    private static string Stem(int frame) => Invariant($"frames/solution-{frame:D4}");

    private string FrontName(int frame) =>
        Invariant($"frames/free-boundary-{frame:D4}.{(Dimension == 3 ? "vtu" : "csv")}");

    private void WriteFront(OutputFolder.Batch batch, string name, IReadOnlyList<IReadOnlyList<Point>> pieces)
    {
        if (Dimension == 3)
            batch.Write(name, stream => VtkFiles.WriteSurface(stream, pieces));
        else
            batch.Write(name, stream => CsvFiles.WriteCurves(stream, Dimension, pieces));
    }

    private void WriteData(OutputFolder.Batch batch, Solution solution, string stem, HashSet<string> chosen)
    {
        (string Name, double[] Values)[] fields = chosen.Overlaps(["vtu", "csv"])
            ? [.. SolutionFile.Fields(solution, file, guard)]
            : [];
        if (chosen.Contains("vtu"))
            batch.Write(stem + ".vtu", stream => VtkFiles.WriteGrid(stream, solution, fields));
        if (chosen.Contains("csv"))
            batch.Write(stem + ".csv", stream => CsvFiles.WriteNodes(stream, solution, fields));
        NumpyFile Sample() => new(solution, file.Zoom ?? solution.Box, file.Samples);
        if (chosen.Contains("npy") && guard.Try("solution.npy", Sample) is { } samples)
            batch.Write(stem + ".npy", samples.Write);
    }
}
