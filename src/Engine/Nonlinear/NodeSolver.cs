namespace AdaptiveFd;

/// <summary>Solves the equation of one node for its own value, by Newton's method, with its neighbours held.</summary>
internal sealed class NodeSolver
{
    private const int MostSteps = 30;

    // A step that cancels a value to below this share of it stops there. Its rounding could take it past the neighbours.
    private const double Cancelled = 1e-10;

    private readonly Stage _stage;
    private readonly double[][] _arrays, _scalars;
    private readonly Kernel _runs, _rows;

    /// <summary>The Jacobian of the stage must have just been assembled.</summary>
    public NodeSolver(Stage stage, Uniforms uniforms)
    {
        _stage = stage;
        KernelProgram runs = stage.Session.Scheme.Linearise.For(rows: false);
        KernelProgram rows = stage.Session.Scheme.Linearise.For(rows: true);
        stage.Operator.Prepare(runs, uniforms);
        _arrays = stage.Operator.Prepare(rows, uniforms);
        _runs = runs.Kernel;
        _rows = rows.Kernel;
        int levels = stage.Mesh.Runs.Length;
        _scalars = [.. Enumerable.Range(0, levels + 1)
            .Select(level => (level < levels ? runs : rows).Scalars(stage.Mesh.Lattice, level, uniforms))];
    }

    /// <summary>Steps until the step is below a length. Tells whether the equation depends on the node's value.</summary>
    [MethodImpl(AggressiveOptimization)]
    public bool Solve(int node, int level, double length)
    {
        double[] right = _stage.Jacobian.Right;
        Neighbours neighbours = _stage.Linear.Neighbours;
        int north = neighbours.North[node];
        Run run = north < 0 ? new Run(~north, 1) : new Run(node, 1, north - node, neighbours.South[node] - node);
        for (int step = 0; step < MostSteps; step++)
        {
            (north < 0 ? _rows : _runs).Sweep(_arrays, _stage.Operator.Tables, _scalars[north < 0 ? ^1 : level], [run]);
            if (_stage.Jacobian.RowSum[node] == Linearisation.Singular || !double.IsFinite(right[node]))
                return step > 0;
            double before = _stage.Values[node];
            double after = before + right[node];
            if (!(Math.Abs(right[node]) > length) || after == before)
                break;
            _stage.Values[node] = Math.Abs(after) < Cancelled * Math.Abs(before) ? Cancelled * before : after;
        }
        return true;
    }
}
