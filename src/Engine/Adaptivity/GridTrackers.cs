namespace AdaptiveFd;

/// <summary>What all unknowns of an evolving solution ask of their grid.</summary>
/// <param name="plan">The rules, and the limits of the grid.</param>
/// <param name="stages">The solution.</param>
/// <param name="uniforms">Its time, and the length of a step.</param>
/// <param name="rate">Rents an array of the rate of an unknown.</param>
internal sealed class GridTrackers(GridPlan plan, Stages stages, Uniforms uniforms, Func<int, double[]> rate)
    : IDisposable
{
    public GridTracker[] Parts { get; } =
        stages.Map(part => new GridTracker(plan, part, uniforms, () => rate(part.Model.Unknowns.Own)));

    public Requests Ask(Slack slack) => Parts.Select(part => part.Ask(slack)).Aggregate((all, more) => all.Add(more));

    public void Dispose() => Array.ForEach(Parts, part => part.Dispose());
}
