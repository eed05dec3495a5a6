namespace AdaptiveFd;

/// <summary>LU: banded on a line, and else sparse, in a nested-dissection order that follows the tree.</summary>
internal sealed class DirectSolver(Jacobian jacobian) : VectorPreconditioner(jacobian)
{
    private const int SmallestPart = 8;

    private SparseMatrix? _matrix;
    private IFactors? _factors;

    /// <summary>The factors are exact, and the vectors around them are rounded to single precision.</summary>
    public override double Contraction => 1e-6;

    /// <summary>About the bytes that the factors take.</summary>
    public static double Bytes(Grid grid) => grid.Count * grid.Lattice.Dimension switch
    {
        1 => 200,
        2 => 250 * Math.Log2(Math.Max(2, grid.Count)),
        _ => 700 * Math.Cbrt(grid.Count),
    };

    /// <summary>The factors of a matrix that has the same number of consecutive rows for each node.</summary>
    public static IFactors Factor(SparseMatrix matrix, Grid grid, Workspace work)
    {
        int n = matrix.Rows / grid.Count;
        if (grid.Lattice.Dimension == 1 && n == 1 && LineFactors.Of(matrix, grid.FromLeftToRight) is { } plain)
            return plain;
        return grid.Lattice.Dimension == 1
            ? new BandedFactors(matrix,
                n == 1 ? AlongLine(grid) : [.. AlongLine(grid).SelectMany(node => Enumerable.Range(n * node, n))])
            : new SparseFactors(matrix, Order(matrix, grid), work);
    }

    public override void Prepare(Uniforms uniforms)
    {
        SparseMatrix matrix = Jacobian.ToMatrix();
        if (!matrix.SameAs(_matrix))
        {
            Dispose();
            _factors = Factor(matrix, Jacobian.Mesh.Grid, Work);
        }

        _matrix?.Dispose();
        _matrix = matrix;
    }

    public override void Dispose()
    {
        _matrix?.Dispose();
        _matrix = null;
        _factors = null;
    }

    protected override void Solve(double[] right, double[] solution) => _factors!.Solve(right, solution);

    // A periodic line is folded in two, so that its ends lie together.
    private static int[] AlongLine(Grid grid)
    {
        int[] order = grid.FromLeftToRight;
        return grid.Lattice.Periodic == 0
            ? order
            : [.. order.Select((_, k) => order[k % 2 == 0 ? k / 2 : ^(1 + (k / 2))])];
    }

    // Cuts the nodes along the coarsest grid line near their middle. Those on the line, and those linked across it,
    // come last.
    private static int[] Order(SparseMatrix matrix, Grid grid)
    {
        int[] order = [.. Enumerable.Range(0, matrix.Rows)], keys = new int[matrix.Rows], part = new int[matrix.Rows];
        int[][] place = [.. Enumerable.Range(0, grid.Lattice.Dimension).Select(_ => new int[matrix.Rows])];
        for (int node = 0; node < matrix.Rows; node++)
        {
            (int level, MultiIndex at) = grid.Place(node / (matrix.Rows / grid.Count));
            for (int axis = 0; axis < place.Length; axis++)
                place[axis][node] = at[axis] << (grid.Finest - level);
        }

        var pending = new Stack<(int First, int Count)>([(0, matrix.Rows)]);
        for (int stamp = 1; pending.TryPop(out (int First, int Count) range); stamp++)
        {
            if (range.Count <= SmallestPart)
                continue;
            Span<int> nodes = order.AsSpan(range.First, range.Count), side = keys.AsSpan(range.First, range.Count);
            (int[] along, int line) = Cut(nodes, place);
            foreach (int node in nodes)
                part[node] = along[node] == line ? -stamp : stamp;
            foreach (int node in nodes)
            {
                for (int k = matrix.Start[node]; k < matrix.Start[node + 1] && part[node] == stamp; k++)
                    part[node] = part[matrix.Column[k]] == stamp && along[node] < line != along[matrix.Column[k]] < line
                        ? -stamp
                        : stamp;
            }

            for (int k = 0; k < nodes.Length; k++)
                side[k] = part[nodes[k]] < 0 ? 2 : along[nodes[k]] < line ? 0 : 1;
            side.Sort(nodes);
            pending.Push((range.First, side.Count(0)));
            pending.Push((range.First + side.Count(0), side.Count(1)));
        }

        return order;
    }

    private static (int[] Along, int Line) Cut(ReadOnlySpan<int> nodes, int[][] place)
    {
        (int[] Along, int Low, int High) longest = ([], 0, -1);
        foreach (int[] along in place)
        {
            int low = int.MaxValue, high = 0;
            foreach (int node in nodes)
            {
                low = Math.Min(low, along[node]);
                high = Math.Max(high, along[node]);
            }

            longest = high - low > longest.High - longest.Low ? (along, low, high) : longest;
        }

        int quarter = (longest.High - longest.Low) / 4;
        int from = longest.Low + quarter, to = longest.High - quarter;
        return (longest.Along, to & -(1 << int.Log2(from ^ to)));
    }
}
