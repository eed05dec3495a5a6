namespace AdaptiveFd;

/// <summary>Bounds a formula of position and time over boxes. One thread at a time may use it.</summary>
internal sealed class IntervalFormula
{
    private readonly double _sampledWidth;
    private Interval[] _bounds;

    /// <param name="formula">What to bound.</param>
    /// <param name="sampledWidth">Over a box no wider than this, a delegate is bounded by samples.</param>
    public IntervalFormula(Expr formula, double sampledWidth = -1)
    {
        static bool IsLeaf(Expr node) => node.Kind is not (Kind.Apply or Kind.Field);
        _sampledWidth = sampledWidth;
        Nodes = [.. formula.Pointwise().Nodes(IsLeaf)];
        var place = new Dictionary<Fingerprint, int>();
        foreach (Expr node in Nodes)
            place[node.Id] = place.Count;
        Operands = Array.ConvertAll(Nodes, node => IsLeaf(node) ? default : (
            place[node.Args[0].Id], place[node.Args[Math.Min(1, node.Args.Length - 1)].Id], place[node.Args[^1].Id]));
        _bounds = new Interval[Nodes.Length];
    }

    /// <summary>The distinct parts of the formula, each after its operands.</summary>
    public Expr[] Nodes { get; }

    /// <summary>By part, the places of its operands. The last one is repeated if there are fewer than three.</summary>
    public (int A, int B, int C)[] Operands { get; }

    /// <summary>Gives the range of a coupling. Without it they have any value.</summary>
    public Func<Coupling, Interval>? Couplings { get; set; }

    /// <summary>By part, its bounds over the last box.</summary>
    public ReadOnlySpan<Interval> Parts => _bounds;

    /// <summary>One for another thread.</summary>
    public IntervalFormula Copy()
    {
        var copy = (IntervalFormula)MemberwiseClone();
        copy._bounds = new Interval[Nodes.Length];
        return copy;
    }

    /// <summary>Bounds one operation. A product of a formula with itself is known to be a square.</summary>
    public static Interval Apply(Expr node, Interval a, Interval b, Interval c) =>
        node.Op == Op.Multiply && node.Args[0].Id == node.Args[1].Id
            ? Interval.Apply(Op.Power, a, Interval.At(2), c)
            : Interval.Apply(node.Op, a, b, c);

    public Interval Over(Box box, Interval time, Interval? u = null) => Over(new SiteBox(box, time), u);

    [MethodImpl(AggressiveOptimization)]
    public Interval Over(in SiteBox box, Interval? u = null)
    {
        Interval[] bounds = _bounds;
        for (int i = 0; i < bounds.Length; i++)
        {
            Expr node = Nodes[i];
            (int a, int b, int c) = Operands[i];
            bounds[i] = node.Kind switch
            {
                Kind.Apply => Apply(node, bounds[a], bounds[b], bounds[c]),
                Kind.Constant => Interval.At(node.Value),
                Kind.X or Kind.Y or Kind.Z or Kind.T => box[node.Kind.Axis()],
                Kind.U => u ?? Interval.Whole,
                Kind.Coupling => Couplings?.Invoke(Coupling.Of(node)) ?? Interval.Whole,

                Kind.Field => OfData(node, [bounds[a], bounds[b], bounds[c]]),
                _ => Interval.Whole,

            };
        }

        return bounds[^1];
    }

    // The range of a few samples, widened by a quarter each way.
    private static Interval Sample(DelegateField field, ReadOnlySpan<Interval> arguments)
    {
        Interval seen = Interval.Empty;
        Span<double> at = stackalloc double[arguments.Length];
        for (int k = 0, count = (int)Math.Pow(3, at.Length); k < count; k++)
        {
            for (int n = 0, digits = k; n < at.Length; n++, digits /= 3)
                at[n] = arguments[n].Low + (digits % 3 * arguments[n].Width / 2);
            seen = seen.Join(field.At(at));
        }
        return double.IsFinite(seen.Width) ? seen.Widened(seen.Width / 4) : Interval.Whole;
    }

    private Interval OfData(Expr node, ReadOnlySpan<Interval> arguments) =>
        node.Tag is DelegateField field && arguments[0].Width <= _sampledWidth
            ? Sample(field, arguments[..node.Args.Length])
            : ((DataField)node.Tag!).Bounds(arguments[..node.Args.Length]);
}
