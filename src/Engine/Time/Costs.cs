namespace AdaptiveFd;

/// <summary>
/// What steps cost, in explicit updates of a regular node. The figures are fixed, and not timed, so that a run is the
/// same on every machine.
/// </summary>
internal static class Costs
{
    // An explicit step: for each group of nodes, and for each node that is not regular.
    private const double PerGroup = 1500, PerIrregular = 10;

    // A function such as exp or sin, of u or of both position and time, and an operation of a condition that changes.
    private const double PerFunction = 12, PerBoundaryOperation = 20;

    // A linear implicit step: by itself, and for each node on a line and elsewhere.
    private const double PerImplicitStep = 60_000, PerNodeOnLine = 100, PerNode = 400;

    // The factors for Newton's iterations, for an enthalpy, and for a system or a wide stencil.
    private const double Nonlinear = 2.5, Enthalpy = 4, Coupled = 2;

    /// <summary>The length of time that explicit steps cover for the cost of one implicit step.</summary>
    public static double BreakEven(Stages stages, TimeScales scales, IStepper stepper)
    {
        Mesh mesh = stages.Mesh;
        double irregularShare = (double)mesh.Irregular.Count / mesh.Grid.Count;
        double width = Math.Max(1, mesh.Regular.Stencil.Slots / (2.0 * mesh.Dimension));
        double perUpdate = (width * width * (1 + (PerIrregular * irregularShare)))
            + stages.Average(part => PerFunction * Functions(part.Model));
        double perBaseStep = (stepper.UpdatesPerStep * perUpdate)
            + stages.Sum(part => PerBoundaryOperation * part.Mesh.Given.Count * MovingOperations(part.Model))
            + (PerGroup * stages.Count * stepper.Ratios.Sum(ratio => 1.0 / ratio));
        double perNode = (mesh.Dimension == 1 ? PerNodeOnLine : PerNode) * (stages.AreCoupled ? Coupled : 1);
        double iterations = stages.Max(part =>
            part.Scheme.MayJump ? Enthalpy : part.Scheme.Traits.IsLinear ? 1 : Nonlinear);
        return scales.BaseStep * iterations * stages.Count * (PerImplicitStep + (perNode * mesh.Nodes)) / perBaseStep;
    }

    private static int Functions(Model model) => model.Equation.Nodes().Count(node =>
        (node.Has(Uses.U) || (node.Has(Uses.Time) && node.Has(Uses.Position))) && IsCostly(node));

    private static int MovingOperations(Model model) => model.Rules.Max(rule =>
        rule?.Value?.Formula is { } value && value.Has(Uses.Time) && value.Has(Uses.Position)
            ? value.Nodes().Count(IsCostly)
            : 0);

    private static bool IsCostly(Expr node) => node.Kind == Kind.Field || (node.Kind == Kind.Apply
        && node.Op is Op.Exp or Op.Log or Op.Sin or Op.Cos or Op.Tan or Op.Tanh or Op.Erf or Op.Erfc or Op.Atan
            or Op.Expint);
}
