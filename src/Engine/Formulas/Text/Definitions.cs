namespace AdaptiveFd;

/// <summary>
/// Named numbers and formulas, and the reader of text that uses them. Definitions may come in any order. They hide the
/// predefined <c>z</c>, <c>pi</c>, <c>e</c>, <c>r</c> and <c>theta</c>.
/// </summary>
public sealed class Definitions
{
    private readonly Dictionary<string, string> _texts = [];
    private readonly Dictionary<string, Expr> _values = [], _read = [];
    private readonly Dictionary<string, SampledData> _data = [];

    internal IEnumerable<string> Known =>
        _values.Keys.Concat(_texts.Keys).Concat(["x", "y", "t", "u", "pi", "e", "r", "theta"]);

    /// <summary>The data that can be called, by name.</summary>
    internal IReadOnlyDictionary<string, SampledData> Data => _data;

    /// <summary>Defines a name by the text of a formula, which is read when it is first used.</summary>
    /// <returns>These definitions.</returns>
    /// <exception cref="ProblemException">The name is reserved, malformed or already defined.</exception>
    public Definitions Define(string name, string formula)
    {
        ArgumentNullException.ThrowIfNull(formula);
        _texts[Declare(name)] = formula;
        return this;
    }

    /// <summary>Defines a name by a number, a parameter, a field or any other formula.</summary>
    /// <returns>These definitions.</returns>
    /// <exception cref="ProblemException">The name is reserved, malformed or already defined.</exception>
    public Definitions Define(string name, Expr value)
    {
        ArgumentNullException.ThrowIfNull(value);
        _values[Declare(name)] = value.Named(name);
        return this;
    }

    /// <summary>Defines a name for data, which formulas call as a function: <c>k(u)</c> or <c>q(t - 1)</c>.</summary>
    /// <param name="name">The name.</param>
    /// <param name="data">The data.</param>
    /// <param name="arguments">What the name alone is called on. Without these, the name must be called.</param>
    /// <returns>These definitions.</returns>
    /// <exception cref="ProblemException">
    /// The name is reserved, malformed or already defined, or the arguments do not match the data's coordinates.
    /// </exception>
    public Definitions Define(string name, SampledData data, params Expr[] arguments)
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(arguments);
        if (arguments.Length > 0)
            Define(name, Formula.Field(data, arguments));
        else
            Declare(name);
        _data[name] = data;
        return this;
    }

    /// <summary>Reads a formula.</summary>
    /// <exception cref="FormulaException">
    /// The text, or a definition that it uses, is not a formula or is circular.
    /// </exception>
    public Expr Parse(string text) => Read(new FormulaParser(text, this), equation: false);

    /// <summary>
    /// Reads an equation <c>a = b</c> as the formula that is 0 where it holds. The <c>= 0</c> may be left out.
    /// </summary>
    /// <exception cref="FormulaException">
    /// The text, or a definition that it uses, is not a formula or is circular.
    /// </exception>
    public Expr ParseEquation(string text) => Read(new FormulaParser(text, this), equation: true);

    internal Expr? Find(string name) => _values.GetValueOrDefault(name) ?? _read.GetValueOrDefault(name) ?? name switch
    {
        _ when _data.ContainsKey(name) => null,
        "x" => Formula.X,
        "y" => Formula.Y,
        "z" => Formula.Z,
        "t" => Formula.T,
        "u" => Formula.U,
        "pi" or "π" => (Expr)Math.PI,
        "e" => (Expr)Math.E,
        "r" => Formula.R,
        "theta" or "θ" => Formula.Theta,
        _ => null,
    };

    private string Declare(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        string? fault = name is "x" or "y" or "t" or "u" ? "is reserved, and cannot be defined"
            : FormulaLexer.Read(name) is not [{ Kind: TokenKind.Name } token, _] || token.Text != name
                ? "cannot be a name: use letters, digits and _, and begin with a letter"
            : _values.ContainsKey(name) || _texts.ContainsKey(name) || _data.ContainsKey(name) ? "is defined twice"
            : null;
        _read.Clear();
        return fault is null ? name : throw new ProblemException($"'{name}' {fault}.", "define." + name);
    }

    // Reads the definitions that the text needs, depth first, on a stack of its own: a chain of them may be long.
    private Expr Read(FormulaParser text, bool equation)
    {
        List<(string Name, FormulaParser Parser, Queue<Token> Needs)> path = [("", text, new Queue<Token>(text.Names))];
        HashSet<string> open = [];
        while (true)
        {
            (string name, FormulaParser parser, Queue<Token> needs) = path[^1];
            if (!needs.TryDequeue(out Token need))
            {
                if (path.Count == 1)
                    return parser.Parse(equation);
                _read[name] = parser.Parse(equation: false).Named(name);
                path.RemoveAt(path.Count - 1);
            }
            else if (!_read.ContainsKey(need.Text) && _texts.TryGetValue(need.Text, out string? definition))
            {
                if (!open.Add(need.Text))
                {
                    IEnumerable<string> circle =
                        path.Select(step => step.Name).SkipWhile(step => step != need.Text).Take(20);
                    throw parser.Error(
                        $"These definitions are circular: {string.Join(" -> ", circle.Append(need.Text))}.",
                        need.Position);
                }

                var inner = new FormulaParser(definition, this, need.Text);
                path.Add((need.Text, inner, new Queue<Token>(inner.Names)));
            }
        }
    }
}
