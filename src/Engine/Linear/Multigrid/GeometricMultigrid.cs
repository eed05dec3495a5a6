namespace AdaptiveFd;

/// <summary>
/// The tuned preconditioner: a matrix-free V(2,2) cycle in single precision, over the levels of the tree itself.
/// </summary>
/// <remarks>
/// It treats every row as the Laplacian's plus a row sum, <c>e − (1 − s)·mean(e) = b</c>. That is exact for Poisson's
/// equation, reactions, implicit steps and contact sets, whose nodes have s = 1. A new Newton step changes only the row
/// sums, which are coarsened by <see cref="RowSumRule"/>. Each level is smoothed only where the tree has cells of that
/// level, so a cycle costs O(nodes) however deep the tree is. The smoother is Jacobi's, with Chebyshev's steps, so any
/// order of the nodes gives the same result.
/// </remarks>
internal sealed class GeometricMultigrid : IPreconditioner
{
    private const int LargestBottom = 100, MostRootCells = 10_000, EdgeChunk = 1024;

    // How far the weights may be from those of a Laplacian on cubes, times the dimension: by axis, and within a row.
    private const double Stretched = 0.2, Lopsided = 0.52;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Patch[] _patches;
    private readonly Placement _places;
    private readonly SharedRuns<MappedRun> _owned;
    private readonly CycleSystem _system;
    private readonly float[] _e, _spare, _steps;
    private readonly double[] _bottom;
    private SparseFactors? _factors;

    public GeometricMultigrid(Jacobian jacobian)
    {
        _jacobian = jacobian;
        _work = jacobian.Operator.Work;
        Grid grid = jacobian.Mesh.Grid;
        _patches = BuildPatches(grid);
        MappedRun[] owned = [.. _patches.SelectMany(patch => grid.Nodes(patch.Level).Region.Map(strip => new MappedRun(
            new Run(grid.Nodes(patch.Level).IndexOf(strip.First), strip.Length), patch.Nodes.IndexOf(strip.First))))];
        _owned = new SharedRuns<MappedRun>(owned, [], map => map.Run.Length, _work.Team.Threads, 2 * sizeof(double));
        _places = PlacesOf(jacobian.Mesh, owned);
        int size = _patches[^1].Nodes.End;
        float[] weights = Array.ConvertAll(jacobian.AxisWeights, weight => (float)weight);
        weights[^1] = 0.5f - weights[..^1].Sum();
        _system = new CycleSystem(_work.Filled(size, 0f), _work.Filled(size, 1f), weights);
        _e = _work.Filled(size, 0f);
        _spare = _work.Filled(size, 0f);
        _bottom = new double[_patches[0].Nodes.Count];

        // The roots of the Chebyshev polynomial of degree 4 over the eigenvalues that the coarser level cannot see.
        double low = 2 * jacobian.AxisWeights.Min();
        _steps =
            [.. ((int[])[1, 5, 7, 3]).Select(k => (float)(2 / (2 + low + ((2 - low) * Math.Cos(k * Math.PI / 8)))))];
    }

    public double Contraction => 0.5;

    public double Forcing => 0.02;

    private float[] RowSums => _system.RowSums;

    /// <summary>Whether the rows are near enough to a Laplacian's, on nearly cubic cells, to try this cycle.</summary>
    public static bool Suits(Jacobian jacobian)
    {
        Mesh mesh = jacobian.Mesh;
        Scheme scheme = jacobian.Operator.Scheme;
        return scheme is not { PotentialSlope: not null, Traits.HasFreeBoundary: true }
            && Array.TrueForAll(jacobian.AxisWeights, weight => Math.Abs((weight * mesh.Dimension) - 0.5) <= Stretched)
            && mesh.Lattice.CellCount(0) <= MostRootCells && scheme.Layout.Wide is null
            && !Array.Exists(scheme.Model.Rules, rule => rule is { IsFree: true })
            && (mesh.Shape.Curves.Length == 0 || !Array.Exists(mesh.Irregular.All, node => node.Cut is not null))
            && (jacobian.Weights.Length == 0 || !Array.Exists(mesh.Regular.Runs, run => IsLopsided(jacobian, run)));
    }

    public void Prepare(Uniforms uniforms)
    {
        _work.Team.For(_owned.Chunks, chunk => _work.Vectors.Narrow(_owned[chunk], _jacobian.RowSum, RowSums));
        IrregularNodes irregular = _jacobian.Mesh.Irregular;
        for (int r = 0; r < irregular.Count && _jacobian.Mesh.BoundaryPoints.Count > 0; r++)
        {
            // A link that a curve shortens is a whole link to a fixed node, and a reaction.
            ref float rowSum = ref RowSums[_places.Irregular[r]];
            for (int slot = 0; slot < irregular.Layout.Paired; slot++)
                rowSum += (float)(_jacobian.IrregularWeights[slot][r] * (1 - irregular[r].CutFraction(slot)));
            rowSum = Math.Min(1, rowSum);
        }

        foreach (Patch patch in _patches.Skip(1).Reverse())
        {
            SharedRuns<MappedRun> runs = patch.Restriction;
            Sweep(
                runs.Chunks, chunk => _work.Cycles.CoarsenRowSums(runs[chunk], runs.Shifts, RowSums),
                patch.Rim.Count, numbers => patch.Rim.CoarsenRowSums(numbers, RowSums));
        }

        FactorBottom();
    }

    public void Correct(double[] x, double scale, float[] z)
    {
        _jacobian.Residual(x, scale, _places, _system.Right);
        for (int k = _patches.Length - 1; k > 0; k--)
            Descend(_patches[k]);
        SolveBottom();
        for (int k = 1; k < _patches.Length; k++)
            Ascend(_patches[k]);
        z.AsSpan(_jacobian.Mesh.Grid.Count.._jacobian.Mesh.Size).Clear();
        _work.Team.For(_owned.Chunks, chunk =>
        {
            foreach (MappedRun map in _owned[chunk])
                _e.AsSpan(map.Target, map.Run.Length).CopyTo(z.AsSpan(map.Run.Start));
        });
    }

    public void Dispose()
    {
        _work.Pool.Return(_e, _spare, _system.Right, RowSums);
        Array.ForEach(_patches, patch => patch.Dispose());
    }

    [MethodImpl(AggressiveOptimization)]
    private static bool IsLopsided(Jacobian jacobian, Run run)
    {
        double[][] weights = jacobian.Weights;
        for (int node = run.Start; node < run.End; node++)
        {
            // The weights sum to this, so the last pair need only be equal.
            double share = 1 - Math.Abs(jacobian.RowSum[node]);
            double distance = Math.Abs(weights[^2][node] - weights[^1][node]);
            for (int slot = 0; slot < weights.Length - 2; slot++)
                distance += Math.Abs(weights[slot][node] - (share * jacobian.AxisWeights[Axes.Of(slot)]));
            if (distance * jacobian.AxisWeights.Length > Lopsided)
                return true;
        }

        return false;
    }

    private static Placement PlacesOf(Mesh mesh, MappedRun[] owned)
    {
        int strip = 0;
        int Place(int node)
        {
            while (node >= owned[strip].Run.End)
                strip++;
            return owned[strip].Target + node - owned[strip].Run.Start;
        }

        MappedRun[] runs = Array.ConvertAll(mesh.Regular.Runs, run => new MappedRun(run, Place(run.Start)));
        strip = 0;
        return new Placement(runs, Array.ConvertAll(mesh.Irregular.Tables[0][..mesh.Irregular.Count], Place));
    }

    private Patch[] BuildPatches(Grid grid)
    {
        int bottom = 0;
        while (bottom < grid.Finest && grid.Nodes(bottom).Count == 0 && grid.Tree.LeavesOf(bottom).IsEmpty
            && grid.Lattice.CellCount(bottom + 1) <= LargestBottom)
        {
            bottom++;
        }

        var nodes = new Numbering[grid.Finest - bottom + 1];
        for (int k = 0; k < nodes.Length; k++)
            nodes[k] = new Numbering(grid.Corners(bottom + k), k == 0 ? Patch.Zero + 1 : nodes[k - 1].End);
        var patches = new Patch[nodes.Length];
        BoundaryRule?[] rules = _jacobian.Operator.Scheme.Model.Rules;
        int fixedSides = Enumerable.Range(0, 2 * grid.Lattice.Dimension)
            .Sum(side => rules[side] is { Value: not null, Source: null } ? 1 << side : 0);
        void Build(int k) =>
            patches[k] = new Patch(grid, bottom + k, k == 0 ? null : nodes[k - 1], nodes[k], fixedSides, _work);
        _work.Team.For(patches.Length, k => Build(patches.Length - 1 - k));
        var rows = new EdgeRows(_jacobian.AxisWeights);
        foreach (Patch patch in patches)
            patch.Connect(rows, _work);
        return patches;
    }

    private void Descend(Patch patch)
    {
        Sweep(0, _ => { }, patch.Edge.Count, numbers => patch.Edge.Hold(numbers, _system.Right));

        // From e = 0, two steps are one sweep over b.
        float both = _steps[0] * _steps[1];
        Relax(patch, _system.Right, _e, _steps[0] + _steps[1] - both, both, hold: true);
        Relax(patch, _e, _spare, 0, 1, hold: false);
        SharedRuns<MappedRun> runs = patch.Restriction;
        Sweep(
            runs.Chunks, chunk => _work.Cycles.Restrict(runs[chunk], runs.Shifts, _spare, _system),
            patch.Rim.Count, numbers => patch.Rim.Restrict(numbers, _spare, _system));
    }

    private void Ascend(Patch patch)
    {
        SharedRuns<Run> runs = patch.Prolongation;
        Sweep(
            runs.Chunks, chunk => _work.Cycles.Prolong(runs[chunk], runs.Shifts, RowSums, _e),
            patch.Edge.Count, numbers => patch.Edge.TakeInOutside(numbers, RowSums, _e));
        Relax(patch, _e, _spare, 1, _steps[2], hold: false);
        Relax(patch, _spare, _e, 1, _steps[3], hold: false);
    }

    private void Relax(Patch patch, float[] from, float[] to, float keep, float step, bool hold) => Sweep(
        patch.Inner.Chunks,
        chunk => _work.Cycles.Relax(patch.Inner[chunk], patch.Inner.Shifts, _system, from, to, keep, step),
        patch.Edge.Count, numbers => patch.Edge.Relax(numbers, RowSums, from, to, (keep, step), hold));

    // Runs the chunks of the inside and of the edge in one loop. Each chunk of the inside takes its share of the edge.
    private void Sweep(int chunks, Action<int> inside, int edges, Action<Range> edge)
    {
        int count = Math.Max(chunks, edges <= EdgeChunk ? 1 : _work.Team.Threads);
        _work.Team.For(count, k =>
        {
            for (int chunk = (int)((long)k * chunks / count); chunk < (long)(k + 1) * chunks / count; chunk++)
                inside(chunk);
            edge((int)((long)k * edges / count)..(int)((long)(k + 1) * edges / count));
        });
    }

    private void FactorBottom()
    {
        Patch patch = _patches[0];
        int first = patch.Nodes.First, directions = 2 * _system.AxisWeights.Length;
        double[] weights = Array.ConvertAll(_system.AxisWeights, weight => (double)weight);
        weights[^1] = 0.5 - weights[..^1].Sum();
        using var matrix =
            new SparseMatrix(_bottom.Length, _bottom.Length, (directions + 1) * _bottom.Length, _work.Pool);
        patch.Nodes.Visit(first, _bottom.Length, (node, at) =>
        {
            int row = node - first;
            double rowSum = RowSums[node];
            matrix.Append(row, rowSum);
            for (int direction = 0; direction < directions; direction++)
            {
                double weight = (1 - rowSum) * weights[Axes.Of(direction)];
                matrix.Accumulate(row, row, weight);
                matrix.Accumulate(row, patch.Edge.NeighbourOf(at, direction) - first, -weight);
            }

            matrix.EndRow(row);
        });
        _factors = new SparseFactors(matrix, null, _work);
    }

    private void SolveBottom()
    {
        int first = _patches[0].Nodes.First;
        for (int n = 0; n < _bottom.Length; n++)
            _bottom[n] = _system.Right[first + n];
        _factors!.Solve(_bottom, _bottom);
        for (int n = 0; n < _bottom.Length; n++)
            _e[first + n] = (float)_bottom[n];
    }
}
