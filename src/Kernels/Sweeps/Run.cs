using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>Consecutive nodes of a line, whose neighbours lie at fixed shifts of the index.</summary>
/// <param name="Start">The first node.</param>
/// <param name="Length">Their number.</param>
/// <param name="Shifts">Where its shifts begin in a table. There is one for each offset of the stencil.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Run(int Start, int Length, int Shifts = 0)
{
    public int End => Start + Length;
}

/// <summary>A run, and where it begins in another array.</summary>
internal readonly record struct MappedRun(Run Run, int Target);
