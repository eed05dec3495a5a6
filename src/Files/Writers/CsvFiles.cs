using System.Buffers.Text;
using System.Globalization;
using System.Text;
using nietras.SeparatedValues;

namespace AdaptiveFd.Files;

/// <summary>Writes tables as CSV. Numbers have the fewest digits that read back exactly.</summary>
internal static class CsvFiles
{
    /// <summary>A line of cells. Text that a spreadsheet would run as a formula gets an apostrophe before it.</summary>
    public static string Line(IEnumerable<string> cells) => string.Join(',', cells.Select(cell =>
    {
        bool runs = (cell.TrimStart() is ['=' or '+' or '-' or '@', ..] || cell is ['\t' or '\r', ..])
            && !double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out _);
        string text = runs ? "'" + cell : cell;
        return text.Any(letter => letter is ',' or ';' or '"' or '\n' or '\r' or '\t')
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;
    })) + "\n";

    /// <summary>A row per node. On a line they are in order along it.</summary>
    public static void WriteNodes(Stream stream, Solution solution, (string Name, double[] Values)[] fields)
    {
        int dimension = solution.Box.Dimension;
        stream.Write(
            Encoding.UTF8.GetBytes(
                Line([.. AxisNames.Of(dimension), solution.Name, .. fields.Select(field => field.Name)])));
        double[] row = new double[dimension + 1 + fields.Length];
        IEnumerable<int> nodes = Enumerable.Range(0, solution.Values.Length);
        foreach (int node in dimension == 1 ? nodes.OrderBy(node => solution.X[node]) : nodes)
        {
            for (int axis = 0; axis < dimension; axis++)
                row[axis] = solution.Coordinates(axis)[node];
            row[dimension] = solution.Values[node];
            for (int k = 0; k < fields.Length; k++)
                row[dimension + 1 + k] = fields[k].Values[node];
            WriteRow(stream, row);
        }
    }

    /// <summary>A row per point, in order along each piece.</summary>
    public static void WriteCurves(Stream stream, int dimension, IReadOnlyList<IReadOnlyList<Point>> curves)
    {
        stream.Write(Encoding.UTF8.GetBytes(Line([.. AxisNames.Of(dimension), "curve"])));
        for (int curve = 0; curve < curves.Count; curve++)
        {
            foreach (Point point in curves[curve])
                WriteRow(stream, [.. point.Coordinates(), curve]);
        }
    }

    /// <summary>The first column and another, as one curve, or as those that the last column numbers.</summary>
    public static IReadOnlyList<IReadOnlyList<Point>> ReadCurves(string path, bool numbered, int column = 1)
    {
        using SepReader reader = new Sep(',').Reader().FromFile(path);
        return [.. reader.Enumerate(
            row =>
                (Curve: numbered ? row[2].Parse<int>() : 0,
                    Point: new Point(row[0].Parse<double>(), row[column].Parse<double>())))
            .GroupBy(row => row.Curve, row => row.Point).Select(points => points.ToArray())];
    }

    private static void WriteRow(Stream stream, ReadOnlySpan<double> numbers)
    {
        Span<byte> text = stackalloc byte[32];
        for (int k = 0; k < numbers.Length; k++)
        {
            Utf8Formatter.TryFormat(numbers[k] + 0.0, text, out int length);
            text[length] = (byte)(k == numbers.Length - 1 ? '\n' : ',');
            stream.Write(text[..(length + 1)]);
        }
    }
}
