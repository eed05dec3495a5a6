using System.Globalization;

namespace AdaptiveFd;

/// <summary>The classes of token.</summary>
internal enum TokenKind
{
    Number,
    Name,
    Symbol,
    Invalid,
    End,
}

/// <summary>A piece of a formula, in its plain spelling, and where it starts.</summary>
internal readonly record struct Token(TokenKind Kind, string Text, int Position, double Value = 0);

/// <summary>Cuts a formula into tokens, and gives the signs of typeset mathematics their plain spelling.</summary>
internal static class FormulaLexer
{
    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹";

    /// <summary>The last token is the end, or the first one that is invalid. Its text is then the complaint.</summary>
    public static List<Token> Read(string text)
    {
        var tokens = new List<Token>();
        for (int at = 0; at < text.Length;)
        {
            char c = text[at];
            if (char.IsWhiteSpace(c) || c is '\u200B' or '\uFEFF')
                at++;
            else if (char.IsAsciiDigit(c) || (c == '.' && at + 1 < text.Length && char.IsAsciiDigit(text[at + 1])))
                tokens.Add(ReadNumber(text, ref at));
            else if (c == '⁻' || Superscripts.Contains(c, StringComparison.Ordinal))
                tokens.AddRange([new Token(TokenKind.Symbol, "^", at), ReadSuperscript(text, ref at)]);
            else if (char.IsLetter(c) || c == '_')
                ReadName(text, ref at, tokens);
            else
                tokens.Add(ReadSymbol(text, ref at));
            if (tokens is [.., { Kind: TokenKind.Invalid }])
                return tokens;
        }

        tokens.Add(new Token(TokenKind.End, "", text.Length));
        return tokens;
    }

    private static Token ReadNumber(string text, ref int at)
    {
        int start = at;
        while (at < text.Length && (char.IsAsciiDigit(text[at]) || text[at] == '.'))
            at++;
        if (at < text.Length && text[at] is 'e' or 'E')
        {
            int digits = at + 1 < text.Length && text[at + 1] is '+' or '-' or '−' ? at + 2 : at + 1;
            while (digits < text.Length && char.IsAsciiDigit(text[digits]))
                at = ++digits;
        }

        string number = text[start..at].Replace('−', '-');
        return !double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? new Token(TokenKind.Invalid, $"'{number}' is not a number.", start)
            : double.IsFinite(value) ? new Token(TokenKind.Number, number, start, value)
            : new Token(TokenKind.Invalid, $"The number {number} is too large.", start);
    }

    private static Token ReadSuperscript(string text, ref int at)
    {
        int start = at, sign = text[at] == '⁻' ? -1 : 1, first = sign < 0 ? ++at : at;
        double value = 0;
        while (at < text.Length && at - first < 9
            && Superscripts.IndexOf(text[at], StringComparison.Ordinal) is >= 0 and int digit)
        {
            value = (10 * value) + digit;
            at = at + 1;
        }

        return at == first
            ? new Token(TokenKind.Invalid, "A raised minus must be followed by raised digits.", start)
            : new Token(TokenKind.Number, text[start..at], start, sign * value);
    }

    private static void ReadName(string text, ref int at, List<Token> tokens)
    {
        int start = at++;
        while (text[start] != 'π' && at < text.Length && text[at] != 'π'
            && (char.IsLetterOrDigit(text[at]) || text[at] == '_'))
            at++;
        if (text[start] == 'π' && tokens is [.., { Kind: TokenKind.Number }])
            tokens.Add(new Token(TokenKind.Symbol, "*", start));
        string name = text[start..at];
        tokens.Add(new Token(name is "and" or "or" or "not" ? TokenKind.Symbol : TokenKind.Name, name, start));
    }

    private static Token ReadSymbol(string text, ref int at)
    {
        int start = at;
        string? symbol = text.AsSpan(at, Math.Min(2, text.Length - at)) switch
        {
            "**" => "^",
            "<=" or ">=" or "==" or "!=" => text.Substring(at, 2),
            "&&" => "and",
            "||" => "or",
            _ => null,
        };
        at += symbol is null ? 1 : 2;
        char c = text[start];
        symbol ??= c switch
        {
            '+' or '-' or '*' or '/' or '^' or '(' or ')' or ',' or '<' or '>' or '=' => c.ToString(),
            '−' or '–' or '‐' or '‑' => "-",
            '×' or '·' or '⋅' or '∙' or '∗' => "*",
            '÷' or '∕' => "/",
            '≤' => "<=",
            '≥' => ">=",
            '≠' => "!=",
            _ => null,
        };
        string shown = char.IsControl(c) || char.IsSurrogate(c) ? $"U+{(int)c:X4}" : $"'{c}'";
        return symbol is null
            ? new Token(TokenKind.Invalid, $"The character {shown} has no meaning in a formula.", start)
            : new Token(TokenKind.Symbol, symbol, start);
    }
}
