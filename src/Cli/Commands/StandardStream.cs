using System.Text;

namespace AdaptiveFd.Cli;

/// <summary>
/// Standard output or standard error. It notes a failure and does not throw, so that a warning which meets a full disk
/// does not cost the solution, and an error which meets one does not cost the exit status.
/// </summary>
internal sealed class StandardStream(TextWriter inner) : TextWriter
{
    /// <summary>Why some text was lost, or null if none was.</summary>
    public string? Failure { get; private set; }

    public override Encoding Encoding => inner.Encoding;

    public override void Write(char value) => Write(value.ToString());

    public override void Write(char[] buffer, int index, int count) => Write(new string(buffer, index, count));

    // In one piece, so that the lines of several threads or ranks do not mix.
    public override void WriteLine(string? value) => Write(value + NewLine);

    public override void Write(string? value)
    {
        try
        {
            inner.Write(value);
            inner.Flush();
        }
        catch (Exception fault)
            when (fault is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            // The last two are how the runtime reports a closed stream, and a limit on the size of files.
            Failure ??= fault.GetBaseException().Message;
        }
    }
}
