namespace AdaptiveFd;

/// <summary>
/// The links beyond the axes that the terms of an equation need. Regular nodes share one set of directions. Irregular
/// ones have slots for each tensor, and then for the two arms of each direction of the Hessian.
/// </summary>
internal sealed class WideStencils
{
    // The samples along an axis, and the share of them at which a direction must be used for regular nodes to have it.
    private const int Across = 16, MostDirections = 14;
    private const double Common = 0.03;

    // The cells across from which the eigenvalues get their third and their fourth ring of directions.
    private const double ThirdRing = 100, FourthRing = 400;

    /// <param name="model">The problem.</param>
    /// <param name="lattice">Its lattice.</param>
    /// <param name="uniformLevel">The level of every grid, if they are uniform.</param>
    public WideStencils(Model model, Lattice lattice, int? uniformLevel)
    {
        List<Expr> terms = model.Equation.Nodes(node => !node.Has(Uses.Curvature));
        Tensors = [.. terms.Where(term => term.Kind == Kind.Tensor)
            .Select(term => new TensorField(term, lattice, model.TimeRange))];
        double across = uniformLevel is int level ? lattice.CellsAcross(level) : ThirdRing;
        Radius = terms.Select(term => term.Tag switch
        {
            Eigenvalue { IsClosed: false } => across < ThirdRing ? 2 : across < FourthRing ? 3 : 4,
            Eigenvalue => 1,
            Determinant => 2,
            _ => 0,
        }).Max();
        OfHessian = Radius == 0 ? [] : HessianTerm.Directions(Radius);
        SlotsPerArm = uniformLevel is null ? 2 : 1;
        Directions =
        [
            .. Enumerable.Range(0, lattice.Dimension).Select(axis => MultiIndex.Along(axis, 1)).Union(OfHessian)
                .Union(Tensors.SelectMany(tensor => Usual(tensor, lattice)).Take(MostDirections)),
        ];
    }

    public TensorField[] Tensors { get; }

    /// <summary>The most steps of a direction of the Hessian.</summary>
    public int Radius { get; }

    public MultiIndex[] OfHessian { get; }

    /// <summary>An arm that ends within a coarser cell reads the mean of two nodes.</summary>
    public int SlotsPerArm { get; }

    /// <summary>Those of the regular nodes, of which the first are the axes.</summary>
    public MultiIndex[] Directions { get; }

    public int HessianSlots => 2 * SlotsPerArm * OfHessian.Length;

    public int Slots => FirstOf(null) + HessianSlots;

    public TensorField FieldOf(Expr term) => Array.Find(Tensors, tensor => tensor.Term.Id == term.Id)!;

    /// <summary>The first of the wide slots of a tensor, or else of the Hessian.</summary>
    public int FirstOf(TensorField? tensor) => Tensors.TakeWhile(other => other != tensor).Sum(other => other.Slots);

    // A flux form has every direction that is seen, since its links must be the same from both ends.
    private static IEnumerable<MultiIndex> Usual(TensorField tensor, Lattice lattice)
    {
        Spoke[][] samples = [.. lattice.Box.Centres(tensor.IsConstant ? 1 : Across)
            .SelectMany(at => tensor.Times.Select(time => tensor.SpokesAt(at, time, 0)))];
        return samples.SelectMany(spokes => spokes).Where(spoke => spoke.Weight > 0).CountBy(spoke => spoke.Step)
            .Where(used => tensor.IsFlux || used.Value > Common * samples.Length)
            .OrderByDescending(used => used.Value).Select(used => used.Key);
    }
}
