using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>
/// An order in which a uniform grid takes several steps on one part of its nodes before it moves on, so that the part
/// stays in the cache. Every update has the operands that it would have step by step, so no result changes.
/// </summary>
/// <remarks>
/// Each step of a tile lies one line further back than the step before, across the second axis and the last. A thread
/// has a slab across the last axis, which narrows with each step. The wedges between the slabs are filled in
/// afterwards.
/// </remarks>
internal sealed class Tiles
{
    // The most steps of a tile, the fewest nodes worth a call of a kernel, and the bytes of a node in both buffers.
    private const int MostSteps = 8, FewestNodes = 8000, BytesPerNode = 2 * sizeof(double);

    // In the plane a tile has few lines, so that more steps on it still fit the cache.
    private const int MostStepsInPlane = 24;

    // A smaller grid stays in the cache that the cores share.
    private const long LeastBytes = 24 << 20;

    private readonly Mesh _mesh;
    private readonly int _radius, _height, _slabs, _tileHeight, _tileWidth;

    // By slab and then by wedge.
    private readonly (Run[] Runs, Call[] Calls)[] _parts;
    private readonly Action<int> _takeSlab, _takeWedge;
    private Action<int, bool, ReadOnlySpan<Run>>? _kernel;

    private Tiles(Mesh mesh, int threads)
    {
        _mesh = mesh;
        _radius = mesh.Regular.Stencil.Radius;
        MultiIndex cells = mesh.Lattice.Cells(mesh.Grid.Finest);
        _height = cells[mesh.Dimension - 1] + 1;
        _slabs = threads;
        _takeSlab = Take;
        _takeWedge = wedge => Take(threads + wedge);
        Steps =
            2 * Math.Min((mesh.Dimension == 2 ? MostStepsInPlane : MostSteps) / 2, _height / (4 * _radius * threads));

        // A tile of a plane is some whole lines, and one of space is some lines of one plane.
        int lines = Processor.CacheBytes / (BytesPerNode * (cells.I + 1) * (Steps + 2));
        _tileHeight = mesh.Dimension == 2 ? 1 + (FewestNodes / cells.I) : 1;
        _tileWidth = mesh.Dimension == 2 ? int.MaxValue : Math.Max(Steps, lines);
        _parts = new (Run[], Call[])[(2 * threads) - 1];
    }

    /// <summary>The steps that one sweep takes. They are even, so it ends in the buffer that it began in.</summary>
    public int Steps { get; }

    /// <summary>Null unless the grid is uniform and large, and joins no sides across its lines.</summary>
    public static Tiles? Of(Mesh mesh, Team team)
    {
        if (mesh.Dimension == 1 || mesh.Lattice.Periodic > 1 || !mesh.Grid.Tree.IsUniform
            || mesh.Irregular.Layout.Wide is not null
            || (long)BytesPerNode * mesh.Nodes < LeastBytes)
            return null;
        var tiles = new Tiles(mesh, Partition.ChunksFor(mesh.Nodes, team.Threads, BytesPerNode) > 1 ? team.Threads : 1);
        if (tiles.Steps == 0)
            return null;
        (Run Run, bool IsIrregular, MultiIndex At)[] pieces = [.. tiles.Pieces()];
        team.For(tiles._parts.Length, part => tiles._parts[part] = tiles.Order(pieces, part));
        return tiles;
    }

    /// <summary>Takes the steps. The kernel gets the number of a step, and some regular or irregular nodes.</summary>
    public void Sweep(Team team, Action<int, bool, ReadOnlySpan<Run>> kernel)
    {
        _kernel = kernel;
        team.For(_slabs, _takeSlab);
        team.For(_slabs - 1, _takeWedge);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Take(int part)
    {
        foreach (Call call in _parts[part].Calls)
            _kernel!(call.Step, call.IsIrregular, _parts[part].Runs.AsSpan(call.First, call.Count));
    }

    private IEnumerable<(Run, bool, MultiIndex)> Pieces()
    {
        foreach (Run run in _mesh.Regular.Runs)
            yield return (run, false, _mesh.Grid.Place(run.Start).At);
        IrregularNodes irregular = _mesh.Irregular;
        for (int first = 0, end = 0; first < irregular.Count; first = end)
        {
            MultiIndex line = irregular[first].Place with { I = 0 };
            while (end < irregular.Count && irregular[end].Place with { I = 0 } == line)
                end++;
            yield return (new Run(first, end - first), true, line);
        }
    }

    // The slab or the wedge that a height is in at some step.
    private int PartOf(int height, int step)
    {
        int slab = (int)((long)height * _slabs / _height);
        int Start(int number) => (int)((((long)number * _height) + _slabs - 1) / _slabs);
        return slab > 0 && height < Start(slab) + (step * _radius) ? _slabs + slab - 1
            : slab < _slabs - 1 && height >= Start(slab + 1) - (step * _radius) ? _slabs + slab
            : slab;
    }

    private (Run[], Call[]) Order((Run Run, bool IsIrregular, MultiIndex At)[] pieces, int part)
    {
        List<long> keys = [];
        List<Run> runs = [];
        for (int step = 0; step < Steps; step++)
        {
            foreach ((Run run, bool irregular, MultiIndex at) in pieces)
            {
                int height = at[_mesh.Dimension - 1], back = step * _radius;
                if (PartOf(height, step) != part)
                    continue;
                long tile = ((long)((at.J + back) / _tileWidth) * 2 * _height) + ((height + back) / _tileHeight);
                keys.Add((((((tile * Steps) + step) * 2) + (irregular ? 1 : 0)) * pieces.Length * Steps) + runs.Count);
                runs.Add(run);
            }
        }

        CollectionsMarshal.AsSpan(keys).Sort(CollectionsMarshal.AsSpan(runs));
        List<Call> calls = [];
        long CallOf(int k) => keys[k] / ((long)pieces.Length * Steps);
        for (int first = 0, end = 0; first < runs.Count; first = end)
        {
            while (end < runs.Count && CallOf(end) == CallOf(first))
                end++;
            calls.Add(new Call((int)(CallOf(first) / 2 % Steps), CallOf(first) % 2 == 1, first, end - first));
        }

        return ([.. runs], [.. calls]);
    }

    private readonly record struct Call(int Step, bool IsIrregular, int First, int Count);
}
