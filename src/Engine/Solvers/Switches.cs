namespace AdaptiveFd;

/// <summary>
/// The times at which a condition on t alone changes, as when a source is switched on. Steps land on them, so a pulse has its
/// exact length however short it is.
/// </summary>
internal sealed class Switches
{
    private const int MostSteps = 1_000_000;

    private readonly List<double> _times = [];

    /// <param name="model">The problem.</param>
    /// <param name="atStart">
    /// Whether a step takes its data at its start. It then begins just after a switch, else ends just before.
    /// </param>
    public Switches(Model model, bool atStart)
    {
        Expr?[] formulas =
            [model.Equation, .. model.Rules.Select(rule => rule?.Equation), .. model.Pins.Select(pin => pin.Value.Formula)];
        int budget = MostSteps;
        foreach (Expr jump in Trees.PostOrder([.. formulas.OfType<Expr>()])
            .Where(node => Monotonicity.IsJump(node) && node.Uses == Uses.Time))
        {
            (IntervalFormula bounds, PointFormula value) = (new(jump), new(jump));
            var pending = new Stack<Interval>([model.TimeRange]);
            while (budget-- > 0 && pending.TryPop(out Interval span))
            {
                double middle = span.Low + ((span.High - span.Low) / 2);
                if (bounds.Over(default, span) is var range && range.Low == range.High)
                    continue;
                if (middle > span.Low && middle < span.High && span.High - span.Low > 1e-20 * model.TimeRange.Magnitude)
                {
                    pending.Push(span with { Low = middle });
                    pending.Push(span with { High = middle });
                }
                else if (value.At(0, 0, span.Low) != value.At(0, 0, span.High))
                {
                    _times.Add(atStart ? span.High : span.Low);
                }
            }
        }

        _times.Sort();
    }

    public bool IsAt(double time) => _times.BinarySearch(time) >= 0;

    /// <summary>The first switch after a time, or else a limit.</summary>
    public double Next(double time, double limit)
    {
        int found = _times.BinarySearch(Math.BitIncrement(time));
        int next = found < 0 ? ~found : found;
        return next < _times.Count ? Math.Min(_times[next], limit) : limit;
    }
}
