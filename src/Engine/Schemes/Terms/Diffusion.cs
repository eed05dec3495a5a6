using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The second-order terms of one potential φ(u): <c>Σ wⱼ·(φⱼ − φ)</c>, plus what flux conditions bring in. It is second
/// order, and monotone because no weight is negative.
/// </summary>
internal static class Diffusion
{
    /// <param name="lowering">The class of nodes.</param>
    /// <param name="terms">The terms, with their coefficients in the equation.</param>
    /// <param name="spare">By slot, the weight of u that first derivatives may draw on. This adds to it.</param>
    public static Expr Lower(Lowering lowering, List<(Expr Coefficient, Expr Atom)> terms, Expr[] spare)
    {
        Differences differences = lowering.Differences;
        Inputs inputs = lowering.Inputs;
        Expr potential = terms[0].Atom.Args[0];
        Expr slope = inputs.At(Calculus.Derivative(potential, U));
        Expr common = terms.Count == 1 ? inputs.At(-terms[0].Coefficient) : 1;
        Expr[] weights = [.. Enumerable.Repeat(Expr.Zero, differences.Slots)];
        Expr[] byAxis = [.. Enumerable.Repeat(Expr.Zero, differences.Coordinates.Dimension)];
        Expr flux = 0;
        foreach ((Expr coefficient, Expr atom) in terms)
        {
            Expr factor = terms.Count == 1 ? 1 : inputs.At(-coefficient);
            Expr k = atom.Kind == Kind.Div ? atom.Args[1] : 1;
            if (atom.Kind.IsSecond())
                byAxis[atom.Kind.Axis()] += factor;
            bool stored = inputs.IsData(k) || !k.Has(Uses.Position | Uses.U);
            flux += factor * differences.Flux(atom.Kind, stored ? k : 1, slope) * (stored ? 1 : inputs.At(k));
            for (int slot = 0; slot < weights.Length; slot++)
            {
                weights[slot] += factor * differences.Weight(atom.Kind, stored ? k : 1, slot)
                    * (stored ? 1 : MeanOfEnds(inputs, k, slot));
            }
        }

        flux += differences.Oblique(byAxis, weights, slope);

        // Anisotropy beyond what the stencil of a hanging node can carry gets the least diffusion that makes it
        // monotone.
        if (differences is IrregularDifferences && terms.Exists(term => term.Atom.Kind.IsSecond()))
            weights = Array.ConvertAll(weights, weight => Max(weight, 0));
        for (int slot = 0; slot < weights.Length && potential.Kind == Kind.U; slot++)
            spare[slot] += common * weights[slot];
        return -(Sum(lowering, potential, common, weights) + (common * flux));
    }

    // The common factor joins weights that are numbers, at no cost. It multiplies the sum of those that are arrays.
    private static Expr Sum(Lowering lowering, Expr potential, Expr common, Expr[] weights)
    {
        bool vary = Array.Exists(weights, weight => weight.Has(Uses.Array | Uses.U));
        Expr centre = lowering.Inputs.At(potential);
        Expr sum = 0;
        foreach (IGrouping<Fingerprint, int> equal in Enumerable.Range(0, weights.Length).GroupBy(k => weights[k].Id))
        {
            bool lump = lowering.IsLumped && equal.Count() > 1;
            Expr[] rises = [.. equal.Select(slot => lump ? lowering.Inputs.At(potential, slot)
                : potential.Kind == Kind.U ? Differences.Gap(slot)
                : lowering.Inputs.At(potential, slot) - centre)];
            Expr total = rises.Chunk(2).Select(pair => pair.Aggregate((a, b) => a + b)).Aggregate((a, b) => a + b);
            sum += (vary ? 1 : common) * weights[equal.First()] * (lump ? total - (rises.Length * centre) : total);
        }

        return vary ? common * sum : sum;
    }

    // A coefficient that changes with u, or with time inside the kernel, is known only at the two ends of a link.
    private static Expr MeanOfEnds(Inputs inputs, Expr k, int slot)
    {
        Expr here = inputs.At(k);
        Expr there = inputs.At(k, slot);
        return k.Has(Uses.U) ? 0.5 * (here + there) : 2 * here * there / Most(here + there, double.Epsilon);
    }
}
