using System.Buffers.Binary;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;

namespace AdaptiveFd.Files;

/// <summary>
/// Reads a NumPy array of two or three axes: reals, integers or truth values, in either byte order, by rows or by
/// columns. The file is a magic word, a version, the length of a header, the header as a Python dictionary, and the
/// elements.
/// </summary>
internal static class NumpyMatrix
{
    private const int LongestHeader = 10_000;

    private static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public static bool Recognises(Stream stream)
    {
        Span<byte> start = stackalloc byte[Magic.Length];
        stream.Position = 0;
        int count = stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        stream.Position = 0;
        return start[..count].SequenceEqual(Magic);
    }

    public static Matrix Read(DataFile file, Stream stream, int dimension)
    {
        string header = Header(file, stream);
        string Entry(string key, string pattern) =>
            Regex.Match(header, $"""['"]{key}['"]\s*:\s*{pattern}""") is { Success: true } match
                ? match.Groups[1].Value
                : throw file.Error($"The header of the NumPy array has no '{key}' of a plain array of numbers.");
        string type = Entry("descr", """['"]([<>|=][^'"]+)['"]"""), shape = Entry("shape", @"\(([0-9L,\s]*)\)");
        bool byColumns = Entry("fortran_order", "(True|False)") == "True";
        double[] counts = [.. Regex.Matches(shape, "[0-9]+")
            .Select(count => double.Parse(count.Value, CultureInfo.InvariantCulture))];
        if (counts.Length != dimension || counts.Contains(0))
            throw file.Error($"The array has the shape ({shape}), but its box has {dimension} axes.");
        file.RequireWithinLimit(counts.Aggregate((a, b) => a * b));
        Func<ReadOnlySpan<byte>, double> convert = ConverterOf(type[1..])
            ?? throw file.Error($"The array has elements of the type '{type}'. Save it as reals or integers.");

        int layers = dimension == 3 ? (int)counts[0] : 1, rows = (int)counts[^2], columns = (int)counts[^1];
        int size = type[2] - '0';
        if (stream.Length - stream.Position < (long)layers * rows * columns * size)
            throw file.Error(
                $"The file ends before the {string.Join(" by ", counts)} values that its header promises.");
        bool reversed = type[0] == (BitConverter.IsLittleEndian ? '>' : '<');
        double[] values = new double[layers * rows * columns];
        byte[] bytes = new byte[values.Length * size];
        stream.ReadExactly(bytes);
        for (int k = 0; k < values.Length; k++)
        {
            Span<byte> element = bytes.AsSpan(k * size, size);
            if (reversed)
                element.Reverse();
            values[byColumns ? (((k % layers * rows) + (k / layers % rows)) * columns) + (k / layers / rows) : k] =
                convert(element);
        }

        return Array.FindIndex(values, double.IsInfinity) is >= 0 and int bad
            ? throw file.Error($"The value at [{bad / columns}, {bad % columns}] is infinite.")
            : new Matrix(columns, rows, values, layers);
    }

    private static string Header(DataFile file, Stream stream)
    {
        const int Version = 6, Length = 8;
        byte[] start = new byte[Length + sizeof(uint) + LongestHeader];
        int count = stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        int first = Length + (start[Version] == 1 ? sizeof(ushort) : sizeof(uint));
        uint length = start[Version] == 1
            ? BinaryPrimitives.ReadUInt16LittleEndian(start.AsSpan(Length))
            : BinaryPrimitives.ReadUInt32LittleEndian(start.AsSpan(Length));
        if (first + length > count)
            throw file.Error("The header of the NumPy array is cut short, or is not that of a matrix.");
        stream.Position = first + length;
        return Encoding.Latin1.GetString(start, first, (int)length);
    }

    private static Func<ReadOnlySpan<byte>, double>? ConverterOf(string type) => type switch
    {
        "f8" => bytes => MemoryMarshal.Read<double>(bytes),
        "f4" => bytes => MemoryMarshal.Read<float>(bytes),
        "f2" => bytes => (double)MemoryMarshal.Read<Half>(bytes),
        "i8" => bytes => MemoryMarshal.Read<long>(bytes),
        "i4" => bytes => MemoryMarshal.Read<int>(bytes),
        "i2" => bytes => MemoryMarshal.Read<short>(bytes),
        "i1" => bytes => (sbyte)bytes[0],
        "u8" => bytes => MemoryMarshal.Read<ulong>(bytes),
        "u4" => bytes => MemoryMarshal.Read<uint>(bytes),
        "u2" => bytes => MemoryMarshal.Read<ushort>(bytes),
        "u1" or "b1" => bytes => bytes[0],
        _ => null,
    };
}
