using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace AdaptiveFd.Kernels;

/// <summary>
/// Stores the first lanes of a register at the tail of a run. The elements beyond may belong to another thread,
/// so they are never read and written back.
/// </summary>
internal static unsafe class PartialStore
{
    [MethodImpl(AggressiveInlining)]
    public static void First<T>(Vector512<T> value, ref T target, nint count)
        where T : unmanaged
    {
        if (Avx512F.IsSupported)
        {
            Vector512<int> mask =
                Vector512.LessThan(Vector512<int>.Indices, Vector512.Create((int)count * (sizeof(T) / 4)));
            fixed (T* address = &target)
                Avx512F.MaskStore((int*)address, mask, value.AsInt32());
        }
        else
        {
            First(value.GetLower(), ref target, count);
            First(value.GetUpper(), ref Unsafe.Add(ref target, Vector256<T>.Count), count - Vector256<T>.Count);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public static void First<T>(Vector256<T> value, ref T target, nint count)
        where T : unmanaged
    {
        if (Avx512F.VL.IsSupported)
        {
            Vector256<int> mask =
                Vector256.LessThan(Vector256<int>.Indices, Vector256.Create((int)count * (sizeof(T) / 4)));
            fixed (T* address = &target)
                Avx512F.VL.MaskStore((int*)address, mask, value.AsInt32());
            return;
        }

        // The masked store of AVX2 is microcoded on some processors, and takes longer there than these branches.
        if (count >= Vector128<T>.Count)
        {
            value.GetLower().StoreUnsafe(ref target);
            First(value.GetUpper(), ref Unsafe.Add(ref target, Vector128<T>.Count), count - Vector128<T>.Count);
        }
        else
        {
            First(value.GetLower(), ref target, count);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public static void First<T>(Vector128<T> value, ref T target, nint count)
        where T : unmanaged
    {
        if (count >= Vector128<T>.Count)
            value.StoreUnsafe(ref target);
        else if (count > 0)
            target = value.ToScalar();
        if (Vector128<T>.Count > 2 && count > 1)
            Unsafe.Add(ref target, 1) = value[1];
        if (Vector128<T>.Count > 2 && count > 2)
            Unsafe.Add(ref target, 2) = value[2];
    }
}
