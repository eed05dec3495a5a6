namespace AdaptiveFd;

/// <summary>What a node is to the equation.</summary>
internal enum Role : byte
{
    /// <summary>In the domain, with an equation.</summary>
    Unknown,

    /// <summary>In the domain, with a given value.</summary>
    Fixed,

    /// <summary>Outside the domain, but its cell reaches in across a flux curve, so it has an equation.</summary>
    Beyond,

    Outside,
}

/// <summary>An arm of a stencil.</summary>
/// <param name="End">The node or the boundary point at its end. For a missing arm, the node that it starts from.</param>
/// <param name="Reach">Its length, as a share of the full arm: less than 1 where a curve cuts it, and 0 if it is missing.</param>
internal readonly record struct Arm(int End, double Reach);

/// <summary>
/// The arms of a <see cref="Star"/>. Nearly all are whole or missing, so only a cut one takes room for its reach.
/// </summary>
internal struct StarArms
{
    private Ends _ends;
    private int _missing;
    private double[]? _cut;

    public Arm this[int slot]
    {
        [MethodImpl(AggressiveInlining)]
        readonly get => new(_ends[slot], ((_missing >> slot) & 1) == 1 ? 0 : _cut is null ? 1 : _cut[slot]);

        [MethodImpl(AggressiveInlining)]
        set
        {
            (_ends[slot], _missing) = (value.End, (_missing & ~(1 << slot)) | (value.Reach == 0 ? 1 << slot : 0));
            if (_cut is not null || value.Reach is not (0 or 1))
                (_cut ??= [1, 1, 1, 1, 1, 1])[slot] = value.Reach;
        }
    }

    [InlineArray(Star.Slots)]
    private struct Ends
    {
        private int _first;
    }
}

/// <summary>
/// The arms of the one-sided differences: two per direction, of which the second is there only across a big cell.
/// </summary>
[InlineArray(Count)]
internal struct NearestArms
{
    public const int Count = 8;

    private Arm _first;
}

/// <summary>An unknown node that is in no run: one at a change of level, on a side, or near a curve.</summary>
internal struct Row
{
    public int Node, Level, I, J;
    public Star Star;
    public StarArms Arms;

    /// <summary>A bit per direction in which a side of the box gives the slope.</summary>
    public byte FluxSides;

    /// <summary>
    /// By direction, the weight of the outward slope where a curve gives it; see <see cref="Deflection"/>. Else 0.
    /// </summary>
    public double[]? Secants;

    /// <summary>Its cell, if a flux curve cuts it.</summary>
    public CutCell? Cut;

    public readonly bool HasFlux(int direction) => ((FluxSides >> direction) & 1) == 1;
}

/// <summary>A point at which a flux condition is evaluated for a row.</summary>
/// <param name="Row">The row.</param>
/// <param name="Boundary">The side or the curve.</param>
/// <param name="At">The point.</param>
/// <param name="ShareX">Its share in the row's mean slope across x.</param>
/// <param name="ShareY">Its share in the row's mean slope across y.</param>
/// <param name="Distance">How far the boundary lies beyond the node, along the normal.</param>
internal readonly record struct Face(int Row, int Boundary, Point At, double ShareX, double ShareY, double Distance);

/// <summary>An entry of the solution that is given: a node, or a point where a curve cuts an arm.</summary>
/// <param name="Index">Its place in the solution.</param>
/// <param name="At">Where its value is evaluated.</param>
/// <param name="Source">The boundary that gives the value. Pins are numbered after the boundaries.</param>
/// <param name="OtherSource">At a corner, the second boundary. Otherwise the same again.</param>
internal readonly record struct Given(int Index, Point At, int Source, int OtherSource);
