namespace AdaptiveFd;

/// <summary>A product, with its factors sorted by what they depend on.</summary>
/// <param name="Data">Those that are free of the unknowns.</param>
/// <param name="State">The others.</param>
internal readonly record struct Factors(Expr Data, Expr State)
{
    /// <summary>Whether the state is a formula of u alone.</summary>
    public bool IsSeparable => !State.Has(Uses.Position | Uses.Time | Uses.Coupling | Uses.Terms);

    /// <param name="product">Any formula.</param>
    /// <param name="isData">Whether a part belongs to the data. By default, if it has no unknown.</param>
    public static Factors Of(Expr product, Func<Expr, bool>? isData = null)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Of(product, isData));
        if (isData?.Invoke(product) ?? !product.Has(Uses.U))
            return new Factors(product, 1);
        if (!product.Is(Op.Multiply) && !product.Is(Op.Divide) && !product.Is(Op.Negate))
            return new Factors(1, product);

        Factors first = Of(product.Args[0], isData);
        if (product.Is(Op.Negate))
            return first with { Data = -first.Data };
        Factors second = Of(product.Args[1], isData);
        return new Factors(
            Expr.Apply(product.Op, first.Data, second.Data), Expr.Apply(product.Op, first.State, second.State));
    }
}
