namespace AdaptiveFd.Files;

/// <summary>Reads a table whose rows each hold coordinates and a value.</summary>
internal static class TableFile
{
    // Where less than this share of the rows repeats a point, they are one survey and not frames of a field.
    private const double RepeatsOfFrames = 0.25;

    public static DataSet Read(DataFile file, TextFile text)
    {
        Layout layout = Layout.Of(text.Rewind(DataFile.LongestRow)) ?? throw file.Error(
            "No table was found. The data needs rows of two or more numbers, such as t and a value, or x, y and a "
            + "value. Write a date or a time of day as a number.");
        var columns = Columns.Of(layout, file);
        int count = 0;
        for (text.Rewind(DataFile.LongestRow); layout.NextRow(text, file.Cancellation);)
            file.RequireWithinLimit(++count);

        var numbers = new NumberReader(file, layout.Separator);
        double[][] table = numbers.Settle(() => Rows(file, text, layout, columns, numbers, count));
        if (count - table[0].Length is > 0 and int missing)
            file.Warn($"Rows without a value are left out: {missing} of {count}.");
        if (table[0].Length == 0)
            throw file.Error("No row has a value.");
        if (columns.Ignored.Length > 0)
            CheckIgnored(file, columns, table[..^1]);
        if (columns.Coordinates == "" && !columns.ValueHasNameOfData && !IsInOrder(table[0]) && IsInOrder(table[1]))
            file.Warn("The first column is taken as the argument, though only the second is in order.");
        (DataSet data, int samples) = Build(file, columns, table[..^1], table[^1]);
        if (table[0].Length - samples is > 0 and int repeated)
            file.Warn($"Rows repeat a point: {repeated} of {count}. The values at one point are averaged.");
        return data;
    }

    // The columns of the arguments and then that of the values, without the rows that lack any of them.
    [MethodImpl(AggressiveOptimization)]
    private static double[][] Rows(
        DataFile file, TextFile text, Layout layout, Columns columns, NumberReader numbers, int count)
    {
        int[] wanted = [.. columns.Arguments, columns.Value];
        double[][] table = Array.ConvertAll(wanted, _ => new double[count]);
        var fields = new Fields(layout.Separator);
        int kept = 0, lastArgument = columns.Arguments.Max();
        for (text.Rewind(DataFile.LongestRow); kept < count && layout.NextRow(text, file.Cancellation);)
        {
            fields.Split(text.Line);
            bool tooMany = fields.Count > columns.Width;
            if ((tooMany || fields.Count <= lastArgument) && !Marks.IsError(fields[0]))
            {
                string hint = layout.Separator == ',' && tooMany
                    ? " With decimal commas or thousands separators, separate the fields by semicolons."
                    : "";
                throw file.Error(
                    text.Number, $"The line has {fields.Count} fields, and the table has {columns.Width}.{hint}");
            }

            bool whole = !tooMany && fields.Count > lastArgument;
            for (int k = 0; k < wanted.Length && whole; k++)
            {
                table[k][kept] = numbers.Read(fields[wanted[k]], text.Number, mayBeMissing: k == wanted.Length - 1);
                whole = !double.IsNaN(table[k][kept]);
            }

            kept += whole ? 1 : 0;
        }

        return kept == count ? table : Array.ConvertAll(table, column => column[..kept]);
    }

    // Another column may be a coordinate under a name that is not known here, as depth is in t,depth,value.
    private static void CheckIgnored(DataFile file, Columns columns, double[][] arguments)
    {
        int rows = arguments[0].Length, distinct = Enumerable.Range(0, rows)
            .DistinctBy(row => (arguments[0][row], arguments[arguments.Length / 2][row], arguments[^1][row])).Count();
        string others = string.Join(", ", columns.Ignored);
        if (2 * distinct < rows)
        {
            throw file.Error($"Most rows repeat a point, so the values seem to depend on {others} too. "
                + "The coordinates of a table are its columns x, y and t.");
        }

        if (distinct < rows || !columns.ValueHasNameOfData)
            file.Warn($"The coordinates of a table are its columns x, y and t, so {others} is ignored.");
    }

    private static (DataSet Data, int Samples) Build(DataFile file, Columns columns, double[][] at, double[] values)
    {
        string names = columns.Coordinates;
        Coverage[] coverages = [.. names.Select((name, k) => Coverage.Of(name, at[k]))];

        // One time makes no field in time, and one position no profile.
        int idle = names is [_, 't'] or "xyt"
            ? Array.FindLastIndex(coverages, own => own.Low == own.High && (own.Coordinate == 't' || names != "xyt"))
            : -1;
        if (idle < 0 && names == "xyt" && IsOneSurvey(at, columns.TimeIsDoubtful))
        {
            file.Warn("The points do not recur at several times, so the column of time is ignored.");
            idle = 2;
        }

        if (idle >= 0)
        {
            Columns fewer = columns with { Coordinates = names.Remove(idle, 1) };
            return Build(file, fewer, [.. at.Where((_, k) => k != idle)], values);
        }

        if (names == "xy")
        {
            var scattered = new ScatteredData(at[0], at[1], values, file.Cancellation);
            Expr field = Formula.Field(scattered);
            var plane =
                new DataSet((definitions, name) => definitions.Define(name, field), coverages, scattered.Points);
            return (plane, scattered.Points.Count);
        }

        SampledData data = at.Length switch
        {
            1 => SampledData.Table(at[0], values),
            2 => SampledData.Profiles(at[0], at[1], values, file.Cancellation),
            _ => OfThree(file, names, at, values),
        };
        DataSet set = DataSet.Of(data, coverages, PointsIn(names, at, file.Dimension));
        return (set with { TimeIsDoubtful = columns.TimeIsDoubtful && names.Contains('t') }, data.Count);
    }

    // Planes of one z are joined as the frames of a field in time are.
    private static SampledData OfThree(DataFile file, string names, double[][] at, double[] values)
    {
        try
        {
            return SampledData.Frames(at[0], at[1], at[2], values, file.Cancellation);
        }
        catch (ProblemException) when (names == "xyz")
        {
            throw file.Error(
                "Points in 3D must fill a lattice, or lie in two or more planes of one z, with a triangle of them in "
                + "each. Interpolate scattered points onto a lattice first.");
        }
    }

    private static bool IsInOrder(double[] column) =>
        column.SequenceEqual(column.Order()) || column.SequenceEqual(column.OrderDescending());

    // A survey may note when each point was measured, or its temperature.
    private static bool IsOneSurvey(double[][] at, bool timeIsDoubtful) =>
        (timeIsDoubtful || at[2].CountBy(time => time).Any(frame => frame.Value < 3))
        && PointsOf(at[0], at[1]).Count() > (1 - RepeatsOfFrames) * at[0].Length;

    private static IEnumerable<Point>? PointsIn(string names, double[][] at, int dimension) =>
        names.TrimEnd('t') == "xyz"[..dimension]
            ? Enumerable.Range(0, at[0].Length)
                .Select(row => Point.Of([.. at[..dimension].Select(axis => axis[row])])).Distinct()
            : null;

    private static IEnumerable<Point> PointsOf(double[] x, double[] y) =>
        x.Zip(y, (a, b) => new Point(a, b)).Distinct();
}
