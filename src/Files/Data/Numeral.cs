using System.Globalization;

namespace AdaptiveFd.Files;

/// <summary>A number as it is written in a file, with what it tells about the decimal sign of that file.</summary>
/// <param name="Value">The number. A doubtful sign is taken as the decimal sign.</param>
/// <param name="Sign">The decimal sign that it uses or implies: a point, a comma, or 0 for neither.</param>
/// <param name="IsDoubtful">Whether that sign may as well separate thousands, as in 1,500.</param>
/// <param name="IsGrouped">Whether the other sign surely separates thousands, as in 1,500.5 or 1,500,000.</param>
internal readonly record struct Numeral(double Value, char Sign, bool IsDoubtful, bool IsGrouped)
{
    private const int Longest = 400;

    // What separates thousands and nothing else: spaces, and the Swiss apostrophe.
    private const string Spacers = " \u2009\u202F'’";

    public static bool IsNumber(string field) => TryRead(field, out _);

    [MethodImpl(AggressiveOptimization)]
    public static bool TryRead(ReadOnlySpan<char> field, out Numeral numeral)
    {
        if (!double.TryParse(field, NumberStyles.Float, CultureInfo.InvariantCulture, out double value))
            return TryReadLocal(field, out numeral);
        int point = field.IndexOf('.');
        numeral =
            new Numeral(value, point < 0 ? '\0' : '.', point == field.Length - 4 && IsThousands(field, '.'), false);
        return true;
    }

    private static bool TryReadLocal(ReadOnlySpan<char> field, out Numeral numeral)
    {
        numeral = default;
        if (field.Length > Longest || field.EndsWith(','))
            return false;
        int last = field.LastIndexOfAny('.', ',');
        char sign = last < 0 ? '\0' : field[last];
        if (last >= 0 && field.Count(sign) > 1)
        {
            sign = sign == '.' ? ',' : '.';
            last = -1;
        }

        ReadOnlySpan<char> whole = last < 0 ? field : field[..last];
        int first = whole.IndexOfAny(Spacers + ".,");
        if (first >= 0 && (whole[first] == sign || !IsThousands(whole, whole[first])))
            return false;

        Span<char> plain = stackalloc char[field.Length];
        int length = 0;
        for (int k = 0; k < field.Length; k++)
        {
            if (first < 0 || k >= whole.Length || field[k] != whole[first])
                plain[length++] = k == last ? '.' : field[k] == '−' ? '-' : field[k];
        }

        bool read =
            double.TryParse(plain[..length], NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        bool doubtful = first < 0 && last >= 0 && IsThousands(field, sign);
        numeral = new Numeral(value, sign, doubtful, first >= 0 && whole[first] is '.' or ',');
        return read;
    }

    // One to three digits that begin with no 0, and then groups of three. As in India, those before the last may be
    // two.
    private static bool IsThousands(ReadOnlySpan<char> text, char separator)
    {
        text = text is ['+' or '-' or '−', ..] ? text[1..] : text;
        foreach (Range range in text.Split(separator))
        {
            ReadOnlySpan<char> group = text[range];
            int least = range.Start.Value == 0 ? 1 : range.End.Value == text.Length ? 3 : 2;
            if (group.Length < least || group.Length > 3 || group.ContainsAnyExceptInRange('0', '9'))
                return false;
        }

        return text[0] != '0';
    }
}
