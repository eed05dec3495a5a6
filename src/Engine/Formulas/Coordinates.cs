using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>The coordinates of a problem, and the formulas that belong to each axis.</summary>
internal readonly record struct Coordinates(int Dimension, Symmetry Symmetry = default)
{
    public static Coordinates Plane => new(2);

    public Expr Radius => Length(Symbol);

    /// <summary>The formula that stands for an axis of a <see cref="Site"/>.</summary>
    public static Expr Symbol(int axis) => axis switch { 0 => X, 1 => Y, 2 => Z, _ => T };

    public static Expr First(int axis, Expr f) =>
        Expr.Term(axis switch { 0 => Kind.Dx, 1 => Kind.Dy, _ => Kind.Dz }, f);

    public static Expr Second(int axis, Expr f) =>
        Expr.Term(axis switch { 0 => Kind.Dxx, 1 => Kind.Dyy, _ => Kind.Dzz }, f);

    public Expr Sum(Func<int, Expr> ofAxis) => Enumerable.Range(0, Dimension).Select(ofAxis).Aggregate((a, b) => a + b);

    /// <summary>The length of a vector.</summary>
    public Expr Length(Func<int, Expr> component) =>
        Dimension == 1 ? Abs(component(0)) : Enumerable.Range(0, Dimension).Select(component).Aggregate(Hypot);

    /// <summary>
    /// What the symmetry adds to a Laplacian, given the first two derivatives in x. At the centre it is the limit.
    /// </summary>
    public Expr RadialPart(Func<Expr> first, Func<Expr> second) =>
        Symmetry.IsRadial ? Symmetry.Power * If(X > 0, first() / X, second()) : 0;

    /// <summary>Why a formula has no meaning in these coordinates, or null.</summary>
    public string? Objection(Expr formula)
    {
        int dimension = Dimension;
        bool IsAbsent(Expr node) =>
            (node.Kind.IsCoordinate() || node.Kind.IsFirst() || node.Kind.IsSecond()) && node.Kind.Axis() >= dimension;
        return dimension < Axes.Most && formula.Nodes().Find(IsAbsent)?.Kind.Axis() is int axis
            ? $"{formula.Describe()} uses {Axes.Name(axis)}, which is a coordinate only where the domain has a "
                + $"range of {Axes.Name(axis)}."
            : null;
    }

    public Expr Require(Expr formula, string? part) =>
        Objection(formula) is { } objection ? throw new ProblemException(objection, part) : formula;
}
