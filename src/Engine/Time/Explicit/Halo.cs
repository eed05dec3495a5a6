namespace AdaptiveFd;

/// <summary>The nodes of one group that another reads, with their values before and after their own step.</summary>
internal sealed class Halo(Group owner, int[] nodes)
{
    private readonly double[] _before = new double[nodes.Length], _after = new double[nodes.Length];

    public Group Owner => owner;

    [MethodImpl(AggressiveOptimization)]
    public void Save(double[] before, double[] after)
    {
        for (int k = 0; k < nodes.Length; k++)
        {
            _before[k] = before[nodes[k]];
            _after[k] = after[nodes[k]];
        }
    }

    /// <summary>
    /// Writes the values at a share of the way through the step. That is a convex combination, so it keeps order.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Interpolate(double share, double[] target)
    {
        for (int k = 0; k < nodes.Length; k++)
            target[nodes[k]] = _before[k] + (share * (_after[k] - _before[k]));
    }

    [MethodImpl(AggressiveOptimization)]
    public void Restore(double[] target)
    {
        for (int k = 0; k < nodes.Length; k++)
            target[nodes[k]] = _after[k];
    }

    [MethodImpl(AggressiveOptimization)]
    public void Copy(double[] source, double[] target)
    {
        for (int k = 0; k < nodes.Length && source != target; k++)
            target[nodes[k]] = source[nodes[k]];
    }
}
