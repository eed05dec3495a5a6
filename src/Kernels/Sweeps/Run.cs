using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>Consecutive nodes of a row, whose neighbours to the north and to the south lie at fixed offsets.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Run(int Start, int Length, int North = 0, int South = 0)
{
    public int End => Start + Length;
}

/// <summary>
/// A run of a fine array and where it begins in another: a run of nodes and their places in the multigrid,
/// or a row of fine nodes and the two coarse rows that it lies between.
/// </summary>
internal readonly record struct MappedRun(Run Run, int Target, int SecondTarget = 0);
