using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Watches the conductivities and capacities that depend on the solution. Where one is negative the equation is
/// ill-posed, and the scheme has not solved it as written.
/// </summary>
internal static class Materials
{
    // The share of its largest size by which a coefficient may be below 0.
    private const double Rounding = 1e-6;

    /// <summary>The coefficients that are not known to be nonnegative.</summary>
    public static Expr[] InDoubt(Model model) =>
    [
        .. model.Equation.Nodes().Where(node => node.Kind.IsDiffusion()).Select(node => node.Conductivity())
            .Concat(Choices.Branches(model.Equation).Select(branch => Calculus.Derivative(branch, Dt(U))))
            .Where(k => k.Has(Uses.U) && !k.Has(Uses.Terms) && model.Signs.Sign(k) <= 0),
    ];

    public static string? Warning(Expr[] coefficients, Stage stage, double time)
    {
        foreach (Expr k in coefficients)
        {
            double[] values = stage.Evaluate(k, time);
            double least =
                -Rounding * values.Take(stage.Mesh.Grid.Count).Where(double.IsFinite).Select(Math.Abs).Append(0).Max();
            int node = Array.FindIndex(values, 0, stage.Mesh.Grid.Count, value => value < least);
            stage.Work.Pool.Return(values);
            if (node >= 0)
            {
                return $"The coefficient {k.Spell()} is negative near {stage.Mesh.PointOf(node)}. That is backward "
                    + "diffusion, which has no stable solution, so the result is not to be trusted.";
            }
        }

        return null;
    }
}
