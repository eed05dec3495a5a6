using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>Symbolic derivatives. At a min, a max or an if, the derivative is that of the winning branch.</summary>
internal static class Calculus
{
    // Keeps the derivative of a length finite at the origin, where its numerator is 0.
    private const double Tiny = 1e-290;

    /// <summary>The partial derivative in one node, with every other term held fixed.</summary>
    public static Expr Derivative(Expr formula, Expr variable) => Derivative(formula, variable, Partial);

    /// <summary>Whether the equation's own unknown is in a formula, and not just others.</summary>
    public static bool HasOwn(this Expr formula) => formula.Has(Uses.U)
        && (!formula.Has(Uses.Coupling)
            || formula.Nodes(node => !node.Has(Uses.U)).Exists(node => node.Kind == Kind.U));

    /// <summary>
    /// How much steeper a formula is in u if each root takes its secant through 0 for its tangent. Newton's steps along
    /// the tangent of a root overshoot to below 0, and those along the secant cannot.
    /// </summary>
    public static Expr SecantExcess(Expr formula)
    {
        static double Order(Expr f) =>
            RootOrder(f) is double order && !f.Has(Uses.Terms) && f.Args[0].Replace(U, 0).IsNumber(0) ? order : 1;
        Expr secant = Derivative(formula, U, (f, argument) => Partial(f, argument) / Order(f)),
            tangent = Derivative(formula, U);
        return secant.Id == tangent.Id ? 0 : secant - tangent;
    }

    /// <summary>
    /// A bound on the size of the derivative in one node, which holds whichever branches win.
    /// For a formula that is piecewise linear, it does not depend on the node.
    /// </summary>
    public static Expr Lipschitz(Expr formula, Expr variable, Func<Expr, bool> isData) =>
        Differentiate(formula, variable, (node, d) => node.Op switch
        {
            _ when node.Tag is TabulatedIntegral => Chain(node, d, (f, argument) => Abs(Partial(f, argument))),
            _ when node.Tag is DataField => Chain(node, d, SteepestSlope),
            Op.Frozen => 0,
            Op.If when isData(node.Args[0]) => If(node.Args[0], d[1], d[2]),
            Op.If when !isData(d[1]) || !isData(d[2]) => If(node.Args[0], d[1], d[2]),
            Op.If or Op.Min or Op.FastMin or Op.Max or Op.FastMax => d[^1].IsNumber(0) ? d[^2]
                : d[^2].IsNumber(0) ? d[^1] : Max(d[^2], d[^1]),
            Op.Abs => d[0],
            Op.Hypot => Hypot(d[0], d[1]),
            _ => Chain(node, d, (f, argument) => Abs(Partial(f, argument))),
        });

    /// <summary>
    /// The exponent of a square root or of a power between 0 and 1, whose slope at 0 is infinite. Else null.
    /// </summary>
    public static double? RootOrder(Expr f) => f.Is(Op.Sqrt) ? 0.5
        : f.Is(Op.Power) && f.Args[1] is { IsConstant: true, Value: > 0 and < 1 } exponent ? exponent.Value
        : null;

    private static Expr Derivative(Expr formula, Expr variable, Func<Expr, int, Expr> slope) =>
        Differentiate(formula, variable, (node, d) => node.Op switch
        {
            _ when node.Tag is TabulatedIntegral => Chain(node, d, Partial),
            _ when node.Tag is DataField => Chain(node, d, (f, argument) => Slope(f, argument, variable)),
            Op.Min or Op.FastMin => If(node.Args[1] < node.Args[0], d[1], d[0]),
            Op.Max or Op.FastMax => If(node.Args[0] < node.Args[1], d[1], d[0]),
            Op.If => If(node.Args[0], d[1], d[2]),
            Op.Subtract => d[0] - d[1],
            Op.Abs => If(node.Args[0] < 0, -d[0], d[0]),
            _ => Chain(node, d, slope),
        });

    private static Expr Differentiate(Expr formula, Expr variable, Func<Expr, Expr[], Expr> rule)
    {
        bool IsLeaf(Expr node) =>
            node.Id == variable.Id || node.Kind is not (Kind.Apply or Kind.Field) || !node.Has(variable.Uses);
        return formula.Fold<Expr>(IsLeaf, (node, d) =>
            node.Id == variable.Id ? Expr.One
            : Array.TrueForAll(d, part => part.IsNumber(0)) ? Expr.Zero
            : rule(node, d));
    }

    // In u, the slope of the piece serves Newton's method as that of a winning branch does. In space or time, a jump
    // has a derivative of its own, which the slopes of the pieces would silently leave out.
    private static Expr Slope(Expr data, int argument, Expr variable)
    {
        var field = (DataField)data.Tag!;
        if (field.JumpsAlong(argument) && variable.Has(Uses.Position | Uses.Time) && !variable.Has(Uses.U))
        {
            throw new ProblemException($"The data {data.Describe()} jumps, and so has no derivative. "
                + "Data is linear between its samples: it has a first derivative, but no second.");
        }

        DataField slope = SlopeField(data, argument);
        return slope.Range.Magnitude == 0 ? 0 : slope.Of(data.Args).Named($"slope({data.Describe()})");
    }

    // Within a step, u may pass from a flat piece of a table to any other.
    private static Expr SteepestSlope(Expr data, int argument) => SlopeField(data, argument).Range.Magnitude;

    private static DataField SlopeField(Expr data, int argument) => ((DataField)data.Tag!).Slope(argument)
        ?? throw new ProblemException($"The data {data.Describe()} has no derivative.");

    private static Expr Chain(Expr node, Expr[] d, Func<Expr, int, Expr> slope)
    {
        Expr sum = Expr.Zero;
        for (int i = 0; i < d.Length; i++)
            sum += d[i].IsNumber(0) ? Expr.Zero : slope(node, i) * d[i];
        return sum;
    }

    private static Expr Partial(Expr f, int argument)
    {
        Expr a = f.Args[0], b = f.Args[^1];
        bool first = argument == 0;
        if (f.Tag is TabulatedIntegral integral)
            return (first ? -1 : 1) * integral.Integrand.Replace(U, f.Args[argument]);
        return f.Op switch
        {
            Op.Add or Op.Frozen => 1,
            Op.Subtract => first ? 1 : -1,
            Op.Negate => -1,
            Op.Multiply => first ? b : a,
            Op.Divide => first ? 1 / b : -(f / b),
            Op.Power when first => b * Pow(RootOrder(f) is null ? a : Max(a, Tiny), b - 1),
            Op.Power => f * Log(a),
            Op.Hypot => f.Args[argument] / Expr.Apply(Op.FastMax, f, Tiny),
            Op.Atan2 => (first ? b : -a) / (Pow(a, 2) + Pow(b, 2)),
            Op.Sqrt => 0.5 / Expr.Apply(Op.FastMax, f, Math.Sqrt(Tiny)),
            Op.Exp => f,
            Op.Log => 1 / a,
            Op.Log10 => Math.Log10(Math.E) / a,
            Op.Sin => Cos(a),
            Op.Cos => -Sin(a),
            Op.Tan => 1 + Pow(f, 2),
            Op.Asin => 1 / Sqrt(1 - Pow(a, 2)),
            Op.Acos => -1 / Sqrt(1 - Pow(a, 2)),
            Op.Atan => 1 / (1 + Pow(a, 2)),
            Op.Sinh => Cosh(a),
            Op.Cosh => Sinh(a),
            Op.Tanh => 1 - Pow(f, 2),
            Op.Asinh => 1 / Sqrt(Pow(a, 2) + 1),
            Op.Acosh => 1 / Sqrt(Pow(a, 2) - 1),
            Op.Atanh => 1 / (1 - Pow(a, 2)),
            Op.Erf => 2 / Math.Sqrt(Math.PI) * Exp(-Pow(a, 2)),
            Op.Erfc => -2 / Math.Sqrt(Math.PI) * Exp(-Pow(a, 2)),
            Op.Expint => -Exp(-a) / a,
            _ => 0,
        };
    }
}
