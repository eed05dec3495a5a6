using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// The unknowns of a system that are fixed only up to a constant, as a potential in a closed or periodic box is. One
/// node of each is held during a solve, and its mean is taken off afterwards.
/// </summary>
internal sealed class Floating
{
    // The share of its range by which the held node may be out of balance.
    private const double Imbalance = 1e-2;

    private readonly Stages _stages;

    public Floating(Stages stages)
    {
        _stages = stages;
        Held = stages.Map(part => stages.Count > 1 && Floats(part, stages) ? MiddleOf(part.Mesh) : (int?)null);
    }

    /// <summary>By unknown, the node that is held.</summary>
    public int?[] Held { get; }

    /// <summary>A node with an equation, well within the domain.</summary>
    public static int MiddleOf(Mesh mesh) =>
        mesh.Regular.ByLevel.MaxBy(level => level.Sum(run => (long)run.Length)) is [_, ..] runs
        ? runs[runs.Length / 2].Start + (runs[runs.Length / 2].Length / 2)
        : mesh.Irregular[mesh.Irregular.Count / 2].Node;

    public static void TakeOffMean(Stage stage)
    {
        Span<double> u = stage.Values.AsSpan(0, stage.Mesh.Size);
        TensorPrimitives.Subtract(u, Quadrature.Sum(stage.Mesh, u) / stage.Mesh.Volumes.Sum(), u);
    }

    public void Finish(Newton newton)
    {
        foreach (Stage part in _stages.Where(part => Held[part.Model.Unknowns.Own] is not null))
        {
            TakeOffMean(part);
            string name = part.Model.Unknowns.Name;
            double gap = Math.Abs(newton.HeldResiduals[part.Model.Unknowns.Own])
                * Math.Pow(part.Mesh.Lattice.CellsAcross(part.Tree.Finest), 2 - part.Mesh.Dimension);
            part.Journal.Warn(gap > Imbalance * part.Range.Width
                ? $"The sources and fluxes of '{name}' do not balance, so it has no solution, and its values are not "
                    + "to be trusted."
                : null);
        }
    }

    private static bool Floats(Stage stage, Stages all)
    {
        Expr level = stage.Model.Unknowns.Leaf(new Coupling(stage.Model.Unknowns.Own));
        bool Reads(Expr formula) => formula.Replace(node => node.Kind == Kind.Drift, drift => Drift.Of(drift).Carried)
            .Nodes().Exists(node => node.Id == level.Id);
        return stage.Scheme.IsLevelFree && stage.Mesh.Given.Count == 0
            && Array.TrueForAll(stage.Model.Rules, rule => rule is null
                || rule is { Slope: { } slope } && !slope.HasOwn())
            && !all.Any(other => Reads(other.Model.Equation) || other.Model.Rules.Any(rule => Reads(rule?.Slope ?? 0)));
    }
}
