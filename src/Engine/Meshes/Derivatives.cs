namespace AdaptiveFd;

/// <summary>A first or second derivative along one axis.</summary>
internal readonly record struct Derivative(int Axis, int Order)
{
    public static Derivative First(int axis) => new(axis, 1);

    public static Derivative Second(int axis) => new(axis, 2);
}

/// <summary>
/// Derivatives of nodal values, for outputs and refinement rules. These are the accurate differences, not the monotone
/// ones: central where the stencil is whole, one-sided over three nodes on a side, and from a local fit beside a curve.
/// </summary>
internal static class Derivatives
{
    private const int NodesPerChunk = 512;

    public static double At(Mesh mesh, ReadOnlySpan<double> values, int node, Derivative derivative)
    {
        (int level, MultiIndex at) = mesh.Grid.Place(node);
        var stencil = new NodeStencil(mesh.Grid, level, at);
        int axis = derivative.Axis, up = Axes.Direction(axis, up: true), down = Axes.Opposite(up);
        bool second = derivative.Order == 2, whole = mesh.Roles[node] != Role.Outside;
        double Rise(ReadOnlySpan<double> v, int slot, int times = 1)
        {
            int end = mesh.Grid.NeighbourOf(level, at, times * stencil.Offset(slot));
            whole &= end >= 0 && mesh.Roles[end] != Role.Outside;
            return whole ? v[end] - v[node] : 0;
        }

        double difference = 0;
        if (stencil.EndsAt(up) || stencil.EndsAt(down))
        {
            int inward = stencil.EndsAt(up) ? down : up;
            double near = Rise(values, inward), far = Rise(values, inward, 2);
            difference = second ? far - (2 * near) : Axes.Sign(inward) * ((2 * near) - (far / 2));
        }
        else
        {
            for (int pair = 0; pair < stencil.Pairs; pair++)
            {
                double weight = second ? stencil.Coefficient(axis, pair) : stencil.Share(axis, pair) / 2;
                if (weight != 0)
                    difference += weight
                        * (Rise(values, 2 * pair) + ((second ? 1 : -1) * Rise(values, (2 * pair) + 1)));
            }
        }

        double length = stencil.Step(axis) * mesh.Lattice.Spacing(level, axis);
        return whole
            ? difference / (second ? length * length : length)
            : new LocalFit(mesh, level, at).Apply(derivative, values);
    }

    /// <summary>One derivative at every node, in a rented buffer.</summary>
    public static double[] Field(Mesh mesh, double[] values, Derivative derivative, Workspace work)
    {
        double[] result = work.Filled(mesh.Size, 0.0);
        mesh.Blocks.ForEach(work.Team, block => Central(mesh, block, values, derivative, result));
        int next = 0;
        List<int> others = [];
        foreach (Run run in mesh.Regular.Runs.Append(new Run(mesh.Grid.Count, 0)))
        {
            others.AddRange(Enumerable.Range(next, run.Start - next));
            next = run.End;
        }
        others.RemoveAll(node => mesh.Roles[node] == Role.Outside);
        work.ForRanges(others.Count, (first, count) =>
        {
            for (int k = first; k < first + count; k++)
                result[others[k]] = At(mesh, values, others[k], derivative);
        }, NodesPerChunk);
        return result;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Central(Mesh mesh, Block block, double[] v, Derivative derivative, double[] result)
    {
        double h = mesh.Lattice.Spacing(block.Level, derivative.Axis);
        bool second = derivative.Order == 2;
        double scale = second ? 1 / (h * h) : 0.5 / h;
        foreach (Run run in mesh.Regular.Runs.AsSpan(block.Runs))
        {
            ReadOnlySpan<int> shifts = mesh.Regular.ShiftsOf(run);
            int up = shifts[2 * derivative.Axis], down = shifts[(2 * derivative.Axis) + 1];
            for (int i = run.Start; i < run.End; i++)
                result[i] = scale * (second ? v[i + up] - v[i] + (v[i + down] - v[i]) : v[i + up] - v[i + down]);
        }
    }
}
