namespace AdaptiveFd;

/// <summary>
/// Solves the Newton systems of all unknowns together, with their couplings. The preconditioner is the first of these
/// that does not stall: a sweep over the unknowns, each with its own cycle; <see cref="BlockMultigrid"/>; and LU.
/// </summary>
/// <param name="parts">The solvers of the unknowns by themselves.</param>
/// <param name="method">What the user asked for.</param>
/// <param name="memory">The bytes that the direct solver may take.</param>
internal sealed class CoupledSolver(LinearSolver[] parts, LinearMethod method, Func<double> memory) : IDisposable
{
    private const double Forcing = 1e-3;

    private static readonly Patience WithSweeps = new(0.7, 6), WithBlocks = new(0.92, 6);

    private readonly Workspace _work = parts[0].Jacobian.Operator.Work;
    private readonly Mesh[] _meshes = Array.ConvertAll(parts, part => part.Jacobian.Mesh);
    private PreconditionerKind? _kind;
    private SparseMatrix? _matrix;
    private IFactors? _factors;

    public int Iterations { get; private set; }

    /// <summary>Whether the direct solver had to take over from multigrid.</summary>
    public bool FellBack { get; private set; }

    /// <summary>
    /// As <see cref="LinearSolver.Solve"/>. Sizes and errors are in the units that are given by unknown.
    /// </summary>
    public double Solve(double[][] x, double[] units, double size, double floor, double? reduction, Uniforms uniforms)
    {
        _kind ??= method == LinearMethod.Direct || LinearSolver.IsBestDirect(_meshes[0], method)
            ? PreconditionerKind.Direct
            : PreconditionerKind.Geometric;
        using var krylov = new Krylov(_work, Array.ConvertAll(_meshes, mesh => mesh.Size));
        double[] scales = Array.ConvertAll(units, unit => 1 / (size * unit));
        for (; ; StepDown())
        {
            foreach ((LinearSolver part, double[] step) in parts.Zip(x))
                part.Start(step);
            try
            {
                Action<float[][]> correct = _kind == PreconditionerKind.Geometric
                    ? Sweep(x, scales, uniforms)
                    : Together(x, units, scales);
                (int iterations, double error) = krylov.Solve(
                    new Correction(correct, _kind == PreconditionerKind.Direct ? 1e-6 : 0.5, scales), x,
                    1 / size, floor,
                    reduction ?? Forcing, _kind == PreconditionerKind.Geometric ? WithSweeps : WithBlocks);
                Iterations += iterations;
                if (double.IsFinite(error))
                    return error;
            }
            catch (NumericalFailure) when (_kind != PreconditionerKind.Direct)
            {
                // Only a part of the system was singular.
            }
        }
    }

    /// <inheritdoc cref="LinearSolver.Forget"/>
    public void Forget()
    {
        _kind = null;
        FellBack = false;
    }

    public void Dispose()
    {
        _matrix?.Dispose();
        (_factors as IDisposable)?.Dispose();
        _matrix = null;
        _factors = null;
    }

    private void StepDown()
    {
        if (_kind == PreconditionerKind.Direct)
            throw new NumericalFailure("The linearised system is singular, or too near it to be solved.");
        FellBack = _kind == PreconditionerKind.Algebraic;
        if (FellBack)
            LinearSolver.RequireRoom(_meshes[0].Grid, parts.Length, memory);
        _kind = FellBack ? PreconditionerKind.Direct : PreconditionerKind.Algebraic;
    }

    // Runs a job on the rows of an unknown, with the couplings to some steps on their right side.
    private void WithCouplings(int own, double[][] steps, Action<Jacobian> job)
    {
        Jacobian jacobian = parts[own].Jacobian;
        Dictionary<Coupling, double[]> changes = jacobian.Couplings.Select(weights => weights.Coupling).Distinct()
            .ToDictionary(coupling => coupling, coupling =>
                jacobian.Operator.Couplings.ChangeOf(coupling, steps[coupling.Unknown]));
        double[] load = jacobian.Load = _work.Clone(jacobian.Right, jacobian.Mesh.Size);
        jacobian.Mesh.Blocks.ForEach(_work.Team, block =>
        {
            foreach (CouplingWeights weights in jacobian.Couplings)
                weights.Subtract(jacobian.Mesh, block, changes[weights.Coupling], load);
        });
        job(jacobian);
        jacobian.Load = jacobian.Right;
        _work.Pool.Return(load);
    }

    // Block Gauss-Seidel: each unknown sees the corrections of those before it.
    private Action<float[][]> Sweep(double[][] x, double[] scales, Uniforms uniforms)
    {
        IPreconditioner[] cycles = Array.ConvertAll(parts, part => part.Prepared(uniforms));
        return z =>
        {
            double[][] steps = [.. x];
            for (int own = 0; own < parts.Length; own++)
            {
                WithCouplings(own, steps, _ => cycles[own].Correct(x[own], scales[own], z[own]));
                if (own == parts.Length - 1)
                    break;
                double[] step = steps[own] = _work.Clone(x[own], _meshes[own].Size);
                _work.ForRanges(_meshes[own].Size, (first, count) =>
                    _work.Vectors.AddScaled(z[own].AsSpan(first, count), 1 / scales[own], step.AsSpan(first, count)));
            }

            _work.Pool.Return([.. steps[..^1]]);
        };
    }

    private Action<float[][]> Together(double[][] x, double[] units, double[] scales)
    {
        SparseMatrix matrix = CoupledMatrix.Of(parts, units);
        if (!matrix.SameAs(_matrix) || _factors is BlockMultigrid == (_kind == PreconditionerKind.Direct))
        {
            Dispose();
            _factors = _kind == PreconditionerKind.Direct
                ? DirectSolver.Factor(matrix, _meshes[0].Grid, _work)
                : new BlockMultigrid(matrix, Array.ConvertAll(parts, part => part.Jacobian));
        }

        _matrix?.Dispose();
        _matrix = matrix;
        Placement[] places = Array.ConvertAll(_meshes, Placement.Identity);
        double[] vector = new double[matrix.Rows];
        int n = parts.Length;
        return z =>
        {
            for (int own = 0; own < n; own++)
            {
                Array.Clear(z[own], 0, _meshes[own].Size);
                WithCouplings(own, x, jacobian => jacobian.Residual(x[own], scales[own], places[own], z[own]));
                for (int node = 0; node < vector.Length / n; node++)
                    vector[(n * node) + own] = z[own][node];
            }

            _factors!.Solve(vector, vector);
            for (int row = 0; row < vector.Length; row++)
                z[row % n][row / n] = (float)vector[row];
        };
    }
}
