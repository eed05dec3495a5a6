namespace AdaptiveFd;

/// <summary>
/// The solutions on a coarse grid and on the grid that splits each of its cells, and what the two say of the finer
/// one's error. The finer one is the solver's own.
/// </summary>
internal sealed class GridPair(SteadySolver solver, Stage coarse) : IDisposable
{
    // The default tolerances, relative to the range of u, and the least, relative to its size.
    private const double SecondOrderDefault = 1e-4, FirstOrderDefault = 1e-2, Rounding = 1e-12;
    private const double SecondOrderInSpace = 1e-3, FirstOrderInSpace = 5e-2;

    // The iteration need only be far more accurate than the grid: by this share, within these bounds.
    private const double IterationShare = 1e-3, TightestIteration = 1e-13, LoosestIteration = 1e-9;

    // How far the error is solved for, when only its size is wanted.
    private const double Roughly = 0.1;

    private double[]? _winners;

    // How much the error exceeds what the order of the scheme would make it, as last seen.
    private double _slowness = 1;

    public Stage Coarse { get; private set; } = coarse;

    public Stage Fine => solver.Stage;

    /// <summary>The error that the fine solution may have.</summary>
    public double Tolerance => ToleranceFor(Fine);

    private Session Session => solver.Session;

    private Workspace Work => Session.Work;

    /// <summary>Solves on the coarse grid, and from that on the fine one.</summary>
    public void Solve()
    {
        solver.SolveStage(Coarse, IterationTolerance(Coarse));
        Stage fine = Session.StageOn(
            Session.Trees.Build(new Requests(Coarse.Tree.Lattice).Include(Coarse.Tree.Refined())), Coarse);
        solver.Adopt(fine);
        solver.SolveStage(fine, IterationTolerance(fine));
    }

    /// <summary>Takes another coarse tree, on which the fine solution is the first guess.</summary>
    public void MoveTo(Tree tree)
    {
        Coarse.ReleaseSolver();
        Fine.ReleaseSolver();
        Stage next = Session.StageOn(tree, Fine);
        Coarse.Dispose();
        Coarse = next;
    }

    public void Rebind(Session next)
    {
        _winners = solver.Winners(Coarse);
        Coarse.Rebind(next.Setup);
    }

    public void SolveCoarseAgain() => solver.SolveStage(Coarse, IterationTolerance(Coarse), _winners);

    /// <summary>
    /// An estimate that would end the refinement is first checked against the order that a third grid shows.
    /// </summary>
    public ErrorEstimate Estimate(bool isFinal = false)
    {
        ErrorEstimate estimate = Compare();
        if (isFinal || estimate.Error <= Tolerance)
            _slowness = estimate.MayBeSlow ? Math.Max(1, estimate.Slowness(CoarserDifference())) : 1;
        estimate.Scale(_slowness);
        return estimate;
    }

    /// <summary>The largest entry of the solution of the coarse system as it now stands.</summary>
    public double SolveRoughly()
    {
        int size = Coarse.Mesh.Size;
        double[] x = Work.Filled(size, 0.0);
        if (Work.Range(Coarse.Jacobian.Right, size).Magnitude is > 0 and double residual)
            Coarse.Linear.Solve(x, residual, 0, Roughly, linear: false, new Uniforms(solver.Time));
        double largest = Work.Range(x, size).Magnitude;
        Work.Pool.Return(x);
        return largest;
    }

    public void Dispose() => Coarse.Dispose();

    // The largest difference between the coarse solution and that on the grid before it.
    private double CoarserDifference()
    {
        if (Coarse.Tree.Finest < 2)
            return double.PositiveInfinity;
        Tree tree = Session.Trees.Build(
            new Requests(Coarse.Tree.Lattice).Include(Coarse.Tree.Coarsened()), Coarse.Tree.Finest - 1);
        using Stage coarser = Session.StageOn(tree, Coarse);
        if (coarser.Mesh.Unknowns == 0 || !solver.TrySolveAside(coarser, IterationTolerance(Coarse)))
            return double.PositiveInfinity;
        double[] difference = Coarse.Carry(Coarse.Values, coarser.Mesh);
        Work.AddScaled(coarser.Values, -1, difference, coarser.Mesh.Size);
        foreach (int node in solver.Walls?.NodesWithin(coarser.Mesh, Work) ?? [])
            difference[node] = 0;
        double largest = Enumerable.Range(0, coarser.Mesh.Grid.Count)
            .Max(node => coarser.Mesh.Roles[node] == Role.Unknown ? Math.Abs(difference[node]) : 0);
        Work.Pool.Return(difference);
        return largest;
    }

    private ErrorEstimate Compare()
    {
        using Journal.Timing timing = Session.Journal.Time(Phase.Adapt);
        Mesh mesh = Coarse.Mesh;
        double[] fine = Fine.Carry(Fine.Values, mesh);
        Coarse.Operator.Boundary.SetValues(fine, solver.Time);
        Coarse.Jacobian.Assemble(Session.Scheme.Linearise, fine, new Uniforms(solver.Time, Shift: Coarse.Shift));
        double[] residual = Work.Clone(Coarse.Jacobian.Right, mesh.Size);
        foreach (int node in solver.Walls?.NodesWithin(mesh, Work) ?? [])
        {
            fine[node] = Coarse.Values[node];
            residual[node] = 0;
        }

        Front? front = Coarse.FindFront(new Uniforms(solver.Time));
        var estimate = new ErrorEstimate(Coarse.Operator, Coarse.Values, fine, residual, front);
        CountWhatBothMiss(estimate);
        return estimate;
    }

    private void CountWhatBothMiss(ErrorEstimate estimate)
    {
        if (Session.Scheme.Traits.MayHaveLayers)
        {
            using var curvature = new Curvature(Fine.Mesh, Fine.Values, Work);
            estimate.CountLayers(curvature.Largest);
        }

        estimate.Count(Constraints.Gaps(Fine, solver.Time));
        estimate.Count(Staircases.Errors(Session.Model, Fine.Mesh, Fine.Values, solver.Time, Work));
        if (Session.Journal.Tally.MeanZero)
            estimate.CountQuadrature();
    }

    private double ToleranceFor(Stage stage)
    {
        Extent range = solver.Walls?.Range(stage.Mesh, stage.Values, Work) ?? stage.Range;
        double share = Session.Model.IsFirstOrder
            ? Session.Model.Dimension < 3 ? FirstOrderDefault : FirstOrderInSpace
            : Session.Model.Dimension < 3 ? SecondOrderDefault : SecondOrderInSpace;
        return Session.Plan.Tolerance ?? Math.Max(share * range.Width, Rounding * range.Magnitude);
    }

    private double IterationTolerance(Stage stage)
    {
        double range = Math.Max(stage.Range.Width, double.Epsilon);
        double needed = Math.Clamp(IterationShare * ToleranceFor(stage) / range, TightestIteration, LoosestIteration);
        return Math.Min(needed, Session.Options.IterationTolerance ?? needed);
    }
}
