using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The second-order terms of one potential φ(u): <c>Σ wⱼ·(φⱼ − φ)</c>, plus what flux conditions bring in. It is second
/// order, and monotone because no weight is negative.
/// </summary>
/// <remarks>
/// Under a conductivity k(u), a link carries <c>∫k du</c> between its ends, which is monotone too. Any other
/// conductivity of the solution is taken on the link, and joins its weight.
/// </remarks>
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
        Expr material = MaterialOf(terms.Select(term => term.Atom));
        Expr slope = inputs.At(Calculus.Derivative(potential, U));
        Expr common = terms.Count == 1 ? inputs.At(-terms[0].Coefficient) : 1;
        Expr[] weights = [.. Enumerable.Repeat(Expr.Zero, differences.Slots)];
        Expr[] byAxis = [.. Enumerable.Repeat(Expr.Zero, differences.Coordinates.Dimension)];
        Expr flux = 0;
        foreach ((Expr coefficient, Expr atom) in terms)
        {
            Expr factor = terms.Count == 1 ? 1 : inputs.At(-coefficient);
            (Expr k, Expr state) = Factors.Of(atom.Conductivity());
            state = state.Id == material.Id ? 1 : Antiderivative.Guarded(state);
            if (atom.Kind.IsSecond())
                byAxis[atom.Kind.Axis()] += factor * inputs.At(k * state);
            bool stored = inputs.IsData(k) || !k.Has(Uses.Position);
            flux += factor * differences.Flux(atom.Kind, stored ? k : 1, slope) * inputs.At((stored ? 1 : k) * state);
            if (inputs.Interfaces is not null)
                flux += factor * Arrays.AtNode(inputs.Of(Quantity.InterfaceDefects));

            for (int slot = 0; slot < weights.Length; slot++)
            {
                Expr weight = factor * differences.Weight(atom.Kind, stored ? k : 1, slot);
                weights[slot] += weight.IsNumber(0)
                    ? 0
                    : weight * (stored ? 1 : MeanOfEnds(inputs, k, slot)) * OnLink(lowering, state, slot);
            }
        }

        flux += differences.Oblique(byAxis, weights, slope);

        // Anisotropy beyond what the stencil of a hanging node can carry gets the least diffusion that makes it
        // monotone.
        if (differences is IrregularDifferences && terms.Exists(term => term.Atom.Kind.IsSecond()))
            weights = Array.ConvertAll(weights, weight => Max(weight, 0));

        Expr Conducting(int slot = Tape.Centre) => inputs.At(Antiderivative.Guarded(material), slot);
        for (int slot = 0; slot < weights.Length && potential.Kind == Kind.U; slot++)
            spare[slot] += common * weights[slot] * Least(Conducting(), Conducting(slot));
        return -(Sum(lowering, potential, material, common, weights) + (common * flux * Conducting()));
    }

    /// <summary>The factor k(u) that the conductivities of some terms of u share, or else 1.</summary>
    public static Expr MaterialOf(IEnumerable<Expr> terms) => terms
        .Select(term => term.Args[0].Kind == Kind.U
            && Factors.Of(term.Conductivity()) is { IsSeparable: true } k ? k.State : 1)
        .DistinctBy(state => state.Id).ToArray() is [Expr only] ? only : 1;

    // The common factor joins weights that are numbers, at no cost. It multiplies the sum of those that are arrays.
    private static Expr Sum(Lowering lowering, Expr potential, Expr material, Expr common, Expr[] weights)
    {
        bool vary = Array.Exists(weights, weight => weight.Has(Uses.Array | Uses.U));
        Expr centre = lowering.Inputs.At(potential);
        Expr Rise(int slot) => !material.IsConstant ? lowering.Integral(material).Between(U, U + Differences.Gap(slot))
            : potential.Kind == Kind.U ? Differences.Gap(slot)
            : lowering.Inputs.At(potential, slot) - centre;

        Expr sum = 0;
        foreach (IGrouping<Fingerprint, int> equal in Enumerable.Range(0, weights.Length).GroupBy(k => weights[k].Id))
        {
            bool lump = lowering.IsLumped && equal.Count() > 1 && material.IsConstant;
            Expr[] rises = [.. equal.Select(slot => lump ? lowering.Inputs.At(potential, slot) : Rise(slot))];
            Expr total = rises.Chunk(2).Select(pair => pair.Aggregate((a, b) => a + b)).Aggregate((a, b) => a + b);
            sum += (vary ? 1 : common) * weights[equal.First()] * (lump ? total - (rises.Length * centre) : total);
        }

        return vary ? common * sum : sum;
    }

    // A conductivity of the slope stiffens the flux by its own change, so a stable step must count that.
    private static Expr OnLink(Lowering lowering, Expr state, int slot)
    {
        Expr mean = new Link(lowering, slot).Mean(state);
        return Coupling.In(state).Any(leaf => Coupling.Of(leaf).IsSlope) ? mean : Expr.Apply(Op.Frozen, mean);
    }

    // A coefficient that changes with time inside the kernel is known only at the two ends of a link.
    private static Expr MeanOfEnds(Inputs inputs, Expr k, int slot)
    {
        Expr here = inputs.At(k);
        Expr there = inputs.At(k, slot);
        return 2 * here * there / Most(here + there, double.Epsilon);
    }
}
