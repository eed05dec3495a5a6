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
        solver.NestedIteration(new Requests(Plan.Lattice).Include(FirstTree(standing).Coarsened()), Plan.MaxLevel - 1,
            followSolution: false);
        _pair = new GridPair(solver, solver.Detach());
        Pair.Solve();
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
        using ErrorEstimate estimate = Pair.Estimate();
        Note(estimate.Error);
        double share = estimate.Error / Pair.Tolerance;
        return share <= 1 && share >= _share / Wasteful && Pair.Fine.Mesh.Meets(solver.Demands(Pair.Fine, Slack.Met));
    }

    public void Dispose()
    {
        _pair?.Dispose();
        _pair = null;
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
        using ErrorEstimate estimate = Pair.Estimate();
        return next.After(estimate);
    }

    private void Conclude(NextGrid next)
    {
        double tolerance = Pair.Tolerance;
        using ErrorEstimate? checkedAgain = next.Error > tolerance ? Pair.Estimate(isFinal: true) : null;
        double error = checkedAgain?.Error ?? next.Error;
        Note(error);
        _share = error / tolerance;
        if (error <= tolerance)
            return;
        string which = Plan.Tolerance is null ? "default tolerance" : "tolerance";
        Session.Journal.Warn(
            Invariant($"The {which} of {tolerance:G3} was not met: refinement was stopped by {next.Obstacle}. ")
            + Invariant($"The estimated error is {error:G3}."));
    }

    private void Note(double error) => Session.Journal.Note(
        tally =>
            tally with { EstimatedError = error, Nodes = Pair.Fine.Mesh.Nodes, FinestLevel = Pair.Fine.Tree.Finest });
}
