namespace AdaptiveFd;

/// <summary>
/// Derivatives of nodal values, for outputs and refinement rules. These are the accurate differences, not the monotone
/// ones: central where the stencil is whole, one-sided over three nodes on a side, and from a local fit beside a curve.
/// </summary>
internal static class Derivatives
{
    /// <summary>One derivative at one node, by its number in <see cref="LocalFit"/>.</summary>
    public static double At(Mesh mesh, ReadOnlySpan<double> values, int node, int quantity)
    {
        (int level, int i, int j) = mesh.Grid.Place(node);
        Star star = mesh.Grid.StarAt(level, i, j);
        int axis = (quantity - 1) % 2, slot = 2 * axis;
        bool second = quantity >= LocalFit.Dxx, whole = mesh.Roles[node] != Role.Outside;
        double length = star.Step(axis) * (axis == 0 ? mesh.Lattice.Hx(level) : mesh.Lattice.Hy(level));

        double Rise(ReadOnlySpan<double> v, int arm, int times = 1)
        {
            (int a, int b) = mesh.Lattice.Wrap(level, i + (times * star.Arm(arm).I), j + (times * star.Arm(arm).J));
            int end = mesh.Grid.IndexOf(level, a, b);
            whole &= end >= 0 && mesh.Roles[end] != Role.Outside;
            return whole ? v[end] - v[node] : 0;
        }

        double Pair(ReadOnlySpan<double> v, int arm) =>
            second ? Rise(v, arm) + Rise(v, arm + 1) : (Rise(v, arm) - Rise(v, arm + 1)) / 2;

        double difference;
        if (star.EndsAt(slot) || star.EndsAt(slot + 1))
        {
            int inward = star.EndsAt(slot) ? slot + 1 : slot;
            double near = Rise(values, inward), far = Rise(values, inward, 2);
            difference = second ? far - (2 * near) : (inward == slot ? 1 : -1) * ((2 * near) - (far / 2));
        }
        else
        {
            difference = star.Across != axis
                ? Pair(values, slot)
                : ((Pair(values, slot) + Pair(values, 4)) / 2) - (second ? Pair(values, 2 - slot) : 0);
        }

        return whole ? difference / (second ? length * length : length) : new LocalFit(mesh, level, i, j).Apply(quantity, values);
    }

    /// <summary>One derivative at every node, in a rented buffer.</summary>
    public static double[] Field(Mesh mesh, double[] values, int quantity, Workspace work)
    {
        double[] result = work.Filled(mesh.Size, 0.0);
        bool alongX = quantity is LocalFit.Dx or LocalFit.Dxx, second = quantity >= LocalFit.Dxx;
        int next = 0;
        List<int> others = [];
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            double h = alongX ? mesh.Lattice.Hx(level) : mesh.Lattice.Hy(level);
            foreach (Run run in mesh.Runs[level])
            {
                others.AddRange(Enumerable.Range(next, run.Start - next));
                Central(
                    values, result, run, alongX ? 1 : run.North, alongX ? -1 : run.South, second, second ? 1 / (h * h) : 0.5 / h);
                next = run.End;
            }
        }

        others.AddRange(Enumerable.Range(next, mesh.Grid.Count - next));
        others.RemoveAll(node => mesh.Roles[node] == Role.Outside);
        work.ForRanges(others.Count, (first, count) =>
        {
            for (int k = first; k < first + count; k++)
                result[others[k]] = At(mesh, values, others[k], quantity);
        }, 512);
        return result;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Central(double[] v, double[] result, Run run, int plus, int minus, bool second, double scale)
    {
        for (int i = run.Start; i < run.End; i++)
            result[i] = scale * (second ? v[i + plus] - v[i] + (v[i + minus] - v[i]) : v[i + plus] - v[i + minus]);
    }
}
