namespace AdaptiveFd.Files;

/// <summary>A value of a problem file, with the place that it came from.</summary>
/// <param name="value">A string, a double, a long, a bool, a list of settings or a table of them.</param>
/// <param name="key">Its full key, such as <c>grid.refine[0].level</c>.</param>
/// <param name="place">The file and the line, or the flag.</param>
internal sealed class Setting(object value, string key, string place)
{
    public object Value => value;

    public string Key => key;

    public string Place => place;

    public OrderedDictionary<string, Setting> Table =>
        value as OrderedDictionary<string, Setting> ?? throw Error("This must be a table of keys and values.");

    public List<Setting> Items => value as List<Setting> ?? throw Error("This must be a list in square brackets.");

    public string Text => value as string ?? throw Error("This must be text in quotes.");

    public bool Flag => value as bool? ?? throw Error("This must be true or false.");

    public Setting? this[string name] => Table.GetValueOrDefault(name);

    public static Setting NewTable(string key, string place) =>
        new(new OrderedDictionary<string, Setting>(), key, place);

    public string KeyOf(string name) => key.Length == 0 ? name : $"{key}.{name}";

    /// <summary>The table under a name, which is made if it is not there.</summary>
    public Setting Section(string name, string? from = null) =>
        this[name] ?? (Table[name] = NewTable(KeyOf(name), from ?? place));

    public Setting Required(string name) => this[name] ?? throw Error($"The key '{KeyOf(name)}' is missing.");

    /// <summary>Refuses any key but these.</summary>
    public Setting Only(params string[] known)
    {
        foreach ((string name, Setting setting) in Table.Where(entry => !known.Contains(entry.Key)))
        {
            string hint = Spelling.Suggest(name, known) is { Length: > 0 } nearest
                ? nearest
                : $" The keys here are {string.Join(", ", known)}.";
            throw new InputException($"{setting.Place}: Unknown key '{setting.Key}'.{hint}");
        }

        return this;
    }

    /// <summary>The member of an enumeration that the text names.</summary>
    public T Choice<T>()
        where T : struct, Enum
    {
        string[] names = Array.ConvertAll(Enum.GetNames<T>(), name => name.ToLowerInvariant());
        return names.Contains(Text)
            ? Enum.Parse<T>(Text, ignoreCase: true)
            : throw Error($"'{Text}' is none of {string.Join(", ", names)}.{Spelling.Suggest(Text, names)}");
    }

    /// <summary>The deepest setting on the way to a full key.</summary>
    public Setting Nearest(string target)
    {
        IEnumerable<Setting> children = value switch
        {
            OrderedDictionary<string,
            Setting> table => table.Values,
            List<Setting> list => list,
            _ => [],
        };
        return children.FirstOrDefault(child => target.StartsWith(child.Key, StringComparison.Ordinal)
            && (target.Length == child.Key.Length || target[child.Key.Length] is '.' or '['))
            ?.Nearest(target) ?? this;
    }

    public InputException Error(string message) =>
        new(key.Length == 0 ? $"{place}: {message}" : $"{place}: {key}: {message}");
}
