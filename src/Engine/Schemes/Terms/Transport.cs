using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The drifts of a sum, in flux form. Each link carries the mean of the flux at its two ends, and gets the diffusion
/// <c>(s/2)·coth(s/2G)</c> in place of its own G, where s is the speed on it.
/// </summary>
/// <remarks>
/// That is the exponential fitting of Scharfetter and Gummel: second order where diffusion resolves the drift, exact
/// for a steady layer, and upwind without diffusion. For a nonlinear flux, s is the largest speed between the ends,
/// as in the local scheme of Lax and Friedrichs.
/// </remarks>
internal static class Transport
{
    // The Péclet numbers below which a series keeps the digits, and above which diffusion adds nothing.
    private const double Slow = 0.01, Fast = 50;

    /// <param name="lowering">The class of nodes.</param>
    /// <param name="terms">The drifts, with their coefficients in the equation.</param>
    /// <param name="spare">
    /// By slot, the weight of diffusion. It is left with what first derivatives may draw on.
    /// </param>
    public static Expr Lower(Lowering lowering, List<(Expr Coefficient, Expr Atom)> terms, Expr[] spare)
    {
        Differences differences = lowering.Differences;
        Drift[] drifts = [.. terms.Select(term => Drift.Of(term.Atom))];
        Expr[] speeds = Array.ConvertAll(drifts, drift => Calculus.Derivative(drift.Carried, U));
        double[] shares = !Array.Exists(speeds, Calculus.HasOwn) ? [0]
            : Array.TrueForAll(speeds, lowering.Signs.IsMonotone) ? [0, 1]
            : [0, 0.25, 0.5, 0.75, 1];

        Expr sum = 0;
        for (int slot = 0; slot < differences.Slots + differences.Outlets; slot++)
        {
            var link = new Link(lowering, slot);
            Expr[] weights =
                [.. drifts.Select((drift, k) => differences.DivergenceWeight(slot, drift.IsCartesian) is var weight
                && weight.IsNumber(0)
                    ? 0
                    : lowering.Inputs.At(terms[k].Coefficient) * weight * link.Rise(drift.Potential))];
            Expr Total(Func<int, Expr> formula, Expr u) => weights.Index().Where(weight => !weight.Item.IsNumber(0))
                .Aggregate(Expr.Zero, (total, weight) => total + (weight.Item * link.At(formula(weight.Index), u)));
            Expr Flux(Expr u) => Total(k => drifts[k].Carried, u);

            if (link.IsOutlet)
            {
                sum += Flux(differences.AtOutlet(slot - differences.Slots));
                continue;
            }

            Expr speed = shares.Select(share => Abs(Total(k => speeds[k], link.ValueAt(share)))).Aggregate(Most);
            Expr added = speed.IsNumber(0) ? 0 : Expr.Apply(Op.Frozen, Excess(speed, spare[slot]));
            sum += (0.5 * (Flux(U) + Flux(link.ValueAt(1)))) - (added * Differences.Gap(slot));
            spare[slot] += added - (0.5 * speed);
        }

        return sum;
    }

    private static Expr Excess(Expr speed, Expr diffusion)
    {
        if (diffusion.IsNumber(0))
            return 0.5 * speed;
        Expr peclet = If(speed < Fast * diffusion, speed / diffusion, Fast);
        return If(
            peclet < Slow,
            speed * peclet * ((1.0 / 12) - (peclet * peclet * (1.0 / 720))),
            speed * (0.5 + (1 / (Exp(peclet) - 1))) - diffusion);
    }
}
