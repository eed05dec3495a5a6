namespace AdaptiveFd;

/// <summary>
/// The shape of a node's stencil: two or three pairs of opposite arms, in steps of the node's level.
/// </summary>
/// <remarks>
/// A node that is not hanging has the nearest equidistant pair in x (slots 0 and 1) and in y (slots 2 and 3). A hanging
/// node has the I-shaped stencil: the pair along its edge, and two diagonal pairs that end at coarse nodes. With D the
/// second difference over a pair, the second derivative across the edge is <c>(mean of the diagonal D − D along) / Δ²</c>.
/// Directions are numbered like the first four slots: east, west, north, south.
/// </remarks>
internal readonly struct Star
{
    public const int Slots = 6;

    private readonly byte _fine, _sides;
    private readonly int _stepX, _stepY;

    /// <param name="fine">A bit per direction in which the next node is one step away.</param>
    /// <param name="sides">A bit per direction in which the box ends.</param>
    /// <param name="odd">Whether the next coarser lattice lacks the node.</param>
    /// <param name="wideX">The steps in x of a diagonal arm across a vertical edge.</param>
    /// <param name="wideY">The steps in y of a diagonal arm across a horizontal edge.</param>
    /// <param name="surrounded">Whether the node touches no coarser cell.</param>
    public Star(int fine, int sides, bool odd, int wideX, int wideY, bool surrounded)
    {
        (_fine, _sides, IsSurrounded) = ((byte)fine, (byte)sides, surrounded);
        bool nearX = ((fine | sides) & 3) == 3, nearY = ((fine | sides) & 12) == 12;
        Across = !odd || (nearX && nearY) ? -1 : nearY ? 0 : 1;
        (_stepX, _stepY) = (nearX ? 1 : odd ? wideX : 2, nearY ? 1 : odd ? wideY : 2);
    }

    /// <summary>Whether the node touches no coarser cell.</summary>
    public bool IsSurrounded { get; }

    /// <summary>For a hanging node, the axis that crosses its edge. Otherwise −1.</summary>
    public int Across { get; }

    public bool IsHanging => Across >= 0;

    public bool OnSide => _sides != 0;

    public int Arms => IsHanging ? 6 : 4;

    /// <summary>The steps that the arms take along an axis.</summary>
    public int Step(int axis) => axis == 0 ? _stepX : _stepY;

    public bool IsFine(int direction) => ((_fine >> direction) & 1) == 1;

    /// <summary>Whether the node lies on the side of the box in this direction.</summary>
    public bool EndsAt(int direction) => ((_sides >> direction) & 1) == 1;

    /// <summary>The axis whose second difference a slot serves first. The third pair crosses the edge.</summary>
    public int AxisOf(int slot) => slot < 4 ? slot / 2 : Across;

    /// <summary>The arm in a slot. Even slots point toward growing x or y.</summary>
    [MethodImpl(AggressiveInlining)]
    public (int I, int J) Arm(int slot)
    {
        int sign = 1 - (2 * (slot & 1)), axis = AxisOf(slot), skew = axis != Across ? 0 : slot < 4 ? sign : -sign;
        return axis == 0 ? (sign * _stepX, skew) : (skew, sign * _stepY);
    }

    /// <summary>
    /// The arm of a one-sided first difference: to the nearest node, or across a big cell to one of its two far corners.
    /// </summary>
    public (int I, int J) NearestArm(int direction, int corner)
    {
        int reach = (1 - (2 * (direction & 1))) * (IsFine(direction) ? 1 : 2), skew = Spans(direction) ? 1 - (2 * corner) : 0;
        return direction < 2 ? (reach, skew) : (skew, reach);
    }

    /// <summary>Whether the first difference in a direction crosses a big cell.</summary>
    public bool Spans(int direction) => IsHanging && !IsFine(direction);
}
