namespace AdaptiveFd;

/// <summary>How the linear systems of Newton's method are solved.</summary>
public enum LinearMethod
{
    /// <summary>
    /// Directly on a line or if the system is small, by ordered sweeps if the equation is first order, and else by
    /// multigrid.
    /// </summary>
    Auto,

    /// <summary>By sparse LU.</summary>
    Direct,

    /// <summary>By multigrid inside GMRES. The direct solver takes over if it stalls.</summary>
    Multigrid,
}

/// <summary>The preconditioners, from the fastest to the surest.</summary>
internal enum PreconditionerKind
{
    Upwind,
    Geometric,
    BlackBox,
    Algebraic,
    Direct,
}

/// <summary>
/// Solves the Newton systems of one mesh with the fastest preconditioner that works, and steps down when one stalls.
/// </summary>
/// <param name="jacobian">The system.</param>
/// <param name="method">What the user asked for.</param>
/// <param name="memory">The bytes that the direct solver may take.</param>
internal sealed class LinearSolver(Jacobian jacobian, LinearMethod method, Func<double> memory) : IDisposable
{
    private const int Small = 200, LargestFallback = 1_200_000, LargestInSpace = 40_000;

    private static readonly Patience Hasty = new(0.6, 6);

    private readonly Workspace _work = jacobian.Operator.Work;
    private IPreconditioner? _preconditioner;
    private NodeLookup? _lookup;
    private bool _afresh = true;

    public Jacobian Jacobian => jacobian;

    public PreconditionerKind Kind { get; private set; }

    /// <summary>The applications of a preconditioner so far.</summary>
    public int Iterations { get; private set; }

    /// <summary>Whether the direct solver had to take over from multigrid.</summary>
    public bool FellBack { get; private set; }

    public NodeLookup Lookup => _lookup ??= new NodeLookup(jacobian.Mesh, _work);

    // The next preconditioner after a cycle costs several times as much, and the one after that far more.
    private Patience Patience => Kind switch
    {
        < PreconditionerKind.BlackBox => Hasty,
        PreconditionerKind.BlackBox => new Patience(0.8, 12),
        _ => new Patience(0.92, 6),
    };

    public static bool IsBestDirect(Mesh mesh, LinearMethod method) =>
        mesh.Dimension == 1 || (method == LinearMethod.Auto && mesh.Nodes <= Small);

    /// <summary>Fails unless the direct solver can take over a system with some unknowns at each node.</summary>
    public static void RequireRoom(Grid grid, int unknowns, Func<double> memory)
    {
        int squared = unknowns * unknowns;
        if ((double)grid.Count * squared > (grid.Lattice.Dimension < 3 ? LargestFallback : LargestInSpace)
            || DirectSolver.Bytes(grid) * squared > memory())
        {
            throw new NumericalFailure(
                $"Multigrid stalled, and {grid.Count} nodes are too many for the direct solver.");
        }
    }

    /// <summary>Solves for the step x, until its error is below a floor, or as far as a Newton step needs.</summary>
    /// <param name="x">Receives the step.</param>
    /// <param name="size">The largest entry of the right side.</param>
    /// <param name="floor">The error that is small enough in any case.</param>
    /// <param name="reduction">The error relative to the step, or null for what suits a Newton step.</param>
    /// <param name="linear">Whether the equation is linear.</param>
    /// <param name="uniforms">Those that the Jacobian was assembled with.</param>
    /// <returns>The estimate of the error that is left.</returns>
    public double Solve(double[] x, double size, double floor, double? reduction, bool linear, Uniforms uniforms)
    {
        // A linear equation keeps its matrix, or nearly, from one solve to the next.
        bool stale = !_afresh && linear && Kind is not (PreconditionerKind.Geometric or PreconditionerKind.BlackBox);
        Choose();
        using var krylov = new Krylov(_work, jacobian.Mesh.Size);
        while (true)
        {
            Start(x);
            double error = double.PositiveInfinity;
            try
            {
                if (!stale)
                    _preconditioner!.Prepare(uniforms);
                (int iterations, error) = krylov.Solve(
                    new Correction(
                        z => _preconditioner!.Correct(x, 1 / size, z[0]), _preconditioner!.Contraction, [1 / size]),
                    [x], 1 / size, floor, reduction ?? _preconditioner.Forcing,
                    stale ? Hasty : Patience, stale);
                Iterations += iterations;
            }
            catch (NumericalFailure) when (Kind != PreconditionerKind.Direct)
            {
                // Only the coarsest matrix was singular.
            }

            if (double.IsFinite(error))
                return error;
            if (!stale)
                StepDown();
            stale = false;
        }
    }

    /// <summary>The first choice of preconditioner, for the Jacobian as it now is.</summary>
    public IPreconditioner Prepared(Uniforms uniforms)
    {
        Choose();
        _preconditioner!.Prepare(uniforms);
        return _preconditioner;
    }

    /// <summary>
    /// Makes the next solve independent of those so far. Only what it would build in just the same way is kept.
    /// </summary>
    public void Forget()
    {
        _afresh = true;
        FellBack = false;
    }

    public void Dispose()
    {
        _preconditioner?.Dispose();
        _lookup?.Dispose();
    }

    // On one level, rows that are stored anyway take fewer cycles as they are than as a Laplacian's.
    private PreconditionerKind FirstChoice() =>
        method == LinearMethod.Direct || jacobian.Mesh.Dimension == 1 ? PreconditionerKind.Direct
        : jacobian.Operator.Scheme.Model.IsFirstOrder ? PreconditionerKind.Upwind
        : IsBestDirect(jacobian.Mesh, method) ? PreconditionerKind.Direct
        : !(jacobian.Weights.Length > 0 && jacobian.Mesh.Grid.Tree.IsUniform) && GeometricMultigrid.Suits(jacobian)
            ? PreconditionerKind.Geometric
        : BlackBoxMultigrid.Suits(jacobian) ? PreconditionerKind.BlackBox
        : PreconditionerKind.Algebraic;

    private IPreconditioner InPotential(Func<Jacobian, IPreconditioner> cycle) =>
        jacobian.Operator.Scheme.PotentialSlope is null
            ? cycle(jacobian)
            : new PotentialPreconditioner(jacobian, cycle);

    private void Choose()
    {
        if (_afresh && FirstChoice() is PreconditionerKind first && (_preconditioner is null || first != Kind))
            Use(first);
        _afresh = false;
    }

    private void StepDown()
    {
        if (Kind == PreconditionerKind.Direct)
            throw new NumericalFailure("The linearised equation is singular, or too near it to be solved.");
        if (Kind == PreconditionerKind.Algebraic)
            RequireRoom(jacobian.Mesh.Grid, 1, memory);
        FellBack = Kind == PreconditionerKind.Algebraic;
        Use(FellBack ? PreconditionerKind.Direct
            : Kind == PreconditionerKind.Geometric && BlackBoxMultigrid.Suits(jacobian) ? PreconditionerKind.BlackBox
            : PreconditionerKind.Algebraic);
    }

    private void Use(PreconditionerKind kind)
    {
        int nodes = jacobian.Mesh.Grid.Count;
        if (kind == PreconditionerKind.Direct && nodes > Small * Small
            && DirectSolver.Bytes(jacobian.Mesh.Grid) > memory())
            throw new ProblemException(
                $"The direct solver would need more memory than there is for {nodes} nodes. Use multigrid.",
                "solver.linear");
        _preconditioner?.Dispose();
        _preconditioner = null;
        _afresh = true;
        _preconditioner = (Kind = kind) switch
        {
            PreconditionerKind.Upwind => jacobian.Mesh.Dimension == 2
                ? new UpwindSweep<Plane>(jacobian, () => Lookup)
                : new UpwindSweep<Space>(jacobian, () => Lookup),
            PreconditionerKind.Geometric => new GeometricMultigrid(jacobian),
            PreconditionerKind.BlackBox => InPotential(rows => new BlackBoxMultigrid(rows)),
            PreconditionerKind.Algebraic => InPotential(rows => new AlgebraicMultigrid(rows)),
            _ => new DirectSolver(jacobian),
        };
        _afresh = false;
    }

    /// <summary>
    /// Solves the rows without neighbours, so that contact nodes land exactly and multigrid never sees them.
    /// </summary>
    public void Start(double[] x) => _work.ForRanges(
        jacobian.Mesh.Size,
        (first, count) => _work.Vectors.SolveFixed(
            jacobian.Right.AsSpan(first, count), jacobian.RowSum.AsSpan(first, count), x.AsSpan(first, count)));
}
