using System.Buffers;

namespace AdaptiveFd.Files;

/// <summary>
/// The fields of one line, without their blanks and quotes. A space as the separator stands for any run of blanks.
/// Quotes protect a separator, unless they do not close within the line.
/// </summary>
internal sealed class Fields(char separator)
{
    /// <summary>The separators, in the order in which they are tried.</summary>
    public const string Separators = "\t;|, ";

    private static readonly SearchValues<char> Filler = SearchValues.Create(Separators + "\"");

    private readonly List<Range> _fields = [];
    private ReadOnlyMemory<char> _line;

    /// <summary>The number of fields up to the last that is not empty.</summary>
    public int Count { get; private set; }

    /// <summary>The number of fields with the empty ones at the end.</summary>
    public int Total => _fields.Count;

    /// <summary>A field, which is empty beyond the last.</summary>
    public ReadOnlySpan<char> this[int index] => index < Count ? _line.Span[_fields[index]] : [];

    public static string[] Of(string line, char separator)
    {
        var fields = new Fields(separator);
        fields.Split(line.AsMemory());
        return [.. Enumerable.Range(0, fields.Count).Select(k => fields[k].ToString())];
    }

    /// <summary>
    /// Whether a line is neither empty nor a comment. One that begins with #N/A or the like is no comment.
    /// </summary>
    public static bool HasContent(ReadOnlySpan<char> line)
    {
        line = line.TrimStart();
        if (!line.StartsWith('#'))
            return line.ContainsAnyExcept(Filler);
        int end = line.IndexOfAny(Separators);
        return end > 0 && Marks.IsError(line[..end])
            && (line[..end].ContainsAnyExcept('#') || line[end] is not (' ' or '\t') || !HasWords(line));
    }

    [MethodImpl(AggressiveOptimization)]
    public void Split(ReadOnlyMemory<char> text)
    {
        _line = text;
        _fields.Clear();
        Count = 0;
        ReadOnlySpan<char> line = text.Span;
        bool quotes = line.Count('"') is > 0 and int marks && marks % 2 == 0;
        for (int start = 0, end; start <= line.Length; start = end + 1)
        {
            end = EndOfField(line, start, quotes);
            if (end > start || separator != ' ')
                Add(line, start, end);
        }
    }

    // A heading such as "### Second run" begins as the #### of a cell that is too narrow does.
    private static bool HasWords(ReadOnlySpan<char> line) =>
        line.ContainsAnyInRange('a', 'z') || line.ContainsAnyInRange('A', 'Z') || !line.ContainsAnyInRange('0', '9');

    [MethodImpl(AggressiveInlining)]
    private int EndOfField(ReadOnlySpan<char> line, int at, bool quotes)
    {
        if (!quotes && separator != ' ')
            return line[at..].IndexOf(separator) is >= 0 and int length ? at + length : line.Length;
        for (bool quoted = false; at < line.Length; at++)
        {
            quoted ^= quotes && line[at] == '"';
            if (!quoted && (separator == ' ' ? char.IsWhiteSpace(line[at]) : line[at] == separator))
                break;
        }

        return at;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Add(ReadOnlySpan<char> line, int start, int end)
    {
        while (true)
        {
            while (start < end && char.IsWhiteSpace(line[start]))
                start++;
            while (start < end && char.IsWhiteSpace(line[end - 1]))
                end--;
            if (line[start..end] is not ['"', .., '"'])
                break;
            start++;
            end--;
        }

        _fields.Add(start..end);
        Count = end > start ? _fields.Count : Count;
    }
}
