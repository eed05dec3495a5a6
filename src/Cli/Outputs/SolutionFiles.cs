namespace AdaptiveFd.Cli;

/// <summary>Writes a solution in the chosen formats.</summary>
internal sealed class SolutionFiles(ProblemFile file, HashSet<string> formats)
{
    public const string FreeBoundaryName = "free-boundary.csv", IndexName = "solution.pvd";

    public static string[] Formats => ["vtu", "csv", "png", "npy"];

    public static HashSet<string> ParseFormats(string list)
    {
        HashSet<string> formats =
            [.. list.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)];
        return formats.Except(Formats).FirstOrDefault() is { } unknown
            ? throw new InputException(
                $"--format: '{unknown}' is none of {string.Join(", ", Formats)}.{Spelling.Suggest(unknown, Formats)}")
            : formats;
    }

    public static string FrontName(int frame) => Invariant($"frames/free-boundary-{frame:D4}.csv");

    /// <summary>The files that a run has written up to a frame.</summary>
    public IEnumerable<string> NamesUpTo(int frame) => Enumerable.Range(1, frame)
        .SelectMany(number => formats.Select(format => $"{Stem(number)}.{format}").Append(FrontName(number)))
        .Concat(formats.Contains("vtu") ? [IndexName] : []);

    public void WriteFrame(OutputFolder.Batch batch, Solution solution, int frame)
    {
        WriteData(batch, solution, Stem(frame));
        if (file.HasFreeBoundary)
            batch.Write(FrontName(frame), stream => CsvFiles.WriteCurves(stream, solution.FreeBoundary));

        // A run may have been resumed with other formats.
        IEnumerable<(double, string)> frames = Enumerable.Range(1, frame)
            .Where(number => number == frame || batch.Folder.Owns(Stem(number) + ".vtu"))
            .Select(number => (file.FrameTime(number), Stem(number) + ".vtu"));
        if (formats.Contains("vtu"))
            batch.Write(IndexName, stream => VtkFiles.WriteIndex(stream, frames));
    }

    /// <param name="batch">Takes the files.</param>
    /// <param name="solution">The last solution.</param>
    /// <param name="fronts">The free boundary at earlier times.</param>
    public void WriteFinal(
        OutputFolder.Batch batch, Solution solution, List<(double Time, IReadOnlyList<IReadOnlyList<Point>> Curves)> fronts)
    {
        WriteData(batch, solution, "solution");
        if (solution.FreeBoundary.Count > 0)
            batch.Write(FreeBoundaryName, stream => CsvFiles.WriteCurves(stream, solution.FreeBoundary));
        if (formats.Contains("png"))
            batch.Write("solution.png",
                stream => new Picture(solution, file.Title, file.Zoom, file.Problem.Time is not null).Write(stream, fronts));
    }

    private static string Stem(int frame) => Invariant($"frames/solution-{frame:D4}");

    private void WriteData(OutputFolder.Batch batch, Solution solution, string stem)
    {
        (string Name, double[] Values)[] fields =
            formats.Overlaps(["vtu", "csv"]) ? [.. file.Fields.Select(entry => (entry.Key, solution.Evaluate(entry.Value)))] : [];
        if (formats.Contains("vtu"))
            batch.Write(stem + ".vtu", stream => VtkFiles.WriteGrid(stream, solution, fields));
        if (formats.Contains("csv"))
            batch.Write(stem + ".csv", stream => CsvFiles.WriteNodes(stream, solution, fields));
        if (formats.Contains("npy"))
            batch.Write(stem + ".npy", stream => NumpyFile.Write(stream, solution, file.Zoom ?? solution.Box, file.Samples));
    }
}
