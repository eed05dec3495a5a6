namespace AdaptiveFd;

/// <summary>
/// A leaf of the grid. The named corners are those at its least z. On a line, north and south are the same.
/// </summary>
/// <param name="Box">Its extent.</param>
/// <param name="Level">Its level.</param>
/// <param name="SouthWest">The number of the node at that corner, or −1 if the corner is outside the domain.</param>
/// <param name="SouthEast">Likewise.</param>
/// <param name="NorthEast">Likewise.</param>
/// <param name="NorthWest">Likewise.</param>
public readonly record struct Cell(Box Box, int Level, int SouthWest, int SouthEast, int NorthEast, int NorthWest)
{
    private readonly (int, int, int, int) _front;

    internal Cell(Box box, int level, ReadOnlySpan<int> nodes)
        : this(box, level, nodes[0], nodes[1], nodes[3 % nodes.Length], nodes[2 % nodes.Length]) =>
        _front = nodes.Length > 4 ? (nodes[4], nodes[5], nodes[6], nodes[7]) : default;

    /// <summary>The node at a corner, or −1. Its number adds 1, 2 and 4 for the high ends of x, y and z.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The leaf has no such corner.</exception>
    public int Corner(int number) => (number >> Box.Dimension == 0 ? number : -1) switch
    {
        0 => SouthWest,
        1 => SouthEast,
        2 => NorthWest,
        3 => NorthEast,
        4 => _front.Item1,
        5 => _front.Item2,
        6 => _front.Item3,
        7 => _front.Item4,
        _ => throw new ArgumentOutOfRangeException(nameof(number)),
    };
}
