using System.Diagnostics.CodeAnalysis;
using System.Text;
using System.Text.Unicode;

namespace AdaptiveFd.Files;

/// <summary>
/// Reads text as editors and spreadsheets save it: UTF-8, UTF-16 or UTF-32 with or without a mark, or else
/// Windows-1252, with any line ends. It holds one line at a time, and can start again.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The reader holds nothing but the stream, which the caller owns.")]
internal sealed class TextFile(Stream stream, string path)
{
    private const int Block = 1 << 16, MostBytesInMemory = 32 << 20;

    private readonly Encoding _encoding = EncodingOf(stream);
    private StreamReader _reader = StreamReader.Null;
    private char[] _buffer = new char[Math.Min(Block, stream.Length + 2)];
    private int _start, _end, _longest;
    private bool _drained, _finished;

    /// <summary>The number of the current line, from 1.</summary>
    public int Number { get; private set; }

    /// <summary>The current line, which lasts until the next is read.</summary>
    public ReadOnlyMemory<char> Line { get; private set; }

    public static string Read(string path, int mostMegabytes)
    {
        using Stream stream = Open(path, mostMegabytes);
        TextFile file = new TextFile(stream, path).Rewind(int.MaxValue);
        var text = new StringBuilder();
        while (file.Next())
            text.Append(file.Number > 1 ? "\n" : "").Append(file.Line);
        return text.ToString();
    }

    /// <summary>Opens a file within a limit of size, as a stream that can seek.</summary>
    public static Stream Open(string path, int mostMegabytes)
    {
        if (!File.Exists(path))
            throw new InputException(
                Directory.Exists(path) ? $"{path} is a folder, not a file." : $"The file {path} does not exist.");
        long most = (long)mostMegabytes << 20;
        Stream stream = File.OpenRead(path);
        if (!stream.CanSeek || stream.Length == 0)
            stream = Spool(stream, most);
        if (stream.Length <= most)
            return stream;
        stream.Dispose();
        throw new InputException($"{path} is larger than the limit of {mostMegabytes} MB.");
    }

    /// <summary>Goes to before the first line.</summary>
    /// <param name="longest">The limit on the characters of a line.</param>
    public TextFile Rewind(int longest)
    {
        stream.Position = 0;
        _reader = new StreamReader(stream, _encoding, false, (int)Math.Min(Block, stream.Length + 1), leaveOpen: true);
        _longest = longest;
        _start = _end = Number = 0;
        _drained = _finished = false;
        return this;
    }

    /// <summary>Moves to the next line. What follows the last line end is a line too.</summary>
    [MethodImpl(AggressiveOptimization)]
    public bool Next()
    {
        while (!_finished)
        {
            ReadOnlySpan<char> rest = _buffer.AsSpan(_start.._end);
            int length = rest.IndexOfAny('\n', '\r');
            if ((length < 0 ? rest.Length : length) > _longest)
            {
                throw new InputException(
                    $"{path}, line {Number + 1}: The line is longer than the limit of {_longest} characters.");
            }

            if (!_drained && (length < 0 || length == rest.Length - 1))
            {
                Refill();
                continue;
            }

            _finished = length < 0;
            ReadOnlyMemory<char> line = _buffer.AsMemory(_start, _finished ? rest.TrimEnd('\u001A').Length : length);
            Line = ++Number == 1 ? line.TrimStart('\uFEFF') : line;
            _start += _finished ? 0 : length + (rest[length..] is ['\r', '\n', ..] ? 2 : 1);
            return true;
        }

        return false;
    }

    // A pipe can be read only once, and its length is not known. It is copied up to just past the limit.
    private static Stream Spool(Stream pipe, long most)
    {
        using Stream source = pipe;
        Stream copy = new MemoryStream();
        byte[] block = new byte[Block];
        for (int read; copy.Length <= most && (read = source.Read(block)) > 0; copy.Write(block, 0, read))
        {
            if (copy is not MemoryStream { Length: >= MostBytesInMemory } memory)
                continue;
            copy = File.Create(Path.GetTempFileName(), Block, FileOptions.DeleteOnClose);
            memory.WriteTo(copy);
        }

        copy.Position = 0;
        return copy;
    }

    private static Encoding EncodingOf(Stream stream)
    {
        stream.Position = 0;
        Span<byte> start = stackalloc byte[4];
        return start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)] switch
        {
            [0xFF, 0xFE, 0, 0] => Encoding.UTF32,
            [0xFF, 0xFE, ..] or [not 0, 0, _, 0] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, 0, _] => Encoding.BigEndianUnicode,
            _ => IsUtf8(stream) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
        };
    }

    private static bool IsUtf8(Stream stream)
    {
        byte[] bytes = new byte[Math.Min(Block, stream.Length)];
        char[] letters = new char[bytes.Length];
        for (long done = 0; done < stream.Length;)
        {
            stream.Position = done;
            int count = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            Utf8.ToUtf16(bytes.AsSpan(0, count), letters, out int used, out _, false, isFinalBlock: false);
            if (used == 0)
                return false;
            done += used;
        }

        return true;
    }

    private void Refill()
    {
        char[] target = _end - _start > _buffer.Length / 2 ? new char[2 * _buffer.Length] : _buffer;
        _buffer.AsSpan(_start.._end).CopyTo(target);
        _buffer = target;
        _end -= _start;
        _start = 0;
        Span<char> fresh = _buffer.AsSpan(_end, _reader.ReadBlock(_buffer.AsSpan(_end)));
        if (fresh.Contains('\0'))
            throw new InputException($"{path} is not a text file. From a spreadsheet, save it as CSV.");
        fresh.Replace('\u00A0', ' ');
        _end += fresh.Length;
        _drained = fresh.IsEmpty;
    }
}
