namespace AdaptiveFd;

/// <summary>Traces a value that is not finite back to the operation that made it.</summary>
internal static class NonFinite
{
    /// <summary>The failure of a formula at a point, which names the part at fault if one can be found.</summary>
    public static NumericalFailure In(string what, Expr formula, Point at, double t, double u = 0) =>
        Trace(what, formula, at, t, u) ?? new NumericalFailure(
            $"{what}, {formula.Describe()}, is not finite at {Place(formula, at, t)}.", Failure.NonFinite);

    /// <summary>
    /// As <see cref="In"/>, or null if the formula is finite at the point. Derivatives of u count as 0, and other
    /// unknowns as 1.
    /// </summary>
    public static NumericalFailure? Trace(string what, Expr formula, Point at, double t, double u)
    {
        var values = new Dictionary<Fingerprint, double>();
        foreach (Expr node in formula.Nodes())
        {
            double[] args = Array.ConvertAll(node.Args, arg => values[arg.Id]);
            values[node.Id] = node.Kind switch
            {
                Kind.Constant => node.Value,
                Kind.X or Kind.Y or Kind.Z => at[node.Kind.Axis()],
                Kind.T => t,
                Kind.U => u,
                Kind.Coupling => 1,
                Kind.Field => ((DataField)node.Tag!).At(args),
                Kind.Apply => ScalarMath.Apply(node.Op, args[0], args[Math.Min(1, args.Length - 1)], args[^1]),
                _ => 0 * args.Sum(),
            };
        }

        bool Fails(Expr node) => !double.IsFinite(values[node.Id]);
        if (!Fails(formula))
            return null;
        Expr culprit = formula;
        Expr? named = null;
        for (Expr? next = formula; next is not null;)
        {
            culprit = next;
            named = next.Label is null ? named : next;
            next = next.Is(Op.If) ? next.Args[values[next.Args[0].Id] != 0 ? 1 : 2] : Array.Find(next.Args, Fails);
        }

        string inside = named is null || named == culprit ? "" : $", in {named.Spell()},";
        string value = double.IsNaN(values[culprit.Id]) ? "not a number" : "infinite";
        string state = culprit.Has(Uses.U) ? Invariant($", where u = {u:G6}") : "";
        return new NumericalFailure(
            $"{what} is not finite at {Place(culprit, at, t)}{state}: {culprit.Spell()}{inside} is {value}.",
            Failure.NonFinite);
    }

    private static string Place(Expr formula, Point at, double t) =>
        formula.Has(Uses.Time) || t != 0 ? Invariant($"{at}, t = {t:G6}") : at.ToString();
}
