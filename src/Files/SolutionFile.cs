namespace AdaptiveFd.Files;

/// <summary>Saves solutions.</summary>
public static class SolutionFile
{
    /// <summary>
    /// Writes a solution in the format that the path ends in: .vtu for ParaView, .csv of the nodes, or .npy of samples
    /// on a lattice. The file is whole or absent.
    /// </summary>
    /// <param name="solution">The solution.</param>
    /// <param name="path">The path.</param>
    /// <param name="file">The problem file, whose further fields, window and samples are to be used.</param>
    /// <exception cref="InputException">The format is unknown, or one of those fields cannot be computed.</exception>
    /// <exception cref="IOException">The file could not be written.</exception>
    public static void Save(this Solution solution, string path, ProblemFile? file = null)
    {
        ArgumentNullException.ThrowIfNull(solution);
        (string, double[])[] Further() =>
            [.. Fields(solution, file, new OutputGuard(warning => throw new InputException(warning)))];
        Action<Stream> write = Path.GetExtension(path).ToLowerInvariant() switch
        {
            ".vtu" => stream => VtkFiles.WriteGrid(stream, solution, Further()),
            ".csv" => stream => CsvFiles.WriteNodes(stream, solution, Further()),
            ".npy" => new NumpyFile(solution, file?.Zoom ?? solution.Box, file?.Samples).Write,
            _ => throw new InputException(
                $"{path}: The name must end in .vtu, .csv or .npy. AdaptiveFd.Pictures has SavePicture for a .png."),
        };
        WholeFile.Write(path, write);
    }

    /// <summary>The further unknowns, and the fields that a file asks for.</summary>
    internal static IEnumerable<(string Name, double[] Values)> Fields(
        Solution solution, ProblemFile? file, OutputGuard guard)
    {
        foreach (Solution other in solution.Unknowns.Skip(1))
            yield return (other.Name, other.Values.ToArray());
        foreach ((string name, Expr formula) in file?.Fields ?? [])
        {
            string key = $"output.fields.{name}";
            if (guard.Try(key, () => solution.Evaluate(formula)) is not { } values)
                continue;

            // The other nodes are still worth having.
            if (Array.FindIndex(values, value => !double.IsFinite(value)) is >= 0 and int node)
            {
                string time = file!.Problem.Time is null ? "" : Invariant($", t = {solution.Time:G6}");
                Point at = solution.PointOf(node);
                guard.Warn(key, $"is not finite at some nodes, such as {at}{time}.");
            }

            yield return (name, values);
        }
    }
}
