using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// A function of the Hessian in the plane. Its scheme reads second differences along many directions.
/// </summary>
internal abstract class HessianTerm(string name) : Term(name, Uses.Curvature)
{
    public static bool IsIn(Expr formula) =>
        formula.Nodes(node => !node.Has(Uses.Curvature)).Exists(node => node.Tag is HessianTerm);

    /// <summary>
    /// One of each opposite pair of the shortest vectors of the lattice, up to some steps along an axis.
    /// </summary>
    public static MultiIndex[] Directions(int radius) =>
    [
        .. MultiIndex.Within(radius, 2)
            .Where(step => step.IsForward && System.Numerics.BigInteger.GreatestCommonDivisor(step.I, step.J) == 1)
            .OrderBy(step => step.LengthSquared),
    ];

    public override Expr Of(Expr f)
    {
        ArgumentNullException.ThrowIfNull(f);
        return f.Kind == Kind.Hessian
            ? base.Of(f.Args[0])
            : throw new ProblemException($"{Name} takes a Hessian, as in {Name}(hessian(u)).");
    }

    /// <summary>Half the difference of the eigenvalues of a smooth formula.</summary>
    protected static Expr Spread(Expr f) => Hypot((Dxx(f) - Dyy(f)) / 2, Dxy(f));

    protected static double Squared(IDifferences differences, MultiIndex step) =>
        Math.Pow(differences.Component(step, 0), 2) + Math.Pow(differences.Component(step, 1), 2);

    /// <summary>The second derivative along a direction.</summary>
    protected static Expr Along(IDifferences differences, MultiIndex step) =>
        differences.Second(step) * (1 / Squared(differences, step));
}
