namespace AdaptiveFd;

/// <summary>
/// Backtracks along a Newton step until it does not raise a measure of the residual. For most equations that is the
/// largest defect. Where the scale of a row follows the solution, it is the length of the residual under the scales
/// that the step started with, along which the step is sure to descend.
/// </summary>
internal sealed class LineSearch : IDisposable
{
    // A step that moves a free boundary may raise the measure by this factor.
    private const double RiseAtFront = 100;

    // A step is halved, or cut to a tenth where the measure is this far above what is allowed.
    private const double WildOvershoot = 1e4;
    private const int MostCuts = 40;

    // Relative to the range of an unknown, a step too short to be worth searching along.
    private const double FutileStep = 1e-9;

    private readonly Stages _stages;
    private readonly Iterate[] _parts;
    private readonly double[][] _start;
    private readonly double[]?[] _scales;
    private readonly double[] _units;
    private readonly double _allowed;

    /// <summary>The rows must be those that the step was solved for.</summary>
    public LineSearch(Stages stages, Iterate[] parts, bool allowsAny)
    {
        _stages = stages;
        _parts = parts;
        _start = stages.Clone(stages.Values);
        _units =
            Array.ConvertAll(parts, part => Math.Max(double.Epsilon, Math.Max(part.Range.Magnitude, part.Residual)));

        // The branches of a choice have scales in different units.
        _scales = stages.Map(part => part.Jacobian.Scale is { } scale && !Choices.IsChoice(part.Model.Equation)
            ? part.Work.Clone(scale, part.Mesh.Size)
            : null);
        for (int k = 0; k < parts.Length && parts.Length > 1; k++)
            _units[k] = Math.Max(_units[k], parts[k].Last.Length > 0 ? parts[k].Last.Length : double.MaxValue);
        bool hasFront = stages.Any(part =>
            part.Jacobian.Scale is null ? part.Scheme.Traits.HasFreeBoundary : Choices.IsChoice(part.Model.Equation));
        _allowed = allowsAny ? double.MaxValue : Measure() * (hasFront ? RiseAtFront : 1);
    }

    /// <summary>
    /// Moves the values, and tells whether any share of the step served. If not, they are as they were.
    /// </summary>
    /// <param name="share">The share to try first.</param>
    /// <param name="linearise">Assembles the rows, and tells whether they are finite.</param>
    public bool Run(double share, Func<bool> linearise)
    {
        for (int cuts = 0; ; cuts++)
        {
            _stages.AddScaled(Array.ConvertAll(_parts, part => part.Step), share, _stages.Values);
            double measure = linearise() ? Measure() : double.NaN;
            if (measure <= _allowed)
                return true;
            _stages.Take(_start);
            if (cuts == MostCuts
                || Array.TrueForAll(_parts, part => share * part.Last.Length <= FutileStep * part.Range.Width))
                return false;
            share *= measure < WildOvershoot * _allowed ? 0.5 : 0.1;
        }
    }

    public void Dispose() => _stages.Return([.. _start, .. _scales.OfType<double[]>()]);

    private double Measure() => _stages[0].Jacobian.Scale is null
        ? _parts[0].Defect
        : Math.Sqrt(_parts.Select((part, k) => part.SquaredResidual(_units[k], _scales[k])).Sum());
}
