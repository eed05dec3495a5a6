namespace AdaptiveFd;

/// <summary>
/// The harmonic mean of a coefficient along a link. It is the conductance of layers in series, so a solution that is
/// linear within each layer is reproduced exactly, wherever the jumps lie.
/// </summary>
internal sealed class LinkMean
{
    // Samples stay this share of a link away from its ends and its line, where a jump would make them ambiguous.
    private const double Inset = 1e-11, Aside = 1e-7;
    private const double Gauss = 0.21132486540518713;

    private readonly PointFormula _k;
    private readonly double _time;
    private readonly bool _jumps;

    public LinkMean(Expr k, double time)
    {
        (_k, _time) = (new PointFormula(k), time);
        _jumps = k.Nodes().Exists(node => Monotonicity.IsJump(node) || node.Kind == Kind.Field);
    }

    public double At(Point point) => _k.At(point.X, point.Y, _time);

    /// <summary>The mean along a link. Layers on either side of its line conduct in parallel.</summary>
    public double Along(Point from, double dx, double dy)
    {
        if (!_jumps)
            return Harmonic(At(new Point(from.X + (Gauss * dx), from.Y + (Gauss * dy))),
                At(new Point(from.X + ((1 - Gauss) * dx), from.Y + ((1 - Gauss) * dy))));
        double left = Line(new Point(from.X - (Aside * dy), from.Y + (Aside * dx)), dx, dy);
        double right = Line(new Point(from.X + (Aside * dy), from.Y - (Aside * dx)), dx, dy);
        return !double.IsFinite(left) ? right : !double.IsFinite(right) ? left : (left + right) / 2;
    }

    /// <summary>The means along the links that start at consecutive nodes of one level, toward the east or the north.</summary>
    public void Fill(Grid grid, int first, double dx, double dy, Span<double> means)
    {
        void Sample(double along, double aside, Span<double> values) => _k.Evaluate(
            (input, start, target) =>
            {
                double offset = input == PointFormula.X ? (along * dx) + (aside * dy) : (along * dy) + (aside * dx);
                if (input == PointFormula.T)
                {
                    target.Fill(_time);
                    return;
                }

                grid.Coordinates(input, start, target);
                System.Numerics.Tensors.TensorPrimitives.Add(target, offset, target);
            },
            first,
            values);

        using var scratch = CommunityToolkit.HighPerformance.Buffers.SpanOwner<double>.Allocate(2 * means.Length);
        Span<double> end = scratch.Span[..means.Length], middle = scratch.Span[means.Length..];
        Sample(_jumps ? Inset : Gauss, _jumps ? Aside : 0, means);
        Sample(1 - (_jumps ? Inset : Gauss), _jumps ? Aside : 0, end);
        if (_jumps)
            Sample(0.5, -Aside, middle);
        for (int n = 0; n < means.Length; n++)
        {
            if (!_jumps)
            {
                means[n] = Harmonic(means[n], end[n]);
            }
            else if (IsSmooth(1 / means[n], 1 / middle[n], 1 / end[n]))
            {
                means[n] = 6 / ((1 / means[n]) + (4 / middle[n]) + (1 / end[n]));
            }
            else
            {
                (int level, int i, int j) = grid.Place(first + n);
                means[n] = Along(new Point(grid.Lattice.X(level, i), grid.Lattice.Y(level, j)), dx, dy);
            }
        }
    }

    private static double Harmonic(double a, double b) => a == b ? a : 2 * a * b / (a + b);

    private static bool IsSmooth(double a, double m, double b) =>
        !(Math.Abs(a - (2 * m) + b) > 1e-4 * Math.Abs(m)) && (a == m || double.IsFinite(a + m + b));

    private double Line(Point from, double dx, double dy)
    {
        double Resistance(double t) => 1 / At(new Point(from.X + (t * dx), from.Y + (t * dy)));
        int budget = 200;

        // Simpson's rule, which bisects around a jump.
        double Integral(double low, double high, double a, double b)
        {
            double middle = (low + high) / 2, m = Resistance(middle);
            return IsSmooth(a, m, b) || !double.IsFinite(a + m + b) || high - low < Inset || --budget < 0
                ? (high - low) * (a + (4 * m) + b) / 6
                : Integral(low, middle, a, m) + Integral(middle, high, m, b);
        }

        return 1 / Integral(0, 1, Resistance(Inset), Resistance(1 - Inset));
    }
}
