namespace AdaptiveFd;

/// <summary>
/// A formula as <c>Σ coefficient·atom + rest</c>. The atoms are its parts that are marked but are not sums or
/// multiples, each listed once. The coefficients and the rest are not marked.
/// </summary>
internal sealed class LinearForm
{
    private readonly List<(Expr Coefficient, Expr Atom)> _terms = [];

    public LinearForm(Expr formula, Uses marked)
    {
        var pending = new Stack<(Expr Factor, Expr Node)>([(Expr.One, formula)]);
        var place = new Dictionary<Fingerprint, int>();
        while (pending.TryPop(out (Expr, Expr) top))
        {
            (Expr factor, Expr node) = top;
            if (!node.Has(marked))
            {
                Rest += factor * node;
            }
            else if (node.Is(Op.Add) || node.Is(Op.Subtract))
            {
                pending.Push((node.Is(Op.Add) ? factor : -factor, node.Args[1]));
                pending.Push((factor, node.Args[0]));
            }
            else if (node.Is(Op.Negate))
            {
                pending.Push((-factor, node.Args[0]));
            }
            else if (node.Is(Op.Multiply) && !node.Args[0].Has(marked))
            {
                pending.Push((factor * node.Args[0], node.Args[1]));
            }
            else if ((node.Is(Op.Multiply) || node.Is(Op.Divide)) && !node.Args[1].Has(marked))
            {
                pending.Push((Expr.Apply(node.Op, factor, node.Args[1]), node.Args[0]));
            }
            else if (place.TryAdd(node.Id, _terms.Count))
            {
                _terms.Add((factor, node));
            }
            else
            {
                _terms[place[node.Id]] = (_terms[place[node.Id]].Coefficient + factor, node);
            }
        }
    }

    public IReadOnlyList<(Expr Coefficient, Expr Atom)> Terms => _terms;

    public Expr Rest { get; } = Expr.Zero;
}
