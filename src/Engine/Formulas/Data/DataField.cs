namespace AdaptiveFd;

/// <summary>A function of one to three arguments that is given by data or by code, not by a formula.</summary>
internal abstract class DataField : TapeFunction
{
    private readonly DataField?[] _slopes = new DataField?[MostArguments + 1];

    /// <summary>Tells this field from others. Checkpoints store that of data, so it must never change.</summary>
    public abstract Fingerprint Id { get; }

    /// <summary>Bounds on the values, for all arguments.</summary>
    public abstract Interval Range { get; }

    /// <summary>Whether a node is data that jumps along one of its arguments.</summary>
    public static bool Jumps(Expr node) =>
        node.Tag is DataField field && Enumerable.Range(0, node.Args.Length).Any(field.JumpsAlong);

    /// <summary>
    /// Bounds on the values while each argument stays within its interval, which may be infinite. Those of data close
    /// in on the value as the intervals shrink. They allocate nothing, and any thread may ask for them.
    /// </summary>
    public virtual Interval Bounds(ReadOnlySpan<Interval> arguments) => Range;

    /// <summary>The distance between samples along an argument. Infinite where nothing is known of it.</summary>
    public virtual double Spacing(int argument) => double.PositiveInfinity;

    public virtual bool JumpsAlong(int argument) => false;

    /// <summary>The partial derivative within each piece, without any jumps. Null if it is not known.</summary>
    public DataField? Slope(int argument)
    {
        lock (_slopes)
            return _slopes[argument] ??= Differentiate(argument);
    }

    public Expr Of(params Expr[] arguments) => new(Kind.Field, default, arguments, tag: this);

    protected virtual DataField? Differentiate(int argument) => null;

    protected Fingerprint SlopeId(int argument) => Id.With("slope").With((ulong)argument);
}

/// <summary>A host's function. It ignores the arguments that its formula lacks.</summary>
internal sealed class DelegateField(Func<double, double, double, double> function) : DataField
{
    public override Fingerprint Id { get; } = new((ulong)Random.Shared.NextInt64(), (ulong)Random.Shared.NextInt64());

    public override Interval Range => Interval.Whole;

    public override double At(params ReadOnlySpan<double> arguments) =>
        function(arguments[0], arguments[Math.Min(1, arguments.Length - 1)], arguments[^1]);
}
