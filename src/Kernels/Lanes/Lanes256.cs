using System.Runtime.Intrinsics;

namespace AdaptiveFd.Kernels;

/// <summary>A 256-bit register.</summary>
internal readonly struct Lanes256<T>(Vector256<T> v) : ILanes<Lanes256<T>, T>
    where T : unmanaged
{
    private readonly Vector256<T> _v = v;

    public static int Count => Vector256<T>.Count;

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> operator +(Lanes256<T> a, Lanes256<T> b) => new(a._v + b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> operator -(Lanes256<T> a, Lanes256<T> b) => new(a._v - b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> operator *(Lanes256<T> a, Lanes256<T> b) => new(a._v * b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> operator /(Lanes256<T> a, Lanes256<T> b) => new(a._v / b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> Splat(T value) => new(Vector256.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> Load(ref T source, nint index) => new(Vector256.LoadUnsafe(ref source, (nuint)index));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> Abs(Lanes256<T> a) => new(Vector256.Abs(a._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> Max(Lanes256<T> a, Lanes256<T> b) => new(Vector256.MaxNative(a._v, b._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> Evens(Lanes256<T> a, Lanes256<T> b) =>
        new(Vector256.Narrow(a._v.AsUInt64(), b._v.AsUInt64()).As<uint, T>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> Odds(Lanes256<T> a, Lanes256<T> b) =>
        new(Vector256.Narrow(a._v.AsUInt64() >> 32, b._v.AsUInt64() >> 32).As<uint, T>());

    [MethodImpl(AggressiveInlining)]
    public static (Lanes256<T> Low, Lanes256<T> High) Zip(Lanes256<T> a, Lanes256<T> b) => (
        new((Vector256.WidenLower(a._v.AsUInt32()) | (Vector256.WidenLower(b._v.AsUInt32()) << 32)).As<ulong, T>()),
        new((Vector256.WidenUpper(a._v.AsUInt32()) | (Vector256.WidenUpper(b._v.AsUInt32()) << 32)).As<ulong, T>()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<T> LoadSingles(ref float source, nint index) =>
        new(Vector256.WidenLower(Vector128.LoadUnsafe(ref source, (nuint)index).ToVector256Unsafe()).As<double, T>());

    [MethodImpl(AggressiveInlining)]
    public void StoreSingles(ref float target, nint index, nint remaining)
    {
        Vector128<float> singles = Vector128.Narrow(_v.AsDouble().GetLower(), _v.AsDouble().GetUpper());
        new Lanes128<float>(singles).Store(ref target, index, remaining);
    }

    [MethodImpl(AggressiveInlining)]
    public void Store(ref T target, nint index, nint remaining)
    {
        if (remaining >= Count)
            _v.StoreUnsafe(ref target, (nuint)index);
        else
            PartialStore.First(_v, ref Unsafe.Add(ref target, index), remaining);
    }

    [MethodImpl(AggressiveInlining)]
    public T Lane(int index) => _v[index];
}
