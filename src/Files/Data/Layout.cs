namespace AdaptiveFd.Files;

/// <summary>
/// Where the numbers of a file begin, and what stands above them. The first lines with two or more numbers tell the
/// separator, and whether the table has two columns or more. Any line above is a title, a header, or holds units.
/// </summary>
/// <param name="FirstLine">The number of the first row, from 1.</param>
/// <param name="Separator">What separates the fields.</param>
/// <param name="IsNarrow">Whether the rows have two fields.</param>
/// <param name="Sample">The fields of the first row with two numbers.</param>
/// <param name="Above">The fields of the lines above the first row, comments too, without the empty ones.</param>
internal sealed record Layout(int FirstLine, char Separator, bool IsNarrow, string[] Sample, string[][] Above)
{
    private const int LongestTitle = 200, RowsToJudgeBy = 20;

    /// <summary>Null if the first lines hold no row of numbers.</summary>
    public static Layout? Of(TextFile text)
    {
        List<string> lines = [];
        List<Candidate> rows = [];
        while (rows.Count < RowsToJudgeBy && lines.Count < LongestTitle && text.Next())
        {
            lines.Add(text.Line.ToString());
            if (Candidate.Of(lines[^1], lines.Count - 1) is { } row)
                rows.Add(row);
        }

        if (rows.Count == 0)
            return null;
        bool narrow = rows.Count(row => row.IsNarrow && !row.IsWide) > rows.Count(row => row.IsWide && !row.IsNarrow);
        Candidate start = rows.First(row => narrow ? row.IsNarrow : row.IsWide);
        narrow |= rows.TrueForAll(row => row.IsNarrow);
        string[] FieldsOf(string line) => Fields.Of(line, start.Separator);

        int first = start.Line;
        for (int line = first - 1; line >= 0; line--)
        {
            if (!Fields.HasContent(lines[line]))
                continue;
            bool underHeader = lines.Take(line).Select(FieldsOf)
                .Any(fields => fields.Length >= start.Fields.Length && !fields.Any(Numeral.IsNumber));
            if (!IsFlawedRow(
                FieldsOf(lines[line]), lines[line].Trim(' ').Contains(start.Separator), narrow, underHeader))
                break;
            first = line;
        }

        IEnumerable<string[]> above = lines.Take(first).Select(line => FieldsOf(line.TrimStart('#')));
        return new Layout(
            first + 1, start.Separator, narrow, start.Fields, [.. above.Where(fields => fields.Length > 0)]);
    }

    /// <summary>Moves to the next row of the file.</summary>
    public bool NextRow(TextFile text, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        while (text.Next())
        {
            if (text.Number >= FirstLine && Fields.HasContent(text.Line.Span))
                return true;
        }

        return false;
    }

    // A first row with a gap or a typing error must be reported like any other, and not pass for a title.
    private static bool IsFlawedRow(string[] fields, bool separated, bool narrow, bool underHeader)
    {
        int numbers = fields.Count(Numeral.IsNumber);
        if (fields.Length == 0 || !separated)
            return false;
        bool marked =
            fields.Any(field => Marks.IsError(field) || (numbers > 0 && field != "" && Marks.IsMissing(field)));
        return (marked && fields.All(field => Numeral.IsNumber(field) || Marks.IsAny(field)))
            || (narrow && Numeral.IsNumber(fields[0]))
            || (underHeader && numbers >= (narrow ? 1 : 2));
    }

    /// <summary>A line with two numbers or more. Two and then a separator may be a narrow row or a wide one.</summary>
    private sealed record Candidate(int Line, char Separator, string[] Fields, bool IsWide)
    {
        public bool IsNarrow => Fields.Length == 2;

        public static Candidate? Of(string text, int line)
        {
            if (!Files.Fields.HasContent(text))
                return null;
            Candidate? withWords = null;
            foreach (char separator in Files.Fields.Separators)
            {
                string[] fields = Files.Fields.Of(text, separator);
                if (fields.Count(Numeral.IsNumber) < 2)
                    continue;
                bool wide = fields.Length > 2 || (separator != ' ' && text.TrimEnd(' ').EndsWith(separator));
                var row = new Candidate(line, separator, fields, wide);

                // In 0,5 100,5 the space separates fields, not thousands.
                bool IsPlain(string field) =>
                    Marks.IsAny(field) || (Numeral.IsNumber(field) && (separator != ',' || !field.Contains(' ')));
                if (fields.All(IsPlain))
                    return row;
                withWords ??= separator == ' ' ? null : row;
            }

            return withWords;
        }
    }
}
