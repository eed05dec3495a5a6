namespace AdaptiveFd;

/// <summary>
/// A level of the tree in <see cref="BlackBoxMultigrid"/>: the corners of all its cells. Those of split cells inherit
/// their rows from the finer level, by halving it along every axis. The others have their own.
/// </summary>
/// <remarks>
/// Under anisotropy, the smoother leaves errors that the coarser level cannot see. A branch then takes them out. It
/// halves the strong axes of this level alone, until all are about equally strong.
/// </remarks>
internal sealed class TreeLayer : IDisposable
{
    private readonly Hierarchy _below, _branch;
    private readonly TreeLayer? _finer;
    private readonly SharedRuns<MappedRun>? _inherited;
    private readonly Run[]? _ownRuns, _inheritedRuns;
    private readonly bool _hasCurves;

    /// <param name="jacobian">The system.</param>
    /// <param name="level">The level.</param>
    /// <param name="finer">The next finer one, if any.</param>
    /// <param name="isBase">Whether it is the coarsest with unknown nodes.</param>
    /// <param name="irregular">The numbers of its irregular nodes.</param>
    /// <param name="places">By irregular node, receives its index in the layer.</param>
    public TreeLayer(Jacobian jacobian, int level, TreeLayer? finer, bool isBase, Run irregular, int[] places)
    {
        Mesh mesh = jacobian.Mesh;
        Workspace work = jacobian.Operator.Work;
        Level = level;
        _finer = finer;
        _hasCurves = mesh.Outsiders.Count > 0;
        Lattice lattice = mesh.Lattice;
        List<MultiIndex> offsets = [];
        for (int slot = 0; slot < mesh.Regular.Stencil.Slots; slot++)
            offsets.Add(mesh.Regular.Stencil[slot]);
        offsets.AddRange(Array.FindAll(finer?._below.Bottom.Offsets ?? [], offset => !offsets.Contains(offset)));
        Layer = new Layer(
            mesh.Grid.Corners(level), [.. offsets], isBase ? 0 : (1 << mesh.Dimension) - 1,
            MultiIndex.ByAxis(
                mesh.Dimension, axis => lattice.Periodic.Has(axis) ? lattice.Cells(level)[axis] : 0), work);
        Rows = new LayerRows(jacobian, Layer, level, irregular, places);
        _below = new Hierarchy(Layer);
        _branch = new Hierarchy(Layer);
        for (int axis = mesh.Dimension - 1; axis >= 0 && !isBase; axis--)
            _below.Add(axis);
        if (finer?._below.Bottom is not { } source)
            return;
        _inherited = new SharedRuns<MappedRun>(
            source.Nodes.Map(
                strip => new MappedRun(new Run(source.IndexOf(strip.First), strip.Length), Layer.IndexOf(strip.First))),
            [], map => map.Run.Length, work.Team.Threads, 2 * sizeof(float));
        _inheritedRuns = Layer.RunsOf(source.Nodes);
        _ownRuns = Layer.RunsOf(mesh.Grid.Nodes(level).Region);
    }

    public int Level { get; }

    public Layer Layer { get; }

    public LayerRows Rows { get; }

    private bool IsBase => Layer.Leaps == 0;

    /// <summary>Completes its rows, once it has its own and the finer level is prepared, and coarsens them.</summary>
    public void Prepare()
    {
        if (_finer?._below.Bottom is { } source)
        {
            Inherit(source.Rows.RowSums, Layer.Rows.RowSums);
            for (int slot = 0; slot < source.Offsets.Length; slot++)
                Inherit(
                    source.Rows.Weights[slot], Layer.Rows.Weights[Array.IndexOf(Layer.Offsets, source.Offsets[slot])]);
            Layer.Ground((_ownRuns, 1), (_inheritedRuns, _hasCurves ? 0 : 1));
        }
        else
        {
            Layer.Ground((null, 1));
        }
        if (IsBase)
        {
            _below.Build(whole: true, _hasCurves);
            return;
        }
        _below.Coarsen();
        Rows.CutEdge();
        _branch.Build(whole: false, _hasCurves);
        Rows.Edge.Prepare();
    }

    /// <summary>Approximates its values for its right side, of which it takes the inherited part itself.</summary>
    /// <param name="coarser">Does the same on the next coarser level, and leaves its values in z.</param>
    /// <param name="z">A vector of the mesh.</param>
    public void Cycle(Action coarser, float[] z)
    {
        Layer? source = _finer?._below.Bottom;
        if (source is not null)
            Inherit(source.Right, Layer.Right);
        Rows.Edge.Hold();
        Layer.Wrap(Layer.Right);
        if (IsBase)
            _below.Cycle();
        else
            CycleWithEdge(coarser, z);
        if (source is null)
            return;
        CopyValues(_inherited!, source.Values);
        source.Wrap(source.Values);
    }

    /// <summary>Copies the layer's values back to the runs that are mapped into it.</summary>
    public void CopyValues(SharedRuns<MappedRun> maps, float[] to) => Layer.Work.Team.For(maps.Chunks, chunk =>
    {
        foreach (MappedRun map in maps[chunk])
            Layer.Values.AsSpan(map.Target, map.Run.Length).CopyTo(to.AsSpan(map.Run.Start));
    });

    public void Dispose()
    {
        _below.Dispose();
        _branch.Dispose();
        Layer.Dispose();
    }

    private void CycleWithEdge(Action coarser, float[] z)
    {
        Layer.SmoothDown();
        Rows.Edge.Residuals();
        _below.Correct(coarser);
        Rows.Edge.TakeInOutside(z);
        Rows.Edge.Relax(Layer.Corrected);
        Layer.SmoothUp();
        Rows.Edge.Relax(Layer.Values);
        if (_branch.IsEmpty)
            return;
        Layer.Relax(Layer.Values, Layer.Spare, 0, 1);
        Rows.Edge.Residuals();
        _branch.Correct();
        Rows.Edge.Relax(Layer.Corrected);
        Layer.SmoothUp();
        Rows.Edge.Relax(Layer.Values);
    }

    private void Inherit(float[] from, float[] to) => Layer.Work.Team.For(_inherited!.Chunks, chunk =>
    {
        foreach (MappedRun map in _inherited[chunk])
            from.AsSpan(map.Run.Start, map.Run.Length).CopyTo(to.AsSpan(map.Target));
    });
}
