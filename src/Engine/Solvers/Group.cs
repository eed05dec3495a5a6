namespace AdaptiveFd;

/// <summary>
/// The nodes that share an explicit time step. A group keeps its values in one of two buffers, and steps into the other.
/// Before it steps, the few nodes of other groups that it reads are written into its own buffer.
/// </summary>
internal sealed class Group
{
    private readonly Operator _operator;
    private readonly Item[] _items;
    private readonly (KernelProgram Program, int Level, double[] Scalars)[] _parts;
    private readonly Action<int> _sweep;
    private readonly double[][][] _arrays = new double[2][][];
    private double _step = double.NaN;

    /// <param name="op">The operator.</param>
    /// <param name="ratio">Its step, in base steps.</param>
    /// <param name="runs">Its runs by level, and last its runs of rows.</param>
    /// <param name="boundary">The conditions that it reads, if they change.</param>
    public Group(Operator op, long ratio, List<Run>[] runs, BoundaryData? boundary)
    {
        (_operator, Ratio, Runs, Boundary, _sweep) = (op, ratio, runs, boundary, Sweep);
        int rows = runs.Length - 1;
        Nodes = runs.Sum(level => level.Sum(run => (long)run.Length));
        int[] levels = [.. Enumerable.Range(0, runs.Length).Where(level => runs[level].Count > 0)];
        _parts = [.. levels.Select(level => (Program: op.Scheme.Update.For(level == rows), Level: level))
            .Select(part => (part.Program, part.Level, part.Program.Scalars(op.Mesh.Lattice, part.Level, default)))];

        // Each chunk has its share of every part. Runs and rows are both in the order of the grid's rows, so they share cache lines.
        long cost = levels.Sum(level => runs[level].Sum(run => level == rows ? (long)Operator.RowCost * run.Length : run.Length + 8L));
        int chunks = cost < Workspace.ChunkSize ? 1 : 2 * (int)Math.Clamp(cost / (4 * Workspace.ChunkSize), 1, 256);
        _items = new Item[chunks];
        Run[][][] shares = [.. levels.Select(level => Share(runs[level], chunks, level == rows))];
        for (int k = 0; k < chunks; k++)
            _items[k] = new Item([.. shares.Select(share => share[k])]);
    }

    /// <summary>Its step, in base steps: a power of two.</summary>
    public long Ratio { get; }

    public long Nodes { get; }

    public List<Run>[] Runs { get; }

    public BoundaryData? Boundary { get; }

    /// <summary>What it reads of each other group.</summary>
    public List<Halo> Imports { get; } = [];

    /// <summary>What each faster group reads of it.</summary>
    public List<Halo> Exports { get; } = [];

    /// <summary>The buffer that holds its present values.</summary>
    public int Side { get; set; }

    /// <summary>The base step at which its step under way began, and that step's length.</summary>
    public (long Start, long Length) Span { get; set; }

    /// <summary>Takes the two buffers for a stretch of steps, and starts from the first.</summary>
    public void Begin(double[][] buffers, double time)
    {
        double[][] arrays = _operator.Prepare(_parts[0].Program, time);
        foreach ((KernelProgram program, _, _) in _parts)
            arrays = _operator.Prepare(program, time);
        for (int side = 0; side < 2; side++)
        {
            if (_arrays[side]?.Length != arrays.Length)
                _arrays[side] = new double[arrays.Length][];
            arrays.CopyTo(_arrays[side], 0);
            (_arrays[side][Arrays.Values], _arrays[side][Arrays.Result]) = (buffers[side], buffers[1 - side]);
        }

        Side = 0;
    }

    /// <summary>Steps from its buffer into the other one. The side is left as it is.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Step(double time, double step)
    {
        foreach ((KernelProgram program, int level, double[] scalars) in _parts)
        {
            if (step != _step || program.UsesTime)
                program.FillScalars(scalars, _operator.Mesh.Lattice, level, new Uniforms(time, step), onlyTimed: step == _step);
        }

        _step = step;
        Boundary?.SetValues(_arrays[Side][Arrays.Values], time);
        Boundary?.SetSlopes(_arrays[Side], _arrays[Side][Arrays.Values], time);
        _operator.Work.Team.For(_items.Length, _sweep);
    }

    /// <summary>Copies its values into the first buffer.</summary>
    public void Gather(double[][] buffers)
    {
        for (int level = 0; level < Runs.Length && Side == 1; level++)
        {
            foreach (Run run in Runs[level])
            {
                if (level < Runs.Length - 1)
                    Array.Copy(buffers[1], run.Start, buffers[0], run.Start, run.Length);
                for (int row = run.Start; row < run.End && level == Runs.Length - 1; row++)
                    buffers[0][_operator.Tables[0][row]] = buffers[1][_operator.Tables[0][row]];
            }
        }

        Side = 0;
    }

    // Cuts runs into shares of about equal work. Runs of rows are long, and may be cut anywhere.
    private static Run[][] Share(List<Run> runs, int count, bool cuttable)
    {
        long total = runs.Sum(run => run.Length + 8L), done = 0;
        List<Run>[] shares = [.. Enumerable.Range(0, count).Select(_ => new List<Run>())];
        foreach (Run run in runs)
        {
            for (int start = run.Start, length; start < run.End; start += length, done += length)
            {
                int share = (int)(done * count / total);
                length = cuttable ? (int)Math.Min(run.End - start, ((((share + 1) * total / count) - done) | 7) + 1) : run.Length;
                shares[share].Add(run with { Start = start, Length = length });
            }

            done += 8;
        }

        return Array.ConvertAll(shares, share => share.ToArray());
    }

    [MethodImpl(AggressiveOptimization)]
    private void Sweep(int chunk)
    {
        for (int part = 0; part < _parts.Length; part++)
            _parts[part].Program.Kernel.Sweep(_arrays[Side], _operator.Tables, _parts[part].Scalars, _items[chunk].Runs[part]);
    }

    private sealed record Item(Run[][] Runs);
}
