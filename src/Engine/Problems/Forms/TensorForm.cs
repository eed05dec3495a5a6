using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>Gathers the second derivatives of a sum that has mixed ones into one <see cref="Tensor"/>.</summary>
internal static class TensorForm
{
    // A determinant this far below the product of its diagonal is rounding.
    private const double Rounding = 1e-9;

    public static Expr Of(List<Flux> fluxes, Coordinates coordinates, SignAnalysis signs)
    {
        // What all the terms have in common stays outside: a formula of the unknowns, or one before fluxes.
        Expr Shared(Func<Expr, bool> isOwn) =>
            fluxes.Select(flux => Factors.Of(flux.Factor, isOwn).State).DistinctBy(part => part.Id)
                .ToArray() is [var one]
                ? one
                : Expr.Zero;
        bool isFlux = fluxes.Exists(flux => flux.K.Has(Uses.Position)) && !Shared(part => part.IsConstant).IsNumber(0);
        Func<Expr, bool> isOwn = isFlux ? part => part.IsConstant : part => !part.Has(Uses.U);
        Expr shared = Shared(isOwn);
        if (shared.IsNumber(0) || fluxes.Exists(flux => flux.K.Has(Uses.U) || flux.Potential.Kind != Kind.U))
        {
            throw new ProblemException(
                "Beside a mixed derivative, the coefficients of the second derivatives must be data, but for a factor "
                + "that they share. Write a coefficient of the solution as div(k*grad(u)), with one k.", "equation");
        }

        int n = coordinates.Dimension;
        Expr[] matrix = [.. Enumerable.Repeat(Expr.Zero, n * n)];
        Expr rest = 0;
        foreach (Flux flux in fluxes)
        {
            Expr factor = Factors.Of(flux.Factor, isOwn).Data;
            foreach (int row in flux.Outer == Flux.All ? Enumerable.Range(0, n) : [flux.Outer])
            {
                int column = flux.Outer == Flux.All ? row : flux.Inner;
                matrix[(row * n) + column] += factor * flux.K;
                rest += isFlux ? 0 : factor * Coordinates.First(row, flux.K) * Coordinates.First(column, U);
            }
        }

        Expr Transposed(int k) => matrix[(k % n * n) + (k / n)];
        for (int k = 0; k < matrix.Length && isFlux; k++)
            rest += matrix[k].Id == Transposed(k).Id ? 0 : Skew((matrix[k] - Transposed(k)) / 2, k / n, k % n);

        int sign = signs.Sign(coordinates.Sum(axis => matrix[axis * (n + 1)])) < 0 ? -1 : 1;
        Expr Entry(int k) => matrix[k].Id == Transposed(k).Id ? matrix[k] : (matrix[k] + Transposed(k)) / 2;
        var tensor = new Tensor([.. matrix.Select((_, k) => sign * Entry(Math.Min(k, (k % n * n) + (k / n))))], isFlux);
        RequireElliptic(tensor, signs);
        return shared * ((sign * tensor.Node) + rest);
    }

    // The part of a flux that is across the gradient only carries u along.
    private static Expr Skew(Expr k, int row, int column) =>
        new Drift(Coordinates.First(row, k) * U, Coordinates.Symbol(column), IsCartesian: true).Node;

    private static void RequireElliptic(Tensor d, SignAnalysis signs)
    {
        int n = d.Dimension;
        List<Expr> faults = [.. Enumerable.Range(0, n).SelectMany(a => Enumerable.Range(0, a + 1)
            .Select(b => a == b ? -d[a, a] : Pow(d[a, b], 2) - ((1 + Rounding) * d[a, a] * d[b, b])))];
        if (n > 2)
        {
            faults.Add((d[0, 0] * Pow(d[1, 2], 2)) + (d[1, 1] * Pow(d[0, 2], 2)) + (d[2, 2] * Pow(d[0, 1], 2))
                - (2 * d[0, 1] * d[0, 2] * d[1, 2]) - ((1 + Rounding) * d[0, 0] * d[1, 1] * d[2, 2]));
        }

        if (faults.Select(signs.FindPositive).FirstOrDefault(point => point is not null) is { } at)
        {
            throw new ProblemException(
                $"The equation is ill-posed: at {at}, {d.Written().Describe()} diffuses backward along some direction, "
                + "as a wave equation does. In a*dxx(u) + b*dxy(u) + c*dyy(u), b² must not exceed 4ac.", "equation");
        }
    }
}
