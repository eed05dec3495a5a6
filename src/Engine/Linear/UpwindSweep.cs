namespace AdaptiveFd;

/// <summary>
/// Solves the Newton system of a first-order equation by substitution, each node after those that it depends on.
/// </summary>
/// <remarks>
/// One thread goes up the last axis and another down, and each solves the nodes whose neighbours are ready. A
/// depth-first search orders the rest, whatever the levels and however the characteristics turn. Where they close on
/// themselves the substitution is not exact, and it serves as a Gauss-Seidel sweep in the best order there is. A node's
/// value does not depend on who computes it or when, so the threads may even meet at one.
/// </remarks>
internal sealed class UpwindSweep<D> : IPreconditioner
    where D : struct, IDimension
{
    private const byte Waiting = 0, Open = 1, Done = 2;

    // What a node that has not been solved is waiting for, if it is nothing.
    private const int Nothing = -1;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Func<NodeLookup> _lookup;
    private readonly Placement _places;
    private readonly byte[] _state;
    private readonly float[] _right;

    // The runs in the order of the nodes. An irregular node is a run of no length, with its number for its shifts.
    private readonly Run[] _pieces;

    // Where each line begins among the pieces, and each plane among the lines. In two dimensions a plane is a
    // line.
    private readonly List<int> _lines = [], _planes = [];
    private int[] _path = new int[1024];
    private bool _cyclic;

    public UpwindSweep(Jacobian jacobian, Func<NodeLookup> lookup)
    {
        _jacobian = jacobian;
        _work = jacobian.Operator.Work;
        _lookup = lookup;
        Mesh mesh = jacobian.Mesh;
        _places = Placement.Identity(mesh);
        _state = _work.Pool.Rent<byte>(mesh.Size);
        _right = _work.Pool.Rent<float>(mesh.Size);
        Run[] runs = mesh.Regular.Runs;
        int[] irregular = mesh.Irregular.Tables[0];
        _pieces = new Run[runs.Length + mesh.Irregular.Count];
        for (int k = 0, run = 0, number = 0; k < _pieces.Length; k++)
        {
            bool isRun = number == mesh.Irregular.Count || (run < runs.Length && runs[run].Start < irregular[number]);
            _pieces[k] = isRun ? runs[run++] : new Run(irregular[number], 0, number++);
        }

        FindLines(mesh.Grid);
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
        _jacobian.Residual(x, scale, _places, _right);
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

    private void FindLines(Grid grid)
    {
        for (int level = 0, piece = 0; level <= grid.Finest; level++)
        {
            Numbering nodes = grid.Nodes(level);
            for (int strip = 0; strip < nodes.Region.Strips; strip++)
            {
                if (D.Count < 3 || strip == 0 || nodes.Region[strip].First.K != nodes.Region[strip - 1].First.K)
                    _planes.Add(_lines.Count);
                _lines.Add(piece);
                while (piece < _pieces.Length && _pieces[piece].Start < nodes.FirstOf(strip + 1))
                    piece++;
            }
        }

        _planes.Add(_lines.Count);
        _lines.Add(_pieces.Length);
    }

    // Within a plane the lines are taken there and back, and so are the pieces within a line.
    private void Pass(bool up, float[] z)
    {
        for (int done = 1; done < _planes.Count; done++)
        {
            _work.Team.Cancellation.ThrowIfCancellationRequested();
            int plane = up ? done - 1 : _planes.Count - 1 - done;
            int last = _planes[plane + 1] - 1;
            for (int k = _planes[plane] - last; k <= last - _planes[plane]; k++)
                SolveLine(_pieces.AsSpan(_lines[last - Math.Abs(k)].._lines[last - Math.Abs(k) + 1]), z);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SolveLine(ReadOnlySpan<Run> pieces, float[] z)
    {
        for (int k = 0; k < 2 * pieces.Length; k++)
        {
            bool forward = k < pieces.Length;
            Run piece = pieces[forward ? k : (2 * pieces.Length) - 1 - k];
            if (piece.Length > 0)
                SolveRun(piece, forward, z);
            else if (_state[piece.Start] == Waiting)
                TryIrregular(piece.Start, piece.Shifts, z);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SolveRun(Run run, bool forward, float[] z)
    {
        byte[] state = _state;
        Span<byte> own = state.AsSpan(run.Start, run.Length);
        int first = own.IndexOf(Waiting), last = own.LastIndexOf(Waiting);
        if (first < 0 || last < first || !TouchesSolved(run))
            return;
        var rows = new RegularRows(_jacobian, _right, state, z);
        var around = new AxialShifts<D>(_jacobian.Mesh.Regular.Shifts, run);
        int step = forward ? 1 : -1;
        for (int k = 0, node = run.Start + (forward ? first : last); k <= last - first; k++, node += step)
        {
            if (state[node] == Waiting)
                rows.Try(node, around);
        }
    }

    // Far from the solved nodes, nothing is ready.
    private bool TouchesSolved(Run run)
    {
        ReadOnlySpan<int> shifts = _jacobian.Mesh.Regular.ShiftsOf(run);
        for (int slot = shifts.Length - 1; slot >= 0; slot--)
        {
            if (_state.AsSpan(run.Start + shifts[slot], run.Length).Contains(Done))
                return true;
        }

        return false;
    }

    [MethodImpl(AggressiveOptimization)]
    private int TryIrregular(int node, int number, float[] z)
    {
        double sum = _right[node], diagonal = _jacobian.RowSum[node];
        int[][] tables = _jacobian.Mesh.Irregular.Tables;
        for (int slot = 0; slot < _jacobian.IrregularWeights.Length; slot++)
        {
            double weight = _jacobian.IrregularWeights[slot][number];
            if (weight == 0)
                continue;
            int end = tables[slot + 1][number];
            if (Volatile.Read(ref _state[end]) == Waiting)
                return end;
            sum += weight * z[end];
            diagonal += weight;
            _cyclic |= _state[end] == Open;
        }

        z[node] = (float)(sum / diagonal);
        Volatile.Write(ref _state[node], Done);
        return Nothing;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Search(int node, float[] z)
    {
        var rows = new RegularRows(_jacobian, _right, _state, z);
        NodeLookup lookup = _lookup();
        for (int depth = 0; ;)
        {
            _state[node] = Open;
            bool regular = lookup.IsRegular(node);
            AxialShifts<D> around = regular ? new(_jacobian.Mesh.Regular.Shifts, lookup.RunOf(node)) : default;
            int needed = regular ? rows.Try(node, around) : TryIrregular(node, lookup.RunOf(node).Start, z);
            if (needed != Nothing)
            {
                if (depth == _path.Length)
                    Array.Resize(ref _path, 2 * depth);
                _path[depth++] = node;
                node = needed;
                continue;
            }

            _cyclic |= regular && rows.ReadsOpen(node, around);
            if (depth == 0)
                return;
            node = _path[--depth];
        }
    }

    // A node that is open, and so lies on a cycle, still has z = 0.
    [method: MethodImpl(AggressiveInlining)]
    private readonly struct RegularRows(Jacobian jacobian, float[] right, byte[] state, float[] z)
    {
        private readonly double[] _rowSum = jacobian.RowSum, _up0 = jacobian.Weights[0], _down0 = jacobian.Weights[1];
        private readonly double[] _up1 = jacobian.Weights[2], _down1 = jacobian.Weights[3];
        private readonly double[] _up2 = jacobian.Weights[4 % Slots], _down2 = jacobian.Weights[5 % Slots];

        private static int Slots => 2 * D.Count;

        /// <summary>Solves a node, or else returns a neighbour that it waits for.</summary>
        [MethodImpl(AggressiveInlining)]
        public int Try(int node, AxialShifts<D> around)
        {
            Links first = new(_up0[node], node + 1, _down0[node], node - 1);
            Links second = Along(_up1, _down1, node, around, 1);
            Links third = D.Count > 2 ? Along(_up2, _down2, node, around, 2) : default;
            int needed = Find(Waiting, first);
            if (needed != Nothing || (needed = Find(Waiting, second)) != Nothing
                || (D.Count > 2 && (needed = Find(Waiting, third)) != Nothing))
            {
                return needed;
            }

            double diagonal = _rowSum[node] + (first.Up + first.Down) + (second.Up + second.Down);
            float across = right[node] + Term(second.Up, second.Above) + Term(second.Down, second.Below);
            if (D.Count > 2)
            {
                diagonal += third.Up + third.Down;
                across += Term(third.Up, third.Above) + Term(third.Down, third.Below);
            }

            // The node before is the last to be known, so it comes last.
            float scale = 1 / (float)diagonal;
            z[node] = (scale * across) + (Term(scale * first.Up, node + 1) + Term(scale * first.Down, node - 1));
            Volatile.Write(ref state[node], Done);
            return Nothing;
        }

        [MethodImpl(AggressiveInlining)]
        public bool ReadsOpen(int node, AxialShifts<D> around) =>
            Find(Open, Along(_up0, _down0, node, around, 0)) != Nothing
            || Find(Open, Along(_up1, _down1, node, around, 1)) != Nothing
            || (D.Count > 2 && Find(Open, Along(_up2, _down2, node, around, 2)) != Nothing);

        [MethodImpl(AggressiveInlining)]
        private static Links Along(double[] up, double[] down, int node, AxialShifts<D> around, int axis) =>
            new(up[node], node + (int)around.Up(axis), down[node], node + (int)around.Down(axis));

        [MethodImpl(AggressiveInlining)]
        private int Find(byte wanted, Links links) =>
            links.Up != 0 && Volatile.Read(ref state[links.Above]) == wanted ? links.Above
            : links.Down != 0 && Volatile.Read(ref state[links.Below]) == wanted ? links.Below
            : Nothing;

        [MethodImpl(AggressiveInlining)]
        private float Term(double weight, int end) => weight == 0 ? 0 : (float)weight * z[end];
    }

    // The weights and the neighbours along one axis.
    [method: MethodImpl(AggressiveInlining)]
    private readonly struct Links(double up, int above, double down, int below)
    {
        public readonly double Up = up, Down = down;
        public readonly int Above = above, Below = below;
    }
}
