namespace AdaptiveFd;

/// <summary>
/// The undivided second differences of a solution, h²·|u″|. Each is eight times the error of linear interpolation
/// there, and falls fourfold with each level.
/// </summary>
internal sealed class Curvature : IDisposable
{
    // A link that is cut shorter than this magnifies the error of its node.
    private const double ShortestLink = 0.25;

    private readonly Mesh _mesh;
    private readonly Workspace _work;
    private readonly double[] _size;

    public Curvature(Mesh mesh, double[] u, Workspace work)
    {
        _mesh = mesh;
        _work = work;
        _size = work.Filled(mesh.Size, 0.0);
        mesh.Blocks.ForEach(work.Team, block =>
        {
            work.Stencils.SecondDifferences(mesh.Regular.Runs.AsSpan(block.Runs), mesh.Regular.Shifts, u, _size);
            OfIrregular(block.Irregular, u);
        });
    }

    public double this[int node] => _size[node];

    public double Largest => _work.Range(_size, _mesh.Size).Magnitude;

    /// <summary>The largest value, as it would be on cells of a level.</summary>
    public double LargestAt(int finest) => Enumerable.Range(0, _mesh.Grid.Finest + 1).Max(level =>
        _work.Vectors.Range(_size.AsSpan(_mesh.Grid.Nodes(level).Range)).Magnitude
            * Math.Pow(4, level - finest));

    /// <summary>
    /// Asks for the level at which the value falls below a threshold, but for at most one level more than there is.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public Requests Below(double threshold, int minLevel, int maxLevel, bool onlyFiner = false)
    {
        byte[] wanted = _work.Pool.Rent<byte>(_mesh.Size);
        for (int level = 0; level <= _mesh.Grid.Finest; level++)
        {
            byte Ask(int asked) => (byte)(Math.Min(asked, maxLevel) > minLevel ? Math.Min(asked, maxLevel) : 0);
            byte finer = Ask(level + 1);
            byte same = onlyFiner ? default : Ask(level);
            byte coarser = onlyFiner ? default : Ask(level - 1);
            if (onlyFiner && level >= maxLevel)
                finer = 0;
            Range nodes = _mesh.Grid.Nodes(level).Range;
            Grade(_size.AsSpan(nodes), threshold, [0, coarser, same, finer], wanted.AsSpan(nodes));
        }

        Requests requests = new Requests(_mesh.Lattice).Cover(_mesh.Grid, wanted);
        _work.Pool.Return(wanted);
        return requests;
    }

    public void Dispose() => _work.Pool.Return(_size);

    // Each size gets the answer at the count of these that it exceeds: the threshold, a quarter and a sixteenth of it.
    [MethodImpl(AggressiveOptimization)]
    private static void Grade(
        ReadOnlySpan<double> sizes, double threshold, ReadOnlySpan<byte> answers, Span<byte> wanted)
    {
        if (!answers.ContainsAnyExcept((byte)0))
        {
            wanted.Clear();
            return;
        }

        for (int node = 0; node < sizes.Length; node++)
        {
            double size = sizes[node];
            wanted[node] =
                answers[(size > threshold ? 1 : 0) + (4 * size > threshold ? 1 : 0) + (16 * size > threshold ? 1 : 0)];
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void OfIrregular(Run numbers, double[] u)
    {
        IrregularNodes nodes = _mesh.Irregular;
        for (int r = numbers.Start; r < numbers.End; r++)
        {
            int node = nodes[r].Node;
            for (int axis = 0; axis < _mesh.Dimension; axis++)
            {
                (int up, double p) = nodes[r, 2 * axis];
                (int down, double m) = nodes[r, (2 * axis) + 1];
                if (nodes[r].Stencil.IsDiagonal(axis) || Math.Min(p, m) < ShortestLink)
                    continue;
                int step = nodes[r].Stencil.Step(axis);
                double second = 2 * (((u[up] - u[node]) / p) + ((u[down] - u[node]) / m)) / (p + m);
                _size[node] = double.MaxNative(_size[node], Math.Abs(second) / (step * step));
            }
        }
    }
}
