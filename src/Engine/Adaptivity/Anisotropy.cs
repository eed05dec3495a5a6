namespace AdaptiveFd;

/// <summary>How unequally an equation diffuses along the axes, which sets the padding of its tree.</summary>
internal static class Anisotropy
{
    // The samples along each axis. The most extreme of them, one in this many, are left out.
    private const int Across = 8;

    /// <summary>By axis, the largest ratio of its coefficient to that of another, over most of the box.</summary>
    public static Point? Of(Model[] models) => models.Select(Of).OfType<Point>().ToArray() is [var first, ..] all
        ? Point.ByAxis(first.Dimension, axis => all.Max(ratios => ratios[axis]))
        : null;

    private static Point? Of(Model model)
    {
        if (!model.Equation.Nodes().Exists(node => node.Kind.IsSecond()))
            return null;
        static bool IsBranch(Expr node) =>
            !Choices.IsChoice(node)
                && new LinearForm(node, Uses.Curvature).Terms.Any(term => term.Atom.Kind.IsDiffusion());
        Expr[] branches = [.. model.Equation.Nodes(node => !node.Has(Uses.Curvature) || IsBranch(node))
            .Where(node => node.Has(Uses.Curvature) && IsBranch(node))];
        return Point.ByAxis(model.Dimension, axis => Enumerable.Range(0, model.Dimension).Where(other => other != axis)
            .SelectMany(other => branches.Select(branch => Ratio(model, Along(branch, axis), Along(branch, other))))
            .Append(1).Max());
    }

    private static PointFormula Along(Expr branch, int axis) => new(new LinearForm(branch, Uses.Curvature).Terms
        .Where(
            term => term.Atom.Kind.IsDiffusion() && term.Atom.Kind.DiffusesAlong(axis) && !term.Coefficient.Has(Uses.U))
        .Aggregate(Expr.Zero, (sum, term) => sum + (term.Coefficient * Factors.Of(term.Atom.Conductivity()).Data)));

    private static double Ratio(Model model, PointFormula a, PointFormula b)
    {
        double[] ratios = [.. model.Shape.Box.Centres(Across)
            .Select(at => Math.Abs(a.At(at, model.TimeRange.Low) / b.At(at, model.TimeRange.Low)))
            .Where(ratio => !double.IsNaN(ratio)).OrderDescending()];
        return ratios.Length == 0 ? 1 : ratios[ratios.Length / Across];
    }
}
