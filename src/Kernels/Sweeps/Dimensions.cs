namespace AdaptiveFd.Kernels;

/// <summary>A number of axes, for which a sweep is compiled.</summary>
internal interface IDimension
{
    static abstract int Count { get; }
}

/// <inheritdoc/>
internal readonly struct Line : IDimension
{
    public static int Count => 1;
}

/// <inheritdoc/>
internal readonly struct Plane : IDimension
{
    public static int Count => 2;
}

/// <inheritdoc/>
internal readonly struct Space : IDimension
{
    public static int Count => 3;
}

/// <summary>The shifts of a run to its neighbours along the axes. The compiler keeps them in registers.</summary>
internal readonly struct AxialShifts<D>
    where D : struct, IDimension
{
    private readonly nint _up1, _down1, _up2, _down2;

    [MethodImpl(AggressiveInlining)]
    public AxialShifts(int[] table, Run run)
    {
        _up1 = D.Count > 1 ? table[run.Shifts + 2] : 0;
        _down1 = D.Count > 1 ? table[run.Shifts + 3] : 0;
        _up2 = D.Count > 2 ? table[run.Shifts + 4] : 0;
        _down2 = D.Count > 2 ? table[run.Shifts + 5] : 0;
    }

    [MethodImpl(AggressiveInlining)]
    public nint Up(int axis) => axis == 0 ? 1 : axis == 1 ? _up1 : _up2;

    [MethodImpl(AggressiveInlining)]
    public nint Down(int axis) => axis == 0 ? -1 : axis == 1 ? _down1 : _down2;
}

/// <summary>The weighted sum of the second differences along the axes.</summary>
internal readonly struct AxialLaplacian<V, T, D>
    where V : struct, ILanes<V, T>
    where T : unmanaged
    where D : struct, IDimension
{
    private readonly V _weight0, _weight1, _weight2;

    [MethodImpl(AggressiveInlining)]
    public AxialLaplacian(T[] weights)
    {
        _weight0 = V.Splat(weights[0]);
        _weight1 = V.Splat(weights[Math.Min(1, D.Count - 1)]);
        _weight2 = V.Splat(weights[D.Count - 1]);
    }

    /// <summary>
    /// It takes differences first, since the smooth part of the values may be far larger than the result.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public V At(ref T values, nint i, V centre, in AxialShifts<D> shifts)
    {
        V sum = _weight0 * ((V.Load(ref values, i + 1) - centre) + (V.Load(ref values, i - 1) - centre));
        if (D.Count > 1)
            sum += _weight1 * Pair(ref values, i + shifts.Up(1), i + shifts.Down(1), centre);
        if (D.Count > 2)
            sum += _weight2 * Pair(ref values, i + shifts.Up(2), i + shifts.Down(2), centre);
        return sum;
    }

    [MethodImpl(AggressiveInlining)]
    private static V Pair(ref T values, nint up, nint down, V centre) =>
        (V.Load(ref values, up) - centre) + (V.Load(ref values, down) - centre);
}
