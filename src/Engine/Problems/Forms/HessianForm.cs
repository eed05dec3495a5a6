using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>Rewrites the sums of an equation that hold eigenvalues or the determinant of the Hessian.</summary>
internal sealed class HessianForm(SignAnalysis signs, double aspect)
{
    public Expr Rewrite(Expr formula)
    {
        if (DeepStack.IsLow)
            return DeepStack.Continue(() => Rewrite(formula));
        if (!HessianTerm.IsIn(formula))
            return formula;

        var form = new LinearForm(formula, Uses.Curvature);
        if (form.Terms.Any(term => term.Atom.Tag is Determinant))
            return MongeAmpere(form, formula);

        Expr Factor(Func<Expr, bool> chosen) =>
            form.Terms.Where(term => chosen(term.Atom)).Aggregate(Expr.Zero, (sum, term) => sum + term.Coefficient);
        static bool IsLaplacian(Expr atom) => atom is { Kind: Kind.Laplacian, Args: [{ Kind: Kind.U }] };
        Expr others = form.Terms.Where(term => term.Atom.Tag is not Eigenvalue && !IsLaplacian(term.Atom)).Aggregate(
            form.Rest, (sum, term) => sum + (term.Coefficient
                * (term.Atom.Kind.IsTerm() ? term.Atom : term.Atom.With(Array.ConvertAll(term.Atom.Args, Rewrite)))));
        Expr least = Factor(atom => atom.Tag == Eigenvalue.Least);
        Expr largest = Factor(atom => atom.Tag == Eigenvalue.Largest);
        return others + Pucci(least, largest, Factor(IsLaplacian));
    }

    // The two eigenvalues sum to the Laplacian. The less weighted one goes into that, and lends the other its
    // diffusion.
    private Expr Pucci(Expr least, Expr largest, Expr laplacian)
    {
        int sign = signs.Sign(least + largest + laplacian);
        bool mostlyLeast = signs.Sign(least - largest) == sign;
        Expr even = laplacian + (mostlyLeast ? largest : least);
        Expr excess = mostlyLeast ? least - largest : largest - least;
        return sign != 0 && signs.Sign(excess) != 0 && signs.Range(even / excess).Low >= Eigenvalue.Needs(aspect)
            ? excess * (mostlyLeast ? Eigenvalue.Least : Eigenvalue.Largest).Closed(even / excess)
            : (laplacian * Laplacian(U)) + (least * EigMin(Hessian(U))) + (largest * EigMax(Hessian(U)));
    }

    private Expr MongeAmpere(LinearForm form, Expr formula)
    {
        if (form.Terms is not [var (factor, _)] || signs.Sign(factor) == 0 || form.Rest.Has(Uses.Rate))
        {
            throw new ProblemException(
                $"{formula.Describe()} is not supported: the determinant must stand as det(hessian(u)) = f, with no "
                + "other second derivative and no time derivative.", "equation");
        }

        Expr f = -form.Rest / factor;
        return !f.Has(Uses.U) && signs.FindPositive(-f) is { } at
            ? throw new ProblemException(
                $"det(hessian(u)) = {f.Describe()} has no convex solution: the right side is negative at {at}.",
                "equation")
            : signs.Sign(factor) * Determinant.Instance.Less(f);
    }
}
