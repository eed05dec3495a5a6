using System.Runtime.Intrinsics;

namespace AdaptiveFd.Kernels;

/// <summary>The register widths that the kernels are compiled for. 64 bits is scalar code.</summary>
internal static class VectorWidth
{
    public const int Scalar = 64;

    public static int Widest =>
        Vector512.IsHardwareAccelerated ? 512
        : Vector256.IsHardwareAccelerated ? 256
        : Vector128.IsHardwareAccelerated ? 128
        : Scalar;

    public static bool IsValid(int bits) => bits is Scalar or 128 or 256 or 512;
}
