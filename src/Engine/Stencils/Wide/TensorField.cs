namespace AdaptiveFd;

/// <summary>The matrix of a <see cref="Tensor"/> term at points, in the units of a lattice.</summary>
internal sealed class TensorField(Expr term, Lattice lattice, Interval span)
{
    // The times at which a matrix that changes is looked at, for the links that it needs.
    private const int Instants = 5;

    public Expr Term => term;

    public PointFormula[] Entries { get; } =
        Array.ConvertAll(Tensor.Of(term).Entries, entry => new PointFormula(entry));

    public bool IsFlux { get; } = Tensor.Of(term).IsFlux;

    public bool IsConstant => !term.Has(Uses.Position | Uses.Time);

    public double[] Times { get; } = term.Has(Uses.Time)
        ? [.. Enumerable.Range(0, Instants).Select(k => double.Lerp(span.Low, span.High, k / (Instants - 1.0)))]
        : [span.Low];

    /// <summary>The slots that an irregular node has for it.</summary>
    public int Slots => (lattice.Dimension == 2 ? 6 : 12) * (IsFlux || Times.Length > 1 ? 2 : 1);

    /// <summary>What an entry is multiplied by, at a level.</summary>
    public double Scale(int entry, int level) =>
        1 / (lattice.Spacing(level, entry / lattice.Dimension) * lattice.Spacing(level, entry % lattice.Dimension));

    public double[] At(Point at, double time, int level)
    {
        double[] matrix = new double[Entries.Length];
        for (int k = 0; k < matrix.Length; k++)
            matrix[k] = Entries[k].At(at, time) * Scale(k, level);
        return matrix;
    }

    public Spoke[] SpokesAt(Point at, double time, int level) =>
        [.. Selling.Decompose(At(at, time, level), lattice.Dimension, stackalloc Spoke[Selling.MostSpokes])];
}
