using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace AdaptiveFd.Files;

/// <summary>Reads TOML into settings that know their lines, and applies --set.</summary>
internal static class TomlReader
{
    private const int DeepestNesting = 32;

    public static Setting Read(string text, string name) => Read(text, name, line => $"{name}, line {line}");

    /// <summary>
    /// Applies <c>KEY=VALUE</c>. A bare key is a definition, unless it is a key of the top level. A value that is no
    /// TOML is text.
    /// </summary>
    public static void Override(Setting root, string assignment)
    {
        string place = $"--set {(assignment.Length > 60 ? assignment[..60] + "..." : assignment)}";
        if (assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } key, { Length: > 0 } text])
            throw new InputException($"{place}: write KEY=VALUE, as in a=0.5 or grid.max_level=11.");
        string[] path = key.Replace("]", "", StringComparison.Ordinal).Split('.', '[');
        IEnumerable<string> defined = root["define"]?.Table.Keys ?? Enumerable.Empty<string>();
        if (path.Length == 1 && defined.Contains(key))
            path = ["define", key];
        else if (path.Length == 1 && !ProblemReader.TopKeys.Contains(key))
            throw new InputException(
                $"{place}: Nothing is defined as '{key}'.{Spelling.Suggest(key, defined.Concat(ProblemReader.TopKeys))}"
                    + " A key goes with its section, as in grid.tolerance.");

        Setting parent = root;
        foreach (string step in path[..^1])
            parent = parent.Value is List<Setting> items
                ? items[Index(items, step, place)]
                : parent.Section(step, place);
        string full = parent.Value is List<Setting> ? $"{parent.Key}[{path[^1]}]" : parent.KeyOf(path[^1]);
        DocumentSyntax? document = TryParse($"v = {text}\n", out _);
        Setting setting = document is { KeyValues.ChildrenCount: 1, Tables.ChildrenCount: 0 }
            && document.KeyValues.First().Value is { } value and not DateTimeValueSyntax
            ? Convert(value, full, _ => place)
            : new Setting(text, full, place);
        if (parent.Value is List<Setting> list)
            list[Index(list, path[^1], place)] = setting;
        else
            parent.Table[path[^1]] = setting;
    }

    private static int Index(List<Setting> list, string step, string place) =>
        int.TryParse(step, System.Globalization.CultureInfo.InvariantCulture, out int index) && index >= 0
            && index < list.Count
            ? index
            : throw new InputException(
                $"{place}: The list has {list.Count} entries, numbered from 0, and '{step}' is none of them.");

    private static Setting Read(string text, string name, Func<int, string> placeOf)
    {
        if (TryParse(text, out (int Line, string Message) fault) is not { } document)
        {
            if (IsTooDeep(fault.Message))
                throw new InputException(
                    $"{placeOf(FirstTooDeep(text))}: This is nested deeper than the limit of {DeepestNesting}.");
            string line = text.Split('\n').ElementAtOrDefault(fault.Line - 1)?.Trim() ?? "";
            string hint = line.AsSpan().ContainsAny("“”‘’„") ? " Text needs straight quotes, not curly ones."
                : line.Contains('\\', StringComparison.Ordinal) ? " In a path, write / for \\."
                : line.Contains('=', StringComparison.Ordinal) && !line.AsSpan().ContainsAny("\"'")
                    ? " A formula needs quotes, and a decimal number a point."
                : "";
            throw new InputException(
                $"{placeOf(fault.Line)}: This is not valid TOML: "
                + $"{fault.Message.TrimEnd('.')}.{hint}\n    {line[..Math.Min(line.Length, 120)]}");
        }

        var root = Setting.NewTable("", name);
        var tables = new TomlTables();
        Fill(root, document.KeyValues, tables, placeOf);
        foreach (TableSyntaxBase header in document.Tables)
        {
            string place = placeOf(header.Span.Start.Line + 1);
            string[] path = Path(header.Name!, place);
            Setting table = header is TableArraySyntax
                ? tables.Append(root, path, place)
                : tables.Begin(root, path, place);
            Fill(table, header.Items, tables, placeOf);
        }

        return root;
    }

    private static bool IsTooDeep(string? message) =>
        message?.Contains("maximum depth", StringComparison.Ordinal) == true;

    // The library names no line for that, so the shortest part of the text that has the fault is found by halving.
    private static int FirstTooDeep(string text)
    {
        string[] lines = text.Split('\n');
        int sound = 0;
        int faulty = lines.Length;
        while (faulty - sound > 1)
        {
            int middle = (sound + faulty) / 2;
            TryParse(string.Join('\n', lines[..middle]), out (int Line, string Message) fault);
            if (IsTooDeep(fault.Message))
                faulty = middle;
            else
                sound = middle;
        }

        return faulty;
    }

    private static DocumentSyntax? TryParse(string text, out (int Line, string Message) fault)
    {
        try
        {
            // The library's own search for repeated keys compares their hashes alone, and so refuses some large files.
            DocumentSyntax document = SyntaxParser.Parse(
                text, new TomlSerializerOptions { MaxDepth = DeepestNesting }, validate: false);
            DiagnosticMessage? error = document.Diagnostics.FirstOrDefault(
                message => message.Kind == DiagnosticMessageKind.Error);
            fault = error is null
                ? default
                : (error.Span.Start.Line + 1, error.Message[..Math.Min(200, error.Message.Length)]);
            return error is null ? document : null;
        }
        catch (TomlException error)
        {
            fault = (error.Line ?? 1, error.Message);
            return null;
        }
        catch (ArgumentOutOfRangeException)
        {
            // The parser trips over half of a surrogate pair.
            fault = (1, "a character or a \\u escape is not valid Unicode");
            return null;
        }
    }

    private static void Fill(
        Setting table, IEnumerable<KeyValueSyntax> entries, TomlTables tables, Func<int, string> placeOf)
    {
        foreach (KeyValueSyntax entry in entries)
        {
            string place = placeOf(entry.Span.Start.Line + 1);
            tables.Assign(table, Path(entry.Key!, place), place, key => Convert(entry.Value!, key, placeOf));
        }
    }

    private static string[] Path(KeySyntax key, string place)
    {
        string[] path = [.. key.DotKeys.Select(part => part.Key).Prepend(key.Key)
            .Select(part => (part is BareKeySyntax bare ? bare.Key?.Text : (part as StringValueSyntax)?.Value) ?? "")];
        return path.Length <= DeepestNesting
            ? path
            : throw new InputException($"{place}: The key has more parts than the limit of {DeepestNesting}.");
    }

    private static Setting Convert(ValueSyntax value, string key, Func<int, string> placeOf)
    {
        string place = placeOf(value.Span.Start.Line + 1);
        if (value is InlineTableSyntax inline)
        {
            var table = Setting.NewTable(key, place);
            Fill(table, inline.Items.Select(item => item.KeyValue).OfType<KeyValueSyntax>(), new TomlTables(), placeOf);
            return table;
        }

        object content = value switch
        {
            StringValueSyntax text => text.Value ?? "",
            IntegerValueSyntax whole => whole.Value,
            FloatValueSyntax real => real.Value,
            BooleanValueSyntax flag => flag.Value,
            ArraySyntax array => array.Items.Select(item => item.Value).OfType<ValueSyntax>()
                .Select((item, k) => Convert(item, $"{key}[{k}]", placeOf)).ToList(),
            _ =>
                throw new InputException($"{place}: {key}: A date has no place in a problem. Put a formula in quotes."),
        };
        return new Setting(content, key, place);
    }
}
