namespace AdaptiveFd;

/// <summary>
/// A formula without derivatives, ready to evaluate. Its inputs are the axes of a site, u, and any arrays that it
/// loads. A coupling is the input with the complement of its number. It is safe to share between
/// threads.
/// </summary>
internal sealed class PointFormula
{
    public const int T = Site.Time, U = T + 1, FirstArray = U + 1;

    private static readonly Tape Number = new([new Instruction(Source.Scalar, default, 0)], [new Output(0, 0, false)]);

    private readonly TapeInterpreter _interpreter;

    public PointFormula(Expr formula)
    {
        Formula = formula;
        if (formula.IsConstant)
        {
            _interpreter = new TapeInterpreter(Number, [formula.Value], []);
            return;
        }

        var builder = new TapeBuilder(
            [formula.Pointwise()], node => node.IsConstant,
            node => new Instruction(Source.Node, default, InputOf(node)));
        var tape = new Tape(builder.Code, [new Output(builder.Results[0], 0, false)]);
        _interpreter =
            new TapeInterpreter(tape, [.. builder.Scalars.Select(constant => constant.Value)], [.. builder.Functions]);
        MayBeIndeterminate = !formula.Has(Uses.U | Uses.Array | Uses.Uniform) && Array.Exists(
            tape.Instructions,
            step => step is { Source: Source.Apply, Op: Op.Divide or Op.Log or Op.Log10 or Op.Power });
    }

    public Expr Formula { get; }

    /// <summary>Whether it is data that may be 0/0 or 0·∞ somewhere.</summary>
    public bool MayBeIndeterminate { get; }

    public double At(Point at, double t = 0, double u = 0) =>
        Formula.IsConstant ? Formula.Value : _interpreter.Evaluate([at.X, at.Y, at.Z, t, u]);

    public double At(in Site site, double u = 0) => At(site.PointIn(Axes.Most), site[Site.Time], u);

    public double At(ReadOnlySpan<double> inputs) => _interpreter.Evaluate(inputs);

    public void Evaluate(InputReader read, int first, Span<double> values) =>
        _interpreter.Evaluate(read, first, values);

    private static int InputOf(Expr leaf) => leaf.Kind switch
    {
        Kind.X or Kind.Y or Kind.Z or Kind.T => leaf.Kind.Axis(),
        Kind.U => U,
        Kind.Coupling => ~(int)leaf.Tag!,
        Kind.Uniform => FirstArray + (int)leaf.Value,
        _ => FirstArray + (int)leaf.Tag!,
    };
}
