namespace AdaptiveFd;

/// <summary>Bounds a formula of position and time over boxes. One thread at a time may use it.</summary>
internal sealed class IntervalFormula
{
    private readonly Expr[] _nodes;
    private readonly (int A, int B, int C)[] _args;
    private Interval[] _bounds;
    private readonly double _sampledWidth;

    /// <param name="formula">What to bound.</param>
    /// <param name="sampledWidth">Over a box no wider than this, data is bounded by samples and their spread.</param>
    public IntervalFormula(Expr formula, double sampledWidth = -1)
    {
        _sampledWidth = sampledWidth;
        _nodes = [.. formula.Nodes(node => node.Kind != Kind.Apply)];
        var place = new Dictionary<Fingerprint, int>();
        foreach (Expr node in _nodes)
            place[node.Id] = place.Count;
        _args = Array.ConvertAll(_nodes, node => node.Kind == Kind.Apply
            ? (place[node.Args[0].Id], place[node.Args[Math.Min(1, node.Args.Length - 1)].Id], place[node.Args[^1].Id])
            : default);
        _bounds = new Interval[_nodes.Length];
    }

    /// <summary>One for another thread.</summary>
    public IntervalFormula Copy()
    {
        var copy = (IntervalFormula)MemberwiseClone();
        copy._bounds = new Interval[_nodes.Length];
        return copy;
    }

    /// <summary>Bounds one operation. A product of a formula with itself is known to be a square.</summary>
    public static Interval Apply(Expr node, Interval a, Interval b, Interval c) =>
        node.Op == Op.Multiply && node.Args[0].Id == node.Args[1].Id
            ? Interval.Apply(Op.Power, a, new Interval(2, 2), c)
            : Interval.Apply(node.Op, a, b, c);

    [MethodImpl(AggressiveOptimization)]
    public Interval Over(Box box, Interval time, Interval? u = null)
    {
        for (int i = 0; i < _nodes.Length; i++)
        {
            Expr node = _nodes[i];
            _bounds[i] = node.Kind switch
            {
                Kind.Apply => Apply(node, _bounds[_args[i].A], _bounds[_args[i].B], _bounds[_args[i].C]),
                Kind.Constant => new Interval(node.Value, node.Value),
                Kind.X => new Interval(box.Left, box.Right),
                Kind.Y => new Interval(box.Bottom, box.Top),
                Kind.T => time,
                Kind.U => u ?? Interval.Whole,
                _ => node.Tag is not DataField field ? Interval.Whole
                    : box.Width <= _sampledWidth ? Sample(field, box) : field.Range,
            };
        }

        return _bounds[^1];
    }

    private static Interval Sample(DataField field, Box box)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        for (int k = 0; k < 9; k++)
        {
            double value = field.At(box.Left + (k % 3 * box.Width / 2), box.Bottom + (k / 3 * box.Height / 2));
            (low, high) = (Math.Min(low, value), Math.Max(high, value));
        }

        return double.IsFinite(high - low)
            ? new Interval(low - ((high - low) / 4), high + ((high - low) / 4)).Clip(field.Range.Low, field.Range.High)
            : field.Range;
    }
}
