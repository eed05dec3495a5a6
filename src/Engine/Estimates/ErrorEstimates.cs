namespace AdaptiveFd;

/// <summary>The estimates of all unknowns, each with the error that it may have.</summary>
internal sealed class ErrorEstimates(ErrorEstimate[] parts, double[] tolerances) : IDisposable
{
    public ErrorEstimate[] Parts => parts;

    public double[] Tolerances => tolerances;

    public double Largest => parts.Max(part => part.Error);

    /// <summary>The unknown whose error is the largest share of its tolerance.</summary>
    public int Worst => Enumerable.Range(0, parts.Length).MaxBy(ShareOf);

    public double Share => ShareOf(Worst);

    public double ShareOf(int unknown) => parts[unknown].Error == 0 ? 0 : parts[unknown].Error / tolerances[unknown];

    public void Dispose() => Array.ForEach(parts, part => part.Dispose());
}
