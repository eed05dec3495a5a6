using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace AdaptiveFd.Kernels;

/// <summary>
/// What compiled kernels call where the runtime's vector classes have no single operation for the job.
/// </summary>
internal static class KernelSupport
{
    /// <summary>
    /// Loads the elements at consecutive indices. Scalar loads beat the gather instructions of current processors.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static TVector Gather<TVector>(ref double source, ref int index)
        where TVector : struct
    {
        if (typeof(TVector) == typeof(double))
            return Unsafe.BitCast<double, TVector>(Unsafe.Add(ref source, (uint)index));
        if (typeof(TVector) == typeof(Vector128<double>))
            return Unsafe.BitCast<Vector128<double>, TVector>(Pair(ref source, ref index, 0));
        Vector256<double> low = Vector256.Create(Pair(ref source, ref index, 0), Pair(ref source, ref index, 2));
        if (typeof(TVector) == typeof(Vector256<double>))
            return Unsafe.BitCast<Vector256<double>, TVector>(low);
        Vector256<double> high = Vector256.Create(Pair(ref source, ref index, 4), Pair(ref source, ref index, 6));
        return Unsafe.BitCast<Vector512<double>, TVector>(Vector512.Create(low, high));
    }

    [MethodImpl(AggressiveInlining)]
    public static void Scatter<TVector>(TVector value, ref double target, ref int index, nint remaining)
        where TVector : struct
    {
        if (typeof(TVector) == typeof(Vector256<double>) && remaining >= Vector256<double>.Count)
        {
            Vector256<double> whole = Unsafe.BitCast<TVector, Vector256<double>>(value);
            Unsafe.Add(ref target, (uint)index) = whole[0];
            Unsafe.Add(ref target, (uint)Unsafe.Add(ref index, 1)) = whole[1];
            Unsafe.Add(ref target, (uint)Unsafe.Add(ref index, 2)) = whole[2];
            Unsafe.Add(ref target, (uint)Unsafe.Add(ref index, 3)) = whole[3];
            return;
        }

        TVector copy = value;
        ref double lanes = ref Unsafe.As<TVector, double>(ref copy);
        nint count = Math.Min(remaining, Unsafe.SizeOf<TVector>() / sizeof(double));
        for (nint lane = 0; lane < count; lane++)
            Unsafe.Add(ref target, (uint)Unsafe.Add(ref index, lane)) = Unsafe.Add(ref lanes, lane);
    }

    [MethodImpl(AggressiveInlining)]
    public static void StoreFirst<TVector>(TVector value, ref double target, nint count)
        where TVector : struct
    {
        if (typeof(TVector) == typeof(Vector512<double>))
            PartialStore.First(Unsafe.BitCast<TVector, Vector512<double>>(value), ref target, count);
        else if (typeof(TVector) == typeof(Vector256<double>))
            PartialStore.First(Unsafe.BitCast<TVector, Vector256<double>>(value), ref target, count);
        else
            target = Unsafe.As<TVector, double>(ref value);
    }

    /// <summary>Applies an operation that has no vector form, a lane at a time.</summary>
    [MethodImpl(NoInlining | AggressiveOptimization)]
    public static TVector EachLane<TVector>(TVector a, TVector b, Op op)
        where TVector : struct
    {
        ref double x = ref Unsafe.As<TVector, double>(ref a);
        ref double y = ref Unsafe.As<TVector, double>(ref b);
        for (int lane = 0; lane < Unsafe.SizeOf<TVector>() / sizeof(double); lane++)
            Unsafe.Add(ref x, lane) = ScalarMath.Apply(op, Unsafe.Add(ref x, lane), Unsafe.Add(ref y, lane));
        return a;
    }

    /// <summary>Calls a function on all lanes.</summary>
    [MethodImpl(NoInlining | AggressiveOptimization)]
    public static TVector Call<TVector>(TapeFunction function, TVector a, TVector b, TVector c)
        where TVector : struct
    {
        TVector result = default;
        function.Evaluate(LanesOf(ref a), LanesOf(ref b), LanesOf(ref c), LanesOf(ref result));
        return result;
    }

    [MethodImpl(AggressiveInlining)]
    private static Span<double> LanesOf<TVector>(ref TVector vector)
        where TVector : struct =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<TVector, double>(ref vector), Unsafe.SizeOf<TVector>() / sizeof(double));

    [MethodImpl(AggressiveInlining)]
    private static Vector128<double> Pair(ref double source, ref int index, int first) => Vector128.Create(
        Unsafe.Add(ref source, (uint)Unsafe.Add(ref index, first)),
        Unsafe.Add(ref source, (uint)Unsafe.Add(ref index, first + 1)));

    /// <summary>The names of the runtime's vector classes, for one lane. A mask is 1 or 0.</summary>
    public static class Scalar
    {
        public static double Create(double a) => a;

        public static double Add(double a, double b) => a + b;

        public static double Subtract(double a, double b) => a - b;

        public static double Multiply(double a, double b) => a * b;

        public static double Divide(double a, double b) => a / b;

        public static double Negate(double a) => -a;

        public static double Abs(double a) => Math.Abs(a);

        public static double Sqrt(double a) => Math.Sqrt(a);

        public static double Exp(double a) => Math.Exp(a);

        public static double Log(double a) => Math.Log(a);

        public static double Sin(double a) => Math.Sin(a);

        public static double Cos(double a) => Math.Cos(a);

        public static double Min(double a, double b) => Math.Min(a, b);

        public static double Max(double a, double b) => Math.Max(a, b);

        public static double LessThan(double a, double b) => a < b ? 1 : 0;

        public static double LessThanOrEqual(double a, double b) => a <= b ? 1 : 0;

        public static double Equals(double a, double b) => a == b ? 1 : 0;

        public static bool EqualsAll(double a, double b) => a == b;

        public static bool EqualsAny(double a, double b) => a == b;

        public static double ConditionalSelect(double mask, double a, double b) => mask != 0 ? a : b;
    }
}
