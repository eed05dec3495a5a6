namespace AdaptiveFd;

/// <summary>
/// A complete binary tree of bounding boxes over pieces, triangles or edges, whose order follows their places. Node k
/// has the children 2k and 2k + 1, and a leaf holds consecutive pieces.
/// </summary>
internal sealed class BoxTree
{
    /// <summary>Room for the nodes that wait during a search, which are at most one for each level.</summary>
    public const int StackSize = 32;

    private readonly int[] _starts;
    private readonly Box[] _boxes;

    /// <param name="starts">The first piece of each of a power of two of leaves, and then the number of pieces.</param>
    /// <param name="boxOf">The box of a piece.</param>
    public BoxTree(int[] starts, Func<int, Box> boxOf)
    {
        _starts = starts;
        _boxes = Gather(boxOf, PointTree.Extent([]), (a, b) => new Box(
            Math.Min(a.Left, b.Left), Math.Max(a.Right, b.Right), Math.Min(a.Bottom, b.Bottom),
            Math.Max(a.Top, b.Top)));
    }

    public Box this[int node] => _boxes[node];

    private int Leaves => _starts.Length - 1;

    public static bool Meet(Box a, Box b) =>
        a.Left <= b.Right && b.Left <= a.Right && a.Bottom <= b.Top && b.Bottom <= a.Top;

    public bool IsLeaf(int node) => node >= Leaves;

    public (int First, int End) PiecesOf(int leaf) => (_starts[leaf - Leaves], _starts[leaf - Leaves + 1]);

    /// <summary>For each node, the join of a quantity over its pieces.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T[] Gather<T>(Func<int, T> ofPiece, T empty, Func<T, T, T> join)
    {
        var nodes = new T[2 * Leaves];
        for (int node = nodes.Length - 1; node >= Leaves; node--)
        {
            (int first, int end) = PiecesOf(node);
            nodes[node] = empty;
            for (int piece = first; piece < end; piece++)
                nodes[node] = join(nodes[node], ofPiece(piece));
        }

        for (int node = Leaves - 1; node > 0; node--)
            nodes[node] = join(nodes[2 * node], nodes[(2 * node) + 1]);
        return nodes;
    }
}
