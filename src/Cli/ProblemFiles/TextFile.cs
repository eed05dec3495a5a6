using System.Text;

namespace AdaptiveFd.Cli;

/// <summary>
/// Reads text as editors and spreadsheets save it: UTF-8, UTF-16 or UTF-32 with or without a mark, or else Windows-1252.
/// </summary>
internal static class TextFile
{
    public static string Read(string path, int mostMegabytes)
    {
        if (!File.Exists(path))
            throw new InputException(
                Directory.Exists(path) ? $"{path} is a folder, not a file." : $"The file {path} does not exist.");

        // The length of a pipe is not known, so the limit is checked while reading too.
        using FileStream stream = File.OpenRead(path);
        using var bytes = new MemoryStream();
        byte[] block = new byte[1 << 16];
        for (int read; (read = stream.Read(block)) > 0; bytes.Write(block, 0, read))
        {
            if (Math.Max(bytes.Length + read, stream.CanSeek ? stream.Length : 0) > (long)mostMegabytes << 20)
                throw new InputException($"{path} is larger than the limit of {mostMegabytes} MB.");
        }

        return Decode(bytes.GetBuffer().AsSpan(0, (int)bytes.Length), path);
    }

    public static string Decode(ReadOnlySpan<byte> bytes, string path)
    {
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0xFF, 0xFE, ..] or [not 0, 0, _, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, 0, _, ..] => Encoding.BigEndianUnicode,
            _ => System.Text.Unicode.Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
        };
        string text = encoding.GetString(bytes).TrimStart('\uFEFF').TrimEnd('\u001A');
        return text.Contains('\0', StringComparison.Ordinal)
            ? throw new InputException($"{path} is not a text file. From a spreadsheet, save it as CSV.")
            : text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n').Replace('\u00A0', ' ');
    }
}
