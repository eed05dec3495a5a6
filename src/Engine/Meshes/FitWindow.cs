using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace AdaptiveFd;

/// <summary>
/// The nodes around a lattice point, and which of them a wall hides from the nearest one in the domain.
/// </summary>
internal readonly ref struct FitWindow
{
    public const int Size = Side * Side * Side;

    private const int Radius = 3, Side = (2 * Radius) + 1;

    // What a point holds in place of a node of the domain.
    private const int Absent = -1, Outside = -2;

    // By dimension. In space a ball holds nodes enough, and a third as many as the cube around it.
    private static readonly MultiIndex[][] AllSteps =
    [
        [], MultiIndex.Within(Radius, 1), MultiIndex.Within(Radius, 2),
        Array.FindAll(MultiIndex.Within(Radius, 3), step => step.LengthSquared <= 11),
    ];

    private readonly Span<int> _nodes;
    private readonly int _dimension;
    private readonly MultiIndex _eye;

    /// <param name="mesh">The mesh.</param>
    /// <param name="level">The level of the lattice.</param>
    /// <param name="at">The point.</param>
    /// <param name="room">Room for <see cref="Size"/> numbers.</param>
    [MethodImpl(AggressiveOptimization)]
    public FitWindow(Mesh mesh, int level, MultiIndex at, Span<int> room)
    {
        _dimension = mesh.Dimension;
        _nodes = room;
        _nodes.Fill(Absent);
        int nearest = int.MaxValue;
        foreach (MultiIndex step in Steps)
        {
            int node = mesh.Grid.IndexOf(level, at + step);
            node = node < 0 ? Absent : mesh.Roles[node] == Role.Outside ? Outside : node;
            _nodes[PlaceOf(step)] = node;
            if (node >= 0 && step.LengthSquared < nearest)
                (nearest, _eye) = (step.LengthSquared, step);
        }
    }

    public MultiIndex[] Steps => AllSteps[_dimension];

    /// <summary>The node of the domain at a step, or a negative number.</summary>
    public int NodeAt(MultiIndex step) => _nodes[PlaceOf(step)];

    /// <summary>Whether the line of sight to a step crosses a plane of the lattice among nodes outside.</summary>
    [MethodImpl(AggressiveOptimization)]
    public bool IsHidden(MultiIndex step)
    {
        MultiIndex way = step - _eye;
        for (int axis = 0; axis < _dimension; axis++)
        {
            int planes = Math.Abs(way[axis]);
            for (int plane = 1; plane < planes; plane++)
            {
                // Measured from the window's corner, so that the division rounds down.
                MultiIndex crossing = (planes * (_eye + MultiIndex.All(Radius, 3))) + (plane * way);
                if (IsClosed(crossing, planes))
                    return true;
            }
        }

        return false;
    }

    private static int PlaceOf(MultiIndex step) =>
        step.I + Radius + (Side * (step.J + Radius + (Side * (step.K + Radius))));

    // Whether the points around a fractional one hold a node outside, and none of the domain.
    [MethodImpl(AggressiveInlining)]
    private bool IsClosed(MultiIndex numerator, int denominator)
    {
        (int i, int restOfI) = Math.DivRem(numerator.I, denominator);
        (int j, int restOfJ) = Math.DivRem(numerator.J, denominator);
        (int k, int restOfK) = Math.DivRem(numerator.K, denominator);
        int between = Math.Sign(restOfI) | (Math.Sign(restOfJ) << 1) | (Math.Sign(restOfK) << 2);
        MultiIndex low = new MultiIndex(i, j, k) - MultiIndex.All(Radius, 3);
        bool closed = false;
        for (int corner = 0; corner <= between; corner++)
        {
            int node = (corner & ~between) == 0 ? NodeAt(low + MultiIndex.Corner(corner)) : Absent;
            if (node >= 0)
                return false;
            closed |= node == Outside;
        }

        return closed;
    }
}
