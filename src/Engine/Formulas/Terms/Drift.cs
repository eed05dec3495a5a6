namespace AdaptiveFd;

/// <summary>
/// The term <c>div(f·grad(P))</c>. With a coordinate for P, it is the derivative of f along that axis.
/// </summary>
/// <param name="Carried">f, a formula of the unknowns, position and time.</param>
/// <param name="Potential">P, a formula without the equation's own unknown.</param>
/// <param name="IsCartesian">Whether the divergence leaves out what a symmetry adds to it.</param>
internal readonly record struct Drift(Expr Carried, Expr Potential, bool IsCartesian)
{
    public Expr Node => Carried.IsNumber(0) || !Potential.Has(Uses.Position | Uses.Coupling)
        ? 0
        : new Expr(Kind.Drift, default, [Formula.U, Carried, Potential, IsCartesian ? 1 : 0]);

    public static Drift Of(Expr node) => new(node.Args[1], node.Args[2], node.Args[3].IsNumber(1));

    public static IEnumerable<Drift> In(Expr formula) =>
        formula.Nodes(node => !node.Has(Uses.Slope)).Where(node => node.Kind == Kind.Drift).Select(Of);

    /// <summary>The same in the terms that a user writes.</summary>
    public Expr Written() => Potential.Kind.IsCoordinate() && IsCartesian
        ? new Expr(Coordinates.First(Potential.Kind.Axis(), Formula.U).Kind, default, [Carried])
        : new Expr(Kind.Div, default, [Potential, Carried]);
}
