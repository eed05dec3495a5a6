namespace AdaptiveFd;

/// <summary>The arrays that every kernel knows by number.</summary>
internal static class Arrays
{
    public const int Values = 0, Result = 1, RowSum = 2, Defect = 3, History = 4;

    /// <summary>The first of the Jacobian's four arrays of weights at regular nodes.</summary>
    public const int Weights = 5;

    /// <summary>The first of the Jacobian's arrays of weights by row.</summary>
    public const int RowWeights = Weights + 4;

    /// <summary>The slots of a row: those of its star, and then those of its one-sided differences.</summary>
    public const int RowSlots = Star.Slots + NearestArms.Count;

    /// <summary>
    /// The outward slope of a row is <c>source − leak·u</c>. These are the arrays across x, and the next those across y.
    /// </summary>
    public const int FluxSource = RowWeights + RowSlots, FluxRobin = FluxSource + 2;

    public const int FirstInput = FluxRobin + 2;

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
    /// <summary>The step over which data that is rough in time is averaged. By default there is none.</summary>
    public TimeWindow Window { get; init; }

    /// <summary>The explicit steps, of which this is one, over which data that moves is averaged as a whole.</summary>
    public Interval? Stretch { get; init; }

    /// <summary>When the arrays of data that changes with time are taken.</summary>
    public (double Time, TimeWindow Window) OfArrays => Stretch is { } span ? (span.Low, new TimeWindow(span)) : (Time, Window);

    /// <summary>The number of the symbols, after which a kernel's scalars read their means.</summary>
    public const int Symbols = 5;
    public static readonly Expr HxSymbol = Symbol(0), HySymbol = Symbol(1);
    public static readonly Expr StepSymbol = Symbol(2), ShiftSymbol = Symbol(3), TieSymbol = Symbol(4);

    public double Evaluate(PointFormula formula, double hx, double hy, ReadOnlySpan<double> means)
    {
        Span<double> inputs = stackalloc double[PointFormula.FirstArray + Symbols + means.Length];
        ((ReadOnlySpan<double>)[0, 0, Time, 0, hx, hy, Step, Shift, Tie]).CopyTo(inputs);
        means.CopyTo(inputs[^means.Length..]);
        return formula.At(inputs);
    }

    private static Expr Symbol(int number) => new(Kind.Uniform, default, [], number);
}

/// <summary>What an input of a kernel holds.</summary>
internal enum Quantity
{
    /// <summary>By node: the formula.</summary>
    Data,

    /// <summary>By node: the formula, which is a <see cref="Means"/> node.</summary>
    Mean,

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

    /// <summary>By row: the mean of the formula along each of the nearest arms.</summary>
    Speeds,

    /// <summary>By row: 1 where the flux condition is on φ(u), not on u.</summary>
    Potential,

    /// <summary>By row: its <see cref="AddedMass"/>.</summary>
    InverseMass,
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
        Quantity.Speeds => NearestArms.Count,
        _ => 1,
    };
}

/// <summary>Numbers the inputs of a scheme, as its kernels ask for them.</summary>
/// <param name="timeInKernel">Whether kernels compute the data that changes with time, from the parts of it that do not.</param>
internal sealed class Inputs(bool timeInKernel)
{
    private readonly Dictionary<(Quantity, Fingerprint, Kind), Input> _known = [];
    private readonly List<Input> _owners = [];

    /// <summary>The speed of a travel time where there are no walls, if it has any.</summary>
    public double? OpenSpeed { get; init; }

    /// <summary>The space and time in which the data is used.</summary>
    public SiteBox Extent { get; init; }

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
        node => node.Kind == Kind.U
            || (node.Has(Uses.Position) && (node.Kind.IsMean() || (IsData(node) && !node.Has(Uses.Mean)))),
        node => node.Kind != Kind.U ? Arrays.AtNode(Of(node.Kind.IsMean() ? Quantity.Mean : Quantity.Data, node), slot)
            : slot == Tape.Centre ? node : node + Differences.Gap(slot));
}
