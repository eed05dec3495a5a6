namespace AdaptiveFd.Files;

/// <summary>Reads the formulas and numbers of a file under its definitions, and shows where one is wrong.</summary>
internal sealed class FormulaReader
{
    private const int Shown = 50;

    private readonly Setting _root;
    private readonly Definitions _definitions = new();

    public FormulaReader(Setting root, ProblemSource source, int dimension)
    {
        _root = root;
        Dimension = dimension;
        Unknowns = root["unknowns"] is { } unknowns ? Declare(unknowns) : ["u"];
        OrderedDictionary<string, Setting> defined = root.Section("define").Table;
        foreach (string name in source.Parameters.Keys.Except(defined.Keys))
            throw root.Section("define")
                .Error($"Nothing is defined as '{name}'.{Spelling.Suggest(name, defined.Keys)}");
        foreach ((string name, Setting value) in defined)
        {
            Placed(value, () =>
                source.Parameters.TryGetValue(name, out Expr? given)
                    ? _definitions.Define(name, Formula.Parameter(name, given))
                : value.Value is string text ? _definitions.Define(name, text)
                : _definitions.Define(name, Number(value)));
        }
        foreach ((string name, Setting file) in root.Section("data").Table)
        {
            DataSet data = Data[name] = source.Data(name, file, CornersOf(file), dimension);
            Placed(file, () => data.Define(_definitions, name));
        }

        // A mistake in a definition that nothing uses is still a mistake.
        foreach ((string name, Setting value) in root.Section("define").Table)
            Placed(value, () => _definitions.Parse(name));
    }

    public OrderedDictionary<string, DataSet> Data { get; } = [];

    public string[] Unknowns { get; }

    /// <summary>The values of the keys that are numbers, but were given by formulas.</summary>
    public List<double> Derived { get; } = [];

    /// <summary>The definitions that are plain numbers.</summary>
    public IEnumerable<(string Name, double Value)> Constants => _root.Section("define").Table
        .Where(entry => entry.Value.Value is double or long).Select(entry => (entry.Key, Number(entry.Value)));

    /// <summary>That of the problem.</summary>
    public int Dimension { get; }

    public Expr Read(Setting setting) =>
        setting.Value is string text ? Placed(setting, () => _definitions.Parse(text)) : Number(setting);

    public Expr? Optional(Setting? setting) => setting is null ? null : Read(setting);

    public Expr Equation(Setting setting) => Placed(setting, () => _definitions.ParseEquation(setting.Text));

    public double Number(Setting setting)
    {
        double value = setting.Value switch
        {
            double real => real,
            long whole => whole,
            string => Read(setting).AsNumber()
                ?? throw setting.Error(
                    "This must be a finite number, or a formula for one without a coordinate, t or u."),
            _ => throw setting.Error("This must be a number, or a formula in quotes."),
        };
        if (setting.Value is string)
            Derived.Add(value);
        return double.IsFinite(value) ? value : throw setting.Error("This must be a finite number.");
    }

    public double? OptionalNumber(Setting? setting) => setting is null ? null : Number(setting);

    public long? Long(Setting? setting) => setting is null ? null : setting.Value as long?
        ?? (Number(setting) is double value && double.IsInteger(value) && Math.Abs(value) < 9e18
            ? (long)value
            : throw setting.Error("This must be a whole number."));

    public int? Integer(Setting? setting) =>
        Long(setting) is not long value ? null
            : value == (int)value ? (int)value : throw setting!.Error($"This is beyond the limit of {int.MaxValue}.");

    public double[] Numbers(Setting? setting) => setting is null ? []
        : setting.Value is List<Setting> items ? [.. items.Select(Number)] : [Number(setting)];

    /// <summary>The entries of a list that has one for each axis. On a line, a bare number serves too.</summary>
    public List<Setting> ByAxis(Setting setting) => setting.Value switch
    {
        List<Setting> items when items.Count == Dimension => items,
        not List<Setting> when Dimension == 1 => [setting],
        _ => throw setting.Error($"This must be a list of one number for each axis. The domain is in {Dimension}D."),
    };

    public Point Point(Setting setting) => AdaptiveFd.Point.Of([.. ByAxis(setting).Select(Number)]);

    /// <summary>The box that the keys x, y and z of a table give, as far as it has them.</summary>
    public Box Box(Setting table, int dimension)
    {
        List<Setting>[] ends = [.. AxisNames.Of(dimension).Select(table.Required).Select(range =>
            range.Value is List<Setting> { Count: 2 } two
                ? two
                : throw range.Error("This must be a list of two numbers, as in [0, 1]."))];
        Point Corner(int end) => AdaptiveFd.Point.Of([.. ends.Select(range => Number(range[end]))]);
        return new Box(Corner(0), Corner(1));
    }

    private string[] Declare(Setting unknowns)
    {
        List<Setting> names = unknowns.Value is string ? [unknowns] : unknowns.Items;
        foreach (Setting name in names.Where(name => name.Text != "u"))
        {
            if (name.Text is "level" or "at" || AxisNames.Of(Dimension).Contains(name.Text))
                throw name.Error($"An unknown cannot be called '{name.Text}', which files already use.");
            Placed(name, () => _definitions.Define(name.Text, name.Text.Length == 0 ? 0 : Formula.Unknown(name.Text)));
        }

        return names.Count > 0
            ? [.. names.Select(name => name.Text)]
            : throw unknowns.Error("There must be an unknown.");
    }

    private Box? CornersOf(Setting data)
    {
        if (data.Value is not OrderedDictionary<string, Setting>
            || data.Only("file", "x", "y", "z").Table.Keys.All(key => key == "file"))
            return null;
        Box box = Box(data, data["z"] is null ? 2 : 3);
        return AxisNames.Of(box.Dimension).Where((_, axis) => box.Low[axis] >= box.High[axis])
            .FirstOrDefault() is { } wrong
            ? throw data[wrong]!.Error("This must be [low, high]. The first row of a matrix is at the low y.")
            : box;
    }

    private T Placed<T>(Setting setting, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (FormulaException fault)
        {
            string text = string.Concat(fault.Text.Select(letter => char.IsControl(letter) ? ' ' : letter));
            int from = Math.Max(0, fault.Position - Shown), to = Math.Min(text.Length, fault.Position + Shown);
            string before = (from > 0 ? "..." : "") + text[from..fault.Position];
            throw (fault.Part is null ? setting : _root.Nearest(fault.Part)).Error(
                $"{fault.Message} (column {fault.Position + 1} of the formula)\n    "
                + $"{before}{text[fault.Position..to]}{(to < text.Length ? "..." : "")}\n"
                + $"    {new string(' ', before.Length)}^");
        }
        catch (ProblemException fault)
        {
            throw setting.Error(fault.Message);
        }
    }
}
