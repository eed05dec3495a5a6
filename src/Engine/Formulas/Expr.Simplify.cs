namespace AdaptiveFd;

// Formulas are simplified as they are built, but only by rules that hold for all real numbers: (x^2)^0.5 stays as it
// is.
public sealed partial class Expr
{
    internal static readonly Expr Zero = 0.0, One = 1.0;

    internal static Expr Apply(Op op, params Expr[] args)
    {
        foreach (Expr arg in args)
            ArgumentNullException.ThrowIfNull(arg);
        Expr a = args[0], b = args[Math.Min(1, args.Length - 1)], c = args[^1];
        if (a.IsConstant && b.IsConstant && c.IsConstant)
        {
            // A result that is not finite keeps its formula, so that an error message can show it.
            double value = ScalarMath.Apply(op, a.Value, b.Value, c.Value);
            if (double.IsFinite(value))
                return value + 0.0;
        }

        return op switch
        {
            Op.Add when a.IsNumber(0) => b,
            Op.Add or Op.Subtract when b.IsNumber(0) => a,
            Op.Add when b.Is(Op.Negate) => a - b.Args[0],
            Op.Subtract when a.IsNumber(0) => -b,
            Op.Subtract when b.Is(Op.Negate) => a + b.Args[0],
            Op.Multiply when (a.IsNumber(0) && b.Uses != 0) || (b.IsNumber(0) && a.Uses != 0) => Zero,
            Op.Multiply when a.IsNumber(1) => b,
            Op.Multiply or Op.Divide or Op.Power when b.IsNumber(1) => a,
            Op.Multiply when a.IsNumber(-1) => -b,
            Op.Multiply or Op.Divide when b.IsNumber(-1) => -a,
            Op.Divide when a.IsNumber(0) && b.Uses != 0 => Zero,
            Op.Power when b.IsNumber(0) => One,
            Op.Negate when a.Is(Op.Negate) => a.Args[0],
            Op.Min or Op.Max or Op.FastMin or Op.FastMax when a.Id == b.Id => a,
            Op.If when a.IsConstant => a.Value != 0 ? b : c,
            Op.If when b.Id == c.Id => b,
            _ => new Expr(Kind.Apply, op, args),
        };
    }

    /// <summary>
    /// A derivative term. That of smooth data is worked out at once, and that of other data when it is bound.
    /// </summary>
    internal static Expr Term(Kind kind, params Expr[] args)
    {
        foreach (Expr arg in args)
            ArgumentNullException.ThrowIfNull(arg);

        bool waits = kind is Kind.Grad or Kind.Dn or Kind.Hessian
            || Array.Exists(args, arg => arg.Has(Uses.U | Uses.Parameter)) || Array.Exists(args, Means.IsPiecewise);
        return waits ? new Expr(kind, default, args) : WorkOut(kind, args);
    }

    /// <summary>A derivative of data, without what a symmetry adds to it.</summary>
    internal static Expr WorkOut(Kind kind, Expr[] args)
    {
        Expr of = args[0];
        if (of.Size > Limits.ExpandedSize)
        {
            throw new ProblemException(
                $"Written out, {of.Describe()} exceeds the limit of {Limits.ExpandedSize} operations.");
        }

        static Expr Along(Expr f, int axis) => Means.Derivative(f, Coordinates.Symbol(axis));
        var space = new Coordinates(of.Nodes().Exists(node => node.Kind == Kind.Z) ? 3 : 2);
        Expr k = kind == Kind.Div ? args[1] : One;
        return kind switch
        {
            Kind.Norm => space.Length(axis => Along(of, axis)),
            Kind.Laplacian or Kind.Div => space.Sum(axis => Along(k * Along(of, axis), axis)),
            _ => kind.IsSecond() ? Along(Along(of, kind.Axis()), kind.Axis()) : Along(of, kind.Axis()),
        };
    }

    /// <summary>
    /// A Laplacian or a divergence. That of data waits to be bound, since it differs in an axisymmetric problem.
    /// </summary>
    internal static Expr Diffusion(Kind kind, params Expr[] args) =>
        Array.TrueForAll(args, arg => arg?.Has(Uses.U) == false) ? new Expr(kind, default, args) : Term(kind, args);

    /// <summary>This node over other arguments.</summary>
    internal Expr With(Expr[] args)
    {
        Expr rebuilt = Kind == Kind.Apply ? Apply(Op, args)
            : IsDeferred && Kind is Kind.Laplacian or Kind.Div ? Diffusion(Kind, args)
            : Kind.IsTerm() && Tag is null ? Term(Kind, args)
            : new Expr(Kind, Op, args, Value, Tag);
        return Label is null ? rebuilt : rebuilt.Named(Label);
    }
}
