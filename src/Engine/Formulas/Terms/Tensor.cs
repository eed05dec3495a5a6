namespace AdaptiveFd;

/// <summary>
/// The term <c>Σ Dᵢⱼ·∂ᵢ∂ⱼu</c>, or in flux form <c>div(D·grad(u))</c>, for a symmetric matrix D of data.
/// </summary>
/// <param name="Entries">D, row by row.</param>
/// <param name="IsFlux">Whether it is in flux form.</param>
internal readonly record struct Tensor(Expr[] Entries, bool IsFlux)
{
    public int Dimension => (int)Math.Round(Math.Sqrt(Entries.Length));

    public Expr Node => new(Kind.Tensor, default, [Formula.U, IsFlux ? 1 : 0, .. Entries]);

    public Expr this[int row, int column] => Entries[(row * Dimension) + column];

    public static Tensor Of(Expr node) => new(node.Args[2..], node.Args[1].IsNumber(1));

    /// <summary>The same in the terms that a user writes.</summary>
    public Expr Written()
    {
        Expr sum = 0;
        for (int k = 0; k < Entries.Length; k++)
        {
            (int row, int column) = Math.DivRem(k, Dimension);
            Expr slope = Coordinates.First(column, Formula.U);
            sum += IsFlux ? Coordinates.First(row, Entries[k] * slope)
                : row == column ? Entries[k] * Coordinates.Second(row, Formula.U)
                : row < column ? 2 * Entries[k] * Coordinates.First(row, slope)
                : 0;
        }

        return sum;
    }
}
