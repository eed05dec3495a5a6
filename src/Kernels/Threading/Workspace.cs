namespace AdaptiveFd.Kernels;

/// <summary>What one solver computes with: its threads, its buffers and the sweeps of its vector width.</summary>
internal sealed class Workspace
{
    /// <summary>
    /// The entries in a range of a flat array. Sums are taken range by range, so it is the same on any machine.
    /// </summary>
    public const int ChunkSize = 8192;

    public Workspace(int threads, int bits, int dimension)
    {
        Team = new Team(threads);
        Bits = bits;
        (Vectors, Stencils, Cycles, BlackBox) = bits switch
        {
            512 => Sweeps<Lanes512<double>, Lanes512<float>>(dimension),
            256 => Sweeps<Lanes256<double>, Lanes256<float>>(dimension),
            128 => Sweeps<Lanes128<double>, Lanes128<float>>(dimension),
            _ => Sweeps<OneLane<double>, OneLane<float>>(dimension),
        };
    }

    public Team Team { get; }

    public int Bits { get; }

    public BufferPool Pool { get; } = new();

    public IVectorSweeps Vectors { get; }

    public IStencilSweeps Stencils { get; }

    public ICycleSweeps Cycles { get; }

    public IBlackBoxSweeps BlackBox { get; }

    public static int ChunksOf(int length, int size = ChunkSize) => (length + size - 1) / size;

    /// <summary>Runs the job on consecutive ranges, each given by its first index and its length.</summary>
    public void ForRanges(int length, Action<int, int> job, int size = ChunkSize) =>
        Team.For(ChunksOf(length, size), chunk => job(chunk * size, Math.Min(size, length - (chunk * size))));

    /// <summary>A buffer filled with one value.</summary>
    public T[] Filled<T>(int length, T value)
        where T : unmanaged
    {
        T[] buffer = Pool.Rent<T>(length);
        ForRanges(length + BufferPool.Margin, (first, count) => buffer.AsSpan(first, count).Fill(value), 8 * ChunkSize);
        return buffer;
    }

    public void Copy(double[] source, double[] target, int length) =>
        ForRanges(length, (first, count) => source.AsSpan(first, count).CopyTo(target.AsSpan(first)));

    public double[] Clone(double[] source, int length)
    {
        double[] copy = Pool.Rent<double>(length);
        Copy(source, copy, length);
        return copy;
    }

    /// <summary><c>y += factor·x</c>.</summary>
    public void AddScaled(double[] x, double factor, double[] y, int length) =>
        ForRanges(length, (first, count) => Vectors.AddScaled(x.AsSpan(first, count), factor, y.AsSpan(first, count)));

    public Extent Range(double[] values, int length)
    {
        var parts = new Extent[ChunksOf(length)];
        ForRanges(length, (first, count) => parts[first / ChunkSize] = Vectors.Range(values.AsSpan(first, count)));
        Extent whole = Extent.Empty;
        foreach (Extent part in parts)
            whole = whole.Join(part);
        return whole;
    }

    private static (IVectorSweeps, IStencilSweeps, ICycleSweeps, IBlackBoxSweeps) Sweeps<TDoubles, TSingles>(
        int dimension)
        where TDoubles : struct, ILanes<TDoubles, double>
        where TSingles : struct, ILanes<TSingles, float>
    {
        static (IVectorSweeps, IStencilSweeps, ICycleSweeps, IBlackBoxSweeps) In<D>()
            where D : struct, IDimension =>
            (new VectorSweeps<TDoubles>(), new StencilSweeps<TDoubles, D>(), new CycleSweeps<TSingles, D>(),
                new BlackBoxSweeps<TSingles, D>());
        return dimension == 1 ? In<Line>() : dimension == 2 ? In<Plane>() : In<Space>();
    }
}
