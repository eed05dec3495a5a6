namespace AdaptiveFd;

/// <summary>
/// The solutions on a coarse grid and on the grid that splits each of its cells, and what the two say of the finer
/// one's error. The finer one is the solver's own.
/// </summary>
internal sealed class GridPair(SteadySolver solver, Stages coarse) : IDisposable
{
    // The default tolerances, relative to the range of u, and the least, relative to its size.
    private const double SecondOrderDefault = 1e-4, FirstOrderDefault = 1e-2, Rounding = 1e-12;
    private const double SecondOrderInSpace = 1e-3, FirstOrderInSpace = 5e-2;

    // The iteration need only be far more accurate than the grid: by this share, within these bounds.
    private const double IterationShare = 1e-3, TightestIteration = 1e-13, LoosestIteration = 1e-9;

    // An error of interpolation is looked for once that at the nodes is within this factor of the tolerance. It counts
    // from this share of the tolerance, and in the last estimate from that at the nodes, down to this share.
    private const double Near = 16, Noticeable = 0.7, Faint = 0.02;

    // How far the error is solved for, when only its size is wanted.
    private const double Roughly = 0.1;

    // Differences that fall so much more slowly than they should may have cancelled by chance on the third grid.
    private const double Surprising = 4;

    private double[]? _winners;

    // How much the error exceeds what the order of the scheme would make it, as last seen.
    private readonly double[] _slowness = coarse.Map(_ => 1.0);

    public Stages Coarse { get; private set; } = coarse;

    public Stages Fine => solver.Stages;

    /// <summary>By unknown, the error that the fine solution may have.</summary>
    public double[] Tolerances => Fine.Map(ToleranceFor);

    /// <summary>Whether the last estimate rests on an order that is far lower than any seen before.</summary>
    public bool IsOrderInDoubt { get; private set; }

    private Session Session => solver.Session;

    private Workspace Work => Session.Work;

    /// <summary>Solves on the coarse grid, and from that on the fine one.</summary>
    public void Solve()
    {
        solver.SolveStage(Coarse, IterationTolerance(Coarse));
        Stages fine = Session.StagesOn(
            Session.Trees.Build(new Requests(Coarse.Tree.Lattice).Include(Coarse.Tree.Refined())), Coarse);
        solver.Adopt(fine);
        solver.SolveStage(fine, IterationTolerance(fine));
    }

    /// <summary>Takes another coarse tree, on which the fine solution is the first guess.</summary>
    public void MoveTo(Tree tree)
    {
        Coarse.ReleaseSolver();
        Fine.ReleaseSolver();
        Stages next = Session.StagesOn(tree, Fine, standsFor: 1);
        Coarse.Dispose();
        Coarse = next;
    }

    public void Rebind(Session next)
    {
        _winners = solver.Winners(Coarse);
        Coarse.Rebind(next.Setups);
    }

    public void SolveCoarseAgain() => solver.SolveStage(Coarse, IterationTolerance(Coarse), _winners);

    /// <summary>
    /// An estimate that would end the refinement is first checked against the order that a third grid shows.
    /// </summary>
    public ErrorEstimates Estimate(bool isFinal = false)
    {
        using Journal.Timing timing = Session.Journal.Time(Phase.Adapt);
        Stages carried = Carried();
        Front?[] fronts = Coarse.Map(part => part.FindFront(new Uniforms(solver.Time)));
        var estimates = new ErrorEstimates(
            [.. Coarse.Select((own, k) => Compare(own, carried[k].Values, Fine[k], fronts[k]))], Tolerances);
        bool mayEnd = isFinal || estimates.Share <= 1;
        bool isNear = isFinal || estimates.Share <= Near;
        (double Plain, double Rough)[]? earlier =
            mayEnd && estimates.Parts.Any(part => part.ShowsOrder) ? CoarserDifferences() : null;
        IsOrderInDoubt = false;
        foreach ((int k, ErrorEstimate estimate) in estimates.Parts.Index())
        {
            double before = _slowness[k];
            if (earlier is not null && estimate.ShowsOrder)
                _slowness[k] = Math.Max(1, estimate.Slowness(earlier[k].Plain, earlier[k].Rough));
            IsOrderInDoubt |= _slowness[k] > Surprising * before;
            estimate.Scale(_slowness[k]);
            if (isNear && solver.Walls is null)
            {
                double least =
                    Math.Min(Noticeable * estimates.Tolerances[k], mayEnd ? estimate.Error : double.MaxValue);
                least = Math.Max(least, Faint * estimates.Tolerances[k]);
                estimate.CountBetween(InterpolationError.Of(carried[k], Fine[k], solver.Time, least, fronts[k]));
            }
        }

        carried.Return(carried.Values);
        return estimates;
    }

    /// <summary>The largest entry of the solution of the coarse system as it now stands.</summary>
    public double SolveRoughly()
    {
        Stage coarse = Coarse[0];
        double[] x = Work.Filled(coarse.Mesh.Size, 0.0);
        if (Work.Range(coarse.Jacobian.Right, coarse.Mesh.Size).Magnitude is > 0 and double residual)
            coarse.Linear.Solve(x, residual, 0, Roughly, linear: false, new Uniforms(solver.Time));
        double largest = Work.Range(x, coarse.Mesh.Size).Magnitude;
        Work.Pool.Return(x);
        return largest;
    }

    public void Dispose() => Coarse.Dispose();

    // By unknown, the largest difference between the coarse solution and that on the grid before it.
    private (double Plain, double Rough)[] CoarserDifferences()
    {
        (double, double)[] unknown = Coarse.Map(_ => (double.PositiveInfinity, double.PositiveInfinity));
        if (Coarse.Tree.Finest < 2)
            return unknown;
        Tree tree = Session.Trees.Build(
            new Requests(Coarse.Tree.Lattice).Include(Coarse.Tree.Coarsened()), Coarse.Tree.Finest - 1);
        using Stages coarser = Session.StagesOn(tree, Coarse, standsFor: 2);
        return coarser.Mesh.Unknowns == 0 || !solver.TrySolveAside(coarser, IterationTolerance(Coarse))
            ? unknown
            : [.. Coarse.Zip(coarser, Distance)];
    }

    private (double Plain, double Rough) Distance(Stage finer, Stage coarser)
    {
        Mesh mesh = coarser.Mesh;
        double[] difference = finer.Carry(finer.Values, mesh);
        Work.AddScaled(coarser.Values, -1, difference, mesh.Size);
        foreach (int node in solver.Walls?.NodesWithin(mesh, Work) ?? [])
            difference[node] = 0;
        double largest = mesh.LargestAtUnknowns(difference);
        using var rough = new Curvature(mesh, difference, Work);
        Work.Pool.Return(difference);
        return (largest, rough.Largest);
    }

    // The fine solution on the coarse meshes. Its residual is left in their Jacobians.
    private Stages Carried()
    {
        var now = new Uniforms(solver.Time, Shift: Coarse[0].Shift);
        Stages fine = Coarse.With(Fine.Carry(Fine.Values, Coarse));
        fine.SetGiven(now);
        foreach ((Stage own, Stage carried) in Coarse.Zip(fine))
        {
            carried.Coupled(now.Time).Correct(carried.Values);
            own.Jacobian.Assemble(own.Scheme.Linearise, carried.Values, now);
        }

        return fine;
    }

    private ErrorEstimate Compare(Stage coarse, double[] fineValues, Stage fine, Front? front)
    {
        double[] carried = Work.Clone(fineValues, coarse.Mesh.Size);
        double[] residual = Work.Clone(coarse.Jacobian.Right, coarse.Mesh.Size);
        foreach (int node in solver.Walls?.NodesWithin(coarse.Mesh, Work) ?? [])
        {
            carried[node] = coarse.Values[node];
            residual[node] = 0;
        }

        var estimate = new ErrorEstimate(coarse.Operator, coarse.Values, carried, residual, front);
        CountWhatBothMiss(estimate, fine);
        return estimate;
    }

    private void CountWhatBothMiss(ErrorEstimate estimate, Stage fine)
    {
        if (fine.Scheme.Traits.MayHaveLayers)
        {
            using var curvature = new Curvature(fine.Mesh, fine.Values, Work);
            estimate.CountLayers(curvature.Largest);
        }

        estimate.Count(Constraints.Gaps(fine, solver.Time));
        estimate.Count(Staircases.Errors(fine.Model, fine.Mesh, fine.Values, solver.Time, Work));
        if (Session.Journal.Tally.MeanZero)
            estimate.Sources.CountQuadrature();
    }

    private double ToleranceFor(Stage stage)
    {
        Extent range = solver.Walls?.Range(stage.Mesh, stage.Values, Work) ?? stage.Range;
        double share = stage.Model.IsFirstOrder && stage.Model.Equation.Has(Uses.Slope)
            ? stage.Model.Dimension < 3 ? FirstOrderDefault : FirstOrderInSpace
            : stage.Model.Dimension < 3 ? SecondOrderDefault : SecondOrderInSpace;
        return Session.Plan.Tolerances?[stage.Model.Unknowns.Own]
            ?? Math.Max(share * range.Width, Rounding * range.Magnitude);
    }

    private double IterationTolerance(Stages stages)
    {
        double share = stages.Min(stage => ToleranceFor(stage) / Math.Max(stage.Range.Width, double.Epsilon));
        double needed = Math.Clamp(IterationShare * share, TightestIteration, LoosestIteration);
        return Math.Min(needed, Session.Options.IterationTolerance ?? needed);
    }
}
