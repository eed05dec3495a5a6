namespace AdaptiveFd;

/// <summary>
/// Asynchronous forward Euler on one mesh: each group of nodes takes steps of its own length.
/// </summary>
/// <remarks>
/// In the nested schedule a group steps, and the faster groups then catch up, reading it interpolated in time. That
/// keeps second order in space. The paper's random schedule reads neighbours at whatever time they have reached, which
/// makes an error of order 1 in the Laplacian at each change of level. Both are monotone. Stepping allocates nothing.
/// </remarks>
internal sealed class Stepper : IStepper
{
    private readonly Operator _operator;
    private readonly double[][] _buffers = new double[2][];
    private readonly long[] _reached;
    private readonly Tiles? _tiles;
    private double _start, _step;
    private long _updates;

    public Stepper(Operator op, byte[] classes)
    {
        _operator = op;
        Classes = classes;
        Mesh mesh = op.Mesh;
        var runs = new List<Run>[]?[TimeScales.None];
        for (int level = 0; level < mesh.Regular.ByLevel.Length; level++)
        {
            foreach (Run run in mesh.Regular.ByLevel[level])
                Sort(run, classes, level, runs);
        }

        Sort(new Run(0, mesh.Irregular.Count), Array.ConvertAll(mesh.Irregular.All, node => classes[node.Node]),
            mesh.Regular.ByLevel.Length, runs);
        int[] used = [.. Enumerable.Range(0, runs.Length).Where(k => runs[k] is not null).Reverse()];
        Model model = op.Scheme.Model;
        bool changing = model.SlopesChange || model.ValuesChange;
        var slabs = new Slabs(mesh, used.Select(k => (runs[k]!, 1L << k)), op.Work.Team.Threads);
        List<Run>[][][] chunks = [.. used.Select(k => slabs.Share(runs[k]!))];
        List<int>?[][][] read =
            [.. used.Select((k, g) => Array.ConvertAll(chunks[g], chunk => Foreign(k, chunk, changing)))];
        Groups = [.. used.Select((k, g) => new Group(
            op, 1L << k, chunks[g],
            changing ? BoundaryOf(k, [.. read[g].SelectMany(chunk => chunk[TimeScales.None] ?? [])]) : null))];
        for (int reader = 0; reader < used.Length; reader++)
        {
            for (int chunk = 0; chunk < chunks[reader].Length; chunk++)
            {
                for (int owner = 0; owner < used.Length; owner++)
                {
                    if (read[reader][chunk][used[owner]] is { } nodes)
                        Groups[reader].Import(chunk, Groups[owner], Distinct(nodes));
                }
            }
        }

        _reached = new long[Groups.Length];
        _tiles = Groups is [{ Ratio: 1 }] && !changing ? Tiles.Of(mesh, op.Work.Team) : null;
    }

    /// <summary>From the slowest to the fastest.</summary>
    public Group[] Groups { get; }

    public byte[] Classes { get; }

    public IEnumerable<long> Ratios => Groups.Select(group => group.Ratio);

    public double UpdatesPerStep => Groups.Sum(group => (double)group.Nodes / group.Ratio);

    public long Advance(double[][] u, double[][] spare, double time, double step, long steps, ulong? seed)
    {
        _buffers[0] = u[0];
        _buffers[1] = spare[0];
        _start = time;
        _step = step;
        _updates = 0;
        var start = new Uniforms(time) { Stretch = new Interval(time, time + (steps * step)) };
        _operator.SetSlopes(u[0], start);
        foreach (Group group in Groups)
            group.Begin(_buffers, start, nested: seed is null);
        if (seed is ulong state && Groups.Length > 0)
        {
            for (long first = 0; first < steps; first += Groups[0].Ratio)
                Shuffle(first, Math.Min(steps, first + Groups[0].Ratio), ref state);
        }
        else
        {
            Nest(0, Leap(steps), steps);
        }

        foreach (Group group in Groups)
            group.Gather();
        return _updates;
    }

    // Returns the steps that whole sweeps over the tiles have taken.
    private long Leap(long steps)
    {
        long done = 0;
        for (; _tiles is not null && done + _tiles.Steps <= steps; done += _tiles.Steps)
            Groups[0].Leap(_tiles, _start, done, _step);
        _updates += done == 0 ? 0 : done * Groups[0].Nodes;
        return done;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Nest(int depth, long first, long end)
    {
        if (depth == Groups.Length)
            return;
        Group group = Groups[depth];
        for (long now = first, length; now < end; now += length)
        {
            length = Math.Min(group.Ratio, end - now);
            Step(group, now, length);
            Nest(depth + 1, now, now + length);
            group.Finish();
        }
    }

    // Draws the visits of one cycle without replacement, which is a uniformly random permutation of them.
    private void Shuffle(long first, long end, ref ulong state)
    {
        long Visits(int g) => (end - _reached[g] + Groups[g].Ratio - 1) / Groups[g].Ratio;
        long left = 0;
        Array.Fill(_reached, first);
        for (int g = 0; g < Groups.Length; g++)
            left += Visits(g);
        for (; left > 0; left--)
        {
            long pick = (long)Math.BigMul(Fingerprint.Mix(state += 0x9E3779B97F4A7C15), (ulong)left, out _);
            int g = 0;
            for (; pick >= Visits(g); g++)
                pick -= Visits(g);
            Group group = Groups[g];
            long length = Math.Min(group.Ratio, end - _reached[g]);
            Step(group, _reached[g], length);
            group.Finish();
            _reached[g] += length;
        }
    }

    private static int[] Distinct(List<int> nodes)
    {
        nodes.Sort();
        int count = 0;
        for (int k = 0; k < nodes.Count; k++)
        {
            if (count == 0 || nodes[k] != nodes[count - 1])
                nodes[count++] = nodes[k];
        }

        return [.. nodes[..count]];
    }

    private void Step(Group group, long now, long length)
    {
        group.Step((now, length), _start + (now * _step), length * _step);
        _updates += group.Nodes;
    }

    private void Sort(Run run, byte[] classes, int level, List<Run>[]?[] runs)
    {
        for (int start = run.Start, length; start < run.End; start += length)
        {
            length = classes.AsSpan(start..run.End).IndexOfAnyExcept(classes[start]) is >= 0 and int same
                ? same
                : run.End - start;
            (runs[classes[start]] ??=
                [.. Enumerable.Range(0, _operator.Mesh.Regular.ByLevel.Length + 1).Select(_ => new List<Run>())])[level]
                .Add(run with { Start = start, Length = length });
        }
    }

    // The entries of other classes that a class reads, by their class.
    [MethodImpl(AggressiveOptimization)]
    private List<int>?[] Foreign(int own, List<Run>[] runs, bool givenToo)
    {
        var found = new List<int>?[TimeScales.None + 1];
        void Note(int node)
        {
            if (Classes[node] != own && (Classes[node] != TimeScales.None || givenToo))
                (found[Classes[node]] ??= []).Add(node);
        }

        for (int level = 0; level < runs.Length - 1; level++)
        {
            foreach (Run run in runs[level])
            {
                Note(run.Start - 1);
                Note(run.End);
                foreach (int offset in _operator.Mesh.Regular.ShiftsOf(run)[2..])
                {
                    for (int node = run.Start + offset; node < run.End + offset; node++)
                    {
                        int skip = Classes.AsSpan(node..(run.End + offset)).IndexOfAnyExcept((byte)own);
                        if (skip < 0)
                            break;
                        Note(node += skip);
                    }
                }
            }
        }

        foreach (Run run in runs[^1])
        {
            foreach (int[] ends in _operator.Mesh.Irregular.Tables.AsSpan(1))
            {
                foreach (int node in ends.AsSpan(run.Start, run.Length))
                    Note(node);
            }
        }

        return found;
    }

    private BoundaryData BoundaryOf(int own, HashSet<int> read)
    {
        Mesh mesh = _operator.Mesh;
        return new BoundaryData(
            _operator.Scheme, mesh, mesh.Given.Where(entry => read.Contains(entry.Index)),
            mesh.Faces.Where(face => Classes[mesh.Irregular[face.Irregular].Node] == own));
    }
}
