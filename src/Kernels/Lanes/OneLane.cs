using System.Numerics;

namespace AdaptiveFd.Kernels;

/// <summary>A register of one element, for machines without SIMD.</summary>
internal readonly struct OneLane<T>(T v) : ILanes<OneLane<T>, T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly T _v = v;

    public static int Count => 1;

    public static OneLane<T> operator +(OneLane<T> a, OneLane<T> b) => new(a._v + b._v);

    public static OneLane<T> operator -(OneLane<T> a, OneLane<T> b) => new(a._v - b._v);

    public static OneLane<T> operator *(OneLane<T> a, OneLane<T> b) => new(a._v * b._v);

    public static OneLane<T> operator /(OneLane<T> a, OneLane<T> b) => new(a._v / b._v);

    public static OneLane<T> Splat(T value) => new(value);

    public static OneLane<T> Load(ref T source, nint index) => new(Unsafe.Add(ref source, index));

    public static OneLane<T> Abs(OneLane<T> a) => new(T.Abs(a._v));

    public static OneLane<T> Max(OneLane<T> a, OneLane<T> b) => new(T.MaxNative(a._v, b._v));

    public static OneLane<T> Evens(OneLane<T> a, OneLane<T> b) => a;

    public static OneLane<T> Odds(OneLane<T> a, OneLane<T> b) => b;

    public static (OneLane<T> Low, OneLane<T> High) Zip(OneLane<T> a, OneLane<T> b) => (a, b);

    public static OneLane<T> LoadSingles(ref float source, nint index) =>
        new(T.CreateTruncating(Unsafe.Add(ref source, index)));

    public void StoreSingles(ref float target, nint index, nint remaining) =>
        Unsafe.Add(ref target, index) = float.CreateTruncating(_v);

    public void Store(ref T target, nint index, nint remaining)
    {
        if (remaining > 0)
            Unsafe.Add(ref target, index) = _v;
    }

    public T Lane(int index) => _v;
}
