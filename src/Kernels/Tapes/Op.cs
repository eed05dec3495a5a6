namespace AdaptiveFd.Kernels;

/// <summary>An operation on numbers. A comparison gives 1 or 0, and any value other than 0 counts as true.</summary>
/// <remarks>Checkpoints store the names of the operations.</remarks>
internal enum Op : byte
{
    Add, Subtract, Multiply, Divide, Power, Min, Max, Hypot, Atan2,
    Less, LessOrEqual, Equal, NotEqual, And, Or,
    Negate, Not, Abs, Sign, Floor, Ceil, Sqrt, Exp, Log, Log10,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Erf, Erfc, Expint,

    /// <summary>The second argument where the first is true, else the third.</summary>
    If,

    /// <summary>The minimum in one instruction, which may drop a NaN in its first argument.</summary>
    FastMin,

    /// <summary>The maximum in one instruction, which may drop a NaN in its first argument.</summary>
    FastMax,

    /// <summary>Its argument. A Lipschitz bound takes it for a coefficient that does not vary.</summary>
    Frozen,
}
