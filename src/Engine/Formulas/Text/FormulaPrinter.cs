using System.Globalization;
using System.Text;

namespace AdaptiveFd;

/// <summary>Writes a formula with the fewest brackets that let it read back as the same tree.</summary>
internal static class FormulaPrinter
{
    private const int Negation = 2, Comparison = 3, Product = 5, Sign = 6, Power = 7, Atom = 8;

    public static string Print(Expr formula) => Write(formula, labels: false, 40 * Limits.FormulaLength);

    /// <summary>A short form for a message, with the user's names in the place of their definitions.</summary>
    public static string Describe(this Expr formula, int longest = 160) => Write(formula, labels: true, longest);

    /// <summary>As <see cref="Describe"/>, but a named formula shows its definition too.</summary>
    public static string Spell(this Expr formula) =>
        formula.Label is null || formula.Kind == Kind.Field
            ? formula.Describe()
            : $"{formula.Label} = {formula.Named(null).Describe()}";

    private static string Write(Expr root, bool labels, int longest)
    {
        var text = new StringBuilder();
        var pending = new Stack<(object Piece, int Needs)>([(root, 0)]);
        while (pending.TryPop(out (object Piece, int Needs) top))
        {
            if (text.Length > longest)
                return text.Append("...").ToString();
            if (top.Piece is not Expr node)
            {
                text.Append((string)top.Piece);
                continue;
            }

            (int binds, (object, int)[] pieces) = labels && node.Label is not null
                ? (Atom, [Text(node.Label)])
                : Pieces(node);
            if (binds < top.Needs)
                pieces = [Text("("), .. pieces, Text(")")];
            for (int i = pieces.Length - 1; i >= 0; i--)
                pending.Push(pieces[i]);
        }

        return text.ToString();
    }

    private static (int Binds, (object, int)[] Pieces) Pieces(Expr node) => node.Kind switch
    {
        Kind.Constant =>
            (node.Value < 0 ? Sign : Atom, [Text((node.Value + 0.0).ToString("R", CultureInfo.InvariantCulture))]),
        Kind.Coupling => (Atom, [Text(node.Label ?? "u")]),
        Kind.Drift => (Atom, [(Drift.Of(node).Written(), 0)]),
        Kind.Tensor => (Atom, [(Tensor.Of(node).Written(), Atom)]),
        _ when node.Kind.IsSecond() && node.Args is [Expr of, Expr k] =>
            (Atom, [(Coordinates.First(node.Kind.Axis(), k * Coordinates.First(node.Kind.Axis(), of)), 0)]),
        Kind.Parameter or Kind.Unknown => (Atom, [Text((string)node.Tag!)]),
        Kind.Field when node.Label is null && node.Args is not ([] or [{ Kind: Kind.X }, { Kind: Kind.Y }]) =>
            Call("data", node),
        Kind.Field => (Atom, [Text(node.Label ?? "data")]),
        Kind.Div => (Atom, [Text("div("), (node.Args[1], Product), Text("*grad("), (node.Args[0], 0), Text("))")]),
        Kind.Norm => (Atom, [Text("norm(grad("), (node.Args[0], 0), Text("))")]),
        Kind.Apply => Operation(node),
        Kind.Radius => (Atom, [Text("r")]),
        Kind.Term when node.Tag is HessianTerm term =>
            (Atom, [Text($"{term.Name}(hessian("), (node.Args[0], 0), Text("))")]),
        Kind.Term => Call(((Term)node.Tag!).Name, node),
        _ => node.Args.Length == 0
            ? (Atom, [Text(Functions.NameOf(node.Kind))])
            : Call(Functions.NameOf(node.Kind), node),
    };

    private static (int, (object, int)[]) Operation(Expr node)
    {
        (int, (object, int)[]) Infix(string symbol, int binds, int left, int right) =>
            (binds, [(node.Args[0], left), Text(symbol), (node.Args[1], right)]);
        (int, (object, int)[]) Chain(string symbol, int binds) => Infix(symbol, binds, binds, binds + 1);
        (int, (object, int)[]) Compare(string symbol) => Infix(symbol, Comparison, Comparison + 1, Comparison + 1);
        return node.Op switch
        {
            Op.Or => Chain(" or ", 0),
            Op.And => Chain(" and ", 1),
            Op.Not => (Negation, [Text("not "), (node.Args[0], Negation)]),
            Op.Less => Compare(" < "),
            Op.LessOrEqual => Compare(" <= "),
            Op.Equal => Compare(" == "),
            Op.NotEqual => Compare(" != "),
            Op.Add => Chain(" + ", 4),
            Op.Subtract => Chain(" - ", 4),
            Op.Multiply => Chain("*", Product),
            Op.Divide => Chain("/", Product),
            Op.Negate => (Sign, [Text("-"), (node.Args[0], Sign)]),
            Op.Power => Infix("^", Power, Atom, Sign),
            _ => Call(Functions.NameOf(node.Op), node),
        };
    }

    private static (int, (object, int)[]) Call(string name, Expr node) =>
        (Atom, [.. node.Args.SelectMany((arg, i) => new[] { Text(i == 0 ? name + "(" : ", "), (arg, 0) }), Text(")")]);

    private static (object, int) Text(string text) => (text, 0);
}
