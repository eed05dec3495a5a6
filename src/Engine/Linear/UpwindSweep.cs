namespace AdaptiveFd;

/// <summary>
/// Solves the Newton system of a first-order equation by substitution, each node after those that it depends on.
/// </summary>
/// <remarks>
/// One thread goes up the rows and another down, and each solves the nodes whose neighbours are ready. A depth-first search
/// orders the rest, whatever the levels and however the characteristics turn. Where they close on themselves the substitution
/// is not exact, and it serves as a Gauss-Seidel sweep in the best order there is. A node's value does not depend on who
/// computes it or when, so the threads may even meet at one.
/// </remarks>
internal sealed class UpwindSweep : IPreconditioner
{
    private const byte Waiting = 0, Open = 1, Done = 2;

    // What a node that has not been solved is waiting for, if it is nothing.
    private const int Nothing = -1;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Func<Neighbours> _neighbours;
    private readonly Layout _layout;
    private readonly byte[] _state;
    private readonly float[] _right;

    // The runs in the order of the nodes. A row is a run of no length, whose north is the row's number.
    private readonly Run[] _pieces;
    private int[] _path = new int[1024];
    private bool _cyclic;

    public UpwindSweep(Jacobian jacobian, Func<Neighbours> neighbours)
    {
        (_jacobian, _work, _neighbours, _layout) =
            (jacobian, jacobian.Operator.Work, neighbours, Layout.Identity(jacobian.Operator));
        Mesh mesh = jacobian.Mesh;
        (_state, _right) = (_work.Pool.Rent<byte>(mesh.Size), _work.Pool.Rent<float>(mesh.Size));
        _pieces = new Run[mesh.Blocks.Runs.Length + mesh.Rows.Length];
        for (int k = 0, run = 0, row = 0; k < _pieces.Length; k++)
        {
            bool isRun = row == mesh.Rows.Length
                || (run < mesh.Blocks.Runs.Length && mesh.Blocks.Runs[run].Start < mesh.Rows[row].Node);
            _pieces[k] = isRun ? mesh.Blocks.Runs[run++] : new Run(mesh.Rows[row].Node, 0, row++);
        }
    }

    public double Contraction => _cyclic ? 0.9 : 1e-6;

    public double Forcing => 1e-4;

    public void Prepare(Uniforms uniforms)
    {
    }

    public void Correct(double[] x, double scale, float[] z)
    {
        Mesh mesh = _jacobian.Mesh;
        _work.ForRanges(mesh.Size, (first, count) =>
        {
            z.AsSpan(first, count).Clear();
            _state.AsSpan(first, count).Clear();
        }, 8 * Workspace.ChunkSize);
        _jacobian.Residual(x, scale, _layout, _right);
        foreach (Given given in mesh.Given)
            _state[given.Index] = Done;
        foreach ((int node, _) in mesh.Outsiders)
            _state[node] = mesh.Roles[node] == Role.Outside ? Done : _state[node];
        _work.Team.For(2, direction => Pass(up: direction == 0, z));
        _cyclic = false;
        for (int node = 0; _state.AsSpan(node..mesh.Grid.Count).IndexOf(Waiting) is >= 0 and int skip;)
        {
            _work.Team.Cancellation.ThrowIfCancellationRequested();
            Search(node += skip, z);
        }
    }

    public void Dispose() => _work.Pool.Return(_state, _right);

    // Within a line of the grid, the pieces are taken from west to east and then back.
    private void Pass(bool up, float[] z)
    {
        for (int done = 0, count; done < _pieces.Length; done += count)
        {
            _work.Team.Cancellation.ThrowIfCancellationRequested();
            Run Piece(int k) => _pieces[up ? done + k : _pieces.Length - 1 - done - k];
            Grid grid = _jacobian.Mesh.Grid;
            Numbering nodes = grid.Nodes(grid.LevelOf(Piece(0).Start));
            int strip = nodes.StripOf(Piece(0).Start);
            for (count = 1; done + count < _pieces.Length && Piece(count).Start >= nodes.FirstOf(strip)
                && Piece(count).Start < nodes.FirstOf(strip + 1);)
                count++;
            SolveLine(_pieces.AsSpan(up ? done : _pieces.Length - done - count, count), z);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SolveLine(ReadOnlySpan<Run> pieces, float[] z)
    {
        for (int k = 0; k < 2 * pieces.Length; k++)
        {
            bool east = k < pieces.Length;
            Run piece = pieces[east ? k : (2 * pieces.Length) - 1 - k];
            if (piece.Length > 0)
                SolveRun(piece, east, z);
            else if (_state[piece.Start] == Waiting)
                TryRow(piece.Start, piece.North, z);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SolveRun(Run run, bool toEast, float[] z)
    {
        byte[] state = _state;
        Span<byte> own = state.AsSpan(run.Start, run.Length);
        int first = own.IndexOf(Waiting), last = own.LastIndexOf(Waiting);

        // Far from the solved nodes, nothing is ready.
        bool Touches(int offset) => state.AsSpan(run.Start + offset, run.Length).Contains(Done);
        if (first < 0 || last < first || !(Touches(run.North) || Touches(run.South) || Touches(-1) || Touches(1)))
            return;
        var rows = new Rows(_jacobian, _right, state, z);
        for (int k = 0, step = toEast ? 1 : -1, node = run.Start + (toEast ? first : last); k <= last - first; k++, node += step)
        {
            if (state[node] == Waiting)
                rows.Try(node, node + run.North, node + run.South);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private int TryRow(int node, int row, float[] z)
    {
        double sum = _right[node], diagonal = _jacobian.RowSum[node];
        for (int slot = 0; slot < _jacobian.RowWeights.Length; slot++)
        {
            (double weight, int end) = (_jacobian.RowWeights[slot][row], _jacobian.Operator.Tables[slot + 1][row]);
            if (weight != 0 && Volatile.Read(ref _state[end]) == Waiting)
                return end;
            (sum, diagonal) = weight == 0 ? (sum, diagonal) : (sum + (weight * z[end]), diagonal + weight);
            _cyclic |= weight != 0 && _state[end] == Open;
        }

        z[node] = (float)(sum / diagonal);
        Volatile.Write(ref _state[node], Done);
        return Nothing;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Search(int node, float[] z)
    {
        var rows = new Rows(_jacobian, _right, _state, z);
        (int[] above, int[] below) = (_neighbours().North, _neighbours().South);
        for (int depth = 0; ;)
        {
            _state[node] = Open;
            int needed = above[node] < 0 ? TryRow(node, ~above[node], z) : rows.Try(node, above[node], below[node]);
            if (needed != Nothing)
            {
                if (depth == _path.Length)
                    Array.Resize(ref _path, 2 * depth);
                (_path[depth++], node) = (node, needed);
                continue;
            }

            _cyclic |= above[node] >= 0 && rows.ReadsOpen(node, above[node], below[node]);
            if (depth == 0)
                return;
            node = _path[--depth];
        }
    }

    // The rows of the regular nodes. A node that is open, and so lies on a cycle, still has z = 0.
    private readonly struct Rows(Jacobian jacobian, float[] right, byte[] state, float[] z)
    {
        private readonly double[] _east = jacobian.Weights[0], _west = jacobian.Weights[1], _rowSum = jacobian.RowSum;
        private readonly double[] _north = jacobian.Weights[2], _south = jacobian.Weights[3];

        /// <summary>Solves a node, or else returns a neighbour that it waits for: one along the row before one across.</summary>
        [MethodImpl(AggressiveInlining)]
        public int Try(int node, int above, int below)
        {
            double east = _east[node], west = _west[node], north = _north[node], south = _south[node];
            int needed = Is(Waiting, east, node + 1) ? node + 1 : Is(Waiting, west, node - 1) ? node - 1
                : Is(Waiting, north, above) ? above : Is(Waiting, south, below) ? below : Nothing;
            if (needed != Nothing)
                return needed;
            float scale = 1 / (float)(_rowSum[node] + (east + west) + (north + south));
            float across = scale * (right[node] + Term(north, above) + Term(south, below));
            z[node] = across + (Term(scale * east, node + 1) + Term(scale * west, node - 1));
            Volatile.Write(ref state[node], Done);
            return Nothing;
        }

        public bool ReadsOpen(int node, int above, int below) =>
            Is(Open, _east[node], node + 1) || Is(Open, _west[node], node - 1)
            || Is(Open, _north[node], above) || Is(Open, _south[node], below);

        [MethodImpl(AggressiveInlining)]
        private bool Is(byte wanted, double weight, int end) => weight != 0 && Volatile.Read(ref state[end]) == wanted;

        [MethodImpl(AggressiveInlining)]
        private float Term(double weight, int end) => weight == 0 ? 0 : (float)weight * z[end];
    }
}
