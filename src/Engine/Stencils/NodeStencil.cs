using System.Numerics;

namespace AdaptiveFd;

/// <summary>
/// The stencil of any node of a tree: which neighbours it has, in steps of its level, and their coefficients in a
/// second difference. Every scheme, multigrid and estimate takes them from here.
/// </summary>
/// <remarks>
/// The neighbours come in opposite pairs, and the first pairs belong to the axes. An axis is <i>wide</i> if the nearest
/// node on one side is missing, and its pair then lies two steps away. A node <i>hangs</i> if it has a wide axis and an
/// <i>odd</i> one, along which the next coarser lattice lacks it. Its wide axes then have a diagonal pair for each way
/// to go one step along all the odd axes, so that they end at coarse nodes. With D the undivided second difference over
/// a pair, the second derivative along a wide axis is
/// <c>(mean of its D − Σ D of the odd axes) / length²</c>.
/// In the plane that is the paper's I-shaped stencil. It is exact on cubics, and the scale padding makes the wide axes
/// so long that the odd ones keep a nonnegative weight.
/// </remarks>
internal readonly struct NodeStencil
{
    private readonly byte _dimension, _fine, _ends, _wide, _odd;
    private readonly MultiIndex _steps;

    /// <summary>The stencil of a corner of a level's cells, in the tree that is cut off at that level.</summary>
    [MethodImpl(AggressiveOptimization)]
    public NodeStencil(Grid grid, int level, MultiIndex at)
    {
        Lattice lattice = grid.Lattice;
        int dimension = lattice.Dimension;
        int odd = level == 0 ? 0 : at.OddAxes;
        int sides = lattice.SidesAt(level, at);
        for (int side = 0; sides >> side != 0; side++)
            _ends |= (byte)(sides.Has(side) && !lattice.Periodic.Has(Axes.Of(side)) ? 1 << Axes.Outward(side) : 0);

        // Cells come in families, so on both sides of an odd index the answer is the same.
        IsSurrounded = true;
        for (int below = 0; below < lattice.Corners; below++)
        {
            if ((below & odd) != 0)
                continue;
            int directions = Across(odd, 3) | Across(below, 2) | Across(~(odd | below) & (lattice.Corners - 1), 1);
            if ((directions & _ends) != 0)
                continue;
            if (grid.HasCell(level, lattice.WrapCell(level, at - MultiIndex.Corner(below))))
                _fine |= (byte)directions;
            else
                IsSurrounded = false;
        }

        for (int axis = 0; axis < dimension; axis++)
        {
            bool wide = (((_fine | _ends) >> (2 * axis)) & 3) != 3;
            _wide |= (byte)(wide ? 1 << axis : 0);
            _steps = _steps.With(axis, !wide ? 1 : odd == 0 ? 2 : 2 * lattice.Padding[axis]);
        }
        _dimension = (byte)dimension;
        _odd = (byte)(_wide == 0 ? 0 : odd);
    }

    /// <summary>Whether the node touches no coarser cell.</summary>
    public bool IsSurrounded { get; }

    public bool IsHanging => _odd != 0;

    public bool OnSide => _ends != 0;

    public int Dimension => _dimension;

    /// <summary>A number below <see cref="Patterns"/>. On one lattice, it tells all else.</summary>
    public int Pattern => _fine | (_ends << (2 * _dimension)) | (_odd << (4 * _dimension));

    public int Pairs => _dimension + (BitOperations.PopCount(_wide) * (Diagonals - 1));

    /// <summary>By axis, <see cref="Step"/>.</summary>
    public MultiIndex Steps => _steps;

    /// <summary>Two for each pair. The even one goes up its axis.</summary>
    public int Slots => 2 * Pairs;

    // The pairs of a wide axis.
    private int Diagonals => 1 << BitOperations.PopCount(_odd);

    public static int Patterns(int dimension) => 1 << (5 * dimension);

    /// <summary>The most slots that a node can have, and the most neighbours in one direction.</summary>
    public static (int Slots, int PerDirection) Largest(int dimension) =>
        (2 * (dimension + (1 << (dimension - 1)) - 1), 1 << (dimension - 1));

    /// <summary>The steps that the pairs of an axis take along it.</summary>
    public int Step(int axis) => _steps[axis];

    /// <summary>Whether the next node in a direction is one step away.</summary>
    public bool IsFine(int direction) => ((int)_fine).Has(direction);

    /// <summary>Whether the box ends at the node in a direction.</summary>
    public bool EndsAt(int direction) => direction < 2 * _dimension && ((int)_ends).Has(direction);

    /// <summary>Whether the pairs of an axis are diagonal.</summary>
    public bool IsDiagonal(int axis) => IsHanging && ((int)_wide).Has(axis);

    /// <summary>The axis that a pair belongs to.</summary>
    [MethodImpl(AggressiveInlining)]
    public int AxisOf(int pair)
    {
        if (pair < _dimension)
            return pair;
        int wide = _wide;
        for (int skipped = Diagonals - 1; skipped <= pair - _dimension; skipped += Diagonals - 1)
            wide &= wide - 1;
        return int.TrailingZeroCount(wide);
    }

    [MethodImpl(AggressiveInlining)]
    public MultiIndex Offset(int slot)
    {
        int pair = slot / 2, axis = AxisOf(pair);
        var offset = MultiIndex.Along(axis, Step(axis));
        if (IsDiagonal(axis))
            offset += Skew(pair < _dimension ? 0 : 1 + ((pair - _dimension) % (Diagonals - 1)));
        return Axes.Sign(slot) * offset;
    }

    /// <summary>
    /// The weight of a pair in a difference along an axis: 1 over their number if it is one of its own.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public double Share(int axis, int pair) => AxisOf(pair) != axis ? 0 : IsDiagonal(axis) ? 1.0 / Diagonals : 1;

    /// <summary>
    /// The coefficient of a pair's second difference in that along an axis. These are the hanging weights.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public double Coefficient(int axis, int pair) =>
        IsDiagonal(axis) && pair < _dimension && ((int)_odd).Has(pair) ? -1 : Share(axis, pair);

    /// <summary>
    /// The neighbours of the one-sided difference in a direction: the nearest node, or those across a big cell.
    /// </summary>
    public int NearestCount(int direction) => EndsAt(direction) ? 0 : IsFine(direction) ? 1 : Diagonals;

    public MultiIndex NearestOffset(int direction, int number) =>
        IsFine(direction) ? MultiIndex.Toward(direction) : (2 * MultiIndex.Toward(direction)) + Skew(number);

    // One step along each odd axis: down it if its bit of the number is set.
    private MultiIndex Skew(int number)
    {
        MultiIndex skew = default;
        for (int odd = _odd; odd != 0; odd &= odd - 1, number >>= 1)
            skew = skew.With(int.TrailingZeroCount(odd), Axes.Sign(number));
        return skew;
    }

    // The set of directions that has a pattern of two bits for each of a set of axes.
    [MethodImpl(AggressiveInlining)]
    private static int Across(int axes, int pattern) => ((axes & 1) | ((axes & 2) << 1) | ((axes & 4) << 2)) * pattern;
}
