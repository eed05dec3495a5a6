using System.Globalization;
using nietras.SeparatedValues;

namespace AdaptiveFd.Cli;

/// <summary>
/// Reads scattered data as people save it. The table starts at the first line with two or more numbers. Its header is the
/// last line above that names x and y, or else the last with text. Any other line above is a title, or holds units.
/// </summary>
/// <param name="path">The file, for messages.</param>
/// <param name="name">The name of the data, which may be that of its column.</param>
/// <param name="warn">Takes warnings.</param>
internal sealed class DataFile(string path, string name, Action<string> warn)
{
    public const int MostMegabytes = 400;

    private const int LongestLine = 100_000, LongestTitle = 200;
    private static readonly string[] Missing = ["", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "-"];

    private int _pointLine, _commaLine;
    private bool _commaIsDecimal;

    public ScatteredData Parse(string text, CancellationToken cancellation = default)
    {
        string[] lines = text.Split('\n');
        if (Array.FindIndex(lines, line => line.Length > LongestLine) is >= 0 and int tooLong)
            throw Error(tooLong + 1, $"The line is longer than the limit of {LongestLine} characters.");
        (int first, char separator) = FindStart(lines);
        string[][] above =
            [.. lines[..first].Select(line => Split(line.TrimStart('#'), separator)).Where(fields => fields.Length > 0)];
        string[] header = above.LastOrDefault(fields => fields.Select(NameOf).Intersect(["X", "Y"]).Count() == 2)
            ?? above.LastOrDefault() ?? [];
        (int x, int y, int value, int width) = Columns(header, Split(lines[first], separator), first + 1);

        List<double> xs = [], ys = [], values = [];
        using SepReader reader = Open(string.Join('\n', lines[first..].Select(line => Tidy(line, separator))), separator);
        foreach (SepReader.Row row in reader)
        {
            int line = first + 1 + row.RowIndex, count = row.ColCount;
            while (count > 0 && row[count - 1].Span.IsWhiteSpace())
                count--;
            if (count == 0)
                continue;
            if (count > width || count <= Math.Max(x, y))
            {
                string hint = separator == ',' && count > width ? " With decimal commas, separate the fields by semicolons." : "";
                throw Error(line, $"The line has {count} fields, and the table has {width}.{hint}");
            }

            xs.Add(Number(row[x].Span, line, separator));
            ys.Add(Number(row[y].Span, line, separator));
            values.Add(value >= count || Missing.Contains(row[value].Span.Trim().ToString().ToUpperInvariant())
                ? double.NaN
                : Number(row[value].Span, line, separator));
        }

        if (_commaLine > 0 && _pointLine > 0)
            throw Error(
                Math.Max(_commaLine, _pointLine),
                $"Numbers are written with a comma on line {_commaLine} and with a point on line {_pointLine}. "
                + "Use one decimal sign, and no thousands separator.");
        if (_commaLine > 0 && !_commaIsDecimal)
            throw Error(_commaLine, "The comma in this number may be a decimal sign or a thousands separator. "
                + "Write the numbers with decimal points.");
        if (values.Count(double.IsNaN) is > 0 and int missing)
            warn($"{path}: {missing} rows have no value, and are left out.");
        var data = new ScatteredData([.. xs], [.. ys], [.. values], cancellation);
        if (values.Count(double.IsFinite) - data.Points.Count is > 0 and int repeated)
            warn($"{path}: {repeated} rows repeat a point. The values at one point are averaged.");
        return data;
    }

    private static SepReader Open(string text, char separator) =>
        new Sep(separator).Reader(options =>
            options with { HasHeader = false, DisableColCountCheck = true, Unescape = true, Trim = SepTrim.All }).FromText(text);

    // A comment becomes an empty line, and so does the rest of a line whose quotes do not close.
    private static string Tidy(string line, char separator) =>
        line.AsSpan().TrimStart().StartsWith('#') ? ""
        : separator == ' ' ? string.Join(' ', line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))
        : line.AsSpan().Count('"') % 2 == 0 ? line : line.Replace('"', '\'');

    private static string[] Split(string line, char separator)
    {
        using SepReader reader = Open(Tidy(line, separator), separator);
        List<string> fields = [];
        for (int k = 0, count = reader.MoveNext() ? reader.Current.ColCount : 0; k < count; k++)
            fields.Add(reader.Current[k].ToString().Trim());
        return [.. fields.Take(fields.FindLastIndex(field => field.Length > 0) + 1)];
    }

    // "X (m)" and "x [m]" are both x.
    private static string NameOf(string title) => title.Split('(', '[')[0].Trim().ToUpperInvariant();

    private static bool TryNumber(ReadOnlySpan<char> field, out double value) =>
        double.TryParse(field, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
        || double.TryParse(field.ToString().Replace(',', '.').Replace('−', '-').Trim(), NumberStyles.Float,
            CultureInfo.InvariantCulture, out value);

    private (int Line, char Separator) FindStart(string[] lines)
    {
        for (int line = 0; line < Math.Min(lines.Length, LongestTitle); line++)
        {
            foreach (char separator in "\t;|, ")
            {
                string[] fields = Split(lines[line], separator);
                int numbers = fields.Count(field => TryNumber(field, out _));
                if (numbers >= 2 && (separator == ' '
                    ? numbers == fields.Length && numbers > 2
                    : fields.Length > 2 || lines[line].TrimEnd(' ').EndsWith(separator)))
                    return (line, separator);
            }
        }

        throw new InputException($"{path}: No table was found. The data needs rows of three numbers: x, y and the value.");
    }

    private (int X, int Y, int Value, int Width) Columns(string[] header, string[] sample, int line)
    {
        int width = sample.Length;
        bool IsText(int k) => k < width && !TryNumber(sample[k], out _) && !Missing.Contains(sample[k].ToUpperInvariant());

        string[] names = Array.ConvertAll(header, NameOf);
        (int x, int y) = (Array.IndexOf(names, "X"), Array.IndexOf(names, "Y"));
        if (x < 0 || y < 0)
        {
            return width <= 3 && Math.Max(x, y) < 0 ? (0, 1, 2, 3)
                : throw Error(
                    line,
                    $"The table has {width} columns, but no header that names x and y. With decimal commas, "
                    + "separate the fields by semicolons.");
        }

        int[] others = [.. Enumerable.Range(0, names.Length).Where(k => k != x && k != y && names[k].Length > 0 && !IsText(k))];
        int[] named = Array.FindAll(others, k => names[k].Equals(name, StringComparison.OrdinalIgnoreCase));
        named = named.Length > 0 ? named : others.Length == 1 ? others : Array.FindAll(others, k => names[k] is "VALUE" or "Z");
        if (named is [int chosen] && others.Length > 1 && names[chosen] == "Z"
            && !name.Equals("z", StringComparison.OrdinalIgnoreCase))
            warn($"{path}: The values are taken from the column z. For another, call it '{name}' or 'value'.");
        return named is [int value] && names.Count(title => title is "X" or "Y") == 2
            ? (x, y, value, names.Length)
            : throw Error(
                line - 1,
                $"It is not clear which of the columns {string.Join(", ", header)} holds the values. "
                + $"Call one of them '{name}' or 'value'.");
    }

    private double Number(ReadOnlySpan<char> field, int line, char separator)
    {
        if (!TryNumber(field, out double value) || !double.IsFinite(value))
            throw Error(line, $"'{field[..Math.Min(40, field.Length)]}' is not a finite number.");
        _pointLine = _pointLine == 0 && field.Contains('.') ? line : _pointLine;
        if (field.IndexOf(',') is >= 0 and int comma)
        {
            _commaLine = _commaLine == 0 ? line : _commaLine;
            _commaIsDecimal |= separator == ';' || field.Trim().Length - comma != 4
                || field[..comma].Trim("+- ") is "0" or { Length: > 3 };
        }

        return value;
    }

    private InputException Error(int line, string message) => new($"{path}, line {line}: {message}");
}
