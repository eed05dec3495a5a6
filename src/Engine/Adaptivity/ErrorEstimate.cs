namespace AdaptiveFd;

/// <summary>
/// Estimates the largest error of a solution from the solution on the grid that has all its cells twice as large, and
/// finds where that error is made.
/// </summary>
/// <remarks>
/// Where the error is smooth and of second order, the difference d of the two solutions is three times the finer one's
/// error. Near a singularity it is about equal to it, and there d is rough. So the estimate is the largest of
/// <c>α|d| + β|second difference of d|</c>, and α is about twice what the order alone would give.
/// The source of the error is the coarse grid's scaled residual for the fine solution. A source of size s shrinks to s/16
/// in each of four cells when a cell is split, so the cheapest grid gives all cells sources of the same size.
/// </remarks>
internal sealed class ErrorEstimate : IDisposable
{
    private const double Smooth = 0.62, Rough = 0.7, FirstOrderSmooth = 1.5;
    private const int LongestLeap = 3, BinsPerOctave = 4, Octaves = 200;

    private readonly Mesh _mesh;
    private readonly Workspace _work;
    private readonly double[] _fine, _local, _source;
    private readonly bool _firstOrder;

    /// <param name="coarse">The coarse mesh.</param>
    /// <param name="coarseValues">Its solution.</param>
    /// <param name="fineValues">The fine solution on that mesh. The estimate takes the buffer over.</param>
    /// <param name="residual">The scaled residual of that. The estimate takes the buffer over.</param>
    /// <param name="firstOrder">Whether the scheme is first order.</param>
    /// <param name="work">The threads and buffers.</param>
    public ErrorEstimate(Mesh coarse, double[] coarseValues, double[] fineValues, double[] residual, bool firstOrder, Workspace work)
    {
        (_mesh, _work, _fine, _source, _firstOrder) = (coarse, work, fineValues, residual, firstOrder);
        _local = work.Clone(fineValues, coarse.Size);
        work.AddScaled(coarseValues, -1, _local, coarse.Size);
        using var rough = new Curvature(coarse, _local, work);
        double alpha = firstOrder ? FirstOrderSmooth : Smooth, beta = firstOrder ? 0 : Rough;
        for (int node = 0; node < coarse.Grid.Count; node++)
            _local[node] = coarse.Roles[node] == Role.Unknown ? (alpha * Math.Abs(_local[node])) + (beta * Math.Min(rough[node], Math.Abs(_local[node]))) : 0;
        Error = Largest(coarse.Grid.Finest);
    }

    public double Error { get; }

    /// <summary>The largest estimate over the nodes up to a level.</summary>
    public double Largest(int level) => level < 0 ? 0 : _work.Range(_local, _mesh.Grid.Nodes(Math.Min(level, _mesh.Grid.Finest)).End).Magnitude;

    /// <summary>Requests on the coarse tree that should divide the error by a factor.</summary>
    /// <param name="factor">The factor.</param>
    /// <param name="tolerance">The error that is aimed at in the end.</param>
    /// <param name="maxLevel">The finest level of the coarse tree.</param>
    /// <param name="front">The free boundary on the coarse mesh, if there is one.</param>
    public Requests Reduce(double factor, double tolerance, int maxLevel, Front? front)
    {
        Grid grid = _mesh.Grid;
        byte[] wanted = _work.Filled<byte>(_mesh.Size, 0);

        // Beside a contact set or a Dirichlet curve a source acts only locally, so it is not summed with the others.
        for (int level = 0; level <= grid.Finest && front is not null && !_firstOrder; level++)
        {
            foreach (Strip strip in front.Cells(level).Corners())
            {
                for (int i = strip.Start; i < strip.End; i++)
                    wanted[grid.IndexOf(level, i, strip.Row)] = 1;
            }
        }

        foreach (ref readonly Row row in _mesh.Rows.AsSpan())
        {
            for (int slot = 0; slot < Star.Slots; slot++)
                wanted[row.Node] |= (byte)(row.Arms[slot].End >= grid.Count ? 1 : 0);
        }

        double aim = Math.Max(tolerance, Error / factor), gain = _firstOrder ? 4 : 16;
        double threshold = factor > 1 ? Threshold(factor, aim, maxLevel, wanted) : double.PositiveInfinity;
        for (int level = 0; level <= grid.Finest; level++)
        {
            for (int node = grid.Nodes(level).First; node < grid.Nodes(level).End; node++)
            {
                double size = Math.Abs(_source[node]);
                int leap = wanted[node] == 1 ? Leap(size, aim, 4, maxLevel - level) : Leap(size, Math.Min(threshold, aim), gain, maxLevel - level);
                wanted[node] = (byte)(leap > 0 ? level + leap : 0);
            }
        }

        Requests requests = new Requests(grid.Lattice).Cover(grid, wanted);
        _work.Pool.Return(wanted);
        return requests;
    }

    /// <summary>Requests on the coarse tree that keep the error of interpolating between the fine nodes near the tolerance too.</summary>
    public Requests Smoothness(double tolerance, int maxLevel)
    {
        using var curvature = new Curvature(_mesh, _fine, _work);
        return curvature.Below(Math.Max(tolerance, Error / 2) * 160, 0, maxLevel);
    }

    public void Dispose() => _work.Pool.Return(_fine, _local, _source);

    private static int Leap(double size, double threshold, double gain, int room)
    {
        int leap = 0;
        for (; size > threshold && leap < Math.Min(room, LongestLeap); size /= gain)
            leap++;
        return leap;
    }

    // The largest size of source to allow, for the sum of the sources that can still be refined to fall by the factor.
    private double Threshold(double factor, double aim, int maxLevel, byte[] local)
    {
        double[] sums = new double[Octaves * BinsPerOctave];
        for (int node = 0, end = _mesh.Grid.Nodes(Math.Clamp(maxLevel - 1, 0, _mesh.Grid.Finest)).End; node < end; node++)
        {
            double size = Math.Min(Math.Abs(_source[node]) / aim, 1);
            if (size > 0 && local[node] == 0)
                sums[Math.Min(sums.Length - 1, (int)(-BinsPerOctave * Math.Log2(size)))] += size;
        }

        int binsPerLeap = BinsPerOctave * (_firstOrder ? 2 : 4), cut = 0;
        double target = sums.Sum() / factor;
        double After(int bin) => sums[bin] / Math.Pow(_firstOrder ? 2 : 4, bin >= cut ? 0 : Math.Min(LongestLeap, 1 + ((cut - 1 - bin) / binsPerLeap)));
        while (cut < sums.Length && Enumerable.Range(0, sums.Length).Sum(After) > target)
            cut++;
        return aim * Math.Pow(2, -(double)cut / BinsPerOctave);
    }
}
