namespace AdaptiveFd.Files;

/// <summary>The least and the greatest value of the coordinate x, y, z or t in some data.</summary>
internal readonly record struct Coverage(char Coordinate, double Low, double High)
{
    public static Coverage Of(char coordinate, double[] values) => new(coordinate, values.Min(), values.Max());
}

/// <summary>What a data file holds, as a problem uses it.</summary>
/// <param name="Define">Gives the data a name.</param>
/// <param name="Coverages">The coordinates that the name alone stands at.</param>
/// <param name="Points">Its distinct points, or null if it lacks a coordinate of the domain.</param>
internal sealed record DataSet(
    Func<Definitions, string, Definitions> Define, Coverage[] Coverages, IEnumerable<Point>? Points)
{
    /// <summary>What was doubtful in the file, or left out of it.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Whether time is a column called T, which may be a temperature.</summary>
    public bool TimeIsDoubtful { get; init; }

    public static DataSet Of(SampledData data, Coverage[] coverages, IEnumerable<Point>? points)
    {
        Expr[] arguments = Array.ConvertAll(
            coverages, coverage =>
                coverage.Coordinate switch { 'x' => Formula.X, 'y' => Formula.Y, 'z' => Formula.Z, _ => Formula.T });
        return new DataSet((definitions, name) => definitions.Define(name, data, arguments), coverages, points);
    }

    /// <summary>Whether the data lies wholly beside a range of one coordinate.</summary>
    public bool Misses(char coordinate, double low, double high) =>
        Array.Exists(Coverages, own => own.Coordinate == coordinate && (own.Low > high || own.High < low));
}
