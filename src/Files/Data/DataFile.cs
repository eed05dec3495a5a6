using System.Security.Cryptography;
using System.Text;

namespace AdaptiveFd.Files;

/// <summary>
/// A data file, whose content tells its form. Each form is counted before it is stored, so a file past the limit costs
/// no memory.
/// </summary>
/// <param name="path">The file, for messages.</param>
/// <param name="name">The name of the data, which may be that of its column.</param>
internal sealed class DataFile(string path, string name)
{
    public const int MostMegabytes = 400, MostPoints = 5_000_000;

    /// <summary>The limits on the characters of a line: of a table, and of a matrix or a raster.</summary>
    public const int LongestRow = 100_000, LongestLine = 4_000_000;

    private readonly List<string> _warnings = [];

    public string Name => name;

    /// <summary>That of the problem. Only in space is a column z a coordinate.</summary>
    public int Dimension { get; init; } = 2;

    public CancellationToken Cancellation { get; init; }

    /// <summary>A hash of the content, which for text is the same in any encoding. A pipe is not read for it.</summary>
    public static string Digest(string path)
    {
        if (new FileInfo(path) is { Exists: true, Length: 0 })
            return "";
        using Stream stream = TextFile.Open(path, MostMegabytes);
        if (NumpyMatrix.Recognises(stream))
            return Convert.ToHexString(SHA256.HashData(stream));
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        TextFile text = new TextFile(stream, path).Rewind(LongestLine);
        while (text.Next())
            hash.AppendData(Encoding.UTF8.GetBytes(string.Concat(text.Number > 1 ? "\n" : "", text.Line.Span)));
        return Convert.ToHexString(hash.GetHashAndReset());
    }

    /// <param name="stream">The content, which must be able to seek.</param>
    /// <param name="box">The corners of a bare matrix, or null for a file that holds its own coordinates.</param>
    public DataSet Read(Stream stream, Box? box = null) => ReadForm(stream, box) with { Warnings = _warnings };

    public void RequireWithinLimit(double points)
    {
        if (points > MostPoints)
            throw Error($"The data has more points than the limit of {MostPoints}.");
    }

    public void Warn(string message) => _warnings.Add($"{path}: {message}");

    public InputException Error(string message) => new($"{path}: {message}");

    public InputException Error(int line, string message) => new($"{path}, line {line}: {message}");

    private DataSet ReadForm(Stream stream, Box? box)
    {
        string asMatrix = $"{{ file = \"{Path.GetFileName(path)}\", x = [0, 1], y = [0, 1] }}";
        if (NumpyMatrix.Recognises(stream))
        {
            return box is { } corners
                ? NumpyMatrix.Read(this, stream, corners.Dimension).Spanning(corners, this)
                : throw Error($"A NumPy array holds no coordinates. Give its box, as in {asMatrix}.");
        }

        var text = new TextFile(stream, path);
        if (RasterFile.Recognises(text))
        {
            return box is null
                ? RasterFile.Read(this, text)
                : throw Error("A raster holds its own coordinates. Give only the name of its file.");
        }

        if (box?.Dimension == 3)
            throw Error(
                "A matrix in text has two axes. For three, save a NumPy array, or a table of x, y, z and a value.");
        return box is { } extent ? MatrixFile.Read(this, text).Spanning(extent, this) : TableFile.Read(this, text);
    }
}
