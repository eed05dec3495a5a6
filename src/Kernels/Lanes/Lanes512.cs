using System.Runtime.Intrinsics;

namespace AdaptiveFd.Kernels;

/// <summary>A 512-bit register.</summary>
internal readonly struct Lanes512<T>(Vector512<T> v) : ILanes<Lanes512<T>, T>
    where T : unmanaged
{
    private readonly Vector512<T> _v = v;

    public static int Count => Vector512<T>.Count;

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> operator +(Lanes512<T> a, Lanes512<T> b) => new(a._v + b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> operator -(Lanes512<T> a, Lanes512<T> b) => new(a._v - b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> operator *(Lanes512<T> a, Lanes512<T> b) => new(a._v * b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> operator /(Lanes512<T> a, Lanes512<T> b) => new(a._v / b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> Splat(T value) => new(Vector512.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> Load(ref T source, nint index) => new(Vector512.LoadUnsafe(ref source, (nuint)index));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> Abs(Lanes512<T> a) => new(Vector512.Abs(a._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> Max(Lanes512<T> a, Lanes512<T> b) => new(Vector512.MaxNative(a._v, b._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> Evens(Lanes512<T> a, Lanes512<T> b) =>
        new(Vector512.Narrow(a._v.AsUInt64(), b._v.AsUInt64()).As<uint, T>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> Odds(Lanes512<T> a, Lanes512<T> b) =>
        new(Vector512.Narrow(a._v.AsUInt64() >> 32, b._v.AsUInt64() >> 32).As<uint, T>());

    [MethodImpl(AggressiveInlining)]
    public static (Lanes512<T> Low, Lanes512<T> High) Zip(Lanes512<T> a, Lanes512<T> b) => (
        new((Vector512.WidenLower(a._v.AsUInt32()) | (Vector512.WidenLower(b._v.AsUInt32()) << 32)).As<ulong, T>()),
        new((Vector512.WidenUpper(a._v.AsUInt32()) | (Vector512.WidenUpper(b._v.AsUInt32()) << 32)).As<ulong, T>()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<T> LoadSingles(ref float source, nint index) =>
        new(Vector512.WidenLower(Vector256.LoadUnsafe(ref source, (nuint)index).ToVector512Unsafe()).As<double, T>());

    [MethodImpl(AggressiveInlining)]
    public void StoreSingles(ref float target, nint index, nint remaining)
    {
        Vector256<float> singles = Vector256.Narrow(_v.AsDouble().GetLower(), _v.AsDouble().GetUpper());
        new Lanes256<float>(singles).Store(ref target, index, remaining);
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
