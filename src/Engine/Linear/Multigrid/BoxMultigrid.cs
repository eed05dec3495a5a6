using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Black-box multigrid, in single precision, for unknown nodes that are all of one level. It needs only the rows, so
/// it serves variable and jumping coefficients, anisotropy, drift, cut cells and tensors.
/// </summary>
/// <remarks>
/// A level halves one axis, the one with the strongest links, by eliminating its odd nodes as if the values did not
/// change across it. So links along it add in series, and those across it side by side (Ashby and Falgout). Transfers
/// follow the rows, and do not depend on how those are scaled. Axes that are about equally strong are halved one after
/// another under one smoother, which is Jacobi's with Chebyshev's steps.
/// </remarks>
internal sealed class BoxMultigrid : IPreconditioner
{
    // The box may have this many entries for each node, and a direction may take this many steps along an axis.
    private const int MostPerNode = 6, LongestLink = 6;

    // An axis is halved with the strongest one if it has this share of its strength.
    private const double Comparable = 0.45;

    // The eigenvalues that the smoother is to damp begin here at the lowest, and from here on two steps suffice.
    private const double Lowest = 0.2, Easy = 0.8;

    // Under a drift of this share of the diffusion the eigenvalues leave the real axis, and the steps are plain ones.
    private const double Lopsided = 0.25;
    private const float Damped = 0.8f;

    private readonly Jacobian _jacobian;
    private readonly Workspace _work;
    private readonly Mesh _mesh;
    private readonly BoxLevel _finest;
    private readonly Placement _places;
    private readonly int[][] _slots;

    public BoxMultigrid(Jacobian jacobian)
    {
        _jacobian = jacobian;
        _work = jacobian.Operator.Work;
        _mesh = jacobian.Mesh;
        Stencil stencil = _mesh.Regular.Stencil;
        (MultiIndex low, MultiIndex nodes) = BoxOf(_mesh);
        _finest = new BoxLevel(
            nodes, [.. Enumerable.Range(0, stencil.Slots).Select(slot => stencil[slot])], _mesh.Dimension, _work);
        _places = new Placement(
            Array.ConvertAll(
                _mesh.Regular.Runs, run => new MappedRun(run, _finest.IndexOf(_mesh.Grid.Place(run.Start).At - low))),
            Array.ConvertAll(_mesh.Irregular.All, node => _finest.IndexOf(node.Place - low)));
        _slots = [.. _mesh.Irregular.Tables.Skip(1).Select(_ => new int[_mesh.Irregular.Count])];
        _work.ForRanges(_mesh.Irregular.Count, FindSlots, Workspace.ChunkSize / 8);
    }

    public double Contraction => 0.5;

    public double Forcing => 0.005;

    public static bool Suits(Jacobian jacobian)
    {
        Mesh mesh = jacobian.Mesh;
        int finest = mesh.Grid.Finest;
        if (jacobian.Operator.Scheme is { PotentialSlope: not null, Traits.HasFreeBoundary: true }
            || mesh.Lattice.Periodic != 0
            || mesh.Regular.Stencil.Radius > LongestLink
            || mesh.Regular.ByLevel[finest].Length < mesh.Regular.Runs.Length
            || Array.Exists(mesh.Irregular.All, node => node.Level < finest))
        {
            return false;
        }

        MultiIndex nodes = BoxOf(mesh).Nodes;
        return (double)nodes.I * nodes.J * Math.Max(1, nodes.K) <= MostPerNode * mesh.Nodes;
    }

    public void Prepare(Uniforms uniforms)
    {
        _mesh.Blocks.ForEach(_work.Team, TakeRows);
        _finest.Ground(1);

        // A coarse link may end beyond a curve. If that has a value, the row sums hold it already.
        BoxLevel level = _finest;
        while (Plan(level) is ([_, ..] axes, float[] steps))
        {
            level.Steps = steps;
            foreach (int axis in axes)
            {
                level = level.Coarsen(axis);
                level.Steps = [];
                if (_mesh.Outsiders.Count > 0)
                    level.Ground(0);
            }
        }
    }

    public void Correct(double[] x, double scale, float[] z)
    {
        _jacobian.Residual(x, scale, _places, _finest.Right);
        Cycle(_finest);
        _work.ForRanges(_mesh.Size, (first, count) => z.AsSpan(first, count).Clear(), 8 * Workspace.ChunkSize);
        _mesh.Blocks.ForEach(_work.Team, block =>
        {
            foreach (MappedRun map in _places.Runs.AsSpan(block.Runs))
                _finest.Values.AsSpan(map.Target, map.Run.Length).CopyTo(z.AsSpan(map.Run.Start));
            for (int r = block.Irregular.Start; r < block.Irregular.End; r++)
                z[_mesh.Irregular.Tables[0][r]] = _finest.Values[_places.Irregular[r]];
        });
    }

    public void Dispose() => _finest.Dispose();

    private static (MultiIndex Low, MultiIndex Nodes) BoxOf(Mesh mesh)
    {
        Strip[] strips = mesh.Grid.Nodes(mesh.Grid.Finest).Region.Map(strip => strip);
        var low = MultiIndex.ByAxis(mesh.Dimension, axis => strips.Min(strip => strip.First[axis]));
        return (low,
            MultiIndex.ByAxis(mesh.Dimension, axis => strips.Max(strip => strip[strip.Length - 1][axis]) + 1) - low);
    }

    // One over the roots of the polynomial that is least from some eigenvalue up to 2.
    private static float[] ChebyshevSteps(double low) => Array.ConvertAll(
        low < Easy ? [1, 5, 7, 3] : (int[])[2, 6], k =>
            (float)(2 / (2 + low + ((2 - low) * Math.Cos(k * Math.PI / 8)))));

    private static void Cycle(BoxLevel level)
    {
        if (level.Coarser is null)
        {
            level.Right.AsSpan(level.IndexOf(default), 1).CopyTo(level.Values.AsSpan(level.IndexOf(default)));
            return;
        }

        float[] steps = level.Steps;
        if (steps is [float first, float second, _, _])
        {
            // From 0, two steps are one sweep over the right side.
            level.RelaxTwice(
                level.Right, (level.Values, first + second - (first * second), first * second), (level.Spare, 0, 1));
        }
        else if (steps is [float only, _])
        {
            level.Relax(level.Right, level.Spare, 1 - only, only);
        }

        level.Restrict(steps is [] ? level.Right : level.Spare);
        Cycle(level.Coarser);
        if (steps is [float before, float after])
        {
            level.Prolong(level.Right, before, level.Spare);
            level.Relax(level.Spare, level.Values, 1, after);
            return;
        }

        level.Prolong(level.Values, steps is [] ? 0 : 1, steps is [] ? level.Values : level.Corrected);
        if (steps is [_, _, float third, float fourth])
            level.RelaxTwice(level.Corrected, (level.Spare, 1, third), (level.Values, 1, fourth));
    }

    // The axes to halve, and the steps that damp what the coarser box cannot see.
    private (int[] Axes, float[] Steps) Plan(BoxLevel level)
    {
        (double[] strengths, double drift) = level.Moments();
        int[] open = [.. Enumerable.Range(0, _mesh.Dimension).Where(axis => level.Nodes[axis] > 1)];
        int[] axes =
            [.. open.Where(axis => !(strengths[axis] < Comparable * open.Max(other => strengths[other]))).Reverse()];
        double total = strengths.Sum();
        double low = axes is [] || !(total > 0) ? 0 : axes.Min(axis => strengths[axis]) / total;
        return (axes,
            drift > Lopsided * total ? [Damped, Damped, Damped, Damped] : ChebyshevSteps(Math.Max(Lowest, low)));
    }

    // A link that the box lacks is −1, and one to a given value is −2.
    private void FindSlots(int first, int count)
    {
        for (int r = first; r < first + count; r++)
        {
            for (int slot = 0; slot < _slots.Length; slot++)
            {
                int end = _mesh.Irregular.Tables[slot + 1][r];
                _slots[slot][r] = end >= _mesh.Grid.Count || _mesh.Roles[end] is Role.Fixed or Role.Outside ? -2
                    : slot < 2 * _mesh.Dimension ? slot
                    : Array.IndexOf(_finest.Offsets, _mesh.Grid.Place(end).At - _mesh.Irregular[r].Place);
            }
        }
    }

    private void TakeRows(Block block)
    {
        BoxRows rows = _finest.Rows;
        ReadOnlySpan<MappedRun> runs = _places.Runs.AsSpan(block.Runs);
        _work.Vectors.Narrow(runs, _jacobian.RowSum, rows.RowSums);
        foreach ((int slot, double[] weights) in _jacobian.Weights.Index())
            _work.Vectors.Narrow(runs, weights, rows.Weights[slot]);
        foreach (MappedRun map in _jacobian.Weights.Length == 0 ? runs : [])
        {
            Span<float> links = _finest.Spare.AsSpan(map.Target, map.Run.Length);
            TensorPrimitives.Abs(rows.RowSums.AsSpan(map.Target, links.Length), links);
            TensorPrimitives.Subtract(1, links, links);
            foreach ((int slot, float[] weights) in rows.Weights.Index())
                TensorPrimitives.Multiply(
                    links, (float)_jacobian.AxisWeights[Axes.Of(slot)], weights.AsSpan(map.Target));
        }

        for (int r = block.Irregular.Start; r < block.Irregular.End; r++)
            TakeRow(r, _places.Irregular[r], rows);
    }

    // A link that the box lacks goes to the axes along which it leads.
    [MethodImpl(AggressiveOptimization)]
    private void TakeRow(int r, int index, BoxRows rows)
    {
        ref readonly IrregularNode node = ref _mesh.Irregular[r];
        rows.RowSums[index] = (float)_jacobian.RowSum[node.Node];
        foreach (float[] weights in rows.Weights)
            weights[index] = 0;
        for (int slot = 0; slot < _slots.Length; slot++)
        {
            float weight = (float)_jacobian.IrregularWeights[slot][r];
            if (weight == 0 || _slots[slot][r] != -1)
            {
                (_slots[slot][r] < 0 ? rows.RowSums : rows.Weights[_slots[slot][r]])[index] += weight;
                continue;
            }

            MultiIndex step = _mesh.Grid.Place(_mesh.Irregular.Tables[slot + 1][r]).At - node.Place;
            for (int axis = 0; axis < _mesh.Dimension; axis++)
                rows.Weights[Axes.Direction(axis, up: step[axis] > 0)][index] +=
                    weight * Math.Abs(step[axis]) / (Math.Abs(step.I) + Math.Abs(step.J) + Math.Abs(step.K));
        }
    }
}
