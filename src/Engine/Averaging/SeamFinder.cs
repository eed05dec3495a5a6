namespace AdaptiveFd;

/// <summary>Cuts lines into pieces over which a formula is smooth. One thread at a time may use it.</summary>
/// <remarks>
/// A line is halved until, in each part, the formula is not steep and the function of every open seam is monotone.
/// Such a seam is crossed at most once, and a root finder locates it.
/// </remarks>
internal sealed class SeamFinder(Roughness roughness)
{
    // Halving ends at the rounding of a coordinate. The budget ends it for bounds that never get tight.
    private const int Deepest = 50, Budget = 4000;
    private const double RootTolerance = 1e-11;

    // Toward a singular seam the pieces shrink by this factor, so many times. Its integral along lines needs fewer.
    private const double Grading = 4;
    private const int GradedPieces = 16, GradedFeet = 1;

    private readonly Dictionary<Fingerprint, (PointFormula Value, IntervalFormula[]? Slopes)> _functions = [];
    private readonly List<Seam> _open = [];
    private int _left, _graded;

    /// <summary>Adds the shares of the way from one point to another at which a piece ends, in any order.</summary>
    public void AddCuts(in Site from, in Site to, List<double> cuts, bool isForFeet = false)
    {
        _left = Budget;
        _graded = isForFeet ? GradedFeet : GradedPieces;
        Cut(from, to, new Interval(0, 1), 0, cuts);
    }

    /// <summary>Bounds on the derivative of a seam's function along an axis.</summary>
    public Interval Slope(Seam seam, int axis, in SiteBox box) =>
        FunctionOf(seam).Slopes is { } slopes ? slopes[axis].Over(box) : Interval.Whole;

    private (PointFormula Value, IntervalFormula[]? Slopes) FunctionOf(Seam seam)
    {
        if (!_functions.TryGetValue(seam.Function.Id, out (PointFormula, IntervalFormula[]?) known))
            _functions[seam.Function.Id] = known = (new PointFormula(seam.Function), SlopesOf(seam.Function));
        return known;
    }

    private static IntervalFormula[]? SlopesOf(Expr function) =>
        function.Nodes().Exists(node => node.Kind == Kind.Field)
            ? null
            : [.. Enumerable.Range(0, Site.Axes)
                .Select(axis => new IntervalFormula(Calculus.Derivative(function, Coordinates.Symbol(axis))))];

    private void Cut(in Site from, in Site to, Interval part, int depth, List<double> cuts)
    {
        Site a = Site.Along(from, to, part.Low);
        Site b = Site.Along(from, to, part.High);
        var box = new SiteBox(a, b);
        _open.Clear();
        Verdict verdict = roughness.Judge(box, Scrutiny.Gauss, _open);
        if (verdict.Axes == 0)
            return;
        if (depth == Deepest || --_left < 0 || (verdict.Steep == 0 && AreMonotone(a, b, box)))
        {
            foreach (Seam seam in _open)
            {
                if (Root(seam, a, b) is double share)
                    AddCut(part.Low + (share * part.Width), part, seam.IsSingular ? _graded : 0, cuts);
            }

            return;
        }

        if (verdict.Steep != 0)
            cuts.Add(part.Middle);
        Cut(from, to, part with { High = part.Middle }, depth + 1, cuts);
        Cut(from, to, part with { Low = part.Middle }, depth + 1, cuts);
    }

    private static void AddCut(double at, Interval part, int graded, List<double> cuts)
    {
        cuts.Add(at);
        for (double share = 1 / Grading; graded-- > 0; share /= Grading)
        {
            cuts.Add(double.Lerp(at, part.Low, share));
            cuts.Add(double.Lerp(at, part.High, share));
        }
    }

    private bool AreMonotone(in Site a, in Site b, in SiteBox box)
    {
        foreach (Seam seam in _open)
        {
            Interval slope = default;
            for (int axis = 0; axis < Site.Axes; axis++)
            {
                if (a[axis] == b[axis])
                    continue;
                Interval rise =
                    Interval.Apply(Op.Multiply, Slope(seam, axis, box), Interval.At(b[axis] - a[axis]), default);
                slope = new Interval(slope.Low + rise.Low, slope.High + rise.High);
            }

            if (!(slope.Low >= 0 || slope.High <= 0))
                return false;
        }

        return true;
    }

    private double? Root(Seam seam, in Site a, in Site b)
    {
        var line = new Line(FunctionOf(seam).Value, seam.Level, a, b);
        double first = line.At(0);
        double last = line.At(1);
        if (first == 0 || last == 0)
            return first == 0 ? 0 : 1;
        return first < 0 == last < 0 ? null : Roots.Bracketed(line, first, last, RootTolerance);
    }

    private readonly struct Line(PointFormula function, double level, Site from, Site to) : Roots.IFunction
    {
        public double At(double share) => function.At(Site.Along(from, to, share)) - level;
    }
}
