using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Solves a problem that fixes u only up to a constant: all its conditions are fluxes, or periodic.
/// </summary>
/// <remarks>
/// Such a problem has a solution only if its sources and fluxes balance, and on a grid they do so only up to the error of
/// the scheme. So <c>F = λ</c> is solved instead. One node is held, and the secant method finds the constant λ that satisfies
/// that node's own equation too. If the data balance, λ vanishes as the grid is refined.
/// </remarks>
internal static class PureNeumann
{
    private const int MostSteps = 12;

    public static bool Applies(Stage stage, double time)
    {
        if (!stage.Session.Scheme.IgnoresConstants || stage.Mesh.Given.Count > 0
            || Array.Exists(stage.Session.Model.Rules, rule => rule is { IsFree: true }))
            return false;
        stage.Operator.SetSlopes(stage.Values, new Uniforms(time));
        return !stage.Operator.Boundary.HasRobinTerm;
    }

    public static void Solve(Stage stage, Uniforms uniforms, double tolerance)
    {
        (Mesh mesh, Workspace work) = (stage.Mesh, stage.Session.Work);
        if (stage.Session.IsExplicit)
            throw new ProblemException("A problem with only flux or periodic conditions needs Newton's method.", "solver.method");
        Run[] runs = mesh.Regular.ByLevel.MaxBy(level => level.Sum(run => (long)run.Length))!;
        int held = runs.Length > 0
            ? runs[runs.Length / 2].Start + (runs[runs.Length / 2].Length / 2)
            : mesh.Irregular[mesh.Irregular.Count / 2].Node;
        (double net, double gross) = Balance(stage, stage.Values, uniforms.Time);
        (double shift, double lastShift, double lastGap) = (net / Volume(mesh), double.NaN, double.NaN);
        for (int step = 0; ; step++)
        {
            var newton = new Newton(stage, uniforms with { Shift = shift }, tolerance) { Held = held };
            newton.Solve();
            double gap = newton.HeldResidual;
            if (Math.Abs(gap) <= 20 * tolerance * work.Range(stage.Values, mesh.Size).Width || gap == lastGap)
                break;
            if (step == MostSteps)
                throw new NumericalFailure(
                    "The sources and fluxes could not be balanced. The domain may fall into separate parts.");
            double next = step == 0
                ? shift + (1e-4 * gross / Volume(mesh))
                : shift - (gap * (shift - lastShift) / (gap - lastGap));
            (lastShift, lastGap, shift) = (shift, gap, next);
        }

        Span<double> u = stage.Values.AsSpan(0, mesh.Size);
        TensorPrimitives.Subtract(u, Quadrature.Sum(mesh, u) / Volume(mesh), u);
        stage.Shift = shift;
        stage.Session.Tally = stage.Session.Tally with { MeanZero = true };
    }

    /// <summary>Refuses a solution whose λ does not vanish with the grid, as two coarser grids show.</summary>
    public static void RequireBalance(Stage stage, double time, double tolerance, double doubt = 1)
    {
        Session session = stage.Session;
        double[] zero = session.Work.Filled(stage.Mesh.Size, 0.0);
        double net = -stage.Shift * Volume(stage.Mesh), gross = Balance(stage, zero, time).Gross, uncertainty = 1e-7 * gross;
        session.Work.Pool.Return(zero);
        (Statistics tally, Tree tree, double finer) = (session.Tally, stage.Tree, net);
        for (int step = 0; step < 2 && Math.Abs(net) > uncertainty && tree.Finest > 1; step++)
        {
            tree = session.Trees.Build(new Requests(tree.Lattice).Include(tree.Coarsened()), tree.Finest - 1);
            using var coarse = new Stage(session, session.BuildMesh(tree), stage);
            if (coarse.Mesh.Unknowns == 0)
                break;
            Solve(coarse, new Uniforms(time), Math.Max(tolerance, 1e-8));
            double coarser = -coarse.Shift * Volume(coarse.Mesh);
            (uncertainty, finer) = (Math.Max(uncertainty, 2 * Math.Abs(coarser - finer) / (1 + step)), coarser);
        }

        session.Tally = tally;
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
        double[] buffer = stage.Session.Work.Filled(stage.Mesh.Size, 0.0);
        stage.Operator.Sweep(stage.Session.Scheme.Value, u, buffer, new Uniforms(time));
        Span<double> f = buffer.AsSpan(0, stage.Mesh.Size);
        double net = Quadrature.Sum(stage.Mesh, f);
        if (!double.IsFinite(net))
            throw stage.Operator.Explain(buffer, u, time);
        TensorPrimitives.Abs(f, f);
        double gross = Quadrature.Sum(stage.Mesh, f);
        stage.Session.Work.Pool.Return(buffer);
        return (net, gross);
    }
}
