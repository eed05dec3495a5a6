namespace AdaptiveFd;

/// <summary>
/// How the grid is chosen. With neither rules nor a tolerance, a steady grid adapts to an error of about 1e-4 of the
/// solution's range, and an evolving one to 1e-3 of it.
/// </summary>
public abstract record GridOptions
{
    private protected GridOptions()
    {
    }

    /// <summary>By axis, the root cells, which are level 0. By default, the fewest that are near cubic.</summary>
    public IReadOnlyList<int>? RootCells { get; init; }

    /// <summary>The same for a problem in the plane.</summary>
    public (int X, int Y)? Cells
    {
        get => RootCells is [int x, int y] ? (x, y) : null;
        init => RootCells = value is var (x, y) ? [x, y] : null;
    }

    /// <summary>The coarsest level. At level ℓ a root cell has 2^ℓ cells a side.</summary>
    public int? MinLevel { get; init; }

    /// <summary>The finest level. If it equals <see cref="MinLevel"/>, the grid is uniform.</summary>
    public int? MaxLevel { get; init; }

    /// <summary>
    /// The largest error that <c>u</c> may have, at the nodes and between them. With <c>dt(u)</c> it holds at each time
    /// that is advanced to, for space and time together.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <summary>In its place, one tolerance for each unknown.</summary>
    public IReadOnlyList<double> Tolerances { get; init; } = [];

    /// <summary>The rules of refinement. The finest level that any of them asks for is taken.</summary>
    public IReadOnlyList<Refinement> Refine { get; init; } = [];

    /// <summary>Extra cells of each level around those that are asked for.</summary>
    public int Padding { get; init; }

    /// <summary>
    /// The most nodes. A tolerance stops here with a warning, and rules that ask for more are refused.
    /// </summary>
    public int? MaxNodes { get; init; }

    /// <summary>
    /// Points that every grid has as nodes, or else in a cell of the finest level: the paper's fixed initial quadtree.
    /// </summary>
    public IReadOnlyList<Point> FixedPoints { get; init; } = [];

    internal bool HasTolerance => Tolerance is not null || Tolerances.Count > 0;
}
