namespace AdaptiveFd;

/// <summary>
/// The nodes around a lattice point, and which of them a wall hides from the nearest one in the domain. A node is
/// hidden if every shortest path to it along the axes meets a node outside.
/// </summary>
internal readonly ref struct FitWindow
{
    public const int Size = Side * Side * Side;

    private const int Radius = 3, Side = (2 * Radius) + 1;

    // By dimension. In space a ball holds nodes enough, and a third as many as the cube around it.
    private static readonly MultiIndex[][] AllSteps =
    [
        [], MultiIndex.Within(Radius, 1), MultiIndex.Within(Radius, 2),
        Array.FindAll(MultiIndex.Within(Radius, 3), step => step.LengthSquared <= 11),
    ];

    private readonly Span<(int Node, Sight Sight)> _points;
    private readonly int _dimension;
    private readonly MultiIndex _eye;

    /// <param name="mesh">The mesh.</param>
    /// <param name="level">The level of the lattice.</param>
    /// <param name="at">The point.</param>
    /// <param name="room">Cleared room for <see cref="Size"/> points.</param>
    [MethodImpl(AggressiveOptimization)]
    public FitWindow(Mesh mesh, int level, MultiIndex at, Span<(int Node, Sight Sight)> room)
    {
        _dimension = mesh.Dimension;
        _points = room;
        int nearest = int.MaxValue;
        foreach (MultiIndex step in Steps)
        {
            int node = mesh.Grid.IndexOf(level, at + step);
            bool isOutside = node >= 0 && mesh.Roles[node] == Role.Outside;
            PointAt(step) = isOutside ? (-1, Sight.Hidden) : (node, Sight.Undecided);
            if (node >= 0 && !isOutside && step.LengthSquared < nearest)
                (nearest, _eye) = (step.LengthSquared, step);
        }

        PointAt(_eye).Sight = Sight.Seen;
    }

    internal enum Sight : byte
    {
        Hidden,
        Undecided,
        Seen,
    }

    public MultiIndex[] Steps => AllSteps[_dimension];

    /// <summary>The node of the domain at a step, or −1.</summary>
    public int NodeAt(MultiIndex step) => PointAt(step).Node;

    [MethodImpl(AggressiveOptimization)]
    public bool IsHidden(MultiIndex step)
    {
        ref Sight sight = ref PointAt(step).Sight;
        if (sight == Sight.Undecided)
        {
            sight = Sight.Hidden;
            for (int axis = 0; axis < _dimension && sight == Sight.Hidden; axis++)
            {
                int back = Math.Sign(_eye[axis] - step[axis]);
                if (back != 0 && !IsHidden(step + MultiIndex.Along(axis, back)))
                    sight = Sight.Seen;
            }
        }

        return sight == Sight.Hidden;
    }

    [MethodImpl(AggressiveInlining)]
    private ref (int Node, Sight Sight) PointAt(MultiIndex step) =>
        ref _points[step.I + Radius + (Side * (step.J + Radius + (Side * (step.K + Radius))))];
}
