using System.Runtime.Intrinsics;

namespace AdaptiveFd.Kernels;

/// <summary>A 128-bit register.</summary>
internal readonly struct Lanes128<T>(Vector128<T> v) : ILanes<Lanes128<T>, T>
    where T : unmanaged
{
    private readonly Vector128<T> _v = v;

    public static int Count => Vector128<T>.Count;

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> operator +(Lanes128<T> a, Lanes128<T> b) => new(a._v + b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> operator -(Lanes128<T> a, Lanes128<T> b) => new(a._v - b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> operator *(Lanes128<T> a, Lanes128<T> b) => new(a._v * b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> operator /(Lanes128<T> a, Lanes128<T> b) => new(a._v / b._v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> Splat(T value) => new(Vector128.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> Load(ref T source, nint index) => new(Vector128.LoadUnsafe(ref source, (nuint)index));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> Abs(Lanes128<T> a) => new(Vector128.Abs(a._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> Max(Lanes128<T> a, Lanes128<T> b) => new(Vector128.MaxNative(a._v, b._v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> Evens(Lanes128<T> a, Lanes128<T> b) =>
        new(Vector128.Narrow(a._v.AsUInt64(), b._v.AsUInt64()).As<uint, T>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> Odds(Lanes128<T> a, Lanes128<T> b) =>
        new(Vector128.Narrow(a._v.AsUInt64() >> 32, b._v.AsUInt64() >> 32).As<uint, T>());

    [MethodImpl(AggressiveInlining)]
    public static (Lanes128<T> Low, Lanes128<T> High) Zip(Lanes128<T> a, Lanes128<T> b) => (
        new((Vector128.WidenLower(a._v.AsUInt32()) | (Vector128.WidenLower(b._v.AsUInt32()) << 32)).As<ulong, T>()),
        new((Vector128.WidenUpper(a._v.AsUInt32()) | (Vector128.WidenUpper(b._v.AsUInt32()) << 32)).As<ulong, T>()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<T> LoadSingles(ref float source, nint index) =>
        new(Vector128.WidenLower(
            Vector128.CreateScalar(Unsafe.As<float, double>(ref Unsafe.Add(ref source, index))).AsSingle())
            .As<double, T>());

    [MethodImpl(AggressiveInlining)]
    public void StoreSingles(ref float target, nint index, nint remaining)
    {
        Vector128<float> singles = Vector128.Narrow(_v.AsDouble(), _v.AsDouble());
        PartialStore.First(singles, ref Unsafe.Add(ref target, index), Math.Min(remaining, Count));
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
