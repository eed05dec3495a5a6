namespace AdaptiveFd;

/// <summary>
/// The factors that raise the one-sided slopes of a first-order equation to second order. A rise along a link, less
/// half the second difference, is that of the tangent. The second difference is van Leer's mean of those at both ends.
/// </summary>
/// <remarks>
/// The factors are positive, so for fixed ones the scheme is still monotone. They also pass a filter (Froese and
/// Oberman): one may change a slope by no more than √h of the largest. So the scheme stays within o(1) of the plain
/// one, and converges to the same viscosity solution.
/// </remarks>
internal sealed class SlopeFactors
{
    private const double MostChange = 0.5, Filter = 16;
    private const int NodesPerChunk = 1024;

    private readonly Mesh _mesh;
    private readonly double[] _u;
    private readonly double[][] _seconds, _factors;
    private readonly double _range;

    private SlopeFactors(Mesh mesh, double[] u, double[][] factors, Workspace work)
    {
        _mesh = mesh;
        _u = u;
        _factors = factors;
        _range = work.Range(u, mesh.Size).Width;
        _seconds = [.. Enumerable.Range(0, mesh.Dimension)
            .Select(axis => Derivatives.Field(mesh, u, Derivative.Second(axis), work))];
    }

    /// <summary>Writes the factors of some values, by direction and then by node.</summary>
    public static void Fill(Mesh mesh, double[] u, double[][] factors, Workspace work)
    {
        var slopes = new SlopeFactors(mesh, u, factors, work);
        mesh.Blocks.ForEach(work.Team, slopes.OfRuns);
        work.ForRanges(mesh.Irregular.Count, slopes.OfIrregular, NodesPerChunk);
        work.Pool.Return([.. slopes._seconds]);
    }

    [MethodImpl(AggressiveInlining)]
    private static double Mean(double a, double b) => a * b > 0 ? 2 * a * b / (a + b) : 0;

    [MethodImpl(AggressiveInlining)]
    private static double Factor(double rise, double bend, double most) => rise == 0
        ? 1
        : 1 - double.ClampNative(double.ClampNative(bend, -most, most) / rise, -MostChange, MostChange);

    private double MostBend(int level) => Filter * _range * Math.Pow(_mesh.Lattice.CellsAcross(level), -1.5);

    [MethodImpl(AggressiveOptimization)]
    private void OfRuns(Block block)
    {
        double[] u = _u;
        double most = MostBend(block.Level);
        foreach (Run run in _mesh.Regular.Runs.AsSpan(block.Runs))
        {
            for (int direction = 0; direction < _factors.Length; direction++)
            {
                int shift = _mesh.Regular.ShiftsOf(run)[direction];
                double h = _mesh.Lattice.Spacing(block.Level, Axes.Of(direction));
                double[] second = _seconds[Axes.Of(direction)];
                double[] factors = _factors[direction];
                for (int i = run.Start; i < run.End; i++)
                    factors[i] = Factor(u[i + shift] - u[i], h * h / 2 * Mean(second[i], second[i + shift]), most);
            }
        }
    }

    // A hanging node has several links in a direction, which also lead aside. One to a pin is left as it is.
    private void OfIrregular(int first, int count)
    {
        IrregularNodes nodes = _mesh.Irregular;
        for (int r = first; r < first + count; r++)
        {
            ref readonly IrregularNode node = ref nodes[r];
            Point spacings = _mesh.Lattice.Spacings(node.Level);
            for (int direction = 0; direction < _factors.Length; direction++)
            {
                double rise = 0;
                double bend = 0;
                for (int k = 0; k < node.Stencil.NearestCount(direction); k++)
                {
                    (int end, double fraction) = nodes[r, nodes.Layout.NearestSlot(direction, k)];
                    Point link =
                        (fraction <= 1 ? fraction : 0) * node.Stencil.NearestOffset(direction, k).Times(spacings);
                    int other = end < _mesh.Grid.Count && _mesh.InDomain(end) ? end : node.Node;
                    rise += _u[end] - _u[node.Node];
                    for (int axis = 0; axis < _seconds.Length; axis++)
                        bend += link[axis] * link[axis] / 2 * Mean(_seconds[axis][node.Node], _seconds[axis][other]);
                }

                _factors[direction][node.Node] = node.Cut is null ? Factor(rise, bend, MostBend(node.Level)) : 1;
            }
        }
    }
}
