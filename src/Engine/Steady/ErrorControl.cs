namespace AdaptiveFd;

/// <summary>
/// Refines a steady solution until its estimated error meets the tolerance. Each round solves on a
/// <see cref="GridPair"/>, estimates the error, and lets <see cref="NextGrid"/> refine the coarse grid or stop.
/// </summary>
internal sealed class ErrorControl(SteadySolver solver) : IDisposable
{
    // A grid on which the error has fallen by this factor is far larger than it need be.
    private const double Wasteful = 8;

    // The first fine grid has this many cells across. Where curves leave it fewer leaves than this, it has more.
    private const int FirstCellsAcross = 32, MostFirstCellsAcross = 2048, FewestLeaves = 600;

    // After the first round, data are refused only if they are this many times further from a balance than is in doubt.
    private const double EarlyDoubt = 10;

    private GridPair? _pair;

    // The share of the tolerance that the error had when the grids were chosen.
    private double _share;

    private Session Session => solver.Session;

    private GridPlan Plan => Session.Plan;

    private GridPair Pair => _pair!;

    public void Start(Requests standing)
    {
        if (Plan.MaxLevel == 0)
            throw new ProblemException(
                "An error can be estimated only with a max_level of 1 or more.", "grid.max_level");
        FirstPair(FirstTree(standing).Coarsened());
        var next = new NextGrid(solver, Pair);
        for (int round = 0; Choose(next) is { } tree; round++)
        {
            Pair.MoveTo(tree);
            Pair.Solve();
            if (Session.Journal.Tally.MeanZero && round == 0)
                PureNeumann.RequireBalance(Session, Pair.Fine, solver.Time, solver.FinalTolerance(), EarlyDoubt);
        }

        Conclude(next);
    }

    public void Rebind(Session next) => Pair.Rebind(next);

    /// <summary>Whether the last pair of grids suits new data, for which the fine one has been solved.</summary>
    public bool StillHolds()
    {
        Pair.SolveCoarseAgain();
        using ErrorEstimates estimates = Pair.Estimate();
        Note(estimates.Largest);
        double share = estimates.Share;
        return share <= 1 && share >= _share / Wasteful && Pair.Fine.Mesh.Meets(solver.Demands(Pair.Fine, Slack.Met));
    }

    public void Dispose()
    {
        _pair?.Dispose();
        _pair = null;
    }

    // A grid that is too coarse to have a solution is refined throughout.
    private void FirstPair(Tree tree)
    {
        for (; ; tree = tree.Refined())
        {
            try
            {
                solver.NestedIteration(
                    new Requests(Plan.Lattice).Include(tree), Plan.MaxLevel - 1, followSolution: false);
                _pair = new GridPair(solver, solver.Detach());
                Pair.Solve();
                return;
            }
            catch (NumericalFailure fault)
                when (fault.Failure == Failure.NoConvergence && tree.Finest < Plan.MaxLevel - 1
                && Session.Journal.Tally.Nodes < SteadySolver.LargestWithoutSolution
                && Session.Options.MaxIterations is null)
            {
                Dispose();
                solver.Discard();
            }
        }
    }

    private Tree FirstTree(Requests standing)
    {
        Lattice lattice = Plan.Lattice;
        int level = Math.Min(Plan.MaxLevel, lattice.LevelFor(FirstCellsAcross));
        while (level > Math.Max(1, Plan.MinLevel) && Plan.Budget.Objection(lattice.NodeCount(level)) is not null)
            level--;
        for (level = Math.Max(1, level); ; level++)
        {
            Tree tree =
                Session.Trees.Build(new Requests(lattice).Add(standing).Split(level - 1, lattice.AllCells(level - 1)));
            if (Session.Model.Shape.Curves.Length == 0 || tree.Leaves > FewestLeaves
                || level >= Math.Min(Plan.MaxLevel, lattice.LevelFor(MostFirstCellsAcross)))
            {
                return tree;
            }
        }
    }

    private Tree? Choose(NextGrid next)
    {
        using ErrorEstimates estimates = Pair.Estimate();
        Note(estimates.Largest);
        return next.After(estimates);
    }

    private void Conclude(NextGrid next)
    {
        _share = next.Error;
        if (_share <= 1)
            return;
        using ErrorEstimates estimates = Pair.Estimate(isFinal: true);
        Note(estimates.Largest);
        _share = estimates.Share;
        if (_share <= 1)
            return;

        int worst = estimates.Worst;
        string which = Plan.Tolerances is null ? "default tolerance" : "tolerance";
        string whose = Plan.Models.Length > 1 ? $" of '{Plan.Models[worst].Unknowns.Name}'" : "";
        Session.Journal.Warn(
            Invariant($"The {which} of {estimates.Tolerances[worst]:G3} was not met: refinement was stopped by ")
            + Invariant($"{next.Obstacle}. The estimated error{whose} is {estimates.Parts[worst].Error:G3}."));
    }

    private void Note(double error) => Session.Journal.Note(
        tally =>
            tally with { EstimatedError = error, Nodes = Pair.Fine.Mesh.Nodes, FinestLevel = Pair.Fine.Tree.Finest });
}
