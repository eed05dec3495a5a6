namespace AdaptiveFd;

/// <summary>The rules that look at a solution. They refine by one level at a time, so they are applied again and again.</summary>
internal static class SolutionRules
{
    /// <summary>The requests of a rule over the free boundary.</summary>
    public static Requests OfFront(Refinement rule, GridPlan plan, Front front, double time, int margin, int leap, Workspace work)
    {
        Expr level = rule.Level ?? plan.RuleLevel;
        if (level.IsConstant)
            return front.Band((int)Math.Clamp(level.Value, 0, plan.MaxLevel), margin, leap);
        var requests = new Requests(plan.Lattice);
        for (int wanted = plan.MinLevel + 1; wanted <= plan.MaxLevel; wanted++)
        {
            var search = new CellSearch(
                wanted <= level.RequireData("The level of this rule", "grid.refine"), plan.Lattice, work, time);
            requests.Split(wanted - 1, search.Confirm(front.Band(wanted, margin, leap)[wanted - 1], wanted - 1));
        }

        return requests;
    }

    /// <summary>The requests of a rule that is a formula over the nodes.</summary>
    /// <param name="rule">The rule.</param>
    /// <param name="plan">The limits of the grid.</param>
    /// <param name="op">The mesh and the threads.</param>
    /// <param name="u">The solution.</param>
    /// <param name="time">Its time.</param>
    /// <param name="residual">What a rule by the residual measures.</param>
    /// <param name="slack">The factor on the thresholds.</param>
    /// <param name="leap">The most levels by which a node is refined.</param>
    /// <param name="rate">Rents an array of dt(u).</param>
    public static Requests OfNodes(
        Refinement rule, GridPlan plan, Operator op, double[] u, double time, double[]? residual, double slack, int leap,
        Func<double[]>? rate = null)
    {
        (Mesh mesh, Workspace work) = (op.Mesh, op.Work);
        double[] values = residual ?? NodalFormula.Evaluate(plan.Model, mesh, rule.Formula, u, time, work, rate);
        double[] levels = NodalFormula.Evaluate(plan.Model, mesh, rule.Level ?? plan.RuleLevel, u, time, work, rate);
        double[] thresholds = rule.Kind == RuleKind.Region
            ? [0]
            : Array.ConvertAll(rule.Thresholds, threshold => slack * threshold);
        byte[] wanted = work.Pool.Rent<byte>(mesh.Size);
        for (int level = 0; level <= mesh.Grid.Finest; level++)
            Mark(mesh, level, values, levels, thresholds, Math.Min(plan.MaxLevel, level + leap), plan, wanted);
        Requests requests = new Requests(plan.Lattice).Cover(mesh.Grid, wanted);
        work.Pool.Return(residual is null ? [values, levels, wanted] : [levels, wanted]);
        return requests;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Mark(
        Mesh mesh, int level, double[] values, double[] levels, double[] thresholds, int most, GridPlan plan, byte[] wanted)
    {
        for (int node = mesh.Grid.Nodes(level).First; node < mesh.Grid.Nodes(level).End; node++)
        {
            int missed = 0;
            while (missed < thresholds.Length && !(Math.Abs(values[node]) > thresholds[missed]))
                missed++;
            double asked = Math.Min(most, Math.Floor(Math.Min(levels[node], plan.MaxLevel)) - missed);
            wanted[node] = (byte)(missed < thresholds.Length && asked > plan.MinLevel && mesh.InDomain(node) ? asked : 0);
        }
    }
}
