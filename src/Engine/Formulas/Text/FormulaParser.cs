namespace AdaptiveFd;

/// <summary>
/// Reads one formula by recursive descent. From loosest to tightest: or, and, not, comparisons, sums, products, signs,
/// powers. Powers group to the right, and <c>a &lt; b &lt; c</c> means <c>a &lt; b and b &lt; c</c>.
/// </summary>
internal sealed class FormulaParser
{
    private readonly string _text;
    private readonly string? _definition;
    private readonly Definitions _names;
    private readonly List<Token> _tokens;
    private int _next, _depth, _brackets;

    public FormulaParser(string text, Definitions names, string? definition = null)
    {
        _text = text ?? throw new ArgumentNullException(nameof(text));
        _names = names;
        _definition = definition;
        if (text.Length > Limits.FormulaLength)
            throw Error($"The formula has {text.Length} characters, and the limit is {Limits.FormulaLength}.", 0);
        _tokens = FormulaLexer.Read(text);
        if (_tokens[^1].Kind == TokenKind.Invalid)
            throw Error(_tokens[^1].Text, _tokens[^1].Position);
    }

    /// <summary>The names that stand for values, as opposed to those that are called.</summary>
    public IEnumerable<Token> Names =>
        _tokens.Where((token, i) => token.Kind == TokenKind.Name && _tokens[i + 1].Text != "(");

    private Token Next => _tokens[_next];

    public FormulaException Error(string message, int position) => new(message, _text, position, _definition);

    /// <summary>
    /// Reads all the text. An equation becomes the side with <c>u</c> less the other, so that swapping the sides
    /// changes nothing.
    /// </summary>
    public Expr Parse(bool equation)
    {
        Expr result = Disjunction();
        if (equation && Take("="))
        {
            Expr right = Disjunction();
            result = !result.Has(Uses.U) && right.Has(Uses.U) ? right - result : result - right;
        }

        if (Next.Kind != TokenKind.End)
            throw Unexpected();
        if (result.Has(Uses.BareGradient))
            throw Error("grad(u) is a vector. Use it in div(k*grad(u)) or norm(grad(u)), or write dx(u) and dy(u).",
                _text.IndexOf("grad", StringComparison.Ordinal) is >= 0 and int at ? at : 0);
        if (result.Size > Limits.ExpandedSize)
            throw Error(
                $"With its definitions written out, the formula exceeds the limit of {Limits.ExpandedSize} operations.",
                0);
        return result;
    }

    private Expr Disjunction()
    {
        Expr result = Conjunction();
        while (Take("or"))
            result |= Conjunction();
        return result;
    }

    private Expr Conjunction()
    {
        Expr result = Negation();
        while (Take("and"))
            result &= Negation();
        return result;
    }

    private Expr Negation() => Take("not") ? !Nested(Negation) : Comparison();

    private Expr Comparison()
    {
        Expr left = Sum();
        Expr? result = null;
        while (Next.Kind == TokenKind.Symbol
            && (Next.Text is "<" or "<=" or ">" or ">=" or "==" or "!=" || (Next.Text == "=" && _brackets > 0)))
        {
            string symbol = _tokens[_next++].Text;
            Expr right = Sum();
            Expr test = symbol switch
            {
                "<" => left < right,
                "<=" => left <= right,
                ">" => left > right,
                ">=" => left >= right,
                _ => Expr.Apply(symbol == "!=" ? Op.NotEqual : Op.Equal, left, right),
            };
            result = result is null ? test : result & test;
            left = right;
        }

        return result ?? left;
    }

    private Expr Sum()
    {
        Expr result = Product();
        while (Next.Text is "+" or "-")
            result = Expr.Apply(_tokens[_next++].Text == "+" ? Op.Add : Op.Subtract, result, Product());
        return result;
    }

    private Expr Product()
    {
        Expr result = Signed();
        while (Next.Text is "*" or "/")
            result = Expr.Apply(_tokens[_next++].Text == "*" ? Op.Multiply : Op.Divide, result, Signed());
        return result;
    }

    private Expr Signed()
    {
        if (Take("-"))
            return -Nested(Signed);
        if (Take("+"))
            return Nested(Signed);
        Expr result = Primary();
        return Take("^") ? Formula.Pow(result, Nested(Signed)) : result;
    }

    private Expr Primary()
    {
        Token token = Next;
        if (token.Kind is not (TokenKind.Number or TokenKind.Name) && token.Text != "(")
            throw Error(token.Kind == TokenKind.End
                ? "The formula ends where a value should follow."
                : $"A value should stand before '{token.Text}'.", token.Position);
        if (token.Text == "(")
            return Arguments() is [Expr only]
                ? only
                : throw Error("These brackets hold a list. A decimal number is written with a point.", token.Position);
        _next++;
        if (token.Kind == TokenKind.Number)
            return token.Value;
        if (Next.Text == "(")
            return Call(token);
        return _names.Find(token.Text) ?? throw Error(
            _names.Data.ContainsKey(token.Text)
                ? $"The data '{token.Text}' does not say what it is a function of. "
                    + $"Give its argument in brackets, as in {token.Text}(u), {token.Text}(t) or {token.Text}(x)."
                : Functions.ByName.ContainsKey(token.Text)
                ? $"'{token.Text}' is a function, and needs its argument in brackets."
                : token.Text[0] == 'Δ' ? $"Unknown name '{token.Text}'. The Laplacian is written laplacian(u)."
                : token.Text.Split('_') is [_, "x" or "y" or "z" or "t" or "xx" or "yy" or "zz" or "xy"] and var parts
                    && _names.Find(parts[0]) is { } of && of.Has(Uses.U)
                ? $"Unknown name '{token.Text}'. The derivative is written d{parts[1]}({parts[0]})."
                : $"Unknown name '{token.Text}'.{Spelling.Suggest(token.Text, _names.Known)}",
            token.Position);
    }

    private Expr Call(Token name)
    {
        (int Arity, Func<Expr[], Expr> Build) function = FunctionOf(name);
        Expr[] args = Arguments();
        if (function.Arity == Functions.TwoOrMore ? args.Length < 2 : args.Length != function.Arity)
        {
            string wanted = function.Arity switch
            {
                Functions.TwoOrMore => "2 or more arguments",
                1 => "1 argument",
                int n => $"{n} arguments",
            };
            throw Error($"{name.Text} takes {wanted}, not {args.Length}.", name.Position);
        }

        try
        {
            return function.Build(args);
        }
        catch (ProblemException fault)
        {
            throw Error(fault.Message, name.Position);
        }
    }

    private (int Arity, Func<Expr[], Expr> Build) FunctionOf(Token name)
    {
        SampledData? data = _names.Data.GetValueOrDefault(name.Text);
        if (Functions.ByName.TryGetValue(name.Text, out (int Arity, Func<Expr[], Expr> Build) function)
            && !(data is not null && Functions.MayBeHidden(name.Text)))
        {
            return data?.Coordinates == 1
                ? throw Error($"'{name.Text}' is both a function and a table. Rename the table.", name.Position)
                : function;
        }

        if (data is not null)
        {
            string Label(Expr[] args) => $"{name.Text}({string.Join(", ", args.Select(arg => arg.Describe()))})";
            return (data.Coordinates, args => Formula.Field(data, args).Named(Label(args)));
        }

        IEnumerable<string> functions = Functions.ByName.Keys.Concat(_names.Data.Keys);
        throw Error(
            _names.Find(name.Text)?.Kind == Kind.Field
                ? $"'{name.Text}' is data that is used by its name alone. A table of two columns can be called."
            : _names.Known.Contains(name.Text)
                ? $"'{name.Text}' is a value, not a function. For a product, write {name.Text}*(...)."
            : $"Unknown function '{name.Text}'.{Spelling.Suggest(name.Text, functions)}",
            name.Position);
    }

    private Expr[] Arguments()
    {
        Token open = _tokens[_next++];
        _brackets++;
        List<Expr> args = [Nested(Disjunction)];
        while (Take(","))
            args.Add(Nested(Disjunction));
        if (!Take(")"))
            throw Next.Kind == TokenKind.End ? Error("This bracket is never closed.", open.Position) : Unexpected();
        _brackets--;
        return [.. args];
    }

    private Expr Nested(Func<Expr> read)
    {
        if (++_depth > Limits.FormulaNesting)
            throw Error(
                $"The formula is nested too deeply: the limit is {Limits.FormulaNesting} levels.", Next.Position);
        Expr result = DeepStack.IsLow ? DeepStack.Continue(read) : read();
        _depth--;
        return result;
    }

    private bool Take(string symbol)
    {
        bool found = Next.Kind == TokenKind.Symbol && Next.Text == symbol;
        _next += found ? 1 : 0;
        return found;
    }

    private FormulaException Unexpected() => Error(
        Next.Text switch
        {
            ")" => "This bracket was never opened.",
            "," => "A comma has no place here. A decimal number is written with a point.",
            "=" => "An '=' has no place here. To compare, write ==.",
            _ => $"An operator should stand before '{Next.Text}'. A product is written with *.",
        },
        Next.Position);
}
