using System.Buffers.Text;
using System.Globalization;
using System.Text;
using nietras.SeparatedValues;

namespace AdaptiveFd.Cli;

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

    public static void WriteNodes(Stream stream, Solution solution, (string Name, double[] Values)[] fields)
    {
        stream.Write(Encoding.UTF8.GetBytes(Line(["x", "y", "u", .. fields.Select(field => field.Name)])));
        ReadOnlySpan<double> x = solution.X, y = solution.Y, u = solution.Values;
        double[] row = new double[3 + fields.Length];
        for (int node = 0; node < u.Length; node++)
        {
            row[0] = x[node];
            row[1] = y[node];
            row[2] = u[node];
            for (int k = 0; k < fields.Length; k++)
                row[3 + k] = fields[k].Values[node];
            WriteRow(stream, row);
        }
    }

    /// <summary>A row per point, in order along each curve.</summary>
    public static void WriteCurves(Stream stream, IReadOnlyList<IReadOnlyList<Point>> curves)
    {
        stream.Write("x,y,curve\n"u8);
        for (int curve = 0; curve < curves.Count; curve++)
        {
            foreach (Point point in curves[curve])
                WriteRow(stream, [point.X, point.Y, curve]);
        }
    }

    public static IReadOnlyList<IReadOnlyList<Point>> ReadCurves(string path)
    {
        using SepReader reader = new Sep(',').Reader().FromFile(path);
        return [.. reader.Enumerate(
            row => (Curve: row[2].Parse<int>(), Point: new Point(row[0].Parse<double>(), row[1].Parse<double>())))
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
