using System.Runtime.InteropServices;
using System.Text;

namespace AdaptiveFd.Files;

/// <summary>
/// Writes the solution on a regular lattice as a NumPy array, sides included. Its last index is that of x, so in the
/// plane <c>a[j, i]</c> is at the j-th y and the i-th x. A system gives a record for each point, with the
/// unknowns under their names.
/// </summary>
internal sealed class NumpyFile
{
    private const int UsualIntervals = 512, UsualIntervalsInSpace = 128, Preamble = 10, Alignment =
        64, ValuesAtOnce = 1 << 16;

    private readonly int[] _counts;
    private readonly double[] _values;
    private readonly string _type;

    public NumpyFile(Solution solution, Box window, int[]? samples)
    {
        double[] sides = [.. Enumerable.Range(0, window.Dimension).Select(axis => window.Extent(axis))];
        int intervals = sides.Length < 3 ? UsualIntervals : UsualIntervalsInSpace;
        _counts = samples
            ?? [.. sides.Select(side => 1 + Math.Max(1, (int)Math.Round(intervals * side / sides.Max())))];
        double[][] parts = [.. solution.Unknowns.Select(part => part.Sample(_counts, window))];
        _values = parts is [double[] only] ? only : [.. parts[0].SelectMany((_, k) => parts.Select(part => part[k]))];
        _type = parts.Length == 1
            ? "'<f8'"
            : $"[{string.Join(", ", solution.Unknowns.Select(part => $"('{Escaped(part.Name)}', '<f8')"))}]";
    }

    // Format 1.0: the magic, the length of the header, and the header, padded to a multiple of 64 bytes.
    public void Write(Stream stream)
    {
        string shape = string.Join(", ", _counts.Reverse()) + (_counts.Length == 1 ? "," : "");
        string header = $"{{'descr': {_type}, 'fortran_order': False, 'shape': ({shape}), }}";
        int length = ((Preamble + header.Length + Alignment) / Alignment * Alignment) - Preamble;
        stream.Write([0x93, .. "NUMPY"u8, 1, 0, (byte)length, (byte)(length >> 8)]);
        stream.Write(Encoding.ASCII.GetBytes(header.PadRight(length - 1) + "\n"));
        for (int first = 0; first < _values.Length; first += ValuesAtOnce)
            stream.Write(MemoryMarshal.AsBytes(_values.AsSpan(first, Math.Min(ValuesAtOnce, _values.Length - first))));
    }

    private static string Escaped(string name) =>
        string.Concat(name.Select(letter => char.IsAscii(letter) ? $"{letter}" : $"\\u{(int)letter:x4}"));
}
