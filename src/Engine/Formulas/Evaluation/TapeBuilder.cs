namespace AdaptiveFd;

/// <summary>Turns formulas into a tape. What they share is computed once.</summary>
internal sealed class TapeBuilder
{
    private readonly List<Instruction> _code = [];
    private readonly Dictionary<Fingerprint, int> _place = [];

    /// <param name="formulas">The results.</param>
    /// <param name="isScalar">Whether a part is the same at every point, and so is computed outside the loop.</param>
    /// <param name="load">The instruction that reads any other leaf.</param>
    public TapeBuilder(Expr[] formulas, Func<Expr, bool> isScalar, Func<Expr, Instruction> load)
    {
        Expr[] results = Trees.FoldAll<Expr>(
            formulas, isScalar, (node, args) => node.Kind switch
            {
                Kind.Apply when args.Length > 0 => Vectorise(node.Op, args),
                Kind.Field when args.Length > 0 => node.With(args),
                _ => node,
            });
        foreach (Expr node in Trees.PostOrder(results, isScalar))
        {
            int[] args = isScalar(node) ? [] : Array.ConvertAll(node.Args, arg => _place[arg.Id]);
            _place[node.Id] = _code.Count;
            if (isScalar(node))
            {
                _code.Add(new Instruction(Source.Scalar, default, Scalars.Count));
                Scalars.Add(node);
            }
            else if (node.Tag is DataField field)
            {
                int second = args[Math.Min(1, args.Length - 1)];
                _code.Add(new Instruction(Source.Call, default, args[0], second, args[^1], Functions.Count));
                Functions.Add(field);
            }
            else
            {
                _code.Add(node.Kind == Kind.Apply
                    ? new Instruction(Source.Apply, node.Op, args[0], args[Math.Min(1, args.Length - 1)], args[^1])
                    : load(node));
            }
        }

        Results = Array.ConvertAll(results, result => _place[result.Id]);
    }

    public List<Expr> Scalars { get; } = [];

    public List<TapeFunction> Functions { get; } = [];

    /// <summary>The instruction that computes each formula.</summary>
    public int[] Results { get; }

    public Instruction[] Code => [.. _code];

    // Spells out, in operations that have a vector form, those that would otherwise run a lane at a time.
    private static Expr Vectorise(Op op, Expr[] args)
    {
        Expr a = args[0], b = args[^1];
        return op switch
        {
            Op.Frozen => a,
            Op.Hypot => Formula.Sqrt((a * a) + (b * b)),
            Op.Power when b.IsNumber(2) && a.Is(Op.Sqrt) && IsSquares(a.Args[0]) => a.Args[0],
            Op.Power when b.IsConstant && double.IsInteger(2 * b.Value) && Math.Abs(b.Value) <= 32 => Power(a, b.Value),
            Op.Min or Op.Max when a.IsConstant || b.IsConstant =>
                Expr.Apply(op == Op.Min ? Op.FastMin : Op.FastMax, a.IsConstant ? a : b, a.IsConstant ? b : a),
            Op.NotEqual => 1 - Formula.Equal(a, b),
            Op.Not => Formula.Equal(a, 0),
            Op.And => Formula.If(a, Formula.If(b, 1, 0), 0),
            Op.Or => Formula.If(a, 1, Formula.If(b, 1, 0)),
            _ => Expr.Apply(op, args),
        };
    }

    private static bool IsSquares(Expr sum) =>
        sum.Is(Op.Add)
            && Array.TrueForAll(sum.Args, term => term.Is(Op.Multiply) && term.Args[0].Id == term.Args[1].Id);

    private static Expr Power(Expr a, double p) => p switch
    {
        < 0 => 1 / Power(a, -p),
        0 => 1,
        0.5 => Formula.Sqrt(a),
        _ when double.IsEvenInteger(p) => Power(a * a, p / 2),
        _ => double.IsInteger(p) ? a * Power(a, p - 1) : Formula.Sqrt(a) * Power(a, p - 0.5),
    };
}
