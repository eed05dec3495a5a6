using System.Numerics;

namespace AdaptiveFd;

/// <summary>
/// The derivative of the Newton rows of a class of nodes in a coupling, at one slot of their stencil.
/// </summary>
/// <param name="Coupling">The coupling.</param>
/// <param name="Slot">The slot.</param>
/// <param name="IsIrregular">Whether the nodes are the irregular ones, by whose numbers the weights then go.</param>
/// <param name="Weights">The derivatives.</param>
internal readonly record struct CouplingWeights(Coupling Coupling, int Slot, bool IsIrregular, double[] Weights)
{
    /// <summary>Those that a pass has just written.</summary>
    public static CouplingWeights[] Of(Operator op, Pass pass)
    {
        Input[] Written(bool irregular, int nodes) => nodes > 0 ? pass.For(irregular).Writes : [];
        return [.. Written(false, op.Mesh.Regular.Runs.Length).Concat(Written(true, op.Mesh.Irregular.Count)).Select(
            output => new CouplingWeights(
                Coupling.Of(op.Scheme.Inputs.Owner((int)output.Formula.Tag!)!.Formula), (int)output.Formula.Value,
                !output.IsByNode, op[output.First]))];
    }

    /// <summary>Takes the product with a change of the coupling off the right side of a block.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Subtract(Mesh mesh, Block block, double[] change, double[] right)
    {
        int[][] tables = mesh.Irregular.Tables;
        for (int number = block.Irregular.Start; number < block.Irregular.End && IsIrregular; number++)
            right[tables[0][number]] -= Weights[number] * change[tables[Slot + 1][number]];
        foreach (Run run in IsIrregular ? [] : mesh.Regular.Runs.AsSpan(block.Runs))
        {
            int end = run.Start + (Slot == Tape.Centre ? 0 : mesh.Regular.ShiftsOf(run)[Slot]);
            for (int k = 0; k < run.Length; k += Vector<double>.Count)
            {
                if (k + Vector<double>.Count > run.Length)
                {
                    for (; k < run.Length; k++)
                        right[run.Start + k] -= Weights[run.Start + k] * change[end + k];
                    break;
                }

                Vector<double> product =
                    new Vector<double>(Weights, run.Start + k) * new Vector<double>(change, end + k);
                (new Vector<double>(right, run.Start + k) - product).CopyTo(right, run.Start + k);
            }
        }
    }

    /// <summary>The weights of one coupling as a matrix, from the entries of the mesh to its nodes.</summary>
    public static SparseMatrix ToMatrix(CouplingWeights[] all, Mesh mesh, NodeLookup lookup, BufferPool pool)
    {
        var matrix = new SparseMatrix(mesh.Grid.Count, mesh.Size, mesh.Size, pool);
        for (int node = 0; node < matrix.Rows; matrix.EndRow(node++))
        {
            if (mesh.Roles[node] is Role.Fixed or Role.Outside)
                continue;
            Run own = lookup.RunOf(node);
            foreach ((_, int slot, bool irregular, double[] weights) in all)
            {
                if (irregular == lookup.IsRegular(node) || weights[own.Start] == 0)
                    continue;
                int end = irregular ? mesh.Irregular.Tables[slot + 1][own.Start]
                    : slot == Tape.Centre ? node
                    : node + mesh.Regular.ShiftsOf(own)[slot];
                matrix.Append(end, weights[own.Start]);
            }
        }

        return matrix;
    }
}
