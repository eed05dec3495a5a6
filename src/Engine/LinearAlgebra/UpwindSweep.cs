namespace AdaptiveFd;

/// <summary>
/// Solves the Newton system of a first-order equation by substitution, each node after those that it depends on.
/// A depth-first search finds that order, whatever the levels and however the characteristics turn. Where they close on
/// themselves the substitution is not exact, and it serves as a Gauss-Seidel sweep in the best order there is.
/// </summary>
internal sealed class UpwindSweep : IPreconditioner
{
    private const byte Waiting = 0, Open = 1, Done = 2;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Neighbours _neighbours;
    private readonly Layout _layout;
    private readonly byte[] _state;
    private int[] _path = new int[1024];
    private bool _cyclic;

    public UpwindSweep(Jacobian jacobian, Neighbours neighbours)
    {
        (_jacobian, _work, _neighbours, _layout) = (jacobian, jacobian.Operator.Work, neighbours, Layout.Identity(jacobian.Operator));
        _state = _work.Pool.Rent<byte>(jacobian.Mesh.Size);
    }

    public double Contraction => _cyclic ? 0.9 : 1e-6;

    public double Forcing => 1e-4;

    public void Prepare()
    {
    }

    [MethodImpl(AggressiveOptimization)]
    public void Correct(double[] x, double scale, float[] z)
    {
        Mesh mesh = _jacobian.Mesh;
        _work.ForRanges(mesh.Size, (first, count) =>
        {
            z.AsSpan(first, count).Clear();
            _state.AsSpan(first, count).Clear();
        }, 8 * Workspace.ChunkSize);
        _jacobian.Residual(x, scale, _layout, z);
        foreach (Given given in mesh.Given)
            _state[given.Index] = Done;
        foreach ((int node, _) in mesh.Outsiders)
            _state[node] = mesh.Roles[node] == Role.Outside ? Done : _state[node];
        _cyclic = false;
        for (int node = 0; node < mesh.Grid.Count; node++)
        {
            if (_state[node] == Waiting)
                Visit(node, z);
            if (node % 65536 == 0)
                _work.Team.Cancellation.ThrowIfCancellationRequested();
        }
    }

    public void Dispose() => _work.Pool.Return(_state);

    [MethodImpl(AggressiveOptimization)]
    private void Visit(int node, float[] z)
    {
        double[] east = _jacobian.Weights[0], west = _jacobian.Weights[1], north = _jacobian.Weights[2], south = _jacobian.Weights[3];
        (int[] above, int[] below, byte[] state) = (_neighbours.North, _neighbours.South, _state);
        for (int depth = 0; ;)
        {
            int needed = -1, row = ~above[node];
            double sum = z[node], diagonal = _jacobian.Sink[node];

            [MethodImpl(AggressiveInlining)]
            void Take(double weight, int end)
            {
                if (weight == 0)
                    return;
                diagonal += weight;
                if (state[end] == Done)
                    sum += weight * z[end];
                else if (state[end] == Waiting)
                    needed = end;
                else
                    _cyclic = true;
            }

            state[node] = Open;
            if (row < 0)
            {
                // The last need is followed first. Along the row before across, so that the way back runs along rows.
                Take(south[node], below[node]);
                Take(north[node], above[node]);
                Take(west[node], node - 1);
                Take(east[node], node + 1);
            }
            else
            {
                for (int slot = 0; slot < _jacobian.RowWeights.Length; slot++)
                    Take(_jacobian.RowWeights[slot][row], _jacobian.Operator.Tables[slot + 1][row]);
            }

            if (needed >= 0)
            {
                if (depth == _path.Length)
                    Array.Resize(ref _path, 2 * depth);
                (_path[depth++], node) = (node, needed);
                continue;
            }

            (z[node], state[node]) = ((float)(sum / diagonal), Done);
            if (depth == 0)
                return;
            node = _path[--depth];
        }
    }
}
