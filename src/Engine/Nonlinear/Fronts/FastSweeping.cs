namespace AdaptiveFd;

/// <summary>
/// The safeguard of Newton's method for first-order equations: nonlinear Gauss-Seidel sweeps, in every order of the
/// axes, over the nodes whose neighbours have changed.
/// </summary>
/// <remarks>
/// A Newton step carries values along the present characteristics at once, but it turns them only one cell further per
/// step, and it is singular where u is flat or has a pit. A sweep turns them as it goes. Values are quick to fall
/// toward a source and slow to rise from a pit, so pits are lifted far first.
/// </remarks>
internal sealed class FastSweeping
{
    private const int QuickSteps = 4, Rounds = 3;

    private readonly Stage _stage;
    private readonly Mesh _mesh;
    private readonly NodeSolver _solver;
    private readonly byte[] _dirty;
    private readonly double _target;

    private FastSweeping(Stage stage, Uniforms uniforms, double target)
    {
        _stage = stage;
        _mesh = stage.Mesh;
        _target = target;
        _dirty = stage.Work.Filled<byte>(stage.Mesh.Size, 0);
        _solver = new NodeSolver(stage, uniforms);
    }

    /// <summary>
    /// Relaxes u if the rows just assembled are singular or Newton's method is slow, and tells whether it did.
    /// </summary>
    public static bool Prepare(Stage stage, Uniforms uniforms, int iterations, double target, Extent range)
    {
        double[] right = stage.Jacobian.Right;
        double[] rowSum = stage.Jacobian.RowSum;
        Workspace work = stage.Work;
        double steepest = 0;
        if (work.Range(rowSum, stage.Mesh.Size).High == Linearisation.Singular)
        {
            for (int node = 0; node < stage.Mesh.Size; node++)
                steepest = rowSum[node] == Linearisation.Singular
                    ? Math.Max(
                        steepest, Math.Abs(right[node]) * stage.Mesh.Lattice.CellsAcross(stage.Mesh.Grid.LevelOf(node)))
                    : steepest;
        }

        if (steepest <= target && iterations < QuickSteps)
            return false;
        using Journal.Timing timing = stage.Journal.Time(Phase.Linear);
        double lift = (4 * steepest) + (iterations == 0 ? 0 : range.Width);
        var relaxation = new FastSweeping(stage, uniforms, Math.Max(target, 1e-7 * Math.Max(range.Width, steepest)));
        for (int node = 0; node < stage.Mesh.Size; node++)
        {
            if (rowSum[node] == Linearisation.Singular && Math.Abs(right[node]) > target)
                stage.Values[node] += Math.CopySign(lift, right[node]);
            if (Math.Abs(right[node]) > relaxation._target)
                relaxation.Disturb(node);
        }

        relaxation.Sweep();
        work.Pool.Return(relaxation._dirty);
        return true;
    }

    // In the Gray code, each order turns one axis round.
    private void Sweep()
    {
        Grid grid = _mesh.Grid;
        int orders = grid.Lattice.Corners;
        for (int sweep = 0; sweep < orders * Rounds && _dirty.AsSpan(0, _mesh.Size).Contains((byte)1); sweep++)
        {
            int reversed = (sweep % orders) ^ ((sweep % orders) >> 1);
            for (int n = 0; n <= grid.Finest; n++)
            {
                int level = sweep / orders % 2 == 0 ? grid.Finest - n : n;
                Numbering nodes = grid.Nodes(level);
                foreach (int strip in nodes.Region.StripsInOrder(reversed))
                {
                    _stage.Work.Team.Cancellation.ThrowIfCancellationRequested();
                    int first = nodes.FirstOf(strip), length = nodes.FirstOf(strip + 1) - first;
                    if (_dirty.AsSpan(first, length).Contains((byte)1))
                        SweepStrip(level, first, length, forward: !reversed.Has(0));
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SweepStrip(int level, int first, int length, bool forward)
    {
        double[] u = _stage.Values;
        for (int k = 0; k < length; k++)
        {
            int node = forward ? first + k : first + length - 1 - k;
            if (_dirty[node] == 0)
                continue;
            double before = u[node];
            // A node on a lifted plateau waits there for its values to arrive.
            if (_mesh.Roles[node] is Role.Unknown)
                _solver.Solve(node, level, _target);

            if (u[node] != before)
                Disturb(node);
            _dirty[node] = 0;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Disturb(int node)
    {
        _dirty[node] = 1;
        _stage.Linear.Lookup.MarkNeighbours(node, _dirty);
    }
}
