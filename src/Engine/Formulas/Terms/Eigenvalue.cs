using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The least or the largest eigenvalue of the Hessian: the least or the largest second derivative over a set of
/// directions. That is monotone. The gaps between the directions leave an error that only more of them reduce.
/// </summary>
/// <remarks>
/// Where other terms add enough diffusion along both axes, as in Pucci's operators, the closed form over nine points is
/// monotone too, and second order. Its mixed derivative comes from the diagonal that has the right sign.
/// </remarks>
internal sealed class Eigenvalue(string name, int side, bool isClosed) : HessianTerm(name)
{
    public static Eigenvalue Least { get; } = new("eigmin", -1, isClosed: false);

    public static Eigenvalue Largest { get; } = new("eigmax", 1, isClosed: false);

    public bool IsClosed => isClosed;

    /// <summary>The term by its closed form, plus a multiple of the Laplacian.</summary>
    public Expr Closed(Expr laplacians) =>
        new(Kind.Term, default, [U, laplacians], tag: new Eigenvalue(Name, side, isClosed: true));

    /// <summary>
    /// The diffusion that the closed form needs, relative to its own factor, on cells of some aspect.
    /// </summary>
    public static double Needs(double aspect) => (double.Hypot(1, Math.Max(aspect, 1 / aspect)) - 1) / 2;

    public override Expr Smooth(Expr f, Coordinates coordinates) => ((Dxx(f) + Dyy(f)) / 2) + (side * Spread(f));

    public override Expr Lower(IDifferences differences, int sign, Expr[] more)
    {
        Expr Extreme(Expr a, Expr b) => side > 0 ? Most(a, b) : Formula.Least(a, b);
        if (!isClosed)
            return Directions(differences.Radius).Select(step => Along(differences, step)).Aggregate(Extreme);

        MultiIndex x = new(1);
        MultiIndex y = new(0, 1);
        Expr diagonal = Extreme(differences.Second(x + y), differences.Second(y - x));
        Expr mixed = Extreme(0, diagonal - differences.Second(x) - differences.Second(y))
            * (0.5 / differences.Component(x, 0) / differences.Component(y, 1));
        Expr xx = Along(differences, x);
        Expr yy = Along(differences, y);
        return ((0.5 + more[0]) * (xx + yy)) + (side * Hypot(0.5 * (xx - yy), mixed));
    }
}
