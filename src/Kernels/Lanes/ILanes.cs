namespace AdaptiveFd.Kernels;

/// <summary>
/// A SIMD register of <typeparamref name="T"/>. A sweep is written once over this interface and compiled for each
/// width.
/// </summary>
/// <remarks>
/// A load always reads a whole register, so every buffer ends in <see cref="BufferPool.Margin"/> spare elements.
/// A store writes no more lanes than remain in its run.
/// </remarks>
internal interface ILanes<TSelf, T>
    where TSelf : struct, ILanes<TSelf, T>
    where T : unmanaged
{
    static abstract int Count { get; }

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf Splat(T value);

    static abstract TSelf Load(ref T source, nint index);

    static abstract TSelf Abs(TSelf a);

    /// <summary>The hardware's maximum, which may drop a NaN.</summary>
    static abstract TSelf Max(TSelf a, TSelf b);

    /// <summary>Singles only: the elements at even places of the sequence a, b.</summary>
    static abstract TSelf Evens(TSelf a, TSelf b);

    /// <summary>Singles only: the elements at odd places of the sequence a, b.</summary>
    static abstract TSelf Odds(TSelf a, TSelf b);

    /// <summary>Singles only: the sequence a₀ b₀ a₁ b₁ …, in two registers.</summary>
    static abstract (TSelf Low, TSelf High) Zip(TSelf a, TSelf b);

    /// <summary>Doubles only: loads singles and widens them.</summary>
    static abstract TSelf LoadSingles(ref float source, nint index);

    /// <summary>Doubles only: rounds to singles and stores them.</summary>
    void StoreSingles(ref float target, nint index, nint remaining);

    void Store(ref T target, nint index, nint remaining);

    T Lane(int index);
}
