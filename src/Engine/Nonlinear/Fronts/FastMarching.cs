namespace AdaptiveFd;

/// <summary>
/// Solves for a travel time among walls, node by node in the order in which the front arrives. A node may be solved
/// again, so the stencils at a change of level need not be causal.
/// </summary>
/// <remarks>
/// Newton's method measures its steps against the range of u, which a nearly closed wall makes vast, and it has no
/// solution to find in a room that is closed. Here each value is accurate by itself, and such a room stays unreached.
/// </remarks>
internal sealed class FastMarching
{
    // The time of a node that the front has not reached, in crossings of the box in the open.
    private const double Never = 1e80;

    // The error of a node's solve, relative to its time plus one crossing of the box, and the residual that shows
    // that a node has not been solved.
    private const double Precision = 1e-13, Unsolved = 1e-10;

    private readonly Stage _stage;
    private readonly double[] _u;
    private readonly int _sign;
    private readonly double _crossing, _never;
    private readonly PriorityQueue<int, double> _front = new();

    private FastMarching(Stage stage, TravelSpeed speed)
    {
        _stage = stage;
        _u = stage.Values;
        _sign = speed.Sign;
        _crossing = stage.Mesh.Lattice.Box.Width / speed.Open;
        _never = _sign * Never * _crossing;
    }

    /// <summary>Returns the nodes that the front never reaches. They are given the latest time of the others.</summary>
    public static List<int> Solve(Stages stages, TravelSpeed speed, Uniforms uniforms, double tolerance)
    {
        Stage stage = stages[0];
        using Journal.Timing timing = stage.Journal.Time(Phase.Linear);
        var marching = new FastMarching(stage, speed);
        marching.March(uniforms);
        double residual = marching.Residual(uniforms);
        stage.Journal.Tally = stage.Journal.Tally with { Residual = residual };
        List<int> unreached = marching.CloseRooms();

        // Another branch of the equation may carry values against the front.
        if (!(residual < Unsolved))
            new Newton(stages, uniforms, tolerance).Solve();
        return unreached;
    }

    private bool IsUnknown(int node) => _stage.Mesh.Roles[node] is Role.Unknown or Role.Beyond;

    private void March(Uniforms uniforms)
    {
        Mesh mesh = _stage.Mesh;
        Array.Fill(_u, _never, 0, mesh.Size);
        _stage.Operator.Boundary.SetValues(_u, uniforms.Time);
        _stage.Jacobian.Assemble(_stage.Scheme.Linearise, _u, uniforms);
        if (!_stage.Work.Range(_stage.Jacobian.Right, mesh.Size).IsFinite)
            throw _stage.Operator.Explain(_stage.Jacobian.Right, _u, uniforms.Time);
        var solver = new NodeSolver(_stage, uniforms);
        for (int node = 0; node < mesh.Grid.Count; node++)
        {
            if (IsUnknown(node) && _sign * _stage.Jacobian.Right[node] < 0)
                Lower(solver, node, _never);
        }
        (int[] starts, int[] readers) = Readers();
        while (_front.TryDequeue(out int node, out double time))
        {
            _stage.Work.Team.Cancellation.ThrowIfCancellationRequested();
            if (time != _sign * _u[node])
                continue;
            double soon = _u[node] + (_sign * (_crossing + (Precision * Math.Abs(time))));
            foreach (int reader in readers.AsSpan(starts[node]..starts[node + 1]))
            {
                // A hanging node may read the mean of several, of which one is later than itself.
                if (_sign * _u[reader] > time || !_stage.Linear.Lookup.IsRegular(reader))
                    Lower(solver, reader, _u[reader] == _never ? soon : _u[reader]);
            }
        }
    }

    // Solves a node from a guess, and puts it into the front if it is now reached earlier.
    [MethodImpl(AggressiveOptimization)]
    private void Lower(NodeSolver solver, int node, double guess)
    {
        double before = _u[node];
        _u[node] = guess;
        bool solved = solver.Solve(node, _stage.Mesh.Grid.LevelOf(node), Precision * _crossing);
        if (solved && _sign * (before - _u[node]) > Precision * (_crossing + Math.Abs(_u[node])))
            _front.Enqueue(node, _sign * _u[node]);
        else
            _u[node] = before;
    }

    // For each node, the unknown nodes whose stencils hold it.
    private (int[] Starts, int[] Readers) Readers()
    {
        Mesh mesh = _stage.Mesh;
        int[] starts = new int[mesh.Size + 2];
        ForEachLink((_, end) => starts[end + 2]++);
        for (int k = 2; k < starts.Length; k++)
            starts[k] += starts[k - 1];
        int[] readers = new int[starts[^1]];
        ForEachLink((node, end) => readers[starts[end + 1]++] = node);
        return (starts, readers);
    }

    private void ForEachLink(Action<int, int> visit)
    {
        foreach (Run run in _stage.Mesh.Regular.Runs)
        {
            for (int node = run.Start; node < run.End; node++)
            {
                foreach (int shift in _stage.Mesh.Regular.ShiftsOf(run))
                    visit(node, node + shift);
            }
        }
        int[][] tables = _stage.Mesh.Irregular.Tables;
        for (int number = 0; number < _stage.Mesh.Irregular.Count; number++)
        {
            foreach (int[] ends in tables.AsSpan(1 + _stage.Mesh.Irregular.Layout.Paired))
                visit(tables[0][number], ends[number]);
        }
    }

    private double Residual(Uniforms uniforms)
    {
        _stage.Jacobian.Assemble(_stage.Scheme.Linearise, _u, uniforms);
        return Enumerable.Range(0, _stage.Mesh.Size)
            .Max(node => Math.Abs(_stage.Jacobian.Right[node]) / (_crossing + Math.Abs(_u[node])));
    }

    private List<int> CloseRooms()
    {
        Mesh mesh = _stage.Mesh;
        List<int> unreached = [.. Enumerable.Range(0, mesh.Grid.Count).Where(node => _u[node] == _never)];
        double latest =
            _sign * _u.Take(mesh.Size).Where(time => time != _never).DefaultIfEmpty(0).Max(time => _sign * time);
        foreach (int node in unreached)
            _u[node] = latest;
        return unreached.FindAll(mesh.InDomain);
    }
}
