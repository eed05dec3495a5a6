namespace AdaptiveFd.Cli;

/// <summary>Writes a solution in the chosen formats.</summary>
internal sealed class SolutionFiles(ProblemFile file, HashSet<string> formats, OutputGuard guard)
{
    public const string FreeBoundaryName = "free-boundary.csv", IndexName = "solution.pvd";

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

    public static string FrontName(int frame) => Invariant($"frames/free-boundary-{frame:D4}.csv");

    /// <summary>The files that a run has written up to a frame.</summary>
    public IEnumerable<string> NamesUpTo(int frame) => Enumerable.Range(1, frame)
        .SelectMany(number => formats.Select(format => $"{Stem(number)}.{format}").Append(FrontName(number)))
        .Concat(formats.Contains("vtu") ? [IndexName] : []);

    public void WriteFrame(OutputFolder.Batch batch, Solution solution, int frame)
    {
        WriteData(batch, solution, Stem(frame));
        if (file.HasFreeBoundary && guard.Try(FreeBoundaryName, () => solution.FreeBoundary) is { } curves)
            batch.Write(FrontName(frame), stream => CsvFiles.WriteCurves(stream, curves));

        // A run may have been resumed with other formats.
        IEnumerable<(double, string)> frames = Enumerable.Range(1, frame)
            .Where(number => number == frame || batch.Folder.Owns(Stem(number) + ".vtu"))
            .Select(number => (file.FrameTime(number), Stem(number) + ".vtu"));
        if (formats.Contains("vtu"))
            batch.Write(IndexName, stream => VtkFiles.WriteIndex(stream, frames));
    }

    /// <param name="batch">Takes the files.</param>
    /// <param name="solution">The last solution.</param>
    /// <param name="fronts">Reads the free boundary at earlier times.</param>
    public void WriteFinal(
        OutputFolder.Batch batch,
        Solution solution,
        Func<List<(double Time, IReadOnlyList<IReadOnlyList<Point>> Curves)>> fronts)
    {
        WriteData(batch, solution, "solution");
        if (guard.Try(FreeBoundaryName, () => solution.FreeBoundary) is { Count: > 0 } curves)
            batch.Write(FreeBoundaryName, stream => CsvFiles.WriteCurves(stream, curves));
        byte[] Draw() => new Picture(solution, file.Title, file.Zoom, file.Problem.Time is not null).Render(fronts());
        if (formats.Contains("png") && guard.Try(PictureName, Draw) is { } picture)
            batch.Write(PictureName, stream => stream.Write(picture));
    }

    private static string Stem(int frame) => Invariant($"frames/solution-{frame:D4}");

    private void WriteData(OutputFolder.Batch batch, Solution solution, string stem)
    {
        (string Name, double[] Values)[] fields = formats.Overlaps(["vtu", "csv"]) ? [.. Fields(solution)] : [];
        if (formats.Contains("vtu"))
            batch.Write(stem + ".vtu", stream => VtkFiles.WriteGrid(stream, solution, fields));
        if (formats.Contains("csv"))
            batch.Write(stem + ".csv", stream => CsvFiles.WriteNodes(stream, solution, fields));
        double[,] Sample() => NumpyFile.Sample(solution, file.Zoom ?? solution.Box, file.Samples);
        if (formats.Contains("npy") && guard.Try("solution.npy", Sample) is { } samples)
            batch.Write(stem + ".npy", stream => NumpyFile.Write(stream, samples));
    }

    private IEnumerable<(string Name, double[] Values)> Fields(Solution solution)
    {
        foreach ((string name, Expr formula) in file.Fields)
        {
            string key = $"output.fields.{name}";
            if (guard.Try(key, () => solution.Evaluate(formula)) is not { } values)
                continue;

            // The other nodes are still worth having.
            if (Array.FindIndex(values, value => !double.IsFinite(value)) is >= 0 and int node)
            {
                string time = file.Problem.Time is null ? "" : Invariant($", t = {solution.Time:G6}");
                var at = new Point(solution.X[node], solution.Y[node]);
                guard.Warn(key, $"is not finite at some nodes, such as {at}{time}.");
            }

            yield return (name, values);
        }
    }
}
