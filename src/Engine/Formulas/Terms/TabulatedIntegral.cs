namespace AdaptiveFd;

/// <summary>
/// The integral of a formula of u from its first argument to its second, by tables. Each octave of u gets its own when
/// it is first met, with pieces so short that the formula is a parabola on each. Interval bounds find narrow peaks.
/// </summary>
internal sealed class TabulatedIntegral(Expr integrand) : DataField
{
    // The octaves of each sign run from 2^-LeastOctave up. One more table lies between the least and 0.
    private const int LeastOctave = 60, Octaves = 400;
    private const int FewestHalvings = 3, MostHalvings = 40, MostPieces = 20_000;

    // Relative to the formula: how far it may leave a parabola, and how far its bounds may leave its samples.
    private const double Precision = 1e-7, HiddenPeak = 0.5;

    private readonly PointFormula _values = new(integrand);
    private readonly Piece[]?[] _tables = new Piece[]?[2 * Octaves];

    public Expr Integrand => integrand;

    public override Fingerprint Id { get; } = integrand.Id.With("integral");

    public override Interval Range => Interval.Whole;

    [MethodImpl(AggressiveOptimization)]
    public override double At(params ReadOnlySpan<double> arguments)
    {
        double low = Math.Min(arguments[0], arguments[1]);
        double high = Math.Max(arguments[0], arguments[1]);
        if (!(high > low) || TableOf(low) < 0 || TableOf(high) >= _tables.Length)
            return high == low ? 0 : double.NaN;

        double sum = 0;
        for (int table = TableOf(low), last = TableOf(high); table <= last; table++)
            sum += Within(_tables[table] ??= Tabulate(table), low, high);
        return arguments[0] < arguments[1] ? sum : -sum;
    }

    private static int TableOf(double u)
    {
        int octave = u == 0 ? 0 : Math.Clamp(Math.Min(Octaves, Math.ILogB(u)) + LeastOctave + 1, 0, Octaves);
        return u < 0 ? Octaves - 1 - octave : Octaves + octave;
    }

    [MethodImpl(AggressiveOptimization)]
    private static double Within(Piece[] pieces, double low, double high)
    {
        int first = Find(pieces, low);
        int last = high <= pieces[first].End ? first : Find(pieces, high);
        return first == last
            ? pieces[first].Over(low, high)
            : pieces[first].Over(low, high) + (pieces[last].Before - pieces[first + 1].Before)
                + pieces[last].Over(low, high);
    }

    private static int Find(Piece[] pieces, double u)
    {
        int first = 0;
        for (int last = pieces.Length - 1; first < last;)
        {
            int middle = (first + last) / 2;
            if (pieces[middle].End < u)
                first = middle + 1;
            else
                last = middle;
        }

        return first;
    }

    private double Value(double u) => _values.At(default(Point), 0, u) is var k && double.IsFinite(k) ? k : 0;

    private Piece[] Tabulate(int table)
    {
        int octave = table < Octaves ? Octaves - 1 - table : table - Octaves;
        double far = Math.ScaleB(table < Octaves ? -1 : 1, octave - LeastOctave);
        var bounds = new IntervalFormula(integrand);
        List<Piece> pieces = [];
        var pending = new Stack<(Interval Span, int Depth)>([(Interval.Between(octave == 0 ? 0 : far / 2, far), 0)]);
        for (double before = 0; pending.TryPop(out (Interval Span, int Depth) next);)
        {
            Interval span = next.Span;
            var piece = new Piece(span.Low, span.High, Value(span.Low), Value(span.Middle), Value(span.High), before);
            bool maySplit = next.Depth < MostHalvings && pieces.Count < MostPieces && octave > 0;
            if (maySplit && (next.Depth < FewestHalvings || IsRough(piece, bounds.Over(default(Box), default, span))))
            {
                pending.Push((span with { Low = span.Middle }, next.Depth + 1));
                pending.Push((span with { High = span.Middle }, next.Depth + 1));
                continue;
            }

            pieces.Add(piece);
            before += piece.Over(span.Low, span.High);
        }

        return [.. pieces];
    }

    private bool IsRough(Piece piece, Interval possible)
    {
        double Departure(double share) =>
            Math.Abs(Value(double.Lerp(piece.Start, piece.End, share)) - piece.At(share));
        double largest = Math.Max(piece.Middle, Math.Max(piece.First, piece.Last));
        return Math.Max(Departure(0.25), Departure(0.75)) > Precision * largest
            || (possible.High > (1 + HiddenPeak) * largest && double.IsFinite(possible.High));
    }

    // The parabola through three values, with the integral over the pieces before it.
    private readonly record struct Piece(
        double Start, double End, double First, double Middle, double Last, double Before)
    {
        public double At(double s) =>
            First + (s * ((4 * Middle) - (3 * First) - Last + (2 * s * (First + Last - (2 * Middle)))));

        public double Over(double low, double high)
        {
            low = Math.Max(low, Start);
            high = Math.Min(high, End);
            double scale = 1 / (End - Start);
            double from = (low - Start) * scale;
            double to = (high - Start) * scale;
            return Math.Max(0, high - low) * (At(from) + (4 * At((from + to) / 2)) + At(to)) / 6;
        }
    }
}
