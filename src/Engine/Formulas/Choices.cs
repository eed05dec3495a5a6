namespace AdaptiveFd;

/// <summary>The places where a formula changes from one piece to another.</summary>
internal static class Choices
{
    public static bool IsJump(Expr node) =>
        node.Kind == Kind.Apply
        && node.Op is Op.Less or Op.LessOrEqual or Op.Equal or Op.NotEqual or Op.Sign or Op.Floor or Op.Ceil;

    /// <summary>Whether a node chooses between formulas, at least one of which has u.</summary>
    public static bool IsChoice(Expr node) =>
        node.Has(Uses.U) && (node.Is(Op.Min) || node.Is(Op.Max) || node.Is(Op.If));

    /// <summary>
    /// The formulas that the outermost choices of an equation choose between, with the conditions of its ifs.
    /// </summary>
    public static IEnumerable<Expr> Branches(Expr equation) =>
        equation.Nodes(node => !IsChoice(node)).Where(node => !IsChoice(node));
}
