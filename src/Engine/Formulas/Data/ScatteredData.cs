namespace AdaptiveFd;

/// <summary>
/// Values at scattered points, interpolated linearly on their Delaunay triangulation, or bilinearly where the points
/// fill a lattice along the axes. Use it in formulas through <see cref="Formula.Field(ScatteredData)"/>.
/// </summary>
/// <remarks>
/// A point whose value is NaN is missing, and is left out. Values at the same point are averaged. Outside the hull of
/// the points, the value at the nearest point of the hull holds. Points on one line are refused.
/// </remarks>
public sealed class ScatteredData
{
    private readonly Surface _surface;

    /// <summary>Copies the points, and triangulates them unless they fill a lattice.</summary>
    /// <exception cref="ProblemException">
    /// The lengths differ, a number is infinite, or the points span no area.
    /// </exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public ScatteredData(
        ReadOnlySpan<double> x, ReadOnlySpan<double> y, ReadOnlySpan<double> values,
        CancellationToken cancellation = default)
    {
        cancellation.ThrowIfCancellationRequested();
        var rows = SampleRows.Of(SampleRows.Copy(values), SampleRows.Copy(x), SampleRows.Copy(y));
        _surface = Surface.Of(rows, points => new Triangulation(points, sameUnits: true, cancellation));
    }

    /// <summary>The distinct points that have a value, ordered by x and then by y.</summary>
    public IReadOnlyList<Point> Points => _surface.Points;

    internal DataField Field => _surface.Field;
}
