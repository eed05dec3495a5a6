namespace AdaptiveFd;

/// <summary>
/// The slots that the nodes of a problem have. An irregular node has those of its <see cref="NodeStencil"/>, and then
/// those of its one-sided differences. The kernels read every slot, so there are no more than some node may need.
/// </summary>
internal sealed class SlotLayout
{
    /// <summary>A limit on <see cref="Total"/>.</summary>
    public const int Most = 96;

    /// <param name="dimension">The number of axes.</param>
    /// <param name="isPlain">Whether the grid is uniform, and no curve cuts it.</param>
    /// <param name="isOneSided">Whether the equation has first derivatives.</param>
    /// <param name="wide">The links beyond the axes, if the equation needs any.</param>
    public SlotLayout(int dimension, bool isPlain, bool isOneSided, WideStencils? wide = null)
    {
        Dimension = dimension;
        IsPlain = isPlain;
        Wide = wide;
        Regular = wide is null
            ? Stencil.Axial(dimension)
            : new Stencil([.. wide.Directions.SelectMany(step => new[] { step, -step })]);
        (Paired, int perDirection) = isPlain ? (Directions, 1) : NodeStencil.Largest(dimension);
        PerDirection = isOneSided ? perDirection : 0;
        if (Total > Most)
            throw new ProblemException("Too many branches of the equation have mixed derivatives.", "equation");
    }

    public int Dimension { get; }

    public bool IsPlain { get; }

    public int Directions => 2 * Dimension;

    public Stencil Regular { get; }

    /// <summary>The slots of second and central differences.</summary>
    public int Paired { get; }

    /// <summary>The slots of the one-sided difference in each direction.</summary>
    public int PerDirection { get; }

    public int OneSided => Directions * PerDirection;

    public WideStencils? Wide { get; }

    /// <summary>The first of the wide slots. Those before it have cut fractions.</summary>
    public int FirstWide => Paired + OneSided;

    public int Total => FirstWide + (Wide?.Slots ?? 0);

    public int NearestSlot(int direction, int number = 0) => Paired + (direction * PerDirection) + number;
}
