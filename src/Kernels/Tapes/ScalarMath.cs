using MathNet.Numerics;

namespace AdaptiveFd.Kernels;

/// <summary>The meaning of each operation, on one number at a time. The vector paths are tested against it.</summary>
internal static class ScalarMath
{
    public static double Apply(Op op, double a, double b = 0, double c = 0) => op switch
    {
        Op.Add => a + b,
        Op.Subtract => a - b,
        Op.Multiply => a * b,
        Op.Divide => a / b,
        Op.Power => Math.Pow(a, b),
        Op.Min or Op.FastMin => Math.Min(a, b),
        Op.Max or Op.FastMax => Math.Max(a, b),
        Op.Hypot => double.Hypot(a, b),
        Op.Atan2 => Math.Atan2(a, b),
        Op.Less => a < b ? 1 : 0,
        Op.LessOrEqual => a <= b ? 1 : 0,
        Op.Equal => a == b ? 1 : 0,
        Op.NotEqual => a != b ? 1 : 0,
        Op.And => a != 0 && b != 0 ? 1 : 0,
        Op.Or => a != 0 || b != 0 ? 1 : 0,
        Op.Negate => -a,
        Op.Frozen => a,
        Op.Not => a == 0 ? 1 : 0,
        Op.Abs => Math.Abs(a),
        Op.Sign => a > 0 ? 1 : a < 0 ? -1 : a,
        Op.Floor => Math.Floor(a),
        Op.Ceil => Math.Ceiling(a),
        Op.Sqrt => Math.Sqrt(a),
        Op.Exp => Math.Exp(a),
        Op.Log => Math.Log(a),
        Op.Log10 => Math.Log10(a),
        Op.Sin => Math.Sin(a),
        Op.Cos => Math.Cos(a),
        Op.Tan => Math.Tan(a),
        Op.Asin => Math.Asin(a),
        Op.Acos => Math.Acos(a),
        Op.Atan => Math.Atan(a),
        Op.Sinh => Math.Sinh(a),
        Op.Cosh => Math.Cosh(a),
        Op.Tanh => Math.Tanh(a),
        Op.Asinh => Math.Asinh(a),
        Op.Acosh => Math.Acosh(a),
        Op.Atanh => Math.Atanh(a),
        Op.If => a != 0 ? b : c,
        Op.Expint => Expint(a),
        _ => Special(op, a),
    };

    // Apart, so that Math.NET loads only for a formula that needs it.
    [MethodImpl(NoInlining)]
    private static double Special(Op op, double a) => op == Op.Erf ? SpecialFunctions.Erf(a) : SpecialFunctions.Erfc(a);

    // The power series below 1, and the continued fraction above. Math.NET's own E₁ fails to converge just above 1.
    private static double Expint(double x)
    {
        const double EulerGamma = 0.5772156649015329;
        if (x >= 1)
        {
            double tail = 0;
            for (int k = 8 + (int)(100 / x); k > 0; k--)
                tail = k * k / (x + (2 * k) + 1 - tail);
            return Math.Exp(-x) / (x + 1 - tail);
        }

        double sum = 0;
        for (int k = 18; k > 0; k--)
            sum = x / k * ((1.0 / k) - sum);
        return sum - EulerGamma - Math.Log(x);
    }
}
