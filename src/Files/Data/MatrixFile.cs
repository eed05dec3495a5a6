namespace AdaptiveFd.Files;

/// <summary>Reads a bare matrix from text: a line for each row, and no coordinates.</summary>
internal static class MatrixFile
{
    public static Matrix Read(DataFile file, TextFile text)
    {
        Layout layout = Layout.Of(text.Rewind(DataFile.LongestLine))
            ?? throw file.Error("No matrix was found. It needs rows of two or more numbers.");
        if (Header.Of(layout).NamesPlane && layout.Above[^1].Length == layout.Sample.Length)
            throw file.Error(
                "This is a table with its own x and y, not a bare matrix. Give only the name of its file.");
        layout = WithLeadingGaps(layout, text);

        (int columns, int rows) = Measure(file, text, layout);
        var numbers = new NumberReader(file, layout.Separator);
        double[] values =
            numbers.Settle(() => Values(file, text, layout, numbers, new double[columns * rows], columns));

        // What a spreadsheet or a data frame writes around a matrix would pass for its first row and column.
        bool Ordered(int sign) => Enumerable.Range(1, columns - 2).All(k => sign * (values[k + 1] - values[k]) > 0);
        if ((Ordered(1) || Ordered(-1)) && HasBlankCorner(text, layout))
        {
            throw file.Error(layout.FirstLine, "The first field is empty, so the first row and column seem to be "
                + "labels. A bare matrix holds only values. Write NaN for one that is missing.");
        }

        return new Matrix(columns, rows, values);
    }

    // A first row of gaps alone, or with one number, is a row all the same: without it, every other would move.
    private static Layout WithLeadingGaps(Layout layout, TextFile text)
    {
        int first = layout.FirstLine;
        for (text.Rewind(DataFile.LongestLine); text.Next() && text.Number < layout.FirstLine;)
        {
            if (!Fields.HasContent(text.Line.Span))
                continue;
            string line = text.Line.ToString();
            string[] fields = Fields.Of(line, layout.Separator);
            bool separated = layout.Separator != ' ' && line.Contains(layout.Separator);
            bool isRow = (separated || fields.Length >= layout.Sample.Length)
                && fields.All(field => Numeral.IsNumber(field) || Marks.IsAny(field));
            first = isRow ? Math.Min(first, text.Number) : layout.FirstLine;
        }

        return layout with { FirstLine = first };
    }

    private static bool HasBlankCorner(TextFile text, Layout layout) =>
        layout.NextRow(text.Rewind(DataFile.LongestLine), default)
        && Fields.Of(text.Line.ToString(), layout.Separator) is ["", ..];

    private static (int Columns, int Rows) Measure(DataFile file, TextFile text, Layout layout)
    {
        var fields = new Fields(layout.Separator);
        int columns = 0, rows = 0, empty = 0, emptyBetween = 0;
        for (text.Rewind(DataFile.LongestLine); text.Next();)
        {
            file.Cancellation.ThrowIfCancellationRequested();
            if (text.Number < layout.FirstLine)
                continue;
            if (!Fields.HasContent(text.Line.Span))
            {
                bool separated = layout.Separator != ' ' && text.Line.Span.StartsWith(layout.Separator);
                empty = empty == 0 && separated ? text.Number : empty;
                continue;
            }

            fields.Split(text.Line);
            columns = Math.Max(columns, fields.Count);
            emptyBetween = empty;
            file.RequireWithinLimit((double)columns * ++rows);
        }

        if (emptyBetween > 0)
            file.Warn($"Line {emptyBetween} has only empty fields, and is no row of the matrix. Write NaN for a gap.");
        return (columns, rows);
    }

    [MethodImpl(AggressiveOptimization)]
    private static double[] Values(
        DataFile file, TextFile text, Layout layout, NumberReader numbers, double[] values, int columns)
    {
        var fields = new Fields(layout.Separator);
        text.Rewind(DataFile.LongestLine);
        for (int at = 0; at < values.Length && layout.NextRow(text, file.Cancellation);)
        {
            fields.Split(text.Line);
            if (fields.Total < columns)
                throw file.Error(text.Number, $"The line has {fields.Total} fields, and another has {columns}.");
            for (int k = 0; k < columns; k++)
                values[at++] = numbers.Read(fields[k], text.Number, mayBeMissing: true);
        }

        return values;
    }
}
