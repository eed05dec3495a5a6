namespace AdaptiveFd.Files;

/// <summary>Which columns of a table are its arguments, and which holds its values.</summary>
/// <param name="Coordinates">Some of x, y, z and t in that order. Empty for a table that must be called.</param>
/// <param name="Arguments">The column of each argument.</param>
/// <param name="Value">The column of the values.</param>
/// <param name="Width">The most fields that a row may have.</param>
internal sealed record Columns(string Coordinates, int[] Arguments, int Value, int Width)
{
    /// <summary>The titles of further columns of numbers, in a table that lacks x or y.</summary>
    public string[] Ignored { get; private init; } = [];

    public bool ValueHasNameOfData { get; private init; }

    /// <summary>Whether time is a column called T, which may be a temperature.</summary>
    public bool TimeIsDoubtful { get; private init; }

    public static Columns Of(Layout layout, DataFile file) => new Chooser(layout, Header.Of(layout), file).Choose();

    private sealed class Chooser(Layout layout, Header header, DataFile file)
    {
        private readonly string[] _sample = layout.Sample, _names = header.Names;

        public Columns Choose()
        {
            int time = header.Time;
            if (time >= 0 && header.Word(time) == file.Name)
                time = -1;
            if (Depth(time) >= 0)
                return OnAxes(time >= 0 && header.IsTemperature(time) ? -1 : time);
            if (header.NamesPlane && (_names.Length > 2 || _sample.Length > 2))
                return InPlane(time);
            if (header.X >= 0 || header.Y >= 0)
                return OnAxes(time >= 0 && header.IsTemperature(time) ? -1 : time);

            // In east,north,T and in depth,T the last column holds the values, unless a column says that it does.
            bool isValue = time > 0 && time == _sample.Length - 1
                && !Enumerable.Range(0, time).Any(k => HasNameOfData(k) || _names[k] == "VALUE")
                && (time == 2 || header.IsCapitalT(time));
            if (isValue && time == 1 && !header.IsTemperature(time))
                file.Warn("The values are taken from the column T. If it is time, call it 'time'.");
            return time < 0 || isValue ? Unnamed() : OnAxes(time);
        }

        // The column z, if it is a coordinate, and else −1. In x,y,z it holds the values.
        private int Depth(int time) =>
            file.Dimension == 3 && Array.IndexOf(_names, "Z") is >= 0 and int z && !HasNameOfData(z)
            && (Others(header.X, header.Y, z, time).Length > 0 || time > z) ? z : -1;

        private Columns InPlane(int time)
        {
            bool evolves = time >= 0 && !IsText(time) && !header.IsTemperature(time)
                && Others(header.X, header.Y, time).Length > 0;
            int[] arguments = evolves ? [header.X, header.Y, time] : [header.X, header.Y];
            return new Columns(evolves ? "xyt" : "xy", arguments, ValueAmong(Others(arguments)), _names.Length)
            {
                TimeIsDoubtful = evolves && header.IsCapitalT(time),
            };
        }

        private Columns OnAxes(int time)
        {
            (char Name, int Column)[] axes =
                Array.FindAll(
                    [('x', header.X), ('y', header.Y), ('z', Depth(time)), ('t', time)], axis => axis.Item2 >= 0);
            int[] others = Others([.. axes.Select(axis => axis.Column)]);
            if (layout.Separator == ' ')
                others = Array.FindAll(others, k => k < _sample.Length);
            if (others.Length > 1 && Array.Exists(others, k => _names[k] == "Z" && !HasNameOfData(k)))
                throw HeaderError("The column z is a coordinate only in 3D. Rename it, or take it out.");

            // In x,y and in x,T the second column holds the values.
            int value = others.Length == 0 && axes.Length > 1 ? axes.Max(axis => axis.Column) : ValueAmong(others);
            axes = Array.FindAll(axes, axis => axis.Column != value);
            if (axes.Length > 3)
                throw HeaderError("A table has at most three coordinates among x, y, z and t.");
            int[] ignored = Array.FindAll(others, k => k != value);
            bool isLaw = time >= 0 && header.IsTemperature(time);
            string coordinates = isLaw ? "" : string.Concat(axes.Select(axis => axis.Name));
            return new Columns(coordinates, [.. axes.Select(axis => axis.Column)], value, _names.Length)
            {
                Ignored = Array.ConvertAll(ignored, k => header.Titles[k]),
                ValueHasNameOfData = HasNameOfData(value),
                TimeIsDoubtful = coordinates.Contains('t') && header.IsCapitalT(time),
            };
        }

        private Columns Unnamed()
        {
            if (_sample.Length == 4 && file.Dimension == 3)
                return new Columns("xyz", [0, 1, 2], 3, 4);
            if (_sample.Length > 3)
            {
                throw file.Error(
                    layout.FirstLine,
                    $"The table has {_sample.Length} columns, but no header that names x, y or t. With decimal commas, "
                    + "separate the fields by semicolons. For a bare matrix, give its box: "
                    + "{ file = \"...\", x = [0, 1], y = [0, 1] }.");
            }

            if (!layout.IsNarrow)
            {
                bool hasRemarks = _names.Length == 3 && IsText(2) && !_sample[2].Any(char.IsDigit);
                return hasRemarks ? new Columns("", [0], 1, 3) : new Columns("xy", [0, 1], 2, 3);
            }
            if (_names.Length != 2 || !HasNameOfData(0) || HasNameOfData(1))
                return new Columns("", [0], 1, 2);
            file.Warn($"The values are taken from the first column, since it is called '{file.Name}'.");
            return new Columns("", [1], 0, 2);
        }

        private int ValueAmong(int[] others)
        {
            int[] named = Array.FindAll(others, HasNameOfData);
            if (named.Length == 0)
                named = others.Length == 1 ? others : Array.FindAll(others, k => _names[k] is "VALUE" or "Z");
            if (named is not [int value] || _names.Count(name => name == "X") > 1
                || _names.Count(name => name == "Y") > 1)
            {
                throw HeaderError($"It is not clear which of the columns {string.Join(", ", header.Titles)} holds "
                    + $"the values. Call one of them '{file.Name}' or 'value'.");
            }

            if (others.Length > 1 && _names[value] == "Z" && !HasNameOfData(value))
                file.Warn($"The values are taken from the column z. For another, call it '{file.Name}' or 'value'.");
            return value;
        }

        // The columns with a title and with numbers, but for some.
        private int[] Others(params int[] taken) =>
            [.. Enumerable.Range(0, _names.Length).Where(k => !taken.Contains(k) && _names[k] != "" && !IsText(k))];

        private bool HasNameOfData(int column) =>
            column < _names.Length && _names[column].Equals(file.Name, StringComparison.OrdinalIgnoreCase);

        private bool IsText(int column) =>
            column < _sample.Length && !Numeral.IsNumber(_sample[column]) && !Marks.IsAny(_sample[column]);

        private InputException HeaderError(string message) => file.Error(layout.FirstLine - 1, message);
    }
}
