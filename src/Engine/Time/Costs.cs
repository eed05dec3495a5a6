namespace AdaptiveFd;

/// <summary>
/// What steps cost, in explicit updates of a regular node. The figures are fixed, and not timed, so that a run is the
/// same on every machine.
/// </summary>
internal static class Costs
{
    // An explicit step: for each group of nodes, and for each node that is not regular.
    private const double PerGroup = 500, PerIrregular = 10;

    // A linear implicit step: by itself, and for each node on a line and elsewhere.
    private const double PerImplicitStep = 60_000, PerNodeOnLine = 100, PerNode = 400;

    // The factors for Newton's iterations, for an enthalpy, and for a system or a wide stencil.
    private const double Nonlinear = 2.5, Enthalpy = 4, Coupled = 2;

    /// <summary>The length of time that explicit steps cover for the cost of one implicit step.</summary>
    public static double BreakEven(Stages stages, TimeScales scales, IStepper stepper)
    {
        Mesh mesh = stages.Mesh;
        double irregularShare = (double)mesh.Irregular.Count / mesh.Grid.Count;
        double perBaseStep = (stepper.UpdatesPerStep * (1 + (PerIrregular * irregularShare)))
            + (PerGroup * stages.Count * stepper.Ratios.Sum(ratio => 1.0 / ratio));
        double perNode = (mesh.Dimension == 1 ? PerNodeOnLine : PerNode) * (stages.AreCoupled ? Coupled : 1);
        double iterations = stages.Max(part =>
            part.Scheme.Potential is not null ? Enthalpy : part.Scheme.Traits.IsLinear ? 1 : Nonlinear);
        return scales.BaseStep * iterations * stages.Count * (PerImplicitStep + (perNode * mesh.Nodes)) / perBaseStep;
    }
}
