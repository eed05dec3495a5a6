namespace AdaptiveFd;

/// <summary>
/// The nodes of a formula that have no value at a point, but only over a cell, a piece of boundary or a step.
/// </summary>
/// <remarks>
/// <see cref="Kind.Mean"/> is its argument, to be averaged. <see cref="Kind.Jump"/> is the part of a derivative that
/// the rules of calculus miss: a delta function along each jump, of the jump's size.
/// </remarks>
internal static class Means
{
    /// <param name="data">A formula of position and time.</param>
    /// <param name="isSource">Whether it stands by itself, and is not the coefficient of a term.</param>
    public static Expr Of(Expr data, bool isSource) => new(Kind.Mean, default, [data], isSource ? 1 : 0);

    public static bool IsSource(Expr mean) => mean.Kind == Kind.Jump || mean.Value == 1;

    /// <summary>The formula as it is almost everywhere: a mean is its argument, and a delta function is 0.</summary>
    public static Expr Pointwise(this Expr formula) => !formula.Has(Uses.Mean) ? formula : formula.Fold<Expr>(
        node => !node.Has(Uses.Mean),
        (node, args) => node.Kind switch
        {
            Kind.Mean => args[0],
            Kind.Jump => 0,
            _ => args.Length == 0 ? node : node.With(args),
        });

    /// <summary>Whether a formula, or its slope, may jump as position or time changes.</summary>
    public static bool IsPiecewise(Expr data) => data.Nodes().Exists(node => node.Has(Uses.Position | Uses.Time)
        && (Choices.IsJump(node) || node.Is(Op.Abs) || node.Is(Op.Min) || node.Is(Op.Max)));

    /// <summary>
    /// The derivative of data along an axis, with its delta functions. The arguments of a <see cref="Kind.Jump"/> are
    /// what jumps, the axis, and any further axes along which the delta function is differentiated.
    /// </summary>
    public static Expr Derivative(Expr data, Expr axis)
    {
        var form = new LinearForm(data, Uses.Mean);
        Expr result = Calculus.Derivative(form.Rest, axis);
        if (form.Rest.Nodes().Exists(node => IsStepAlong(node, axis)))
            result += new Expr(Kind.Jump, default, [form.Rest, axis]);
        foreach ((Expr factor, Expr jump) in form.Terms)
        {
            if (jump.Kind != Kind.Jump || jump.Args.Length > 2 || jump.Args[1].Kind == Kind.T || axis.Kind == Kind.T)
                throw new ProblemException(
                    $"{jump.Pointwise().Describe()} is differentiated too often where it jumps.");
            result += (Calculus.Derivative(factor, axis) * jump)
                + (factor * new Expr(Kind.Jump, default, [.. jump.Args, axis]));
        }

        return result;
    }

    private static bool IsStepAlong(Expr node, Expr axis) => Choices.IsJump(node)
        && node.Op is not (Op.Equal or Op.NotEqual) && node.Nodes().Exists(part => part.Kind == axis.Kind);
}
