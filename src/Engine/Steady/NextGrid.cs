namespace AdaptiveFd;

/// <summary>
/// Chooses the coarse tree of each round of <see cref="ErrorControl"/>. It stops if the tolerance is met or progress
/// has ceased. Else it plans rounds of equal gain, asks the estimate for the cells that give the first, and settles for
/// less where those would be too many.
/// </summary>
internal sealed class NextGrid(SteadySolver solver, GridPair pair)
{
    private const int MostRounds = 60, MostNodesByDefault = 2_000_000;

    // A round aims this far below the tolerance, so that it is likely to be the last. Its gain stays within these.
    private const double Aim = 0.88, LeastGain = 1.3, LargestGain = 8;

    // At the finest level, an error that keeps this share over two rounds is stuck. What counts then is the error this
    // many levels above, for as long as that falls.
    private const double Stuck = 0.8;
    private const int LevelsAway = 5;

    // On a grid of this many nodes, an error that keeps this share over this many rounds is rounding or a singularity.
    private const double Stagnant = 0.9;
    private const int StagnantRounds = 8, StagnantNodes = 100_000;

    // An unknown whose error is below this share of what is aimed at asks for nothing.
    private const double Negligible = 0.05;

    // The margin on the forecast of the nodes.
    private const double NodeMargin = 1.05;

    private readonly Session _session = solver.Session;
    private readonly GridPlan _plan = solver.Session.Plan;
    private readonly List<double> _errors = [];
    private double _errorAway = double.PositiveInfinity;

    /// <summary>The last estimate, as a share of the tolerance.</summary>
    public double Error => _errors[^1];

    /// <summary>What has kept the grid from being refined as asked.</summary>
    public string Obstacle { get; private set; } = "";

    private int Finest => _plan.MaxLevel - 1;

    private bool IsSaturated => pair.Coarse.Tree.Finest >= Finest;

    private bool HasStagnated => _errors.Count == MostRounds || (_errors.Count > StagnantRounds && !IsSaturated
        && Error > Stagnant * _errors[^StagnantRounds] && pair.Coarse.Mesh.Nodes > StagnantNodes);

    /// <summary>The next coarse tree, or null to stop.</summary>
    public Tree? After(ErrorEstimates estimates)
    {
        using Journal.Timing timing = _session.Journal.Time(Phase.Adapt);
        _errors.Add(estimates.Share);
        Obstacle = IsSaturated ? _plan.LevelLimit : "rounding, or a singularity of the solution";
        if (Error <= 1)
            return pair.Fine.Mesh.Meets(solver.Demands(pair.Fine, Slack.Met)) || HasStagnated ? null : ForRulesAlone();
        double error = Reducible(estimates);
        if (error <= 1 || HasStagnated)
            return null;

        // At a change of level, such an equation gets added diffusion, whose error no refinement removes.
        if ((_plan.Lattice.IsTooAnisotropic || _plan.Models.Any(model => HessianTerm.IsIn(model.Equation)))
            && !IsSaturated)
            return Uniform(pair.Coarse.Tree.Finest + 1);

        // Where no one source is as large as the error that they make together, a lower error is aimed at.
        for (double aim = 1; ; aim /= 2)
        {
            Tree? tree = Reducing(estimates, error, aim);
            if (tree?.SameAs(pair.Coarse.Tree) != true)
                return tree;
            if (IsSaturated || aim < Error / LargestGain)
                return null;
        }
    }

    // An error that the finest level cannot lower, as at a jump in the data, must not drive refinement elsewhere.
    private double Reducible(ErrorEstimates estimates)
    {
        if (!IsSaturated || _errors.Count < 3 || !(Error > Stuck * _errors[^3]))
            return Error;
        double away =
            estimates.Parts[estimates.Worst].Largest(Finest - LevelsAway) / estimates.Tolerances[estimates.Worst];
        return away < Stuck * _errorAway ? _errorAway = away : 0;
    }

    private Requests Kept() => new Requests(_plan.Lattice).Include(pair.Coarse.Tree)
        .Include(_session.Trees.Build(solver.Demands(pair.Fine, Slack.Next)).Coarsened());

    private Tree? ForRulesAlone() =>
        _session.Trees.Build(Kept(), Finest) is var tree && Fits(tree) && !tree.SameAs(pair.Coarse.Tree) ? tree : null;

    private Tree? Uniform(int level) => Fits(_plan.Lattice.NodeCount(level + 1))
        ? _session.Trees.Build(new Requests(_plan.Lattice).Include(Tree.Uniform(_plan.Lattice, level)))
        : null;

    // Null if not even the least gain fits.
    private Tree? Reducing(ErrorEstimates estimates, double error, double aim)
    {
        Requests kept = Kept();
        if (!pair.Coarse.AreCoupled && !_session.Model.IsFirstOrder
            && _session
                is { IsExplicit: false, Journal.Tally.MeanZero: false, Schemes: [{ Traits.HasFreeBoundary: true }] })
        {
            estimates.Parts[0].SeparateFront(pair.Coarse[0].Jacobian.Right, pair.SolveRoughly);
        }

        // One more level tells whether an order holds.
        int finest = pair.IsOrderInDoubt ? Math.Min(Finest, pair.Coarse.Tree.Finest + 1) : Finest;

        // The error of one unknown may be made in another, so all that have any are refined for.
        for (double gain = GainOfRound(error / (Aim * aim)); ; gain = Math.Sqrt(gain))
        {
            Requests requests = new Requests(_plan.Lattice).Add(kept);
            foreach ((int k, ErrorEstimate estimate)
                in estimates.Parts.Index().Where(part => estimates.ShareOf(part.Index) > Negligible * aim))
                requests.Add(estimate.Reduce(gain, aim * estimates.Tolerances[k], finest), _plan.Padding);
            Tree tree = _session.Trees.Build(requests, Finest);
            if (Fits(tree))
                return tree;
            if (gain < LeastGain)
                return null;
        }
    }

    // Rounds of equal gain, so that the last but one is much smaller than the last.
    private double GainOfRound(double needed)
    {
        double limit = _session.Model.IsFirstOrder ? LargestGain / 2 : LargestGain;
        double rounds = Math.Ceiling(Math.Log(needed + 1e-9) / Math.Log(limit));
        return Math.Max(LeastGain, Math.Pow(needed, 1 / rounds));
    }

    // The fine grid has as many nodes for each coarse leaf as it has now, and those on its sides.
    private bool Fits(Tree coarse)
    {
        Lattice lattice = _plan.Lattice;
        double perLeaf = Math.Max(lattice.Corners, (double)pair.Fine.Mesh.Nodes / pair.Coarse.Tree.Leaves);
        return Fits((perLeaf * coarse.Leaves)
            + (lattice.Dimension * lattice.Corners * Math.Pow(coarse.Leaves, 1 - (1.0 / lattice.Dimension))));
    }

    private bool Fits(double nodes)
    {
        bool byDefault = _plan.Tolerances is null && _plan.Budget.UserLimit is null;
        string? objection = _plan.Budget.Objection(NodeMargin * nodes)
            ?? (byDefault && nodes > MostNodesByDefault ? $"the default limit of {MostNodesByDefault} nodes" : null);
        Obstacle = objection ?? Obstacle;
        return objection is null;
    }
}
