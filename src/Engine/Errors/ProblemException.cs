namespace AdaptiveFd;

/// <summary>The problem or the options are wrong, or they exceed a limit. The message names the cause.</summary>
public class ProblemException : Exception
{
    /// <summary>An error in the given part of the input.</summary>
    public ProblemException(string message, string? part = null)
        : base(message) => Part = part;

    /// <summary>
    /// The part at fault, named by its key in a problem file, such as <c>boundary.left</c>. Null if there is no one
    /// part.
    /// </summary>
    public string? Part { get; }
}

/// <summary>The text of a formula cannot be read.</summary>
public sealed class FormulaException : ProblemException
{
    internal FormulaException(string message, string text, int position, string? definition)
        : base(message, definition is null ? null : "define." + definition)
    {
        Text = text;
        Position = position;
    }

    /// <summary>The text at fault: the formula itself, or a definition that it uses.</summary>
    public string Text { get; }

    /// <summary>The place of the fault in <see cref="Text"/>, from 0.</summary>
    public int Position { get; }
}
