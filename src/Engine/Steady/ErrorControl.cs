namespace AdaptiveFd;

/// <summary>
/// Refines a steady solution until its estimated error meets the tolerance. Each round solves on a coarse grid and on the
/// grid that splits each of its cells, estimates the finer solution's error from the two, and refines the coarse grid.
/// </summary>
internal sealed class ErrorControl(SteadySolver solver) : IDisposable
{
    // The default tolerances, relative to the range of u, and the nodes at which they give up.
    private const double SecondOrderDefault = 1e-4, FirstOrderDefault = 1e-2;
    private const int MostNodesByDefault = 2_000_000;

    // A round aims this far below the tolerance, so that it is likely to be the last, but gains no more than a limit.
    private const double Aim = 0.8, LargestGain = 8;
    // A grid on which the error has fallen by this factor is far larger than it need be.
    private const double Wasteful = 8;

    private const int FirstCellsAcross = 16, MostRounds = 60;

    private Stage? _coarse;
    private double[]? _winners;

    // The last estimate away from the finest levels.
    private double _rest = double.PositiveInfinity;

    // The share of the tolerance that the error had when the grids were chosen.
    private double _share;

    // How much the error exceeds what the order of the scheme would make it, as last seen.
    private double _slowness = 1;

    private Session Session => solver.Session;

    private GridPlan Plan => Session.Plan;

    private Stage Coarse => _coarse!;

    public void Start(Requests standing)
    {
        int first = Math.Min(Plan.MaxLevel, Plan.Lattice.LevelFor(2 * FirstCellsAcross));
        if (Plan.MaxLevel == 0)
            throw new ProblemException("An error can be estimated only with a max_level of 1 or more.", "grid.max_level");
        for (; first > Math.Max(1, Plan.MinLevel) && Plan.Budget.Objection(Math.Pow(Plan.Lattice.CellsAcross(first) + 1, Plan.Lattice.Dimension)) is not null;)
            first--;

        // The first grid is finer where the domain is a small part of the box.
        Tree tree;
        for (first = Math.Max(1, first); ; first++)
        {
            tree = Session.Trees.Build(
                new Requests(Plan.Lattice).Add(standing).Split(first - 1, Plan.Lattice.AllCells(first - 1)));
            if (Session.Model.Shape.Curves.Length == 0 || first >= Math.Min(Plan.MaxLevel, Plan.Lattice.LevelFor(2048))
                || tree.Leaves > 600)
                break;
        }

        solver.NestedIteration(new Requests(Plan.Lattice).Include(tree.Coarsened()), Plan.MaxLevel - 1, followSolution: false);
        _coarse = solver.Detach();
        solver.SolveStage(Coarse, IterationTolerance(Coarse));
        SolveFine(Finer(Coarse.Tree), Coarse);
        Refine();
    }

    public void Rebind(Session next)
    {
        _winners = solver.Winners(Coarse);
        Coarse.Rebind(next);
    }

    /// <summary>Whether the last pair of grids suits new data, for which the fine one has been solved.</summary>
    public bool StillHolds()
    {
        solver.SolveStage(Coarse, IterationTolerance(Coarse), _winners);
        using ErrorEstimate estimate = Estimate();
        Note(estimate.Error);
        double share = estimate.Error / Tolerance(solver.Stage);
        return share <= 1 && share >= _share / Wasteful && solver.Stage.Mesh.Meets(solver.Demands(solver.Stage, margin: 0));
    }

    public void Dispose()
    {
        _coarse?.Dispose();
        _coarse = null;
    }

    private void Refine()
    {
        List<double> errors = [];
        string? obstacle = null;
        double tolerance;
        while (true)
        {
            using ErrorEstimate estimate = Estimate();
            tolerance = Tolerance(solver.Stage);
            errors.Add(estimate.Error);
            Tree? next = Next(estimate, tolerance, errors, ref obstacle);
            if (next is null)
                break;
            Coarse.ReleaseSolver();
            solver.Stage.ReleaseSolver();
            var coarse = new Stage(Session, Session.BuildMesh(next), solver.Stage);
            Dispose();
            _coarse = coarse;
            solver.SolveStage(coarse, IterationTolerance(coarse));
            SolveFine(Finer(next), coarse);

            // Data that do not balance are refused before a long refinement.
            if (Session.Tally.MeanZero && errors.Count == 1)
                PureNeumann.RequireBalance(solver.Stage, solver.Time, solver.FinalTolerance(), doubt: 10);
        }

        if (errors[^1] > tolerance)
        {
            using ErrorEstimate last = Estimate(always: true);
            errors[^1] = last.Error;
        }

        Note(errors[^1]);
        _share = errors[^1] / tolerance;
        if (errors[^1] > tolerance)
        {
            string which = Plan.Tolerance is null ? "default tolerance" : "tolerance";
            Session.Warn(Invariant($"The {which} of {tolerance:G3} was not met: refinement was stopped by {obstacle}. ")
                + Invariant($"The estimated error is {errors[^1]:G3}."));
        }
    }

    private void Note(double error) => Session.Tally =
        Session.Tally with { EstimatedError = error, Nodes = solver.Stage.Mesh.Nodes, FinestLevel = solver.Stage.Tree.Finest };

    // The next coarse tree, or null to stop.
    private Tree? Next(ErrorEstimate estimate, double tolerance, List<double> errors, ref string? obstacle)
    {
        using Session.Timing timing = Session.Time(Phase.Adapt);
        int finest = Plan.MaxLevel - 1;
        bool met = estimate.Error <= tolerance, saturated = Coarse.Tree.Finest >= finest;
        Requests rules = solver.Demands(solver.Stage, margin: met ? 0 : 2);
        if (met && solver.Stage.Mesh.Meets(rules))
            return null;

        // An error that the finest level cannot lower, as at a jump in the data, must not drive refinement elsewhere.
        double error = estimate.Error;
        bool stuck = errors.Count > 2 && errors[^1] > 0.8 * errors[^3];
        obstacle = saturated ? $"max_level = {Plan.MaxLevel}" : "rounding, or a singularity of the solution";
        if (saturated && stuck)
            error = estimate.Largest(finest - 5) is double rest && rest < 0.8 * _rest ? _rest = rest : 0;
        if ((!met && error <= tolerance) || errors.Count == MostRounds
            || (errors.Count > 8 && errors[^1] > 0.9 * errors[^8] && !saturated && Coarse.Mesh.Nodes > 100_000))
            return null;

        Requests always = new Requests(Plan.Lattice).Include(Coarse.Tree)
            .Include(Session.Trees.Build(met ? solver.Demands(solver.Stage, 2) : rules).Coarsened());
        if (!met && !Session.Model.IsFirstOrder)
            always.Add(estimate.Smoothness(tolerance, finest));

        // At a change of level, such an equation gets added diffusion, whose error no refinement removes.
        if (!met && Plan.Lattice.IsTooAnisotropic && Coarse.Tree.Finest < finest)
            return Uniform(Coarse.Tree.Finest + 1, ref obstacle);
        if (!met && !Session.Model.IsFirstOrder && !Session.IsExplicit && Session.Scheme.Traits.HasFreeBoundary
            && !Session.Tally.MeanZero)
            estimate.SeparateFront(Coarse.Jacobian.Right, SolveRoughly);
        double needed = met ? 1 : error / (Aim * tolerance), limit = Session.Model.IsFirstOrder ? LargestGain / 2 : LargestGain;

        // Rounds of equal gain, so that the last but one is much smaller than the last.
        double gain = Math.Max(met ? 1 : 1.3, Math.Pow(needed, 1 / Math.Ceiling(Math.Log(needed + 1e-9) / Math.Log(limit))));
        for (; ; gain = Math.Sqrt(gain))
        {
            Requests requests = new Requests(Plan.Lattice).Add(always);
            Tree tree = Session.Trees.Build(
                met ? requests : requests.Add(estimate.Reduce(gain, tolerance, finest), Plan.Padding), finest);
            double nodes = (4.0 * tree.Leaves * Math.Max(1, solver.Stage.Mesh.Nodes / (4.0 * Coarse.Tree.Leaves)))
                + (8 * Math.Sqrt(tree.Leaves));
            string? objection = Objection(nodes);
            obstacle = objection ?? obstacle;
            if (objection is null && !tree.SameAs(Coarse.Tree))
                return tree;
            if (objection is null)
            {
                // No one source is as large as the error that they make together, so a lower error is aimed at.
                return met || saturated || tolerance < estimate.Error / LargestGain
                    ? null
                    : Next(estimate, tolerance / 2, errors, ref obstacle);
            }

            if (gain < 1.3)
                return null;
        }
    }

    private Tree? Uniform(int level, ref string? obstacle)
    {
        string? objection = Objection(Math.Pow(Plan.Lattice.CellsAcross(level + 1) + 1, Plan.Lattice.Dimension));
        obstacle = objection ?? obstacle;
        return objection is null
            ? Session.Trees.Build(new Requests(Plan.Lattice).Split(level - 1, Plan.Lattice.AllCells(level - 1)))
            : null;
    }

    private string? Objection(double nodes) => Plan.Budget.Objection(1.05 * nodes)
        ?? (Plan.Tolerance is null && Plan.Budget.UserLimit is null && nodes > MostNodesByDefault
            ? $"the default limit of {MostNodesByDefault} nodes"
            : null);

    private double SolveRoughly()
    {
        (Workspace work, int size) = (Session.Work, Coarse.Mesh.Size);
        double[] x = work.Filled(size, 0.0);
        if (work.Range(Coarse.Jacobian.Right, size).Magnitude is > 0 and double residual)
            Coarse.Linear.Solve(x, residual, 0, 0.1, linear: false, new Uniforms(solver.Time));
        double largest = work.Range(x, size).Magnitude;
        work.Pool.Return(x);
        return largest;
    }

    private Tree Finer(Tree coarse) => Session.Trees.Build(new Requests(Plan.Lattice).Include(coarse.Refined()));

    private void SolveFine(Tree tree, Stage coarse)
    {
        var fine = new Stage(Session, Session.BuildMesh(tree), coarse);
        solver.Adopt(fine);
        solver.SolveStage(fine, IterationTolerance(fine));
    }

    // An estimate that would end the refinement is first checked against the order that a third grid shows.
    private ErrorEstimate Estimate(bool always = false)
    {
        ErrorEstimate estimate = Compare();
        if (always || estimate.Error <= Tolerance(solver.Stage))
            _slowness = estimate.MayBeSlow ? Math.Max(1, estimate.Slowness(CoarserDifference())) : 1;
        estimate.Scale(_slowness);
        return estimate;
    }

    // The largest difference between the coarse solution and that on the grid before it.
    private double CoarserDifference()
    {
        if (Coarse.Tree.Finest < 2)
            return double.PositiveInfinity;
        Tree tree = Session.Trees.Build(new Requests(Plan.Lattice).Include(Coarse.Tree.Coarsened()), Coarse.Tree.Finest - 1);
        using var coarser = new Stage(Session, Session.BuildMesh(tree), Coarse);
        if (coarser.Mesh.Unknowns == 0 || !solver.TrySolveAside(coarser, IterationTolerance(Coarse)))
            return double.PositiveInfinity;
        double[] difference = Coarse.Carry(Coarse.Values, coarser.Mesh);
        Session.Work.AddScaled(coarser.Values, -1, difference, coarser.Mesh.Size);
        foreach (int node in Session.Walls?.NodesWithin(coarser.Mesh, Session.Work) ?? [])
            difference[node] = 0;
        double largest = Enumerable.Range(0, coarser.Mesh.Grid.Count)
            .Max(node => coarser.Mesh.Roles[node] == Role.Unknown ? Math.Abs(difference[node]) : 0);
        Session.Work.Pool.Return(difference);
        return largest;
    }

    private ErrorEstimate Compare()
    {
        using Session.Timing timing = Session.Time(Phase.Adapt);
        (Workspace work, Mesh mesh) = (Session.Work, Coarse.Mesh);
        double[] fine = solver.Stage.Carry(solver.Stage.Values, mesh);
        Coarse.Operator.Boundary.SetValues(fine, solver.Time);
        Coarse.Jacobian.Assemble(Session.Scheme.Linearise, fine, new Uniforms(solver.Time, Shift: Coarse.Shift));
        double[] residual = work.Clone(Coarse.Jacobian.Right, mesh.Size);
        foreach (int node in Session.Walls?.NodesWithin(mesh, work) ?? [])
        {
            fine[node] = Coarse.Values[node];
            residual[node] = 0;
        }

        Front? front = Coarse.FindFront(new Uniforms(solver.Time));
        var estimate = new ErrorEstimate(Coarse.Operator, Coarse.Values, fine, residual, front);
        if (Session.Scheme.Traits.MayHaveLayers)
        {
            using var curvature = new Curvature(solver.Stage.Mesh, solver.Stage.Values, work);
            estimate.CountLayers(curvature.Largest);
        }

        estimate.Count(Constraints.Gaps(solver.Stage, solver.Time));
        estimate.Count(Staircases.Errors(Session.Model, solver.Stage.Mesh, solver.Stage.Values, solver.Time, work));
        if (Session.Tally.MeanZero)
            estimate.CountQuadrature();
        return estimate;
    }

    private double Tolerance(Stage stage)
    {
        Extent range = Session.Walls?.Range(stage.Mesh, stage.Values, Session.Work)
            ?? Session.Work.Range(stage.Values, stage.Mesh.Size);
        return Plan.Tolerance ?? Math.Max(
            (Session.Model.IsFirstOrder ? FirstOrderDefault : SecondOrderDefault) * range.Width, 1e-12 * range.Magnitude);
    }

    // The iteration need only be far more accurate than the grid.
    private double IterationTolerance(Stage stage)
    {
        double range = Math.Max(Session.Work.Range(stage.Values, stage.Mesh.Size).Width, double.Epsilon);
        double needed = Math.Clamp(1e-3 * Tolerance(stage) / range, 1e-13, 1e-9);
        return Math.Min(needed, Session.Options.IterationTolerance ?? needed);
    }
}
