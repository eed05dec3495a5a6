namespace AdaptiveFd;

/// <summary>
/// What the rules that look at a solution ask of the grid, in a steady problem or in time. They refine by one level at
/// a time, so they are applied again and again.
/// </summary>
/// <param name="plan">The rules, and the limits of the grid.</param>
/// <param name="stage">The solution.</param>
/// <param name="time">Its time.</param>
internal sealed class SolutionRules(GridPlan plan, Stage stage, double time)
{
    /// <summary>The free boundary, if the equation has one.</summary>
    public Front? Front { get; init; }

    /// <summary>In time: rents an array of dt(u), which is also the residual.</summary>
    public Func<double[]>? Rate { get; init; }

    /// <summary>
    /// In a steady problem: carries the solution to the next finer grid, where its residual is taken.
    /// </summary>
    public Func<Stages>? Probe { get; init; }

    public Requests Ask(Slack slack)
    {
        var requests = new Requests(plan.Lattice);
        int padding = slack.IsPadded ? plan.Padding : 0;
        foreach (Refinement rule in plan.Rules.Where(rule => rule.FollowsSolution))
        {
            if (rule.Kind == RuleKind.FreeBoundary)
                requests.Add(OfFront(rule, slack), padding);
            else if (slack.RuleFactor is double factor && (rule.Kind == RuleKind.Residual || stage.Model == plan.Model))
                requests.Add(OfThresholds(rule, factor), padding + slack.Spread);
        }

        return requests;
    }

    private Requests OfFront(Refinement rule, Slack slack)
    {
        Expr level = rule.Level ?? plan.RuleLevel;
        Requests Band(int wanted) => Front.Band(wanted, slack.FrontMargin, slack.FrontLeap);
        var requests = new Requests(plan.Lattice);
        if (Front is null)
            return requests;
        if (level.IsConstant)
            return Band((int)Math.Clamp(level.Value, 0, plan.MaxLevel));
        level.RequireData("The level of this rule", "grid.refine");
        for (int wanted = plan.MinLevel + 1; wanted <= plan.MaxLevel; wanted++)
        {
            var search = new CellSearch(wanted <= level, plan.Lattice, stage.Work, time);
            requests.Split(wanted - 1, search.Confirm(Band(wanted)[wanted - 1], wanted - 1));
        }

        return requests;
    }

    private Requests OfThresholds(Refinement rule, double factor)
    {
        if (rule.Kind != RuleKind.Residual || Probe is null)
            return Graded(
                rule, stage, rule.Kind == RuleKind.Residual ? Rate!() : Evaluate(stage, rule.Formula), factor, 1);
        using Stages probes = Probe();
        Stage probe = probes[stage.Model.Unknowns.Own];
        double[] residual = stage.Work.Filled(probe.Mesh.Size, 0.0);
        probes.SetGiven(new Uniforms(time));
        probe.Sweep(stage.Scheme.Value, residual, new Uniforms(time, Shift: stage.Shift));
        return Graded(rule, probe, residual, 1, 0);
    }

    private double[] Evaluate(Stage on, Expr formula) =>
        (formula.Has(Uses.U) ? on.Siblings[0] : on).Evaluate(formula, time, Rate);

    // Takes over the buffer of the sizes. No node is refined by more levels than the leap.
    private Requests Graded(Refinement rule, Stage on, double[] sizes, double factor, int leap)
    {
        double[] levels = Evaluate(on, rule.Level ?? plan.RuleLevel);
        double[] thresholds = rule.Kind == RuleKind.Region
            ? [0]
            : Array.ConvertAll(rule.Thresholds, size => factor * size);
        byte[] wanted = on.Work.Pool.Rent<byte>(on.Mesh.Size);
        for (int level = 0; level <= on.Tree.Finest; level++)
            Mark(on.Mesh, level, (sizes, levels), thresholds, Math.Min(plan.MaxLevel, level + leap), wanted);
        Requests requests = new Requests(plan.Lattice).Cover(on.Mesh.Grid, wanted);
        on.Work.Pool.Return(sizes, levels, wanted);
        return requests;
    }

    [MethodImpl(AggressiveOptimization)]
    private void Mark(
        Mesh mesh, int level, (double[] Sizes, double[] Levels) at, double[] thresholds, int most, byte[] wanted)
    {
        for (int node = mesh.Grid.Nodes(level).First; node < mesh.Grid.Nodes(level).End; node++)
        {
            int missed = 0;
            while (missed < thresholds.Length && !(Math.Abs(at.Sizes[node]) > thresholds[missed]))
                missed++;
            double asked = Math.Min(most, Math.Floor(Math.Min(at.Levels[node], plan.MaxLevel)) - missed);
            wanted[node] =
                (byte)(missed < thresholds.Length && asked > plan.MinLevel && mesh.InDomain(node) ? asked : 0);
        }
    }
}
