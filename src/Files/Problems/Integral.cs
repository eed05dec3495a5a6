namespace AdaptiveFd.Files;

/// <summary>An integral that a problem file asks for.</summary>
/// <param name="Key">Its place in the file.</param>
/// <param name="Of">The integrand.</param>
/// <param name="Over">A side or a curve, or null for the domain.</param>
internal sealed record Integral(string Key, Expr Of, string? Over)
{
    public string? Objection(Analysis analysis) => Over is null ? analysis.Objection(Of) : analysis.Objection(Over, Of);

    public double Value(Solution solution) => Over is null ? solution.Integrate(Of) : solution.IntegrateOver(Over, Of);
}
