namespace AdaptiveFd;

/// <summary>
/// Limits the time over which data that moves is held at its mean. The dose is whole over any time, but it is smeared
/// along the path, so a feature may move about a cell, or a small part of its own width.
/// </summary>
internal sealed class MovingData(Model model, Expr[] formulas)
{
    // Over this many spans, a feature may pass no cell that is further than this from where it starts and ends.
    private const int Spans = 4, Cells = 3;
    private const int MostHalvings = 20;

    // The share of a span at each end that is left out, since a switch may lie there.
    private const double Inset = 1e-6;

    private readonly Roughness[] _data = Array.ConvertAll(formulas, formula => new Roughness(formula, model.Extent));

    /// <summary>Null if no data moves.</summary>
    public static MovingData? Of(Scheme[] schemes) => schemes.SelectMany(scheme => scheme.Data.Means)
        .Where(mean => mean.Has(Uses.Position) && mean.Has(Uses.Time)).Select(mean => mean.Args[0]).ToArray()
            is [_, ..] formulas ? new MovingData(schemes[0].Model, formulas) : null;

    /// <summary>The longest span, among the halves of one, over which the data may be held.</summary>
    /// <param name="mesh">The mesh.</param>
    /// <param name="ahead">From the present time to the next that a step must land on.</param>
    /// <param name="longest">The span to start from.</param>
    /// <param name="work">The threads.</param>
    public double Span(Mesh mesh, Interval ahead, double longest, Workspace work)
    {
        for (int k = 0; k < MostHalvings && Array.Exists(_data, data => Outruns(data, Spans * longest)); k++)
            longest /= 2;
        return longest;

        bool Outruns(Roughness data, double length)
        {
            Interval span = ahead with { High = Math.Min(ahead.High, ahead.Low + length) };
            span = span.Widened(-Inset * span.Width);
            LeafSet Rough(Interval time) => RoughLeaves.Of(data, mesh, time, Scrutiny.Parts, work).All;
            LeafSet swept = Rough(span);
            return !swept.IsEmpty
                && !(swept - (Rough(Interval.At(span.Low)) | Rough(Interval.At(span.High))).Widened(Cells)).IsEmpty;
        }
    }
}
