namespace AdaptiveFd;

/// <summary>A neighbour in a stencil.</summary>
/// <param name="Index">
/// Its node, or the point at which a curve cuts the link to it. If it is missing, the centre.
/// </param>
/// <param name="CutFraction">The share of the whole link that leads to it. That is 0 if it is missing.</param>
internal readonly record struct Neighbour(int Index, double CutFraction)
{
    public bool IsMissing => CutFraction == 0;
}

/// <summary>An unknown node that is in no run: one at a change of level, on a side, or near a curve.</summary>
internal struct IrregularNode
{
    public int Node, Level;
    public MultiIndex Place;
    public NodeStencil Stencil;

    /// <summary>The set of directions in which a side of the box gives the slope.</summary>
    public int FluxSides;

    /// <summary>
    /// By direction, the weight of the outward slope where a curve gives the one-sided difference. Else 0.
    /// </summary>
    public double[]? Secants;

    /// <summary>Its cell, if a curve with a flux condition cuts it.</summary>
    public CutCell? Cut;

    /// <summary>By wide slot, the link in steps of its level. It is 0 for a slot that is not used.</summary>
    public Point[]? WideLinks;

    // Nearly all links are whole or missing, so only a node with a cut one takes room for the fractions.
    private long _present;
    private double[]? _fractions;

    /// <summary>The node with an outlet wherever the box or a curve leaves it without a link along an axis.</summary>
    public readonly IrregularNode Opened()
    {
        IrregularNode open = this;
        for (int direction = 0; direction < 2 * Stencil.Dimension && Cut is null; direction++)
            open.FluxSides |= CutFraction(direction) == 0 ? 1 << direction : 0;
        return open;
    }

    public readonly bool HasFlux(int direction) => direction < 2 * Axes.Most && FluxSides.Has(direction);

    public readonly bool HasFluxAlong(int axis) => HasFlux(2 * axis) || HasFlux((2 * axis) + 1);

    [MethodImpl(AggressiveInlining)]
    public readonly double CutFraction(int slot) => ((_present >> slot) & 1) == 0 ? 0 : _fractions?[slot] ?? 1;

    [MethodImpl(AggressiveInlining)]
    public void SetCutFraction(int slot, double fraction, int slots)
    {
        _present = (_present & ~(1L << slot)) | (fraction == 0 ? 0 : 1L << slot);
        if (_fractions is null && fraction is not (0 or 1))
            Array.Fill(_fractions = new double[slots], 1);
        _fractions?[slot] = fraction;
    }
}
