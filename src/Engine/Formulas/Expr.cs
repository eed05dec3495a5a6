namespace AdaptiveFd;

/// <summary>
/// An immutable formula of position, time, the unknown <c>u</c> and its derivatives. Build one from the members of
/// <see cref="Formula"/> and the C# operators, or read one with <see cref="Parse"/>.
/// </summary>
public sealed partial class Expr
{
    internal Expr(Kind kind, Op op, Expr[] args, double value = 0, object? tag = null, string? label = null)
    {
        Kind = kind;
        Op = op;
        Args = args;
        Value = value;
        Tag = tag;
        Label = label;
        Uses = IsDeferred ? Uses.Parameter : (tag as Term)?.Order ?? kind.Dependence();
        Fingerprint id = Fingerprint.Of(((ulong)kind << 8) | (byte)op).With(value + 0.0);
        id = tag switch
        {
            string name => id.With(name),
            DataField field => id.With(field.Id),
            Term term => id.With(term.Name),
            int array => id.With((ulong)array),
            _ => id,
        };
        Size = 1;
        foreach (Expr arg in args)
        {
            Uses |= arg.Uses;
            Size = Math.Min(int.MaxValue / 4, Size + arg.Size);
            id = id.With(arg.Id);
        }

        Id = id;
    }

    internal Kind Kind { get; }

    internal Op Op { get; }

    internal Expr[] Args { get; }

    /// <summary>The number of a constant, or the slot of a load.</summary>
    internal double Value { get; }

    /// <summary>The name of a parameter, the data of a field, or the array of a load.</summary>
    internal object? Tag { get; }

    /// <summary>
    /// The name that the user defined this formula under. It appears in messages, and has no other effect.
    /// </summary>
    internal string? Label { get; }

    internal Uses Uses { get; }

    /// <summary>Equal for formulas of the same structure, and for no others.</summary>
    internal Fingerprint Id { get; }

    /// <summary>The number of nodes, with shared parts counted at each use.</summary>
    internal int Size { get; }

    internal bool IsConstant => Kind == Kind.Constant;

    /// <summary>Whether this is a derivative of data, which binding works out.</summary>
    internal bool IsDeferred =>
        Kind.IsTerm() && Kind is not (Kind.Grad or Kind.Dn or Kind.Hessian)
        && !Array.Exists(Args, arg => arg.Has(Uses.U));

    /// <summary>A constant.</summary>
    public static implicit operator Expr(double value) => new(Kind.Constant, default, [], value);

    /// <summary>The sum.</summary>
    public static Expr operator +(Expr a, Expr b) => Apply(Op.Add, a, b);

    /// <summary>The difference.</summary>
    public static Expr operator -(Expr a, Expr b) => Apply(Op.Subtract, a, b);

    /// <summary>The product.</summary>
    public static Expr operator *(Expr a, Expr b) => Apply(Op.Multiply, a, b);

    /// <summary>The quotient.</summary>
    public static Expr operator /(Expr a, Expr b) => Apply(Op.Divide, a, b);

    /// <summary>The negative.</summary>
    public static Expr operator -(Expr a) => Apply(Op.Negate, a);

    /// <summary>1 where the comparison holds, and 0 elsewhere.</summary>
    public static Expr operator <(Expr a, Expr b) => Apply(Op.Less, a, b);

    /// <summary>1 where the comparison holds, and 0 elsewhere.</summary>
    public static Expr operator >(Expr a, Expr b) => Apply(Op.Less, b, a);

    /// <summary>1 where the comparison holds, and 0 elsewhere.</summary>
    public static Expr operator <=(Expr a, Expr b) => Apply(Op.LessOrEqual, a, b);

    /// <summary>1 where the comparison holds, and 0 elsewhere.</summary>
    public static Expr operator >=(Expr a, Expr b) => Apply(Op.LessOrEqual, b, a);

    /// <summary>1 where neither side is 0, and 0 elsewhere.</summary>
    public static Expr operator &(Expr a, Expr b) => Apply(Op.And, a, b);

    /// <summary>1 where either side is not 0, and 0 elsewhere.</summary>
    public static Expr operator |(Expr a, Expr b) => Apply(Op.Or, a, b);

    /// <summary>1 where the operand is 0, and 0 elsewhere.</summary>
    public static Expr operator !(Expr a) => Apply(Op.Not, a);

    /// <summary>
    /// Reads a formula, or an equation <c>a = b</c> as <c>a - b</c>. For names of your own, use
    /// <see cref="Definitions"/>.
    /// </summary>
    /// <exception cref="FormulaException">The text is not a formula.</exception>
    public static Expr Parse(string text) => new Definitions().ParseEquation(text);

    /// <summary>The value of a formula that is free of <c>u</c>, at one point.</summary>
    /// <exception cref="ProblemException">The formula contains <c>u</c>.</exception>
    public double Evaluate(double x, double y, double t = 0) => Evaluate(new Point(x, y), t);

    /// <summary>The value of a formula that is free of <c>u</c>, at a point of any dimension.</summary>
    /// <exception cref="ProblemException">
    /// The formula contains <c>u</c>, or a coordinate that the point lacks.
    /// </exception>
    public double Evaluate(Point at, double t = 0)
    {
        var coordinates = new Coordinates(at.Dimension);
        Expr bound = coordinates.Require(this.Bind(null, coordinates), null);
        return new PointFormula(bound.RequireData("A formula that is evaluated without a solution")).At(at, t);
    }

    /// <summary>The number that this formula is, or null if it depends on position, time or <c>u</c>.</summary>
    public double? AsNumber() => this.Bind() is { IsConstant: true } constant ? constant.Value : null;

    /// <summary>The formula as text, which <see cref="Parse"/> reads back.</summary>
    public override string ToString() => FormulaPrinter.Print(this);

    internal bool Has(Uses uses) => (Uses & uses) != 0;

    internal bool IsNumber(double value) => IsConstant && Value == value;

    internal bool Is(Op op) => Kind == Kind.Apply && Op == op;

    internal Expr Named(string? label) => new(Kind, Op, Args, Value, Tag, label);
}
