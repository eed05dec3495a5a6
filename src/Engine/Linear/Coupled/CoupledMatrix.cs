namespace AdaptiveFd;

/// <summary>The Newton system of all unknowns as one matrix. The unknowns of a node are next to each other.</summary>
internal static class CoupledMatrix
{
    /// <param name="parts">The solvers of the unknowns.</param>
    /// <param name="units">By unknown, what its rows and its columns are measured in.</param>
    public static SparseMatrix Of(LinearSolver[] parts, double[] units)
    {
        int n = parts.Length;
        int nodes = parts[0].Jacobian.Mesh.Grid.Count;
        (int Unknown, SparseMatrix Block)[][] blocks = [.. parts.Select((part, own) => BlocksOf(part, own).ToArray())];
        var whole = new SparseMatrix(
            n * nodes, n * nodes, blocks.Sum(row => row.Sum(entry => entry.Block.Count)),
            parts[0].Jacobian.Operator.Work.Pool);
        for (int row = 0; row < whole.Rows; whole.EndRow(row++))
        {
            (int node, int own) = Math.DivRem(row, n);
            foreach ((int unknown, SparseMatrix block) in blocks[own])
            {
                Role[] roles = parts[unknown].Jacobian.Mesh.Roles;
                for (int k = block.Start[node]; k < block.Start[node + 1]; k++)
                {
                    int end = block.Column[k];
                    if ((end == node && unknown == own) || (end < nodes && roles[end] is Role.Unknown or Role.Beyond))
                        whole.Accumulate(row, (n * end) + unknown, block.Value[k] * units[unknown] / units[own]);
                }
            }
        }

        foreach ((_, SparseMatrix block) in blocks.SelectMany(row => row))
            block.Dispose();
        return whole;
    }

    // The first has the diagonal.
    private static IEnumerable<(int, SparseMatrix)> BlocksOf(LinearSolver part, int own)
    {
        Jacobian jacobian = part.Jacobian;
        Workspace work = jacobian.Operator.Work;
        yield return (own, jacobian.ToMatrix());
        foreach (IGrouping<Coupling, CouplingWeights> weights
            in jacobian.Couplings.GroupBy(weights => weights.Coupling))
        {
            SparseMatrix block = CouplingWeights.ToMatrix([.. weights], jacobian.Mesh, part.Lookup, work.Pool);
            foreach (SparseMatrix map in jacobian.Operator.Couplings.MapsOf(weights.Key))
            {
                using SparseMatrix before = block;
                block = before.Times(map, work);
            }

            yield return (weights.Key.Unknown, block);
        }
    }
}
