namespace AdaptiveFd;

/// <summary>
/// Black-box multigrid, in single precision, on any tree. It needs only the rows, so it serves variable and jumping
/// coefficients, anisotropy, drift, cut cells and tensors.
/// </summary>
/// <remarks>
/// It goes down the levels of the tree, each a <see cref="TreeLayer"/> that is smoothed only where it has cells, so a
/// cycle costs O(nodes). Below the coarsest, it halves whichever axes are strongest.
/// </remarks>
internal sealed class BlackBoxMultigrid : IPreconditioner
{
    // The most steps that a link may take along an axis.
    private const int LongestLink = 6;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Mesh _mesh;
    private readonly Placement _places;

    // From the finest to the coarsest.
    private readonly TreeLayer[] _layers;
    private readonly SharedRuns<MappedRun>[] _owned;

    public BlackBoxMultigrid(Jacobian jacobian)
    {
        _jacobian = jacobian;
        _work = jacobian.Operator.Work;
        _mesh = jacobian.Mesh;
        int finest = _mesh.Grid.Finest;
        int coarsest = Math.Min(
            _mesh.Regular.Runs is [Run first, ..] ? _mesh.Grid.LevelOf(first.Start) : finest,
            _mesh.Irregular.Count > 0 ? _mesh.Irregular[0].Level : finest);
        _layers = new TreeLayer[finest - coarsest + 1];
        _owned = new SharedRuns<MappedRun>[_layers.Length];
        _places = new Placement(new MappedRun[_mesh.Regular.Runs.Length], new int[_mesh.Irregular.Count]);
        for (int k = 0, runs = _places.Runs.Length, end = _places.Irregular.Length; k < _layers.Length; k++)
        {
            int level = finest - k, start = end;
            while (start > 0 && _mesh.Irregular[start - 1].Level == level)
                start--;
            runs -= _mesh.Regular.ByLevel[level].Length;
            _layers[k] = new TreeLayer(
                jacobian, level, k > 0 ? _layers[k - 1] : null, level == coarsest, new Run(start, end - start),
                _places.Irregular);
            _owned[k] = Place(_layers[k], _places.Runs.AsSpan(runs));
            end = start;
        }
    }

    public double Contraction => 0.5;

    public double Forcing => 0.005;

    public static bool Suits(Jacobian jacobian) => jacobian.Mesh.Regular.Stencil.Radius <= LongestLink;

    public void Prepare(Uniforms uniforms)
    {
        _mesh.Blocks.ForEach(_work.Team, block => _layers[DepthOf(block.Level)].Rows.Take(block, _places.Runs));
        Array.ForEach(_layers, layer => layer.Prepare());
    }

    public void Correct(double[] x, double scale, float[] z)
    {
        _jacobian.Residual(x, scale, _places, level => _layers[DepthOf(level)].Layer.Right);
        z.AsSpan(0, _mesh.Grid.Nodes(_layers[^1].Level).First).Clear();
        z.AsSpan(_mesh.Grid.Count.._mesh.Size).Clear();
        Cycle(0, z);
    }

    public void Dispose() => Array.ForEach(_layers, layer => layer.Dispose());

    private int DepthOf(int level) => _mesh.Grid.Finest - level;

    // Where the nodes of a level lie in its layer. The runs among them go to a list as well.
    private SharedRuns<MappedRun> Place(TreeLayer layer, Span<MappedRun> runs)
    {
        Numbering nodes = _mesh.Grid.Nodes(layer.Level);
        MappedRun[] strips = nodes.Region.Map(
            strip =>
                new MappedRun(new Run(nodes.IndexOf(strip.First), strip.Length), layer.Layer.IndexOf(strip.First)));
        int holder = 0, next = 0;
        foreach (Run run in _mesh.Regular.ByLevel[layer.Level])
        {
            while (strips[holder].Run.End <= run.Start)
                holder++;
            runs[next++] = new MappedRun(run, strips[holder].Target + run.Start - strips[holder].Run.Start);
        }
        return new SharedRuns<MappedRun>(strips, [], map => map.Run.Length, _work.Team.Threads, 2 * sizeof(float));
    }

    private void Cycle(int depth, float[] z)
    {
        _layers[depth].Cycle(() => Cycle(depth + 1, z), z);
        _layers[depth].CopyValues(_owned[depth], z);
    }
}
