using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>Rewrites each <c>dt(H)</c> by the chain rule, and remembers H, which implicit steps conserve.</summary>
internal sealed class RateForm
{
    /// <summary>By capacity H′(u), its H.</summary>
    public Dictionary<Fingerprint, Expr> Contents { get; } = [];

    public Expr Rewrite(Expr equation) => !equation.Has(Uses.Rate) ? equation : equation.Replace(
        node => node.Kind == Kind.Dt, term =>
        {
            Expr content = term.Args[0];
            if (content.Nodes()
                .Find(node => node.Has(Uses.U) && (Choices.IsJump(node) || DataField.Jumps(node))) is { } jump)
            {
                throw new ProblemException(
                    $"In {term.Describe()}, {jump.Describe()} jumps. Take the enthalpy as the unknown, as in "
                    + "dt(u) = laplacian(max(u, 0)), or spread the jump over a narrow range.", "equation");
            }

            Expr capacity = Calculus.Derivative(content, U);
            if (capacity.Has(Uses.U) && !content.Has(Uses.Time | Uses.Coupling))
                Contents[capacity.Id] = content;
            return content.Kind is Kind.U or Kind.Coupling ? term : Coupling.In(content).Aggregate(
                (capacity * Dt(U)) + Calculus.Derivative(content, T),
                (sum, other) => sum + (Calculus.Derivative(content, other) * Dt(other)));
        });
}
