namespace AdaptiveFd;

/// <summary>The arrays that every kernel knows by number.</summary>
internal static class Arrays
{
    public const int Values = 0, Result = 1, Sink = 2, Defect = 3, History = 4;

    /// <summary>The first of the Jacobian's four arrays of weights at regular nodes.</summary>
    public const int Weights = 5;

    /// <summary>The first of the Jacobian's arrays of weights by row.</summary>
    public const int RowWeights = Weights + 4;

    /// <summary>The slots of a row: those of its star, and then those of its one-sided differences.</summary>
    public const int RowSlots = Star.Slots + NearestArms.Count;

    /// <summary>
    /// The outward slope of a row is <c>source − leak·u</c>. These are the arrays across x, and the next those across y.
    /// </summary>
    public const int FluxSource = RowWeights + RowSlots, FluxLeak = FluxSource + 2;

    public const int FirstInput = FluxLeak + 2;

    public static Expr AtNode(int array, int slot = Tape.Centre) => new(Kind.Node, default, [], slot, array);

    public static Expr AtRow(int array) => new(Kind.Row, default, [], 0, array);
}

/// <summary>The numbers that are the same over a sweep.</summary>
/// <param name="Time">The time.</param>
/// <param name="Step">The time step. In an implicit step, dt(u) is <c>(u − history)/step</c>.</param>
/// <param name="Shift">What is taken off the equation of a problem whose solution is fixed only up to a constant.</param>
/// <param name="Tie">The difference in u within which two branches are tied.</param>
internal readonly record struct Uniforms(double Time = 0, double Step = 1, double Shift = 0, double Tie = 0)
{
    public static readonly Expr HxSymbol = Symbol(0), HySymbol = Symbol(1);
    public static readonly Expr StepSymbol = Symbol(2), ShiftSymbol = Symbol(3), TieSymbol = Symbol(4);

    public double Evaluate(PointFormula formula, double hx, double hy) => formula.At([0, 0, Time, 0, hx, hy, Step, Shift, Tie]);

    private static Expr Symbol(int number) => new(Kind.Uniform, default, [], number);
}

/// <summary>What an input of a kernel holds.</summary>
internal enum Quantity
{
    /// <summary>By node: the formula.</summary>
    Data,

    /// <summary>By node: the formula, or its <see cref="CellMean"/> where it jumps.</summary>
    Source,

    /// <summary>By node: the harmonic mean of the formula along the link to the east, and along that to the north.</summary>
    Links,

    /// <summary>By row: <see cref="RowWeights.Second"/>, times the mean of the formula along each arm.</summary>
    Second,

    /// <summary>By row: <see cref="RowWeights.Oblique"/>.</summary>
    Oblique,

    /// <summary>By row: <see cref="RowWeights.Central"/> in x, and then in y.</summary>
    Central,

    /// <summary>
    /// By row: the weights of the nearest arms, and then per direction that of the outward slope, and 1 on a free side.
    /// </summary>
    OneSided,

    /// <summary>By row: 1 where the flux condition is on φ(u), not on u.</summary>
    Potential,

    /// <summary>By row: its <see cref="AdaptiveFd.Pace"/>.</summary>
    Pace,
}

/// <summary>Arrays that are computed together, once per grid or once per time.</summary>
internal sealed record Input(Quantity Quantity, Expr Formula, Kind Term, int First)
{
    public int Count => Quantity switch
    {
        Quantity.Links => 2,
        Quantity.Second => Star.Slots + 2,
        Quantity.Oblique => 6,
        Quantity.Central => 2 * (Star.Slots + 1),
        Quantity.OneSided => NearestArms.Count + 8,
        _ => 1,
    };
}

/// <summary>Numbers the inputs of a scheme, as its kernels ask for them.</summary>
/// <param name="timeInKernel">Whether kernels compute the data that changes with time, from the parts of it that do not.</param>
internal sealed class Inputs(bool timeInKernel)
{
    private readonly Dictionary<(Quantity, Fingerprint, Kind), Input> _known = [];
    private readonly List<Input> _owners = [];

    public int Count => Arrays.FirstInput + _owners.Count;

    public bool IsData(Expr formula) => !formula.Has(Uses.U | Uses.Uniform | Uses.Array | (timeInKernel ? Uses.Time : 0));

    /// <summary>The number of the first array of an input.</summary>
    public int Of(Quantity quantity, Expr? formula = null, Kind term = default)
    {
        formula ??= Expr.One;
        if (!_known.TryGetValue((quantity, formula.Id, term), out Input? input))
        {
            _known[(quantity, formula.Id, term)] = input = new Input(quantity, formula, term, Count);
            _owners.AddRange(Enumerable.Repeat(input, input.Count));
        }

        return input.First;
    }

    public Input? Owner(int array) => array < Arrays.FirstInput ? null : _owners[array - Arrays.FirstInput];

    /// <summary>A formula without derivatives, at a slot of the stencil: its data is loaded, and not computed.</summary>
    public Expr At(Expr formula, int slot = Tape.Centre) => formula.Replace(
        node => node.Kind == Kind.U || (node.Has(Uses.Position) && IsData(node)),
        node => node.Kind != Kind.U ? Arrays.AtNode(Of(Quantity.Data, node), slot)
            : slot == Tape.Centre ? node : node + Differences.Gap(slot));
}
