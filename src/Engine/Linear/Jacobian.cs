namespace AdaptiveFd;

/// <summary>
/// The Newton system <c>sᵢxᵢ + Σ wᵢⱼ(xᵢ − xⱼ) = bᵢ</c>, in pooled arrays whose pattern is the mesh's own. For a
/// monotone scheme it is an M-matrix with a unit diagonal. It is not symmetric. Given entries have s = 1 and b = 0.
/// </summary>
/// <remarks>
/// Where every regular row is a multiple of the Laplacian's plus a row sum, their weights are not stored.
/// </remarks>
internal sealed class Jacobian : IDisposable
{
    private const int IrregularAtOnce = 512;

    private readonly Workspace _work;

    public Jacobian(Operator op)
    {
        Operator = op;
        _work = op.Work;
        int size = Mesh.Size;
        SlotLayout layout = op.Scheme.Layout;
        double[][] Rent(int arrays, int length) =>
            [.. Enumerable.Range(0, arrays).Select(_ => _work.Pool.Rent<double>(length))];
        Right = _work.Filled(size, 0.0);
        RowSum = _work.Filled(size, 1.0);
        Defect = op.Scheme.Traits.NeedsLineSearch ? _work.Filled(size, 0.0) : null;
        Scale = op.Scheme.Traits.KeepsScale ? _work.Filled(size, 1.0) : null;
        Load = Right;
        Weights = Rent(op.Scheme.Traits.IsIsotropic ? 0 : layout.Regular.Slots, size);
        IrregularWeights = Rent(layout.Total, Mesh.Irregular.Count);
        AxisWeights = SharesOfLaplacian(Mesh.Lattice.Spacings(0));
    }

    /// <summary>It may be replaced by another on the same mesh, with rows of the same form.</summary>
    public Operator Operator { get; set; }

    public Mesh Mesh => Operator.Mesh;

    public double[] Right { get; }

    /// <summary>The right side that residuals are taken of. A system takes its couplings off it.</summary>
    public double[] Load { get; set; }

    public double[] RowSum { get; }

    /// <summary>See <see cref="Linearisation.Scale"/>. Null unless the equation keeps it.</summary>
    public double[]? Scale { get; }

    /// <summary>The rest of its rows: their weights on couplings.</summary>
    public CouplingWeights[] Couplings { get; private set; } = [];

    /// <summary>See <see cref="Linearisation.Defect"/>. Null if the equation needs no line search.</summary>
    public double[]? Defect { get; }

    /// <summary>At regular nodes, by slot. Empty if they are not stored.</summary>
    public double[][] Weights { get; }

    /// <summary>By slot, then by irregular node.</summary>
    public double[][] IrregularWeights { get; }

    /// <summary>The values that it was last assembled at.</summary>
    public double[] At { get; private set; } = [];

    /// <summary>By axis, the weight of each neighbour in the Laplacian's row.</summary>
    public double[] AxisWeights { get; }

    /// <summary>Linearises the equation at u.</summary>
    public void Assemble(Pass pass, double[] u, Uniforms uniforms)
    {
        Operator.Bind(Arrays.RowSum, RowSum);
        if (Defect is not null)
            Operator.Bind(Arrays.Defect, Defect);
        if (Scale is not null)
            Operator.Bind(Arrays.Scale, Scale);
        for (int slot = 0; slot < Weights.Length; slot++)
            Operator.Bind(Arrays.Weights + slot, Weights[slot]);
        for (int slot = 0; slot < IrregularWeights.Length; slot++)
            Operator.Bind(Arrays.IrregularWeights + slot, IrregularWeights[slot]);
        Operator.Sweep(pass, u, Right, uniforms);
        At = u;
        Couplings = CouplingWeights.Of(Operator, pass);
    }

    /// <summary>Replaces the row of a node by <c>x = 0</c>.</summary>
    public void Hold(int node)
    {
        Right[node] = 0;
        RowSum[node] = 1;
        int number = Mesh.Irregular.NumberOf(node);
        foreach (double[] weights in number >= 0 ? IrregularWeights : Weights)
            weights[number >= 0 ? number : node] = 0;
        foreach (CouplingWeights coupling in Couplings.Where(coupling => coupling.IsIrregular == number >= 0))
            coupling.Weights[number >= 0 ? number : node] = 0;
    }

    /// <summary>The weight of a regular node toward a direction.</summary>
    [MethodImpl(AggressiveInlining)]
    public double Weight(int node, int direction) =>
        Weights.Length > 0 ? Weights[direction][node] : (1 - Math.Abs(RowSum[node])) * AxisWeights[Axes.Of(direction)];

    /// <summary>Writes <c>scale·(b − J x)</c> for every unknown node, to its place in another array.</summary>
    public void Residual(double[] x, double scale, Placement places, float[] result) =>
        Residual(x, scale, places, _ => result);

    /// <summary>The same, with an array for each level.</summary>
    public void Residual(double[] x, double scale, Placement places, Func<int, float[]> arrayOf)
    {
        var arrays = new JacobianArrays(Load, RowSum, Weights, AxisWeights);
        Mesh.Blocks.ForEach(_work.Team, block =>
        {
            float[] result = arrayOf(block.Level);
            _work.Stencils.Residual(places.Runs.AsSpan(block.Runs), Mesh.Regular.Shifts, arrays, x, scale, result);
            for (int first = block.Irregular.Start; first < block.Irregular.End; first += IrregularAtOnce)
                IrregularResiduals(
                    first, Math.Min(first + IrregularAtOnce, block.Irregular.End), x, scale, places.Irregular, result);
        });
    }

    /// <summary>
    /// The matrix over the grid's nodes. Couplings to given entries are left out, since their x is 0.
    /// </summary>
    public SparseMatrix ToMatrix()
    {
        int count = Mesh.Grid.Count;
        int entries = ((1 + Mesh.Regular.Stencil.Slots) * count) + (IrregularWeights.Length * Mesh.Irregular.Count);
        return SparseMatrix.InParts(count, count, entries, _work, FillRows);
    }

    public void Dispose() =>
        _work.Pool.Return(
            [Right, RowSum, .. Weights, .. IrregularWeights, .. new[] { Defect, Scale }.OfType<double[]>()]);

    // The last is what the others leave, so that the weights sum to exactly 1.
    private static double[] SharesOfLaplacian(Point spacings)
    {
        IEnumerable<int> axes = Enumerable.Range(0, spacings.Dimension);
        double[] shares =
            [.. axes.Select(a => 0.5 / axes.Sum(b => spacings[a] / spacings[b] * (spacings[a] / spacings[b])))];
        shares[^1] = 0.5 - shares[..^1].Sum();
        return shares;
    }

    [MethodImpl(AggressiveOptimization)]
    private void FillRows(SparseMatrix part, int first)
    {
        IrregularNodes irregular = Mesh.Irregular;
        Role[] roles = Mesh.Roles;
        Run[] runs = Mesh.Regular.Runs;
        int node = first, run = 0, number = irregular.NumberOf(first);
        number = number < 0 ? ~number : number;
        [MethodImpl(AggressiveInlining)]
        void Link(int to, double weight, bool repeats)
        {
            if (weight == 0 || to == node)
                return;
            part.Value[part.Start[node - first]] += weight;
            if (to >= roles.Length || roles[to] is Role.Fixed or Role.Outside)
                return;
            if (repeats)
                part.Accumulate(node - first, to, -weight);
            else
                part.Append(to, -weight);
        }

        for (; node < first + part.Rows; part.EndRow(node++ - first))
        {
            while (run < runs.Length && runs[run].End <= node)
                run++;
            part.Append(node, RowSum[node]);
            if (run < runs.Length && node >= runs[run].Start)
            {
                ReadOnlySpan<int> shifts = Mesh.Regular.ShiftsOf(runs[run]);
                for (int slot = 0; slot < shifts.Length; slot++)
                    Link(node + shifts[slot], Weight(node, slot), false);
            }
            else if (number < irregular.Count && irregular[number].Node == node)
            {
                for (int slot = 0; slot < IrregularWeights.Length; slot++)
                    Link(irregular.Tables[slot + 1][number], IrregularWeights[slot][number], true);
                number++;
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void IrregularResiduals(int first, int end, double[] x, double scale, int[] targets, float[] result)
    {
        int[][] tables = Mesh.Irregular.Tables;
        Span<double> sums = stackalloc double[end - first], centres = stackalloc double[end - first];
        ReadOnlySpan<int> nodes = tables[0].AsSpan(first, sums.Length);
        for (int r = 0; r < sums.Length; r++)
            sums[r] = Load[nodes[r]] - (RowSum[nodes[r]] * (centres[r] = x[nodes[r]]));
        for (int slot = 0; slot < IrregularWeights.Length; slot++)
        {
            ReadOnlySpan<int> ends = tables[slot + 1].AsSpan(first, sums.Length);
            ReadOnlySpan<double> weights = IrregularWeights[slot].AsSpan(first, sums.Length);
            for (int r = 0; r < sums.Length; r++)
                sums[r] += weights[r] * (x[ends[r]] - centres[r]);
        }

        for (int r = 0; r < sums.Length; r++)
            result[targets[first + r]] = (float)(scale * sums[r]);
    }
}

/// <summary>Where the unknown nodes of a mesh lie in another array.</summary>
internal sealed record Placement(MappedRun[] Runs, int[] Irregular)
{
    /// <summary>The mesh's own numbering.</summary>
    public static Placement Identity(Mesh mesh) =>
        new(Array.ConvertAll(mesh.Regular.Runs, run => new MappedRun(run, run.Start)), mesh.Irregular.Tables[0]);
}
