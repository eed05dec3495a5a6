namespace AdaptiveFd.Files;

/// <summary>
/// Reads what belongs to one unknown. For a system, each such key is a list in the order of the unknowns.
/// </summary>
internal sealed class ComponentReader(Setting root, FormulaReader formulas, int number)
{
    private string[] Names => formulas.Unknowns;

    public Component Read()
    {
        Dictionary<string, Condition> conditions =
            root.Section("boundary").Table.ToDictionary(entry => entry.Key, entry => ReadCondition(entry.Value));
        Condition? Take(string name, int axis = 0) =>
            axis < formulas.Dimension && conditions.Remove(name, out Condition? condition) ? condition : null;

        return new Component(Names[number], formulas.Equation(Own(root.Required("equation"))))
        {
            Boundary = new Boundary
            {
                All = Take("all"),
                Left = Take("left"),
                Right = Take("right"),
                Bottom = Take("bottom", 1),
                Top = Take("top", 1),
                Back = Take("back", 2),
                Front = Take("front", 2),
                Curves = conditions,
            },
            Pins = [.. root["pin"]?.Items.Select(ReadPin).OfType<Pin>() ?? []],
            Initial = Optional(root["time"]?["initial"]),
        };
    }

    public Expr? Optional(Setting? setting) => setting is null ? null : formulas.Read(Own(setting));

    private Setting Own(Setting setting) => setting.Value switch
    {
        List<Setting> items when items.Count == Names.Length => items[number],
        not List<Setting> when Names.Length == 1 => setting,
        _ when root["unknowns"] is null => throw setting.Error("This is a list, but the key 'unknowns' is missing."),
        _ => throw setting.Error($"This must be a list with an entry for each unknown: {string.Join(", ", Names)}."),
    };

    private Condition ReadCondition(Setting setting)
    {
        Setting own = setting.Value is "free" ? setting : Own(setting);
        return own.Value is not string text
            ? throw own.Error($"A condition is an equation in quotes, as in \"{Names[number]} = 0\".")
            : text.Trim() == "free" ? Condition.Free
            : new Condition(formulas.Equation(own));
    }

    // A pin of a system fixes those unknowns that it names.
    private Pin? ReadPin(Setting pin)
    {
        Point at = formulas.Point(pin.Only(["at", .. Names]).Required("at"));
        Setting? value = pin.Table.Count == 1 ? pin.Required(Names[0]) : pin[Names[number]];
        return value is null ? null : new Pin(at, formulas.Read(value));
    }
}
