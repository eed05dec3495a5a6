namespace AdaptiveFd;

/// <summary>A formula whose <see cref="Means"/> nodes are taken out, to be supplied as arrays.</summary>
internal sealed class MeanFormula
{
    /// <param name="formula">The formula.</param>
    /// <param name="firstArray">The number of the array that stands for its first mean.</param>
    public MeanFormula(Expr formula, int firstArray = 0)
    {
        List<Expr> means = [];
        Formula = formula;
        Outer = new PointFormula(!formula.Has(Uses.Mean) ? formula : formula.Replace(node => node.Kind.IsMean(), node =>
        {
            means.Add(node);
            return new Expr(Kind.Node, default, [], Tape.Centre, firstArray + means.Count - 1);
        }));
        Means = [.. means];
    }

    public Expr Formula { get; }

    /// <summary>The formula over those arrays.</summary>
    public PointFormula Outer { get; }

    public Expr[] Means { get; }
}
