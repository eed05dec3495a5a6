using System.Runtime.InteropServices;
using System.Text;

namespace AdaptiveFd.Cli;

/// <summary>
/// Writes the solution on a regular lattice as a NumPy array, sides included. Its last index is that of x, so in the
/// plane <c>a[j, i]</c> is at the j-th y and the i-th x.
/// </summary>
internal sealed class NumpyFile
{
    private const int UsualIntervals = 512, UsualIntervalsInSpace = 128, HeaderLength = 118, ValuesAtOnce = 1 << 16;

    private readonly int[] _counts;
    private readonly double[] _values;

    public NumpyFile(Solution solution, Box window, int[]? samples)
    {
        double[] sides = [.. Enumerable.Range(0, window.Dimension).Select(axis => window.Extent(axis))];
        int intervals = sides.Length < 3 ? UsualIntervals : UsualIntervalsInSpace;
        _counts = samples
            ?? [.. sides.Select(side => 1 + Math.Max(1, (int)Math.Round(intervals * side / sides.Max())))];
        _values = solution.Sample(_counts, window);
    }

    // Format 1.0: the magic, the length of the header, and the header, padded to a multiple of 64 bytes.
    public void Write(Stream stream)
    {
        string shape = string.Join(", ", _counts.Reverse()) + (_counts.Length == 1 ? "," : "");
        string header =
            $"{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}".PadRight(HeaderLength - 1) + "\n";
        stream.Write([0x93, .. "NUMPY"u8, 1, 0, HeaderLength, 0, .. Encoding.ASCII.GetBytes(header)]);
        for (int first = 0; first < _values.Length; first += ValuesAtOnce)
            stream.Write(MemoryMarshal.AsBytes(_values.AsSpan(first, Math.Min(ValuesAtOnce, _values.Length - first))));
    }
}
