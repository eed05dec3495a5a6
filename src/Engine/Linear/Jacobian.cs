namespace AdaptiveFd;

/// <summary>
/// The Newton system <c>sᵢxᵢ + Σ wᵢⱼ(xᵢ − xⱼ) = bᵢ</c>, in pooled arrays whose pattern is the mesh's own. For a monotone
/// scheme it is an M-matrix with a unit diagonal. It is not symmetric. Given entries have s = 1 and b = 0.
/// </summary>
/// <remarks>Where every regular row is a multiple of the Laplacian's plus a row sum, their weights are not stored.</remarks>
internal sealed class Jacobian : IDisposable
{
    private readonly Workspace _work;

    public Jacobian(Operator op)
    {
        (Operator, _work) = (op, op.Work);
        int size = Mesh.Size;
        (Right, RowSum) = (_work.Filled(size, 0.0), _work.Filled(size, 1.0));
        Defect = op.Scheme.Traits.NeedsLineSearch ? _work.Filled(size, 0.0) : null;
        Weights = [.. Enumerable.Range(0, op.Scheme.Traits.IsIsotropic ? 0 : 4).Select(_ => _work.Pool.Rent<double>(size))];
        RowWeights = [.. Enumerable.Range(0, op.Scheme.RowSlots).Select(_ => _work.Pool.Rent<double>(Mesh.Rows.Length))];
        double hx = Mesh.Lattice.Hx(0), hy = Mesh.Lattice.Hy(0);
        WeightX = 0.5 / (1 + (hx / hy * (hx / hy)));
    }

    /// <summary>It may be replaced by another on the same mesh, with rows of the same form.</summary>
    public Operator Operator { get; set; }

    public Mesh Mesh => Operator.Mesh;

    public double[] Right { get; }

    public double[] RowSum { get; }

    /// <summary>See <see cref="Linearisation.Defect"/>. Null if the equation needs no line search.</summary>
    public double[]? Defect { get; }

    /// <summary>At regular nodes, by direction. Empty if they are not stored.</summary>
    public double[][] Weights { get; }

    /// <summary>By slot, then by row.</summary>
    public double[][] RowWeights { get; }

    /// <summary>The values that it was last assembled at.</summary>
    public double[] At { get; private set; } = [];

    /// <summary>The weight of east and of west in the Laplacian's row.</summary>
    public double WeightX { get; }

    /// <summary>Linearises the equation at u.</summary>
    public void Assemble(Pass pass, double[] u, Uniforms uniforms)
    {
        Operator.Bind(Arrays.RowSum, RowSum);
        if (Defect is not null)
            Operator.Bind(Arrays.Defect, Defect);
        for (int slot = 0; slot < Weights.Length; slot++)
            Operator.Bind(Arrays.Weights + slot, Weights[slot]);
        for (int slot = 0; slot < RowWeights.Length; slot++)
            Operator.Bind(Arrays.RowWeights + slot, RowWeights[slot]);
        Operator.Sweep(pass, u, Right, uniforms);
        At = u;
    }

    /// <summary>Replaces the row of a node by <c>x = 0</c>.</summary>
    public void Hold(int node)
    {
        (Right[node], RowSum[node]) = (0, 1);
        int row = Array.BinarySearch(Operator.Tables[0], 0, Mesh.Rows.Length, node);
        foreach (double[] weights in row >= 0 ? RowWeights : Weights)
            weights[row >= 0 ? row : node] = 0;
    }

    /// <summary>The weight of a regular node toward a direction.</summary>
    [MethodImpl(AggressiveInlining)]
    public double Weight(int node, int direction) =>
        Weights.Length > 0 ? Weights[direction][node] : (1 - Math.Abs(RowSum[node])) * (direction < 2 ? WeightX : 0.5 - WeightX);

    /// <summary>Writes <c>scale·(b − J x)</c> for every unknown node, to its place in a layout.</summary>
    public void Residual(double[] x, double scale, Layout layout, float[] result)
    {
        var arrays = new JacobianArrays(Right, RowSum, Weights, WeightX);
        Mesh.Blocks.ForEach(_work.Team, block =>
        {
            _work.Vectors.Residual(layout.Runs.AsSpan(block.Runs), arrays, x, scale, result);
            RowResiduals(block.Rows.Start, block.Rows.End, x, scale, layout.Rows, result);
        });
    }

    /// <summary>The matrix over the grid's nodes. Couplings to given entries are left out, since their x is 0.</summary>
    [MethodImpl(AggressiveOptimization)]
    public SparseMatrix ToMatrix()
    {
        int count = Mesh.Grid.Count, node = 0, row = 0;
        var matrix = new SparseMatrix(count, count, (5 * count) + (4 * Mesh.Rows.Length), _work.Pool);
        Role[] roles = Mesh.Roles;

        void Link(int to, double weight, bool repeats)
        {
            if (weight == 0 || to == node)
                return;
            matrix.Value[matrix.Start[node]] += weight;
            if (to >= count || roles[to] is Role.Fixed or Role.Outside)
                return;
            if (repeats)
                matrix.Accumulate(node, to, -weight);
            else
                matrix.Append(to, -weight);
        }

        foreach (Run run in Mesh.Blocks.Runs.Append(new Run(count, 0)))
        {
            for (; node < run.End; matrix.EndRow(node++))
            {
                matrix.Append(node, RowSum[node]);
                if (node >= run.Start)
                {
                    for (int direction = 0; direction < 4; direction++)
                        Link(node + direction switch { 0 => 1, 1 => -1, 2 => run.North, _ => run.South },
                            Weight(node, direction), false);
                }
                else if (row < Mesh.Rows.Length && Mesh.Rows[row].Node == node)
                {
                    for (int slot = 0; slot < RowWeights.Length; slot++)
                        Link(Operator.Tables[slot + 1][row], RowWeights[slot][row], true);
                    row++;
                }
            }
        }

        return matrix;
    }

    public void Dispose() =>
        _work.Pool.Return([Right, RowSum, .. Weights, .. RowWeights, .. Defect is null ? [] : new[] { Defect }]);

    [MethodImpl(AggressiveOptimization)]
    private void RowResiduals(int first, int end, double[] x, double scale, int[] targets, float[] result)
    {
        int[][] tables = Operator.Tables;
        Span<double> sums = stackalloc double[end - first], centres = stackalloc double[end - first];
        ReadOnlySpan<int> nodes = tables[0].AsSpan(first, sums.Length);
        for (int r = 0; r < sums.Length; r++)
            sums[r] = Right[nodes[r]] - (RowSum[nodes[r]] * (centres[r] = x[nodes[r]]));
        for (int slot = 0; slot < RowWeights.Length; slot++)
        {
            ReadOnlySpan<int> ends = tables[slot + 1].AsSpan(first, sums.Length);
            ReadOnlySpan<double> weights = RowWeights[slot].AsSpan(first, sums.Length);
            for (int r = 0; r < sums.Length; r++)
                sums[r] += weights[r] * (x[ends[r]] - centres[r]);
        }

        for (int r = 0; r < sums.Length; r++)
            result[targets[first + r]] = (float)(scale * sums[r]);
    }
}

/// <summary>Where the unknown nodes of a mesh lie in another array.</summary>
internal sealed record Layout(MappedRun[] Runs, int[] Rows)
{
    /// <summary>The mesh's own numbering.</summary>
    public static Layout Identity(Operator op) =>
        new(Array.ConvertAll(op.Mesh.Blocks.Runs, run => new MappedRun(run, run.Start)), op.Tables[0][..op.Mesh.Rows.Length]);
}
