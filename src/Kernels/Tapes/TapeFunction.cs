namespace AdaptiveFd.Kernels;

/// <summary>
/// A function of up to three numbers that a tape calls, such as a table. Several threads call it at once. The spare
/// lanes of a kernel may pass it any number, NaN too.
/// </summary>
internal abstract class TapeFunction
{
    public const int MostArguments = 3;

    /// <summary>The value at one point. Arguments beyond those that the function takes are ignored.</summary>
    public abstract double At(params ReadOnlySpan<double> arguments);

    /// <summary>The values at many points, given by one span for each argument.</summary>
    [MethodImpl(AggressiveOptimization)]
    public virtual void Evaluate(
        ReadOnlySpan<double> a, ReadOnlySpan<double> b, ReadOnlySpan<double> c, Span<double> values)
    {
        for (int k = 0; k < values.Length; k++)
            values[k] = At(a[k], b[k], c[k]);
    }
}
