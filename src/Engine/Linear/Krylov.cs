namespace AdaptiveFd;

/// <summary>A preconditioned residual, for one unknown or for several.</summary>
/// <param name="Fill">Writes <c>M⁻¹(b − J x)</c> by unknown, for the present x.</param>
/// <param name="Contraction">The share of the error that it is expected to leave, at most.</param>
/// <param name="Scales">By unknown, what it is multiplied by.</param>
internal readonly record struct Correction(Action<float[][]> Fill, double Contraction, double[] Scales);

/// <summary>When to give up: once the mean contraction over some iterations is no better than this.</summary>
internal readonly record struct Patience(double Contraction, int Iterations)
{
    // The first iterations may make the correction grow.
    private const int Grace = 2;

    public bool IsSpentOn(List<double> sizes) => sizes.Count > Iterations + Grace
        && !(sizes[^1] < sizes[^(Iterations + 1)] * Math.Pow(Contraction, Iterations));
}

/// <summary>
/// Restarted GMRES on the preconditioned system, in Anderson's form: the next iterate is the combination of the
/// corrected iterates so far whose corrections z = M⁻¹(b − J x) most nearly cancel.
/// </summary>
/// <remarks>
/// Each z comes from a true residual in double precision, so the preconditioner and the stored vectors may be single.
/// And z estimates the error itself, in the units of u, so the stopping test does not depend on the grid or on scaling.
/// </remarks>
internal sealed class Krylov(Workspace work, params int[] lengths) : IDisposable
{
    private const int Restart = 16, MostIterations = 150;

    // A plain iteration that contracts this fast gains less from the combination than it costs.
    private const double Fast = 0.12;

    private readonly List<float[][]> _z = [];
    private readonly double[,] _gram = new double[Restart, Restart];

    /// <summary>Improves x until its error is below the larger of two bounds.</summary>
    /// <param name="correction">M, which also knows J and b.</param>
    /// <param name="x">The iterate, by unknown.</param>
    /// <param name="scale">About one over the size of b, to keep singles within their range.</param>
    /// <param name="floor">The bound on the error.</param>
    /// <param name="reduction">The bound relative to the first correction.</param>
    /// <param name="patience">When to give up.</param>
    /// <param name="stale">Whether M was made for an earlier matrix, and so is not known to be exact.</param>
    /// <returns>
    /// The iterations, and the estimate of the error that is left, which is infinite if they stalled.
    /// </returns>
    public (int Iterations, double Error) Solve(
        Correction correction, double[][] x, double scale, double floor, double reduction, Patience patience,
        bool stale = false)
    {
        // The iterates since the restart, as combinations of the corrections.
        double[,] iterates = new double[Restart + 1, Restart];
        List<double> sizes = [];
        for (int k = 0; sizes.Count < MostIterations; k = (k + 1) % Restart)
        {
            if (_z.Count == k)
                _z.Add(Array.ConvertAll(lengths, work.Pool.Rent<float>));
            correction.Fill(_z[k]);
            sizes.Add(Measure(k) / scale);
            int n = sizes.Count;
            double ratio = n == 1 ? Math.Max(stale ? 0.5 : 0, correction.Contraction) : sizes[^1] / sizes[^2];
            if (!double.IsFinite(sizes[^1])
                || (patience.IsSpentOn(sizes) && sizes[^1] > floor))
                return (n, double.PositiveInfinity);

            double[] mix = Mix(k), change = new double[k + 1];
            for (int j = 0; j <= k; j++)
            {
                iterates[k + 1, j] = mix[j];
                for (int i = j + 1; i <= k; i++)
                    iterates[k + 1, j] += mix[i] * iterates[i, j];
                change[j] = iterates[k + 1, j] - (j == k ? 0 : iterates[k, j]);
            }

            for (int part = 0; part < x.Length; part++)
                Move(x[part], part, change, correction.Scales[part]);

            double rate = Math.Clamp(
                n > 2 ? Math.Max(ratio, Math.Sqrt(sizes[^1] / sizes[^3])) : ratio,
                correction.Contraction / 10, 0.9);
            double left = sizes[^1] * rate / (1 - rate);
            if (left <= Math.Max(floor, reduction * sizes[0]))
                return (n, left);
            k = n > 1 && ratio < Fast && k <= 1 ? -1 : k;
        }

        return (sizes.Count, double.PositiveInfinity);
    }

    public void Dispose()
    {
        work.Pool.Return([.. _z.SelectMany(parts => parts)]);
        _z.Clear();
    }

    private void Move(double[] x, int part, double[] change, double scale) =>
        work.ForRanges(lengths[part], (first, count) =>
    {
        for (int j = 0; j < change.Length; j++)
            work.Vectors.AddScaled(_z[j][part].AsSpan(first, count), change[j] / scale, x.AsSpan(first, count));
    }, Workspace.ChunkSize / 2);

    // Fills row k of the Gram matrix, and returns the largest entry of the k-th correction.
    private double Measure(int k)
    {
        double[] sums = new double[k + 1];
        double largest = 0;
        foreach ((int part, int length) in lengths.Index())
        {
            var chunks = new (double Dot, double Largest)[Workspace.ChunksOf(length) * sums.Length];
            work.ForRanges(length, (first, count) =>
            {
                for (int j = 0; j <= k; j++)
                {
                    chunks[(first / Workspace.ChunkSize * sums.Length) + j] =
                        work.Vectors.Dot(_z[k][part].AsSpan(first, count), _z[j][part].AsSpan(first, count));
                }
            });
            for (int n = 0; n < chunks.Length; n++)
            {
                sums[n % sums.Length] += chunks[n].Dot;
                largest = Math.Max(largest, chunks[n].Largest);
            }
        }

        for (int j = 0; j <= k; j++)
            _gram[k, j] = _gram[j, k] = sums[j];
        return double.IsFinite(sums[k]) ? largest : double.NaN;
    }

    // The weights, of sum 1, that minimise the length of the combined correction.
    private double[] Mix(int k)
    {
        int n = k + 1;
        double[] weights = new double[n], length = [.. Enumerable.Range(0, n).Select(j => Math.Sqrt(_gram[j, j]))];
        if (n == 1 || length[k] == 0)
        {
            weights[k] = 1;
            return weights;
        }

        double[,] a = new double[n, n];
        for (int i = 0; i < n; i++)
        {
            weights[i] = length[k] / length[i];
            for (int j = 0; j < n; j++)
                a[i, j] = (_gram[i, j] / (length[i] * length[j])) + (i == j ? 1e-11 : 0);
        }

        DenseSystem.Solve(a, weights);
        weights = [.. weights.Select((weight, i) => weight / length[i])];
        double total = weights.Sum();
        return Array.ConvertAll(weights, weight => weight / total);
    }
}
