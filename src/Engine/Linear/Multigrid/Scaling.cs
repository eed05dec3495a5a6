using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Scales a Newton system into what algebraic multigrid assumes: nearly symmetric, so that the transpose of the
/// interpolation restricts well, and with constants as its smoothest error. Rows are weighed by volume and conductance.
/// If a potential φ(u) diffuses, the unknown becomes the change of φ, and nodes where φ is flat then act as fixed ones.
/// </summary>
internal sealed class Scaling(Jacobian jacobian) : IDisposable
{
    // Slopes of φ, relative to the largest: the least that is divided by, and the one below which φ counts as flat.
    private const double LeastSlope = 1e-12, FlatSlope = 1e-9;

    private readonly Workspace _work = jacobian.Operator.Work;
    private double[] _rows = [], _columns = [];

    public void Apply(SparseMatrix a, Uniforms uniforms)
    {
        Dispose();
        _rows = RowScales(uniforms);
        if (jacobian.Operator.Scheme.PotentialSlope is { } slope)
        {
            _columns = _work.Pool.Rent<double>(jacobian.Mesh.Size);
            jacobian.Mesh.Evaluate(slope, uniforms.Time, _columns, _work, jacobian.At);
            double largest = _work.Range(_columns, a.Rows).Magnitude is > 0 and double most ? most : 1;
            for (int node = 0; node < a.Rows; node++)
                _columns[node] =
                    1 / (_columns[node] / largest is > LeastSlope and <= 1 and double share ? share : LeastSlope);
        }

        _work.ForRanges(a.Rows, (first, count) => Scale(a, first, count));
    }

    public void ScaleRight(double[] right) => _work.ForRanges(jacobian.Mesh.Grid.Count, (first, count) =>
        TensorPrimitives.Multiply(right.AsSpan(first, count), _rows.AsSpan(first, count), right.AsSpan(first, count)));

    /// <summary>Turns a solution of the scaled system into one of the Newton system.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Unscale(SparseMatrix a, double[] right, double[] solution)
    {
        if (_columns.Length == 0)
            return;

        // A flat node magnifies what is left of its residual, and nothing depends on it. So it is solved last.
        for (int node = 0; node < a.Rows; node++)
        {
            if (_columns[node] * FlatSlope > 1)
                solution[node] += (right[node] - a.RowTimes(node, solution)) / a.Value[a.Start[node]];
        }

        TensorPrimitives.Multiply(solution.AsSpan(0, a.Rows), _columns.AsSpan(0, a.Rows), solution);
    }

    public void Dispose()
    {
        _work.Pool.Return([.. new[] { _rows, _columns }.Where(scales => scales.Length > 0)]);
        _rows = [];
        _columns = [];
    }

    [MethodImpl(AggressiveOptimization)]
    private void Scale(SparseMatrix a, int first, int count)
    {
        for (int i = first; i < first + count; i++)
        {
            if (_columns.Length > 0)
            {
                double links = 0;
                for (int k = a.Start[i]; k < a.Start[i + 1]; k++)
                    links += Math.Abs(a.Value[k] *= _columns[a.Column[k]]);
                _rows[i] *= 2 / links;
            }

            for (int k = a.Start[i]; k < a.Start[i + 1]; k++)
                a.Value[k] *= _rows[i];
        }
    }

    private double[] RowScales(Uniforms uniforms)
    {
        Operator op = jacobian.Operator;
        Mesh mesh = jacobian.Mesh;
        double[] scales = _work.Filled(mesh.Size, 1.0);
        op.Sweep(op.Scheme.Conductance, jacobian.Right, scales, uniforms, keepSlopes: true);
        for (int level = 0; level < mesh.Regular.ByLevel.Length; level++)
        {
            foreach (Run run in mesh.Regular.ByLevel[level])
            {
                Span<double> part = scales.AsSpan(run.Start, run.Length);
                TensorPrimitives.Multiply(part, mesh.Lattice.CellVolume(level), part);
            }
        }

        foreach (ref readonly IrregularNode irregular in mesh.Irregular.All.AsSpan())
            scales[irregular.Node] *= DifferenceWeights.Volume(irregular, mesh.Lattice);
        for (int node = 0; node < mesh.Grid.Count; node++)
            scales[node] = scales[node] is > 0 and < double.PositiveInfinity ? scales[node] : 1;
        if (mesh.Shape.Symmetry.IsRadial)
            WeighByRadius(mesh, scales);
        return scales;
    }

    private static void WeighByRadius(Mesh mesh, double[] scales)
    {
        double[] radius = new double[mesh.Grid.Count];
        mesh.Coordinates(0, 0, radius);
        for (int node = 0; node < radius.Length; node++)
        {
            double least = mesh.Lattice.Spacing(mesh.Grid.LevelOf(node), 0) / 4;
            scales[node] *= mesh.Shape.Symmetry.Area(Math.Max(radius[node], least) / mesh.Lattice.Box.Right);
        }
    }
}
