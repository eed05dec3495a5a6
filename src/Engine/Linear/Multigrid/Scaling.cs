using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Scales a Newton system into what algebraic multigrid assumes: nearly symmetric, so that the transpose of the
/// interpolation restricts well, and with constants as its smoothest error. Rows are weighed by volume and conductance.
/// </summary>
internal sealed class Scaling(Jacobian jacobian) : IDisposable
{
    private readonly Workspace _work = jacobian.Operator.Work;
    private double[] _rows = [];

    public void Apply(SparseMatrix a, Uniforms uniforms)
    {
        Dispose();
        _rows = RowScales(uniforms);

        _work.ForRanges(a.Rows, (first, count) => Scale(a, first, count));
    }

    public void ScaleRight(double[] right) => _work.ForRanges(jacobian.Mesh.Grid.Count, (first, count) =>
        TensorPrimitives.Multiply(right.AsSpan(first, count), _rows.AsSpan(first, count), right.AsSpan(first, count)));

    public void Dispose()
    {
        if (_rows.Length > 0)
            _work.Pool.Return(_rows);
        _rows = [];
    }

    [MethodImpl(AggressiveOptimization)]
    private void Scale(SparseMatrix a, int first, int count)
    {
        for (int i = first; i < first + count; i++)
        {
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
