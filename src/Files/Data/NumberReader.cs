using System.Collections.Immutable;

namespace AdaptiveFd.Files;

/// <summary>
/// Reads the numbers of a file, which has one decimal sign. A number such as 1,500 means what the others show: the
/// comma is a decimal sign if one of them is 0,25, and separates thousands if one is 0.25 or 1,500,000.
/// </summary>
internal sealed class NumberReader(DataFile file, char separator)
{
    private const int Point = 0, Comma = 1, Shown = 40;

    private static readonly ImmutableArray<string> Names = ["point", "comma"];

    // For the point and the comma, the first line on which it is the decimal sign, and the first on which it may be.
    private readonly int[] _sure = new int[2], _doubtful = new int[2];
    private bool _grouped;
    private char _thousands;
    private (int Count, int Line, string Text) _errors;

    /// <summary>
    /// Runs a pass over the file, and a second if the first shows that a doubtful sign separates thousands.
    /// </summary>
    public T Settle<T>(Func<T> pass)
    {
        T result = pass();
        _thousands = ThousandsSign();
        if (_thousands != '\0')
        {
            _errors = default;
            result = pass();
        }

        if (_errors.Count > 0)
        {
            file.Warn($"Line {_errors.Line} holds the spreadsheet's error value {_errors.Text}. "
                + $"Such values count as missing, and the file has {_errors.Count}.");
        }

        return result;
    }

    /// <summary>A finite number, or NaN for a spreadsheet's error value and, if it may be, for a missing one.</summary>
    [MethodImpl(AggressiveOptimization)]
    public double Read(ReadOnlySpan<char> field, int line, bool mayBeMissing)
    {
        if (!Numeral.TryRead(field, out Numeral numeral) || !double.IsFinite(numeral.Value))
            return Absent(field, line, mayBeMissing);
        if (numeral.Sign == '\0')
            return numeral.Value;
        ref int first = ref (numeral.IsDoubtful ? _doubtful : _sure)[numeral.Sign == '.' ? Point : Comma];
        first = first == 0 ? line : first;
        _grouped |= numeral.IsGrouped;
        return numeral.IsDoubtful && numeral.Sign == _thousands ? Math.Round(1000 * numeral.Value) : numeral.Value;
    }

    private double Absent(ReadOnlySpan<char> field, int line, bool mayBeMissing)
    {
        if (Marks.IsError(field))
        {
            _errors = _errors.Count == 0 ? (1, line, field.ToString()) : _errors with { Count = _errors.Count + 1 };
            return double.NaN;
        }

        if (mayBeMissing && Marks.IsMissing(field))
            return double.NaN;
        string hint = field is [>= '0' and <= '9', ..] && field.ContainsAny(":/-")
            ? " Write a date or a time of day as a number, in the unit of t."
            : "";
        throw file.Error(line, $"'{field[..Math.Min(Shown, field.Length)]}' is not a finite number.{hint}");
    }

    // The doubtful sign that separates thousands, or 0 if every doubtful one is the decimal sign.
    private char ThousandsSign()
    {
        int LineOf(int sign) => _sure[sign] > 0 ? _sure[sign] : _doubtful[sign];
        int point = LineOf(Point), comma = LineOf(Comma);

        // Semicolons separate the fields where the comma is the decimal sign.
        bool commaIsDecimal = _sure[Comma] > 0 || (separator == ';' && !_grouped);
        if (point == 0 && comma > 0 && !commaIsDecimal)
        {
            throw file.Error(comma, "The comma in this number may be a decimal sign or a thousands separator. "
                + "Write the numbers with decimal points, and without separators.");
        }

        if (point == 0 || comma == 0)
            return '\0';
        if ((_sure[Point] > 0) == commaIsDecimal || _sure[Point] + _sure[Comma] == 0)
        {
            throw file.Error(
                Math.Max(comma, point),
                $"Numbers are written with a comma on line {comma} and with a point on line {point}. "
                + "Use one decimal sign, and no thousands separator.");
        }

        int thousands = commaIsDecimal ? Point : Comma;
        if (!_grouped)
        {
            file.Warn($"The {Names[thousands]} on line {_doubtful[thousands]} is read as a thousands separator, "
                + $"since line {_sure[1 - thousands]} has a decimal {Names[1 - thousands]}.");
        }

        return commaIsDecimal ? '.' : ',';
    }
}
