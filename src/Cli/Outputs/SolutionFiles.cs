namespace AdaptiveFd.Cli;

/// <summary>Writes a solution in the chosen formats.</summary>
internal sealed class SolutionFiles(ProblemFile file, HashSet<string> formats)
{
    public const string FreeBoundaryName = "free-boundary.csv", IndexName = "solution.pvd";

    private static readonly string[] Known = ["vtu", "csv", "png", "npy"];

    public static HashSet<string> ParseFormats(string list)
    {
        HashSet<string> formats = [.. list.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)];
        return formats.Except(Known).FirstOrDefault() is { } unknown
            ? throw new InputException($"--format: '{unknown}' is none of {string.Join(", ", Known)}.{Spelling.Suggest(unknown, Known)}")
            : formats;
    }

    public static string FrontName(int frame) => Invariant($"frames/free-boundary-{frame:D4}.csv");

    public void WriteFrame(OutputFolder.Batch batch, Solution solution, int frame)
    {
        static string Stem(int number) => Invariant($"frames/solution-{number:D4}");
        WriteData(batch, solution, Stem(frame));
        if (file.HasFreeBoundary)
            batch.Write(FrontName(frame), stream => CsvFiles.WriteCurves(stream, solution.FreeBoundary));
        if (formats.Contains("vtu"))
            batch.Write(IndexName, stream => VtkFiles.WriteIndex(stream, Enumerable.Range(1, frame).Select(number => (file.FrameTime(number), Stem(number) + ".vtu"))));
    }

    /// <param name="batch">Takes the files.</param>
    /// <param name="solution">The last solution.</param>
    /// <param name="fronts">The free boundary at earlier times.</param>
    public void WriteFinal(OutputFolder.Batch batch, Solution solution, List<(double Time, IReadOnlyList<IReadOnlyList<Point>> Curves)> fronts)
    {
        WriteData(batch, solution, "solution");
        if (solution.FreeBoundary.Count > 0)
            batch.Write(FreeBoundaryName, stream => CsvFiles.WriteCurves(stream, solution.FreeBoundary));
        if (formats.Contains("png"))
            batch.Write("solution.png", stream => new Picture(solution, file.Title, file.Zoom, file.Problem.Time is not null).Write(stream, fronts));
    }

    private void WriteData(OutputFolder.Batch batch, Solution solution, string stem)
    {
        (string Name, double[] Values)[] fields = formats.Overlaps(["vtu", "csv"]) ? [.. file.Fields.Select(entry => (entry.Key, solution.Evaluate(entry.Value)))] : [];
        if (formats.Contains("vtu"))
            batch.Write(stem + ".vtu", stream => VtkFiles.WriteGrid(stream, solution, fields));
        if (formats.Contains("csv"))
            batch.Write(stem + ".csv", stream => CsvFiles.WriteNodes(stream, solution, fields));
        if (formats.Contains("npy"))
            batch.Write(stem + ".npy", stream => NumpyFile.Write(stream, solution, file.Zoom ?? solution.Box, file.Samples));
    }
}
