using System.Collections.Immutable;

namespace AdaptiveFd.Files;

/// <summary>What people and spreadsheets write in the place of a number.</summary>
internal static class Marks
{
    private const int LongestError = 20;

    private static readonly ImmutableArray<string> Missing = ["", "NA", "N/A", "NAN", "NULL", "NONE", "-"];

    // The error values that end in neither ! nor ?, most of them #N/A in another language.
    private static readonly ImmutableArray<string> PlainErrors =
        ["#N/A", "#NV", "#N/D", "#N/B", "#Н/Д", "#SAKNAS", "#I/T", "#GETTING_DATA"];

    public static bool IsMissing(ReadOnlySpan<char> field) => IsAmong(field, Missing);

    /// <summary>
    /// Whether a field is a spreadsheet's error value, such as #DIV/0!, or a cell too narrow for its number.
    /// </summary>
    public static bool IsError(ReadOnlySpan<char> field) => field switch
    {
        ['E', 'r', 'r', ':', _, _, _] => true,
        ['#', '#', '#', ..] => !field.ContainsAnyExcept('#'),
        ['#', _, _, .., '!' or '?'] => field.Length <= LongestError && !field.ContainsAnyInRange('a', 'z'),
        _ => field.StartsWith('#') && IsAmong(field, PlainErrors),
    };

    public static bool IsAny(ReadOnlySpan<char> field) => IsMissing(field) || IsError(field);

    private static bool IsAmong(ReadOnlySpan<char> field, ImmutableArray<string> words)
    {
        foreach (string word in words)
        {
            if (field.Equals(word, StringComparison.OrdinalIgnoreCase))
                return true;
        }

        return false;
    }
}
