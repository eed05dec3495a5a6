namespace AdaptiveFd.Files;

/// <summary>
/// Finds and makes the tables of one TOML document, under its rule that each is defined once: by a header, by dotted
/// keys, or whole as a value.
/// </summary>
internal sealed class TomlTables
{
    // What is not listed here was given as a value, and nothing can be added to it.
    private readonly Dictionary<Setting, (Origin Origin, string Place)> _origins = [];

    private enum Origin
    {
        /// <summary>Only passed through so far, as a is in [a.b].</summary>
        Implied,
        Header,
        DottedKey,

        /// <summary>A list of tables, each under a header [[a]].</summary>
        ListHeader,
    }

    /// <summary>The table that a header [path] begins.</summary>
    public Setting Begin(Setting root, string[] path, string place) =>
        Define(Reach(root, path[..^1], place), path[^1], Origin.Header, place);

    /// <summary>The table that a header [[path]] adds to its list.</summary>
    public Setting Append(Setting root, string[] path, string place)
    {
        Setting list = Define(Reach(root, path[..^1], place), path[^1], Origin.ListHeader, place);
        list.Items.Add(Setting.NewTable($"{list.Key}[{list.Items.Count}]", place));
        return list.Items[^1];
    }

    /// <summary>Sets a key, which may be dotted, to a value that is made from its full name.</summary>
    public void Assign(Setting table, string[] path, string place, Func<string, Setting> value)
    {
        foreach (string name in path[..^1])
            table = Define(table, name, Origin.DottedKey, place);
        if (table[path[^1]] is { } earlier)
            throw Twice(earlier, place);
        table.Table[path[^1]] = value(table.KeyOf(path[^1]));
    }

    // A header may lead through any table but a value. Through a list, it leads into the last entry.
    private Setting Reach(Setting table, string[] path, string place)
    {
        foreach (string name in path)
        {
            Setting next = table[name] ?? Define(table, name, Origin.Implied, place);
            if (!_origins.ContainsKey(next))
                throw Twice(next, place);
            table = next.Value is List<Setting> list ? list[^1] : next;
        }

        return table;
    }

    private Setting Define(Setting parent, string name, Origin origin, string place)
    {
        if (parent[name] is not { } setting)
        {
            string key = parent.KeyOf(name);
            setting = origin == Origin.ListHeader ? new(new List<Setting>(), key, place) : Setting.NewTable(key, place);
            parent.Table[name] = setting;
        }
        else if (!_origins.TryGetValue(setting, out (Origin Origin, string Place) earlier))
        {
            throw Twice(setting, place);
        }
        else if (earlier.Origin == origin && origin != Origin.Header)
        {
            return setting;
        }
        else if (earlier.Origin != Origin.Implied || origin == Origin.ListHeader)
        {
            throw Twice(setting, place);
        }

        _origins[setting] = (origin, place);
        return setting;
    }

    private InputException Twice(Setting earlier, string place)
    {
        string first = _origins.TryGetValue(earlier, out (Origin, string Place) known) ? known.Place : earlier.Place;
        return new InputException(earlier.Value is OrderedDictionary<string, Setting>
            ? $"{place}: {earlier.Key}: This table is given twice, first at {first}. Put all its keys there."
            : $"{place}: {earlier.Key}: This key is given twice, first at {first}.");
    }
}
