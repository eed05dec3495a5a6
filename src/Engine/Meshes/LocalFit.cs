namespace AdaptiveFd;

/// <summary>
/// The quadratic that best fits the nodes of the domain around a lattice point. It gives values and derivatives beside a
/// curve, where no stencil is whole. With too few nodes for a quadratic, it falls back smoothly to a plane or a constant.
/// </summary>
internal sealed class LocalFit
{
    public const int Value = 0, Dx = 1, Dy = 2, Dxx = 3, Dyy = 4;

    private const int Terms = 6, Radius = 3;

    private readonly List<int> _nodes = [];
    private readonly List<double[]> _weights = [];

    [MethodImpl(AggressiveOptimization)]
    public LocalFit(Mesh mesh, int level, int i, int j)
    {
        Lattice lattice = mesh.Lattice;
        double[,] normal = new double[Terms, Terms];
        for (int b = Math.Max(-Radius, -j); b <= Math.Min(Radius, lattice.Rows(level) - j); b++)
        {
            for (int a = Math.Max(-Radius, -i); a <= Math.Min(Radius, lattice.Columns(level) - i); a++)
            {
                int node = mesh.Grid.IndexOf(level, i + a, j + b);
                if (node < 0 || mesh.Roles[node] == Role.Outside)
                    continue;
                ReadOnlySpan<double> basis = [1, a, b, a * a / 2.0, b * b / 2.0, a * b];
                double distance = 0.5 + (a * a) + (b * b), weight = 1 / (distance * distance * distance);
                double[] weighted = new double[Terms];
                for (int p = 0; p < Terms; p++)
                {
                    weighted[p] = weight * basis[p];
                    for (int q = 0; q < Terms; q++)
                        normal[p, q] += weighted[p] * basis[q];
                }

                _nodes.Add(node);
                _weights.Add(weighted);
            }
        }

        for (int p = 1; p < Terms; p++)
            normal[p, p] += p <= Dy ? 1e-14 : 1e-10;
        Eliminate(normal);
        double hx = lattice.Hx(level), hy = lattice.Hy(level);
        foreach (double[] w in _weights)
            (w[Dx], w[Dy], w[Dxx], w[Dyy]) = (w[Dx] / hx, w[Dy] / hy, w[Dxx] / (hx * hx), w[Dyy] / (hy * hy));
    }

    public bool IsEmpty => _nodes.Count == 0;

    /// <summary>The value or a derivative of the fit, at its point.</summary>
    public double Apply(int quantity, ReadOnlySpan<double> values)
    {
        double origin = IsEmpty ? 0 : values[_nodes[0]], sum = quantity == Value ? origin : 0;
        for (int k = 1; k < _nodes.Count; k++)
            sum += _weights[k][quantity] * (values[_nodes[k]] - origin);
        return sum;
    }

    // Gauss-Jordan on the normal equations, with the nodes' weighted bases as right sides. The matrix is positive definite.
    [MethodImpl(AggressiveOptimization)]
    private void Eliminate(double[,] normal)
    {
        for (int pivot = 0; pivot < Terms; pivot++)
        {
            for (int p = 0; p < Terms; p++)
            {
                double factor = normal[p, pivot] / normal[pivot, pivot];
                if (p == pivot)
                    continue;
                for (int q = 0; q < Terms; q++)
                    normal[p, q] -= factor * normal[pivot, q];
                foreach (double[] w in _weights)
                    w[p] -= factor * w[pivot];
            }
        }

        foreach (double[] w in _weights)
        {
            for (int p = 0; p < Terms; p++)
                w[p] /= normal[p, p];
        }
    }
}
