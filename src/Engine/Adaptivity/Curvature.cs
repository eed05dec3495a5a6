namespace AdaptiveFd;

/// <summary>
/// The undivided second differences of a solution, h²·|u″|. Each is eight times the error of linear interpolation there,
/// and falls fourfold with each level.
/// </summary>
internal sealed class Curvature : IDisposable
{
    private readonly Mesh _mesh;
    private readonly Workspace _work;
    private readonly double[] _size;

    public Curvature(Mesh mesh, double[] u, Workspace work)
    {
        (_mesh, _work, _size) = (mesh, work, work.Filled(mesh.Size, 0.0));
        work.Team.For(mesh.Runs.Length + 1, level =>
        {
            if (level < mesh.Runs.Length)
                OfRuns(mesh.Runs[^(level + 1)], u);
            else
                OfRows(u);
        });
    }

    public double this[int node] => _size[node];

    /// <summary>The largest value, as it would be on cells of a level.</summary>
    public double LargestAt(int finest) => Enumerable.Range(0, _mesh.Grid.Finest + 1).Max(level =>
        _work.Vectors.Range(_size.AsSpan(_mesh.Grid.Nodes(level).First.._mesh.Grid.Nodes(level).End)).Magnitude * Math.Pow(4, level - finest));

    /// <summary>Asks for the level at which the value falls below a threshold, but for at most one level more than there is.</summary>
    [MethodImpl(AggressiveOptimization)]
    public Requests Below(double threshold, int minLevel, int maxLevel, bool onlyFiner = false)
    {
        byte[] wanted = _work.Pool.Rent<byte>(_mesh.Size);
        for (int level = 0; level <= _mesh.Grid.Finest; level++)
        {
            byte Ask(int asked) => (byte)(Math.Min(asked, maxLevel) > minLevel ? Math.Min(asked, maxLevel) : 0);
            (byte finer, byte same, byte coarser) = (Ask(level + 1), onlyFiner ? default : Ask(level), onlyFiner ? default : Ask(level - 1));
            if (onlyFiner && level >= maxLevel)
                finer = 0;
            for (int node = _mesh.Grid.Nodes(level).First, end = _mesh.Grid.Nodes(level).End; node < end; node++)
                wanted[node] = _size[node] > threshold ? finer : 4 * _size[node] > threshold ? same : 16 * _size[node] > threshold ? coarser : (byte)0;
        }

        Requests requests = new Requests(_mesh.Lattice).Cover(_mesh.Grid, wanted);
        _work.Pool.Return(wanted);
        return requests;
    }

    public void Dispose() => _work.Pool.Return(_size);

    [MethodImpl(AggressiveOptimization)]
    private void OfRuns(Run[] runs, double[] u)
    {
        foreach (Run run in runs)
        {
            for (int i = run.Start; i < run.End; i++)
                _size[i] = double.MaxNative(Math.Abs(u[i + 1] + u[i - 1] - (2 * u[i])), Math.Abs(u[i + run.North] + u[i + run.South] - (2 * u[i])));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void OfRows(double[] u)
    {
        foreach (ref readonly Row row in _mesh.Rows.AsSpan())
        {
            for (int axis = 0; axis < 2; axis++)
            {
                (Arm plus, Arm minus, int step) = (row.Arms[2 * axis], row.Arms[(2 * axis) + 1], row.Star.Step(axis));
                if (axis == row.Star.Across || Math.Min(plus.Reach, minus.Reach) < 0.25)
                    continue;
                double second = 2 * (((u[plus.End] - u[row.Node]) / plus.Reach) + ((u[minus.End] - u[row.Node]) / minus.Reach)) / (plus.Reach + minus.Reach);
                _size[row.Node] = double.MaxNative(_size[row.Node], Math.Abs(second) / (step * step));
            }
        }
    }
}
