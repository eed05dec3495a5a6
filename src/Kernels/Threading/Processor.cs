using System.Runtime.Intrinsics.X86;

namespace AdaptiveFd.Kernels;

/// <summary>What the sizes of chunks follow from.</summary>
internal static class Processor
{
    // Processors that do not tell have about the usual size, and a virtual one may tell nonsense.
    private const int UsualCache = 1 << 20, LeastCache = 1 << 18, MostCache = 1 << 22;

    // The leaf of CPUID whose third register holds the kilobytes of the second-level cache, in its upper half.
    private const int CacheLeaf = unchecked((int)0x80000006);

    /// <summary>The size of the largest cache that a core has to itself.</summary>
    public static int CacheBytes { get; } = X86Base.IsSupported
        ? Math.Clamp((X86Base.CpuId(CacheLeaf, 0).Ecx >>> 16) << 10, LeastCache, MostCache)
        : UsualCache;
}
