namespace AdaptiveFd;

/// <summary>
/// How a level is to be smoothed and halved. The axes with the strongest links are halved, one after another, under one
/// smoother. That is Jacobi's, with Chebyshev's steps for what the coarser level cannot see.
/// </summary>
/// <param name="Axes">Those to halve, the last first. None if a single node is left.</param>
/// <param name="Steps">Two or four.</param>
internal sealed record Smoothing(int[] Axes, float[] Steps)
{
    // An axis is halved with the strongest one if it has this share of its strength.
    private const double Comparable = 0.45;

    // The eigenvalues that the smoother is to damp begin here at the lowest, and from here on two steps suffice.
    private const double Lowest = 0.2, Easy = 0.8;

    // Under a drift of this share of the diffusion the eigenvalues leave the real axis, and the steps are plain ones.
    private const double Lopsided = 0.25;
    private const float Damped = 0.8f;
    private const int Samples = 200;

    /// <summary>Whether some axis that could be halved is too weak for that.</summary>
    public bool IsPartial { get; private init; }

    /// <summary>Four steps, for a level that is halved along all axes in any case.</summary>
    public float[] FullSteps => Steps.Length == 4 ? Steps : ChebyshevSteps(Easy / 2);

    public static Smoothing Of(Layer level)
    {
        (double[] strengths, double drift) = Moments(level);
        int open = OpenAxes(level);
        double strongest = 0, total = 0;
        for (int axis = 0; axis < strengths.Length; axis++)
        {
            strongest = open.Has(axis) ? Math.Max(strongest, strengths[axis]) : strongest;
            total += strengths[axis];
        }
        List<int> axes = [];
        double low = 1;
        for (int axis = strengths.Length - 1; axis >= 0; axis--)
        {
            if (!open.Has(axis) || strengths[axis] < Comparable * strongest)
                continue;
            axes.Add(axis);
            low = Math.Min(low, total > 0 ? strengths[axis] / total : 0);
        }
        float[] steps = drift > Lopsided * total
            ? [Damped, Damped, Damped, Damped]
            : ChebyshevSteps(Math.Max(Lowest, low));
        return new Smoothing([.. axes], steps) { IsPartial = axes.Count < int.PopCount(open) };
    }

    // One over the roots of the polynomial that is least from some eigenvalue up to 2.
    private static float[] ChebyshevSteps(double low)
    {
        float Step(int eighths) => (float)(2 / (2 + low + ((2 - low) * Math.Cos(eighths * Math.PI / 8))));
        return low < Easy ? [Step(1), Step(5), Step(7), Step(3)] : [Step(2), Step(6)];
    }

    // The set of axes along which there is more than one node.
    private static int OpenAxes(Layer level)
    {
        int open = 0, all = (1 << level.Nodes.Dimension) - 1;
        MultiIndex first = level.Nodes[0].First;
        for (int k = 0; k < level.Nodes.Strips && open != all; k++)
        {
            MultiIndex last = level.Nodes[k][level.Nodes[k].Length - 1];
            open |= (last.I != first.I ? 1 : 0) | (last.J != first.J ? 2 : 0) | (last.K != first.K ? 4 : 0);
        }
        for (int axis = 0; axis < level.Nodes.Dimension; axis++)
            open &= level.Periods[axis] == 1 ? ~(1 << axis) : all;
        return open;
    }

    // Over a sample of the nodes: by axis the second moment of the links, and the size of their first.
    [MethodImpl(AggressiveOptimization)]
    private static (double[] Strengths, double Drift) Moments(Layer level)
    {
        double[] moments = new double[level.Nodes.Dimension];
        double drift = 0;
        for (ulong k = 1; k <= Samples; k++)
        {
            ulong random = Fingerprint.Mix(k);
            Strip strip = level.Nodes[(int)((uint)random % (uint)level.Nodes.Strips)];
            int node = level.IndexOf(strip[(int)((random >> 32) % (uint)strip.Length)]);
            for (int axis = 0; axis < moments.Length; axis++)
            {
                double first = 0;
                for (int slot = 0; slot < level.Offsets.Length; slot++)
                {
                    double moment = level.Rows.Weights[slot][node] * level.Offsets[slot][axis];
                    first += moment;
                    moments[axis] += moment * level.Offsets[slot][axis];
                }
                drift += Math.Abs(first);
            }
        }
        return (moments, drift);
    }
}
