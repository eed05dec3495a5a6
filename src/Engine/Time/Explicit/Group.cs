namespace AdaptiveFd;

/// <summary>
/// The nodes that share an explicit time step. A group keeps its values in one of two buffers, and steps into the
/// other. Before a chunk of it steps, the few nodes of other groups that it reads are written into the group's own
/// buffer. Two chunks may both write such a node, but they write the same value.
/// </summary>
internal sealed class Group
{
    private readonly Operator _operator;
    private readonly (KernelProgram Program, int Level, double[] Scalars)[] _parts;
    private readonly Run[][][] _chunks;
    private readonly List<Halo>[] _imports, _exports;
    private readonly Action<int> _sweep, _save, _restore;
    private readonly double[][][] _arrays = new double[2][][];
    private readonly BoundaryData? _boundary;
    private double _step = double.NaN;
    private int _exportShares = 1;
    private bool _nested;
    private Interval? _stretch;
    private double[][][]? _tileScalars;
    private Action<int, bool, ReadOnlySpan<Run>>? _sweepTile;

    /// <param name="op">The operator.</param>
    /// <param name="ratio">Its step, in base steps.</param>
    /// <param name="chunks">By chunk: its runs by level, and last its runs of irregular nodes.</param>
    /// <param name="boundary">The conditions that it reads, if they change.</param>
    public Group(Operator op, long ratio, List<Run>[][] chunks, BoundaryData? boundary)
    {
        _operator = op;
        Ratio = ratio;
        _boundary = boundary;
        _sweep = Sweep;
        _save = Save;
        _restore = Restore;
        int irregular = op.Mesh.Regular.ByLevel.Length;
        int[] levels =
            [.. Enumerable.Range(0, irregular + 1).Where(level => Array.Exists(chunks, runs => runs[level].Count > 0))];
        _parts = [.. levels.Select(level => (Program: op.Scheme.Update.For(level == irregular), Level: level))
            .Select(part => (part.Program, part.Level, part.Program.Scalars(op.Mesh.Lattice, part.Level, default)))];
        _chunks = Array.ConvertAll(chunks, runs => Array.ConvertAll(levels, level => runs[level].ToArray()));
        _imports = Array.ConvertAll(chunks, _ => new List<Halo>());
        _exports = [.. Enumerable.Range(0, op.Work.Team.Threads).Select(_ => new List<Halo>())];
        Nodes = _chunks.Sum(parts => parts.Sum(runs => runs.Sum(run => (long)run.Length)));
    }

    /// <summary>Its step, in base steps: a power of two.</summary>
    public long Ratio { get; }

    public long Nodes { get; }

    // The buffer that holds its present values.
    private int Side { get; set; }

    // The base step at which its step under way began, and that step's length.
    private (long Start, long Length) Span { get; set; }

    private double[] Before => _arrays[Side][Arrays.Values];

    private double[] After => _arrays[Side][Arrays.Result];

    /// <summary>Notes the nodes of another group that a chunk reads.</summary>
    public void Import(int chunk, Group owner, int[] nodes)
    {
        var halo = new Halo(owner, nodes);
        _imports[chunk].Add(halo);
        if (owner.Ratio < Ratio)
            return;
        int thread = chunk * _exports.Length / _chunks.Length;
        owner._exports[thread].Add(halo);
        owner._exportShares = thread > 0 ? _exports.Length : owner._exportShares;
    }

    /// <summary>Takes the two buffers for a stretch of steps, and starts from the first.</summary>
    /// <param name="buffers">Two copies of the solution.</param>
    /// <param name="start">The time, and the stretch.</param>
    /// <param name="nested">Whether slower groups are read interpolated in time, and not as they are.</param>
    public void Begin(double[][] buffers, in Uniforms start, bool nested)
    {
        double[][] arrays = [];
        foreach ((KernelProgram program, _, _) in _parts)
            arrays = _operator.Prepare(program, start);
        _stretch = start.Stretch;
        for (int side = 0; side < 2; side++)
        {
            if (_arrays[side]?.Length != arrays.Length)
                _arrays[side] = new double[arrays.Length][];
            arrays.CopyTo(_arrays[side], 0);
            _arrays[side][Arrays.Values] = buffers[side];
            _arrays[side][Arrays.Result] = buffers[1 - side];
        }

        Side = 0;
        _nested = nested;
    }

    /// <summary>Steps into its other buffer. The faster groups may then catch up, until <see cref="Finish"/>.</summary>
    /// <param name="span">The start and the length of the step, in base steps.</param>
    /// <param name="time">The time at its start.</param>
    /// <param name="step">Its length in time.</param>
    [MethodImpl(AggressiveOptimization)]
    public void Step((long Start, long Length) span, double time, double step)
    {
        Uniforms now = SetScalars(time, step);
        Span = span;
        _boundary?.SetValues(Before, now);
        _boundary?.SetSlopes(_arrays[Side], Before, now, _operator.Couplings);
        _operator.Work.Team.For(_chunks.Length, _sweep);
        if (_nested)
            _operator.Work.Team.For(_exportShares, _save);
    }

    /// <summary>
    /// Takes the steps of one sweep over tiles. It must be the only group, and its conditions must not change.
    /// </summary>
    public void Leap(Tiles tiles, double start, long first, double step)
    {
        _tileScalars ??= [.. Enumerable.Range(0, tiles.Steps)
            .Select(_ => Array.ConvertAll(_parts, part => part.Scalars[..]))];
        for (int k = 0; k < tiles.Steps; k++)
        {
            SetScalars(start + ((first + k) * step), step);
            for (int part = 0; part < _parts.Length; part++)
                _parts[part].Scalars.CopyTo(_tileScalars[k][part], 0);
        }

        tiles.Sweep(_operator.Work.Team, _sweepTile ??= SweepTile);
    }

    /// <summary>Makes the values after the step the present ones.</summary>
    public void Finish()
    {
        if (_nested)
            _operator.Work.Team.For(_exportShares, _restore);
        Side ^= 1;
    }

    /// <summary>Copies its values into the first buffer.</summary>
    public void Gather()
    {
        int[] irregular = _operator.Mesh.Irregular.Tables[0];
        double[] from = Before, to = After;
        for (int part = 0; part < _parts.Length && Side == 1; part++)
        {
            foreach (Run[][] chunk in _chunks)
            {
                foreach (Run run in chunk[part])
                {
                    if (!IsIrregular(part))
                        Array.Copy(from, run.Start, to, run.Start, run.Length);
                    foreach (int node in IsIrregular(part) ? irregular.AsSpan(run.Start, run.Length) : [])
                        to[node] = from[node];
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private Uniforms SetScalars(double time, double step)
    {
        var now =
            new Uniforms(time, step) { Window = new TimeWindow(new Interval(time, time + step)), Stretch = _stretch };
        foreach ((KernelProgram program, int level, double[] scalars) in _parts)
        {
            if (step != _step || program.UsesTime)
                program.FillScalars(scalars, _operator.Mesh.Lattice, level, now, onlyTimed: step == _step);
        }

        _step = step;
        return now;
    }

    [MethodImpl(AggressiveOptimization)]
    private void SweepTile(int step, bool irregular, ReadOnlySpan<Run> runs)
    {
        int part = irregular ? _parts.Length - 1 : 0;
        int[][] tables = irregular ? _operator.Mesh.Irregular.Tables : _operator.Mesh.Regular.Tables;
        _parts[part].Program.Kernel.Sweep(_arrays[Side ^ (step & 1)], tables, _tileScalars![step][part], runs);
    }

    private bool IsIrregular(int part) => _parts[part].Level > _operator.Mesh.Grid.Finest;

    [MethodImpl(AggressiveOptimization)]
    private void Sweep(int chunk)
    {
        foreach (Halo halo in _imports[chunk])
        {
            Group owner = halo.Owner;
            if (_nested && owner.Ratio > Ratio)
                halo.Interpolate((double)(Span.Start - owner.Span.Start) / owner.Span.Length, Before);
            else
                halo.Copy(owner.Before, Before);
        }

        for (int part = 0; part < _parts.Length; part++)
        {
            int[][] tables = IsIrregular(part) ? _operator.Mesh.Irregular.Tables : _operator.Mesh.Regular.Tables;
            _parts[part].Program.Kernel.Sweep(_arrays[Side], tables, _parts[part].Scalars, _chunks[chunk][part]);
        }
    }

    private void Save(int share)
    {
        foreach (Halo halo in _exports[share])
            halo.Save(Before, After);
    }

    private void Restore(int share)
    {
        foreach (Halo halo in _exports[share])
            halo.Restore(After);
    }
}
