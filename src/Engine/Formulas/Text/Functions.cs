namespace AdaptiveFd;

/// <summary>The functions and terms of the formula language, by name.</summary>
internal static class Functions
{
    public const int TwoOrMore = -1;

    public static IReadOnlyDictionary<string, (int Arity, Func<Expr[], Expr> Build)> ByName { get; } = Table();

    /// <summary>The terms that bring their own scheme.</summary>
    private static Term[] Terms => [Eigenvalue.Least, Eigenvalue.Largest, Determinant.Instance];

    /// <summary>Whether a table of the same name hides a function. The first release lacked these.</summary>
    public static bool MayBeHidden(string name) =>
        name is "dz" or "dzz" or "dxy" or "dxz" or "dyz" or "hessian" or "eigmin" or "eigmax" or "det";

    public static string NameOf(Op op) => op switch
    {
        Op.FastMin => "min",
        Op.FastMax => "max",
        _ => op.ToString().ToLowerInvariant(),
    };

    public static string NameOf(Kind term) => term.ToString().ToLowerInvariant();

    private static Dictionary<string, (int, Func<Expr[], Expr>)> Table()
    {
        var table = new Dictionary<string, (int, Func<Expr[], Expr>)>
        {
            ["min"] = (TwoOrMore, args => Formula.Min(args[0], args[1], args[2..])),
            ["max"] = (TwoOrMore, args => Formula.Max(args[0], args[1], args[2..])),
            ["if"] = (3, args => Expr.Apply(Op.If, args)),
            ["hypot"] = (2, args => Expr.Apply(Op.Hypot, args)),
            ["atan2"] = (2, args => Expr.Apply(Op.Atan2, args)),
            ["ln"] = (1, args => Expr.Apply(Op.Log, args)),
            ["laplacian"] = (1, args => Formula.Laplacian(args[0])),
            ["div"] = (1, args => Formula.Div(args[0])),
            ["dxy"] = (1, args => Formula.Dxy(args[0])),
            ["dxz"] = (1, args => Formula.Dxz(args[0])),
            ["dyz"] = (1, args => Formula.Dyz(args[0])),
            ["hessian"] = (1, args => Formula.Hessian(args[0])),
            ["norm"] = (1, args => Formula.Norm(args[0])),
        };
        for (Op next = Op.Abs; next <= Op.Expint; next++)
        {
            Op op = next;
            table[NameOf(op)] = (1, args => Expr.Apply(op, args));
        }

        foreach (Kind term
            in (Kind[])[Kind.Dxx, Kind.Dyy, Kind.Dzz, Kind.Dx, Kind.Dy, Kind.Dz, Kind.Dt, Kind.Dn, Kind.Grad])
            table[NameOf(term)] = (1, args => Expr.Term(term, args));
        foreach (Term term in Terms)
            table[term.Name] = (1, args => term.Of(args[0]));
        return table;
    }
}
