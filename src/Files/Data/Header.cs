using System.Text.RegularExpressions;

namespace AdaptiveFd.Files;

/// <summary>
/// The titles of the columns of a table: the last line above it that names x and y, or else the last with text, unless
/// that holds the units of the line before.
/// </summary>
internal sealed partial class Header
{
    private Header(string[] titles)
    {
        Titles = titles;
        Names = Array.ConvertAll(titles, title => Word(title).ToUpperInvariant());
        X = Array.IndexOf(Names, "X");
        Y = Array.IndexOf(Names, "Y");

        // In a header t,T the second is a temperature.
        int[] times = [.. Enumerable.Range(0, titles.Length).Where(k => TimeName().IsMatch(Names[k]))];
        Time = times.OrderBy(k => IsTemperature(k) ? 3 : IsCapitalT(k) ? 2 : Names[k] == "T" ? 1 : 0)
            .FirstOrDefault(-1);
    }

    public string[] Titles { get; }

    /// <summary>The titles in capitals and without their units: "X (m)" and "x [m]" are both X.</summary>
    public string[] Names { get; }

    /// <summary>The column x, or −1.</summary>
    public int X { get; }

    /// <summary>The column y, or −1.</summary>
    public int Y { get; }

    /// <summary>The column that is most likely to be time, or −1.</summary>
    public int Time { get; }

    public bool NamesPlane => X >= 0 && Y >= 0;

    public bool NamesCoordinate => X >= 0 || Y >= 0 || Time >= 0;

    public static Header Of(Layout layout)
    {
        Header[] lines =
            [.. layout.Above.Select(fields => new Header(layout.Separator == ' ' ? Joined(fields) : fields))];

        // A remark such as "t = 0.5" is no header.
        bool IsHeader(Header line) => line.Titles.Length >= 2
            && !line.Titles.Any(title => Numeral.IsNumber(title) || title.Contains('=') || title.EndsWith(':'));
        return lines.LastOrDefault(line => line.NamesPlane) ?? lines switch
        {
            [.., Header names, Header units] when IsHeader(names) && names.NamesCoordinate && !units.NamesCoordinate
                && units.Titles.Length <= names.Titles.Length && names.Titles.Length == layout.Sample.Length
                && Array.TrueForAll(units.Titles, title => Unit().IsMatch(title)) => names,
            [.., Header last] when IsHeader(last) || (last.Titles.Length == 2 && last.NamesCoordinate) => last,
            _ => new Header([]),
        };
    }

    /// <summary>The title of a column without its unit, in its own letter case.</summary>
    public string Word(int column) => Word(Titles[column]);

    public bool IsCapitalT(int column) => Word(column) == "T";

    /// <summary>Whether a column is called T, and has the unit of a temperature.</summary>
    public bool IsTemperature(int column) => Names[column] == "T" && TemperatureUnit().IsMatch(Titles[column]);

    private static string Word(string title) => title.Split('(', '[')[0].Trim();

    // Between spaces, a unit in brackets is a field of its own.
    private static string[] Joined(string[] fields)
    {
        List<string> titles = [];
        foreach (string field in fields)
        {
            bool open = titles.Count > 0
                && titles[^1].AsSpan().CountAny('(', '[') > titles[^1].AsSpan().CountAny(')', ']');
            if (open || (titles.Count > 0 && field is ['(' or '[', ..]))
                titles[^1] += " " + field;
            else
                titles.Add(field);
        }

        return [.. titles];
    }

    // The word time, or t alone or with a unit of time: time_s, t/h.
    [GeneratedRegex("^(ELAPSED[ _])?TIME(STAMP)?($|[^A-Z])|^T$"
        + "|^T([ _/]+| IN )([MUN]?S|SECS?|MINS?|H|HRS?|D|(SECOND|MINUTE|HOUR|DAY|YEAR)S?)$")]
    private static partial Regex TimeName();

    [GeneratedRegex(
        @"[(\[]\s*(°|º|deg\.?|degrees)?\s*(K|C|F|℃|kelvin|celsius|fahrenheit)\s*[)\]]", RegexOptions.IgnoreCase)]
    private static partial Regex TemperatureUnit();

    // In brackets, or short, or a quotient, or a unit of time or length in full.
    [GeneratedRegex(
        @"^([(\[].*|.{0,4}|.*[/^²³°].*|(second|minute|hour|day|year|met(er|re)|watt|kelvin)s?)$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Unit();
}
