namespace AdaptiveFd;

/// <summary>
/// The tuned preconditioner: a matrix-free V(2,2) cycle in single precision, over the levels of the quadtree itself.
/// </summary>
/// <remarks>
/// It treats every row as the Laplacian's plus a row sum, <c>e − (1 − s)·mean(e) = b</c>. That is exact for Poisson's equation,
/// reactions, implicit steps and contact sets, whose nodes have s = 1. A new Newton step changes only the row sums, which
/// are coarsened by <see cref="RowSumRule"/>. Each level is smoothed only where the tree has cells of that level, so a cycle
/// costs O(nodes) however deep the tree is. The smoother is Jacobi's, with Chebyshev's steps, so any order of the nodes
/// gives the same result.
/// </remarks>
internal sealed class GeometricMultigrid : IPreconditioner
{
    private const int LargestBottom = 100, EdgeChunk = 1024;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Patch[] _patches;
    private readonly Layout _layout;
    private readonly Chunks<MappedRun> _owned;
    private readonly float[] _e, _spare, _b, _rowSum, _steps;
    private readonly float _weightX;
    private readonly double[] _bottom;
    private SparseFactors? _factors;

    public GeometricMultigrid(Jacobian jacobian)
    {
        (_jacobian, _work, _weightX) = (jacobian, jacobian.Operator.Work, (float)jacobian.WeightX);
        (Mesh mesh, Grid grid) = (jacobian.Mesh, jacobian.Mesh.Grid);
        int bottom = 0;
        while (bottom < grid.Finest && grid.Nodes(bottom).Region.IsEmpty && grid.Tree.LeavesOf(bottom).IsEmpty
            && 4 * grid.Tree.Cells(bottom).Count <= LargestBottom)
            bottom++;
        _patches = new Patch[grid.Finest - bottom + 1];
        int size = Patch.Zero + 1;
        var nodes = new Numbering[_patches.Length];
        for (int k = 0; k < nodes.Length; k++)
            size = (nodes[k] = new Numbering(grid.Corners(bottom + k), size)).End;
        void Build(int k) =>
            _patches[k] = new Patch(grid, bottom + k, k == 0 ? null : nodes[k - 1], nodes[k], jacobian.WeightX, _work.Pool);
        _work.Team.For(_patches.Length, k => Build(_patches.Length - 1 - k));
        foreach (Patch patch in _patches)
            patch.Connect(_work);

        MappedRun[] owned = [.. _patches.SelectMany(patch => Patch.Map(grid.Nodes(patch.Level).Region, strip => new MappedRun(
            new Run(grid.Nodes(patch.Level).IndexOf(strip.Start, strip.Row), strip.Length),
            patch.Nodes.IndexOf(strip.Start, strip.Row))))];
        _owned = new Chunks<MappedRun>(owned, map => map.Run.Length, 2 * Workspace.ChunkSize);
        _layout = LayoutOf(mesh, owned);
        (_e, _spare, _b, _rowSum) =
            (_work.Filled(size, 0f), _work.Filled(size, 0f), _work.Filled(size, 0f), _work.Filled(size, 0f));
        _bottom = new double[_patches[0].Nodes.End - _patches[0].Nodes.First];

        // The roots of the Chebyshev polynomial of degree 4 over the eigenvalues that the coarser level cannot see.
        double low = 2 * Math.Min(jacobian.WeightX, 0.5 - jacobian.WeightX);
        _steps = [.. ((int[])[1, 5, 7, 3]).Select(k => (float)(2 / (2 + low + ((2 - low) * Math.Cos(k * Math.PI / 8)))))];
    }

    public double Contraction => 0.5;

    public double Forcing => 0.02;

    /// <summary>
    /// Whether the rows are near enough to a Laplacian's on nearly square cells for this cycle to be worth trying.
    /// </summary>
    public static bool Suits(Jacobian jacobian)
    {
        Mesh mesh = jacobian.Mesh;
        if (jacobian.Operator.Scheme is { PotentialSlope: not null, Traits.HasFreeBoundary: true }
            || Math.Abs(jacobian.WeightX - 0.25) > 0.1 || (long)mesh.Lattice.RootColumns * mesh.Lattice.RootRows > 10_000
            || Array.Exists(jacobian.Operator.Scheme.Model.Rules, rule => rule is { IsFree: true })
            || (mesh.Shape.Curves.Length > 0 && Array.Exists(mesh.Rows, row => row.Cut is not null)))
        {
            return false;
        }

        foreach (Run run in jacobian.Weights.Length == 0 ? [] : mesh.Blocks.Runs)
        {
            for (int node = run.Start; node < run.End; node++)
            {
                double share = 1 - Math.Abs(jacobian.RowSum[node]);
                if (Math.Abs(jacobian.Weights[0][node] - (share * jacobian.WeightX))
                    + Math.Abs(jacobian.Weights[1][node] - (share * jacobian.WeightX))
                    + Math.Abs(jacobian.Weights[2][node] - jacobian.Weights[3][node]) > 0.26)
                {
                    return false;
                }
            }
        }

        return true;
    }

    public void Prepare(Uniforms uniforms)
    {
        _work.Team.For(_owned.Count, chunk => _work.Vectors.Narrow(_owned[chunk], _jacobian.RowSum, _rowSum));
        Mesh mesh = _jacobian.Mesh;
        for (int r = 0; r < mesh.Rows.Length && mesh.BoundaryPoints.Count > 0; r++)
        {
            // An arm that a curve shortens is a full arm to a fixed node, and a leak.
            for (int slot = 0; slot < Star.Slots; slot++)
                _rowSum[_layout.Rows[r]] += (float)(_jacobian.RowWeights[slot][r] * (1 - mesh.Rows[r].Arms[slot].Reach));
            _rowSum[_layout.Rows[r]] = Math.Min(1, _rowSum[_layout.Rows[r]]);
        }

        for (int k = _patches.Length - 1; k > 0; k--)
        {
            Patch patch = _patches[k];
            Sweep(patch.Restriction.Count, chunk => _work.Cycles.CoarsenRowSums(patch.Restriction[chunk], _rowSum), patch.Rim.Length,
                (first, end) => CoarsenRim(patch, first, end));
        }

        FactorBottom();
    }

    public void Correct(double[] x, double scale, float[] z)
    {
        _jacobian.Residual(x, scale, _layout, _b);
        for (int k = _patches.Length - 1; k > 0; k--)
            Descend(_patches[k]);
        int first = _patches[0].Nodes.First;
        for (int n = 0; n < _bottom.Length; n++)
            _bottom[n] = _b[first + n];
        _factors!.Solve(_bottom, _bottom);
        for (int n = 0; n < _bottom.Length; n++)
            _e[first + n] = (float)_bottom[n];
        for (int k = 1; k < _patches.Length; k++)
            Ascend(_patches[k]);
        z.AsSpan(_jacobian.Mesh.Grid.Count.._jacobian.Mesh.Size).Clear();
        _work.Team.For(_owned.Count, chunk =>
        {
            foreach (MappedRun map in _owned[chunk])
                _e.AsSpan(map.Target, map.Run.Length).CopyTo(z.AsSpan(map.Run.Start));
        });
    }

    public void Dispose()
    {
        _work.Pool.Return(_e, _spare, _b, _rowSum);
        Array.ForEach(_patches, patch => patch.Dispose());
    }

    private static Layout LayoutOf(Mesh mesh, MappedRun[] owned)
    {
        int strip = 0;
        int Place(int node)
        {
            while (node >= owned[strip].Run.End)
                strip++;
            return owned[strip].Target + node - owned[strip].Run.Start;
        }

        MappedRun[] runs = Array.ConvertAll(mesh.Blocks.Runs, run => new MappedRun(run, Place(run.Start)));
        int[] rows = new int[mesh.Rows.Length];
        strip = 0;
        for (int r = 0; r < rows.Length; r++)
            rows[r] = Place(mesh.Rows[r].Node);
        return new Layout(runs, rows);
    }

    private void Descend(Patch patch)
    {
        Sweep(0, _ => { }, patch.Edges.Length, (first, end) => HoldEdges(patch.Edges[first..end]));

        // From e = 0, two steps are one sweep over b.
        float both = _steps[0] * _steps[1];
        Relax(patch, _b, _e, _steps[0] + _steps[1] - both, both, hold: true);
        Relax(patch, _e, _spare, 0, 1, hold: false);
        Sweep(patch.Restriction.Count, chunk => _work.Cycles.Restrict(patch.Restriction[chunk], _spare, _rowSum, _b),
            patch.Rim.Length, (first, end) => RestrictRim(patch, first, end));
    }

    private void Ascend(Patch patch)
    {
        Sweep(patch.Prolongation.Count, chunk => _work.Cycles.Prolong(patch.Prolongation[chunk], _rowSum, _e), patch.Edges.Length,
            (first, end) => TakeInOutside(patch, first, end));
        Relax(patch, _e, _spare, 1, _steps[2], hold: false);
        Relax(patch, _spare, _e, 1, _steps[3], hold: false);
    }

    private void Relax(Patch patch, float[] from, float[] to, float keep, float step, bool hold) => Sweep(
        patch.Inner.Count,
        chunk => _work.Cycles.Relax(patch.Inner[chunk], from, _b, _rowSum, to, keep, step, _weightX),
        patch.Edges.Length,
        (first, end) => RelaxEdges(patch.Edges[first..end], from, to, keep, step, hold));

    // Runs the chunks of the inside and of the edge in one loop. Each chunk of the inside takes its share of the edge.
    private void Sweep(int chunks, Action<int> inside, int edges, Action<int, int> edge)
    {
        int count = Math.Max(chunks, edges <= EdgeChunk ? 1 : 2 * Workspace.ChunksOf(edges, 2 * EdgeChunk));
        _work.Team.For(count, k =>
        {
            for (int chunk = (int)((long)k * chunks / count); chunk < (long)(k + 1) * chunks / count; chunk++)
                inside(chunk);
            edge((int)((long)k * edges / count), (int)((long)(k + 1) * edges / count));
        });
    }

    [MethodImpl(AggressiveOptimization)]
    private void HoldEdges(Span<Patch.Edge> edges)
    {
        foreach (ref Patch.Edge edge in edges)
            (edge.Right, _b[edge.Index]) = (_b[edge.Index], edge.Held ? 0 : _b[edge.Index]);
    }

    [MethodImpl(AggressiveOptimization)]
    private void RelaxEdges(ReadOnlySpan<Patch.Edge> edges, float[] from, float[] to, float keep, float step, bool hold)
    {
        foreach (ref readonly Patch.Edge edge in edges)
        {
            float c = from[edge.Index];
            float gap = (edge.Weights[0] * (from[edge.Inside[0]] - c)) + (edge.Weights[1] * (from[edge.Inside[1]] - c))
                + ((edge.Weights[2] * (from[edge.Inside[2]] - c)) + (edge.Weights[3] * (from[edge.Inside[3]] - c)))
                + ((edge.Weights[4] * (from[edge.Inside[4]] - c)) + (edge.Weights[5] * (from[edge.Inside[5]] - c)));
            to[edge.Index] = hold && edge.Held ? 0 : (keep * c) + (step * (edge.Right + gap - (_rowSum[edge.Index] * (c + gap))));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void TakeInOutside(Patch patch, int first, int end)
    {
        foreach (ref Patch.Edge edge in patch.Edges[first..end])
        {
            float sum = 0;
            for (int slot = 0; slot < Star.Slots; slot++)
                sum += edge.Weights[slot] * _e[edge.Outside[slot]];
            edge.Right += (1 - _rowSum[edge.Index]) * sum;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void RestrictRim(Patch patch, int first, int end)
    {
        foreach (ref readonly Patch.RimNode rim in patch.Rim[first..end])
        {
            float sum = 0;
            for (int tap = 0; tap < Patch.Taps; tap++)
                sum += rim.Weights[tap] * _spare[rim.Sources[tap]];
            _b[rim.Target] = sum * (1 - _rowSum[rim.Target]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void CoarsenRim(Patch patch, int first, int end)
    {
        foreach (ref readonly Patch.RimNode rim in patch.Rim[first..end])
        {
            float leak = rim.Weights[0] * RowSumRule.OwnLeak(_rowSum[rim.Sources[0]]);
            for (int tap = 1; tap < Patch.Taps; tap++)
                leak += rim.Weights[tap] * RowSumRule.NeighbourLeak(_rowSum[rim.Sources[tap]]);
            _rowSum[rim.Target] = RowSumRule.RowSum(leak);
        }
    }

    private void FactorBottom()
    {
        Patch patch = _patches[0];
        int first = patch.Nodes.First, n = _bottom.Length, columns = patch.Nodes.Region[0].Length, next = 0;
        using var matrix = new SparseMatrix(n, n, 5 * n, _work.Pool);
        for (int row = 0; row < n; matrix.EndRow(row++))
        {
            bool onEdge = patch.Edges[next].Index == first + row;
            double rowSum = _rowSum[first + row];
            matrix.Append(row, rowSum);
            for (int slot = 0; slot < 4; slot++)
            {
                double weight = (1 - rowSum) * (slot < 2 ? _weightX : 0.5 - _weightX);
                matrix.Accumulate(row, row, weight);
                matrix.Accumulate(
                    row, onEdge
                        ? patch.Edges[next].Inside[slot] - first
                        : row + ((slot < 2 ? 1 : columns) * (1 - (2 * (slot % 2)))), -weight);
            }

            next += onEdge ? 1 : 0;
        }

        _factors = new SparseFactors(matrix, null, _work.Team.Cancellation);
    }
}
