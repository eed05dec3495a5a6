using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Solves a problem that fixes u only up to a constant: all its conditions are fluxes, or periodic.
/// </summary>
/// <remarks>
/// Such a problem has a solution only if its sources and fluxes balance, and on a grid they do so only up to the error
/// of the scheme. So <c>F = λ</c> is solved instead. One node is held, and the secant method finds the constant λ that
/// satisfies that node's own equation too. If the data balance, λ vanishes as the grid is refined.
/// </remarks>
internal static class PureNeumann
{
    private const int MostSteps = 12;

    // The held node's residual may be this many tolerances, since the errors of all others add up in it.
    private const double HeldSlack = 20;

    // Relative to the sources: the first change of λ, and the imbalance that is rounding.
    private const double FirstChange = 1e-4, Rounding = 1e-7;

    // The coarser grids only gauge the imbalance.
    private const double CoarseTolerance = 1e-8;

    public static bool Applies(Stage stage, double time)
    {
        if (!stage.Scheme.IgnoresConstants || stage.Mesh.Given.Count > 0
            || Array.Exists(stage.Model.Rules, rule => rule is { IsFree: true }))
            return false;
        stage.Operator.SetSlopes(stage.Values, new Uniforms(time));
        return !stage.Operator.Boundary.HasRobinTerm;
    }

    public static void Solve(Stages stages, Uniforms uniforms, double tolerance)
    {
        Stage stage = stages[0];
        Mesh mesh = stage.Mesh;
        Workspace work = stage.Work;
        int held = Floating.MiddleOf(mesh);
        (double net, double gross) = Balance(stage, stage.Values, uniforms.Time);
        double shift = net / Volume(mesh);
        double lastShift = double.NaN;
        double lastGap = double.NaN;
        for (int step = 0; ; step++)
        {
            var newton = new Newton(stages, uniforms with { Shift = shift }, tolerance) { Held = [held] };
            newton.Solve();
            double gap = newton.HeldResiduals[0];
            if (Math.Abs(gap) <= HeldSlack * tolerance * work.Range(stage.Values, mesh.Size).Width || gap == lastGap)
                break;
            if (step == MostSteps)
                throw new NumericalFailure(
                    "The sources and fluxes could not be balanced. The domain may fall into separate parts.");
            double next = step == 0
                ? shift + (FirstChange * gross / Volume(mesh))
                : shift - (gap * (shift - lastShift) / (gap - lastGap));
            lastShift = shift;
            lastGap = gap;
            shift = next;
        }

        Floating.TakeOffMean(stage);
        stage.Shift = shift;
        stage.Journal.Tally = stage.Journal.Tally with { MeanZero = true };
    }

    /// <summary>Refuses a solution whose λ does not vanish with the grid, as two coarser grids show.</summary>
    public static void RequireBalance(Session session, Stages stages, double time, double tolerance, double doubt = 1)
    {
        Stage stage = stages[0];
        double[] zero = session.Work.Filled(stage.Mesh.Size, 0.0);
        double net = -stage.Shift * Volume(stage.Mesh), gross = Balance(stage, zero, time).Gross,
            uncertainty = Rounding * gross;
        session.Work.Pool.Return(zero);
        Statistics tally = session.Journal.Tally;
        Tree tree = stage.Tree;
        double finer = net;
        for (int step = 0; step < 2 && Math.Abs(net) > uncertainty && tree.Finest > 1; step++)
        {
            tree = session.Trees.Build(new Requests(tree.Lattice).Include(tree.Coarsened()), tree.Finest - 1);
            using Stages coarse = session.StagesOn(tree, stages);
            if (coarse.Mesh.Unknowns == 0)
                break;
            Solve(coarse, new Uniforms(time), Math.Max(tolerance, CoarseTolerance));
            double coarser = -coarse[0].Shift * Volume(coarse.Mesh);
            uncertainty = Math.Max(uncertainty, 2 * Math.Abs(coarser - finer) / (1 + step));
            finer = coarser;
        }

        session.Journal.Tally = tally;
        if (Math.Abs(net) > doubt * uncertainty)
        {
            throw new NumericalFailure(
                "The problem has no solution: with only flux or periodic conditions the sources and fluxes must "
                + Invariant($"balance, but the net flux is {net:G6}."),
                Failure.NoSolution);
        }
    }

    private static double Volume(Mesh mesh) => mesh.Volumes.Sum();

    // The integrals of F and of |F|.
    private static (double Net, double Gross) Balance(Stage stage, double[] u, double time)
    {
        double[] buffer = stage.Work.Filled(stage.Mesh.Size, 0.0);
        stage.With(u).Sweep(stage.Scheme.Value, buffer, new Uniforms(time));
        Span<double> f = buffer.AsSpan(0, stage.Mesh.Size);
        double net = Quadrature.Sum(stage.Mesh, f);
        if (!double.IsFinite(net))
            throw stage.Operator.Explain(buffer, u, time);
        TensorPrimitives.Abs(f, f);
        double gross = Quadrature.Sum(stage.Mesh, f);
        stage.Work.Pool.Return(buffer);
        return (net, gross);
    }
}
