namespace AdaptiveFd;

/// <summary>A function of position that is given by data or by code, not by a formula.</summary>
internal abstract class DataField
{
    /// <summary>Tells this field from others within a process.</summary>
    public abstract Fingerprint Id { get; }

    /// <summary>Bounds on the values, over the whole plane.</summary>
    public abstract Interval Range { get; }

    public abstract double At(double x, double y);

    /// <summary>Bounds on the values while each argument stays within its interval.</summary>
    public virtual Interval Bounds(ReadOnlySpan<Interval> arguments) => Range;

    /// <summary>The distance between samples along an argument. Infinite where nothing is known of it.</summary>
    public virtual double Spacing(int argument) => double.PositiveInfinity;

    public Expr ToExpr() => new(Kind.Field, default, [Formula.X, Formula.Y], tag: this);
}

/// <summary>A host's function.</summary>
internal sealed class DelegateField(Func<double, double, double> function) : DataField
{
    private readonly Func<double, double, double> _function = function ?? throw new ArgumentNullException(nameof(function));

    public override Fingerprint Id { get; } = new((ulong)Random.Shared.NextInt64(), (ulong)Random.Shared.NextInt64());

    public override Interval Range => Interval.Whole;

    public override double At(double x, double y) => _function(x, y);
}

/// <summary>Values on a regular lattice.</summary>
internal sealed class LatticeField : DataField
{
    private readonly Box _box;
    private readonly double[] _values;
    private readonly int _columns, _rows;

    public LatticeField(Box box, double[,] values)
    {
        ArgumentNullException.ThrowIfNull(values);
        (_box, _rows, _columns) = (box.Validated(null), values.GetLength(0), values.GetLength(1));
        if (_rows < 2 || _columns < 2)
            throw new ProblemException($"A lattice of data needs at least 2 by 2 values, but this has {_rows} by {_columns}.");
        _values = new double[values.Length];
        Buffer.BlockCopy(values, 0, _values, 0, values.Length * sizeof(double));
        int bad = Array.FindIndex(_values, value => !double.IsFinite(value));
        if (bad >= 0)
            throw new ProblemException($"The data value at [{bad / _columns}, {bad % _columns}] is not finite.");
        Id = Fingerprint.Of((ulong)_columns).With([box.Left, box.Right, box.Bottom, box.Top]).With(_values);
        Range = new Interval(_values.Min(), _values.Max());
    }

    public override Fingerprint Id { get; }

    public override Interval Range { get; }

    public override double At(double x, double y)
    {
        double s = Math.Clamp((x - _box.Left) / _box.Width, 0, 1) * (_columns - 1);
        double t = Math.Clamp((y - _box.Bottom) / _box.Height, 0, 1) * (_rows - 1);
        int i = Math.Min((int)s, _columns - 2), j = Math.Min((int)t, _rows - 2), at = (j * _columns) + i;
        return double.Lerp(
            double.Lerp(_values[at], _values[at + 1], s - i),
            double.Lerp(_values[at + _columns], _values[at + _columns + 1], s - i), t - j);
    }
}
