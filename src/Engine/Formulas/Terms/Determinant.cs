using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The determinant of the Hessian H. An equation <c>det H = f</c> for a convex u is solved in the form
/// <c>min (tr(D·H) − 2√(f·det D)) = 0</c> over the positive matrices D of trace 1, with f as the second argument.
/// </summary>
/// <remarks>
/// D is a nonnegative combination of three directions that sum to 0, and the least value over each such triple has a
/// closed form (Bonnans and Mirebeau). So the scheme is monotone and concave, and Newton's method converges from any
/// start. It is second order wherever the best D lies within some triple.
/// </remarks>
internal sealed class Determinant() : HessianTerm("det")
{
    private const double Never = 1e300;

    public static Determinant Instance { get; } = new();

    /// <summary>The term that has the sign of <c>det H − f</c>.</summary>
    public Expr Less(Expr f) => new(Kind.Term, default, [U, f], tag: this);

    public override Expr Smooth(Expr f, Coordinates coordinates) => (Dxx(f) * Dyy(f)) - Pow(Dxy(f), 2);

    public override Expr Lower(IDifferences differences, int sign, Expr[] more)
    {
        MultiIndex[] steps = Directions(differences.Radius);
        Expr f = Most(more[0], 0);
        Expr least = Never;
        foreach ((int k, MultiIndex a) in steps.Index())
        {
            foreach (MultiIndex b in steps[..k].Where(b => Math.Abs((a.I * b.J) - (a.J * b.I)) == 1))
            {
                least = Least(least, OfPair(differences, a, b, f));
                foreach (MultiIndex c in steps[(k + 1)..].Where(c => c == a + b || c == a - b || c == b - a))
                    least = Least(least, OfTriple(differences, [a, b, c], f));
            }
        }

        return least;
    }

    private static Expr OfPair(IDifferences differences, MultiIndex a, MultiIndex b, Expr f)
    {
        double cross = (differences.Component(a, 0) * differences.Component(b, 1))
            - (differences.Component(a, 1) * differences.Component(b, 0));
        double sineSquared = cross * cross / (Squared(differences, a) * Squared(differences, b));
        Expr first = Along(differences, a);
        Expr second = Along(differences, b);
        return (0.5 * (first + second)) - Sqrt((sineSquared * f) + Pow(0.5 * (first - second), 2));
    }

    // Along the angle θ, the second derivative is mean + cos 2θ·split + sin 2θ·mixed. Three of them give these three.
    private static Expr OfTriple(IDifferences differences, MultiIndex[] triple, Expr f)
    {
        Point[] rows = Array.ConvertAll(triple, step =>
        {
            double angle = 2 * Math.Atan2(differences.Component(step, 1), differences.Component(step, 0));
            return new Point(1, Math.Cos(angle), Math.Sin(angle));
        });
        Point[] duals = [.. rows.Select((row, k) =>
            rows[(k + 1) % 3].Cross(rows[(k + 2) % 3]) is var normal ? normal / normal.Dot(row) : default)];
        Expr Part(int part) =>
            triple.Select((step, k) => duals[k][part] * Along(differences, step)).Aggregate((a, b) => a + b);

        Expr split = Part(1);
        Expr mixed = Part(2);
        Expr root = Sqrt(f + (split * split) + (mixed * mixed));
        Expr leastWeight = duals.Select(dual => (dual.X * root) - (dual.Y * split) - (dual.Z * mixed)).Aggregate(Least);
        return If(0 < leastWeight, Part(0) - root, Never);
    }
}
