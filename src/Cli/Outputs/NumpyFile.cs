using System.Runtime.InteropServices;
using System.Text;
using CommunityToolkit.HighPerformance;

namespace AdaptiveFd.Cli;

/// <summary>
/// Writes the solution on a regular lattice as a NumPy array: <c>a[j, i]</c> is at the j-th y and the i-th x, sides
/// included.
/// </summary>
internal static class NumpyFile
{
    private const int UsualIntervals = 512;

    public static double[,] Sample(Solution solution, Box window, (int X, int Y)? samples)
    {
        double longest = Math.Max(window.Width, window.Height);
        int Along(double side) => 1 + Math.Max(1, (int)Math.Round(UsualIntervals * side / longest));
        (int columns, int rows) = samples ?? (Along(window.Width), Along(window.Height));
        double[,] values = new double[rows, columns];
        solution.Sample(values, window);
        return values;
    }

    public static void Write(Stream stream, double[,] values)
    {
        int rows = values.GetLength(0), columns = values.GetLength(1);

        // Format 1.0: the magic, the length of the header, and the header, padded to a multiple of 64 bytes.
        string header = Invariant($"{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}")
            .PadRight(128 - 11) + "\n";
        stream.Write([0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. Encoding.ASCII.GetBytes(header)]);
        for (int row = 0; row < rows; row++)
            stream.Write(MemoryMarshal.AsBytes(values.GetRowSpan(row)));
    }
}
