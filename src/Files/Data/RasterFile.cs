namespace AdaptiveFd.Files;

/// <summary>
/// Reads an ESRI ASCII raster: lines of a key and a number, and then the values from the northern row on, with line
/// ends anywhere. A value lies at the centre of its cell. The header places the south-western cell, by its corner or
/// by its centre.
/// </summary>
internal sealed class RasterFile(DataFile file, TextFile text)
{
    private const int LongestTitle = 20;
    private const double UsualNoData = -9999;

    // The largest single, which marks gaps in many rasters, is written with different digits in the header and below.
    private const double Huge = 1e30, DigitsOfHuge = 1e-5;

    private static readonly string[] Keys =
        ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

    private readonly NumberReader _numbers = new(file, ' ');
    private readonly Fields _fields = new(' ');
    private readonly Dictionary<string, double> _header = [];

    /// <summary>Whether the first lines hold the key ncols. Under a #, it would be the remark of a table.</summary>
    public static bool Recognises(TextFile text)
    {
        for (text.Rewind(DataFile.LongestLine); text.Number < LongestTitle && text.Next();)
        {
            if (text.Line.Span.TrimStart().StartsWith(Keys[0], StringComparison.OrdinalIgnoreCase)
                && Fields.Of(text.Line.ToString(), ' ') is [string key, _] && key.Length == Keys[0].Length)
                return true;
        }

        return false;
    }

    public static DataSet Read(DataFile file, TextFile text)
    {
        var raster = new RasterFile(file, text);
        Matrix matrix = raster._numbers.Settle(raster.Values);
        (double left, double right) = raster.Centres('x', matrix.Columns);
        (double bottom, double top) = raster.Centres('y', matrix.Rows);
        return matrix.Spanning(new Box(left, right, bottom, top), file);
    }

    private bool NextLine()
    {
        file.Cancellation.ThrowIfCancellationRequested();
        while (text.Next())
        {
            if (!Fields.HasContent(text.Line.Span))
                continue;
            _fields.Split(text.Line);
            if (_fields.Count > 0)
                return true;
        }

        return false;
    }

    // Stops on the first line of values, and tells whether there is one.
    private bool ReadHeader()
    {
        _header.Clear();
        for (text.Rewind(DataFile.LongestLine); NextLine();)
        {
            string word = _fields[0].ToString();
            string key = word.ToLowerInvariant().Replace("centre", "center", StringComparison.Ordinal);
            if (Keys.Contains(key) && _fields.Count == 2)
            {
                if (!_header.TryAdd(key, _numbers.Read(_fields[1], text.Number, mayBeMissing: key == Keys[^1])))
                    throw file.Error(text.Number, $"The header of the raster gives {word} twice.");
            }
            else if (_header.Count > 0)
            {
                return Numeral.IsNumber(word) || Marks.IsAny(word) ? true : throw file.Error(
                    text.Number,
                    $"The header of a raster has lines of one number after one of {string.Join(", ", Keys)}.");
            }
        }

        return false;
    }

    [MethodImpl(AggressiveOptimization)]
    private Matrix Values()
    {
        bool more = ReadHeader();
        file.RequireWithinLimit(Count("ncols") * Count("nrows"));
        int columns = (int)Count("ncols"), rows = (int)Count("nrows"), count = 0;
        double noData = _header.GetValueOrDefault(Keys[^1], UsualNoData);
        double slack = Math.Abs(noData) > Huge ? DigitsOfHuge * Math.Abs(noData) : 0;
        double[] values = new double[columns * rows];
        for (; more; more = NextLine())
        {
            if (count + _fields.Count > values.Length)
                throw file.Error(
                    text.Number, $"The raster has more than the {rows} by {columns} values of its header.");
            for (int k = 0; k < _fields.Count; k++, count++)
            {
                double value = _numbers.Read(_fields[k], text.Number, mayBeMissing: true);
                (int row, int column) = Math.DivRem(count, columns);
                values[((rows - 1 - row) * columns) + column] = Math.Abs(value - noData) <= slack ? double.NaN : value;
            }
        }

        return count == values.Length
            ? new Matrix(columns, rows, values)
            : throw file.Error($"The raster ends after {count} of the {rows} by {columns} values of its header.");
    }

    private double Count(string key) => Required(key) is >= 1 and double count && double.IsInteger(count)
        ? count
        : throw file.Error($"In the header of the raster, {key} must be a whole number from 1 on.");

    private double Required(string key) => _header.GetValueOrDefault(key, double.NaN) is not double.NaN and double value
        ? value
        : throw file.Error($"The header of the raster lacks {key}.");

    // The coordinates of the first and the last centre along an axis.
    private (double First, double Last) Centres(char axis, int count)
    {
        double size = Required(_header.ContainsKey($"d{axis}") ? $"d{axis}" : "cellsize");
        if (size <= 0)
            throw file.Error("In the header of the raster, the size of a cell must be positive.");
        bool centred = _header.ContainsKey($"{axis}llcenter");
        if (centred && _header.ContainsKey($"{axis}llcorner"))
            throw file.Error($"The header of the raster gives both {axis}llcorner and {axis}llcenter.");
        double first = centred ? Required($"{axis}llcenter") : Required($"{axis}llcorner") + (size / 2);
        return (first, first + (size * (count - 1)));
    }
}
