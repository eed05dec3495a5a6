namespace AdaptiveFd;

/// <summary>Solves the equation of one node for its own value, by Newton's method, with its neighbours held.</summary>
internal sealed class NodeSolver
{
    private const int MostSteps = 30;

    // A step that cancels a value to below this share of it stops there. Its rounding could take it past the
    // neighbours.
    private const double Cancelled = 1e-10;

    private readonly Stage _stage;
    private readonly double[][] _arrays, _scalars;
    private readonly Kernel _regular, _irregular;

    /// <summary>The Jacobian of the stage must have just been assembled.</summary>
    public NodeSolver(Stage stage, Uniforms uniforms)
    {
        _stage = stage;
        KernelProgram regular = stage.Scheme.Linearise.For(irregular: false);
        KernelProgram irregular = stage.Scheme.Linearise.For(irregular: true);
        stage.Operator.Prepare(regular, uniforms);
        _arrays = stage.Operator.Prepare(irregular, uniforms);
        _regular = regular.Kernel;
        _irregular = irregular.Kernel;
        int levels = stage.Mesh.Regular.ByLevel.Length;
        _scalars = [.. Enumerable.Range(0, levels + 1)
            .Select(level => (level < levels ? regular : irregular).Scalars(stage.Mesh.Lattice, level, uniforms))];
    }

    /// <summary>
    /// Steps until the step is below a length. Tells whether the equation depends on the node's value.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public bool Solve(int node, int level, double length)
    {
        double[] right = _stage.Jacobian.Right;
        bool regular = _stage.Linear.Lookup.IsRegular(node);
        Run run = _stage.Linear.Lookup.RunOf(node);
        int[][] tables = regular ? _stage.Mesh.Regular.Tables : _stage.Mesh.Irregular.Tables;
        for (int step = 0; step < MostSteps; step++)
        {
            (regular ? _regular : _irregular).Sweep(_arrays, tables, _scalars[regular ? level : ^1], [run]);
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
