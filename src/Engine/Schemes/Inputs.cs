namespace AdaptiveFd;

/// <summary>The arrays that every kernel knows by number.</summary>
internal static class Arrays
{
    public const int Values = 0, Result = 1, RowSum = 2, Defect = 3, History = 4, Scale = 5;

    /// <summary>The values one and two steps ago, for a step that conserves a function of u.</summary>
    public const int Earlier = 6, Earliest = 7;

    /// <summary>The first of the Jacobian's arrays of weights: at regular nodes, and by irregular node.</summary>
    public const int Weights = 8, IrregularWeights = Weights + SlotLayout.Most;

    /// <summary>
    /// The outward slope at an irregular node is <c>source − robin·u</c>. Each has an array for each axis.
    /// </summary>
    public const int FluxSource = IrregularWeights + SlotLayout.Most, FluxRobin = FluxSource + Axes.Most;

    public const int FirstInput = FluxRobin + Axes.Most;

    public static Expr AtNode(int array, int slot = Tape.Centre) => new(Kind.Node, default, [], slot, array);

    public static Expr AtIrregular(int array) => new(Kind.Irregular, default, [], 0, array);
}

/// <summary>What an input of a kernel holds.</summary>
internal enum Quantity
{
    /// <summary>By node: the formula.</summary>
    Data,

    /// <summary>By node: the formula, which is a <see cref="Means"/> node.</summary>
    Mean,

    /// <summary>By node: the harmonic mean of the formula along the link up each axis.</summary>
    Links,

    /// <summary>
    /// By irregular node: <see cref="DifferenceWeights.Second"/>, times the mean of the formula along each link.
    /// </summary>
    Second,

    /// <summary>By irregular node: <see cref="DifferenceWeights.Oblique"/>.</summary>
    Oblique,

    /// <summary>By irregular node: <see cref="DifferenceWeights.Central"/> along each axis.</summary>
    Central,

    /// <summary>
    /// By irregular node: the one-sided weights, and then per direction that of the outward slope, and 1 on a free
    /// side.
    /// </summary>
    OneSided,

    /// <summary>By irregular node: the mean of the formula along each one-sided link.</summary>
    Speeds,

    /// <summary>By irregular node: 1 where the flux condition is on φ(u), not on u.</summary>
    Potential,

    /// <summary>By irregular node: its <see cref="AddedMass"/>.</summary>
    InverseMass,

    /// <summary>By node: the formula at the middle of the link up each axis.</summary>
    LinkMiddles,

    /// <summary>By irregular node: the formula at the middle of each paired link, and then at each outlet.</summary>
    Middles,

    /// <summary>By irregular node: a component of each paired link, and then of the normal of each outlet.</summary>
    Displacements,

    /// <summary>By irregular node: how far beyond it each outlet lies.</summary>
    Distances,

    /// <summary>By irregular node: the weights of a divergence, in which every missing link is an outlet.</summary>
    Divergence,

    /// <summary>By node: the weight of each direction of the regular stencil in a tensor.</summary>
    Spokes,

    /// <summary>
    /// By irregular node: the weights of the wide slots of a tensor and its outlets, or of the Hessian.
    /// </summary>
    Wide,

    /// <summary>By node: the formula, which is a <see cref="AdaptiveFd.Coupling"/>.</summary>
    Coupling,

    /// <summary>By irregular node and axis: the derivative of the outward slope in a coupling.</summary>
    Gain,

    /// <summary>By direction and node: the <see cref="AdaptiveFd.SlopeFactors"/>.</summary>
    SlopeFactors,

    /// <summary>By node: the <see cref="AdaptiveFd.InterfaceDefects"/>.</summary>
    InterfaceDefects,

    /// <summary>Written by Newton's rows: their derivative in the formula, which loads a coupling.</summary>
    CouplingWeight,
}

/// <summary>Arrays that are computed together, once per grid or once per time.</summary>
internal sealed record Input(Quantity Quantity, Expr Formula, Kind Term, int First, int Count)
{
    public bool IsByNode => Quantity is Quantity.Data or Quantity.Mean or Quantity.Links or Quantity.LinkMiddles
        or Quantity.Spokes or Quantity.Coupling or Quantity.SlopeFactors or Quantity.InterfaceDefects
        || (Quantity == Quantity.CouplingWeight && Term != Kind.Irregular);
}

/// <summary>Numbers the inputs of a scheme, as its kernels ask for them.</summary>
/// <param name="layout">The slots of the nodes.</param>
/// <param name="timeInKernel">
/// Whether kernels compute the data that changes with time, from the parts of it that do not.
/// </param>
internal sealed class Inputs(SlotLayout layout, bool timeInKernel)
{
    private readonly Dictionary<(Quantity, Fingerprint, Kind), Input> _known = [];
    private readonly List<Input> _owners = [];

    /// <summary>The speed of a travel time where there are no walls, if it has any.</summary>
    public double? OpenSpeed { get; init; }

    /// <summary>The space and time in which the data is used.</summary>
    public SiteBox Extent { get; init; }

    /// <summary>Whether one-sided slopes have factors that raise their order.</summary>
    public bool CorrectsSlopes { get; init; }

    /// <summary>The jumps of the conductivity that are corrected for, or null.</summary>
    public Interfaces? Interfaces { get; init; }

    public SlotLayout Layout => layout;

    public int Count => Arrays.FirstInput + _owners.Count;

    public bool IsData(Expr formula) =>
        !formula.Has(Uses.U | Uses.Uniform | Uses.Array | (timeInKernel ? Uses.Time : 0));

    /// <summary>The number of the first array of an input.</summary>
    public int Of(Quantity quantity, Expr? formula = null, Kind term = default)
    {
        formula ??= Expr.One;
        if (!_known.TryGetValue((quantity, formula.Id, term), out Input? input))
        {
            _known[(quantity, formula.Id, term)] = input =
                new Input(quantity, formula, term, Count, ArraysOf(quantity, formula));
            _owners.AddRange(Enumerable.Repeat(input, input.Count));
        }

        return input.First;
    }

    public Input? Owner(int array) => array < Arrays.FirstInput ? null : _owners[array - Arrays.FirstInput];

    /// <summary>
    /// A formula without derivatives, at a slot of the stencil: its data is loaded, and not computed.
    /// </summary>
    public Expr At(Expr formula, int slot = Tape.Centre) => formula.Replace(
        node => node.Kind is Kind.U or Kind.Coupling || IsLoaded(node),
        node => node.Kind == Kind.Coupling ? Arrays.AtNode(Of(Quantity.Coupling, node), slot)
            : node.Kind != Kind.U ? Arrays.AtNode(Of(node.Kind.IsMean() ? Quantity.Mean : Quantity.Data, node), slot)
            : slot == Tape.Centre ? node : node + Differences.Gap(slot));

    /// <summary>Whether a part of a formula is data that kernels read from an array.</summary>
    public bool IsLoaded(Expr node) =>
        node.Has(Uses.Position) && (node.Kind.IsMean() || (IsData(node) && !node.Has(Uses.Mean)));

    /// <summary>The loads of couplings in a lowered formula, but for those of the past.</summary>
    public IEnumerable<Expr> CouplingsIn(Expr lowered) => !_owners.Exists(input => input.Quantity == Quantity.Coupling)
        ? []
        : lowered.Nodes(node => !node.Has(Uses.Array)).Where(node => node.Kind == Kind.Node
            && Owner((int)node.Tag!) is { Quantity: Quantity.Coupling } input
            && Coupling.Of(input.Formula).Axis != Coupling.History);

    private int ArraysOf(Quantity quantity, Expr formula) => quantity switch
    {
        Quantity.Links or Quantity.LinkMiddles or Quantity.Distances or Quantity.Gain => layout.Dimension,
        Quantity.Spokes => layout.Wide!.Directions.Length,
        Quantity.Wide when formula.IsConstant => layout.Wide!.HessianSlots,
        Quantity.Wide => layout.Wide!.FieldOf(formula).Slots + layout.Dimension,
        Quantity.Second or Quantity.Middles or Quantity.Displacements or Quantity.Divergence =>
            layout.Paired + layout.Dimension,
        Quantity.Oblique => layout.Directions + layout.Dimension,
        Quantity.Central => layout.Dimension * (layout.Paired + 1),
        Quantity.OneSided => layout.OneSided + (2 * layout.Directions),
        Quantity.Speeds => layout.OneSided,
        Quantity.SlopeFactors => layout.Directions,
        _ => 1,
    };
}
