namespace AdaptiveFd.Files;

/// <summary>
/// Computes the outputs that are derived from a solution, so that one that fails costs only itself, and a warning.
/// </summary>
/// <remarks>
/// It guards computing and never writing: a file that cannot be written is an I/O error, which ends the run.
/// </remarks>
/// <param name="warn">Is told once of each output, however many frames or levels it fails in.</param>
internal sealed class OutputGuard(Action<string> warn)
{
    private const string Opening = "The output '", Closing = "' ";
    private const int LinesOfACause = 2;

    private readonly OrderedDictionary<string, string> _warnings = [];

    public IEnumerable<string> Warnings => _warnings.Values;

    /// <summary>The output that a warning is about, or null if it is about none.</summary>
    public static string? SubjectOf(string warning) =>
        warning.StartsWith(Opening, StringComparison.Ordinal) ? warning[Opening.Length..].Split(Closing)[0] : null;

    /// <summary>Fails an output whose number is not finite.</summary>
    public static double Finite(double value) =>
        double.IsFinite(value) ? value : throw new NotFiniteNumberException("Its value is not finite.");

    /// <summary>An output, or null if it fails.</summary>
    /// <param name="name">Its key in the problem file, or the name of its file.</param>
    /// <param name="compute">Computes it.</param>
    public T? Try<T>(string name, Func<T> compute)
        where T : class?
    {
        try
        {
            return compute();
        }
        catch (Exception fault) when (fault is not OperationCanceledException)
        {
            // A library that does not load says why in the innermost exception, and then lists where it looked.
            string cause = Outcome.Of(fault)?.Message ?? fault.GetBaseException().Message;
            IEnumerable<string> lines = cause.Split('\n', StringSplitOptions.TrimEntries).Take(LinesOfACause);
            Warn(name, $"is left out. {string.Join(' ', lines).TrimEnd()}");
            return null;
        }
    }

    /// <summary>Warns of an output, in words that follow its name.</summary>
    public void Warn(string name, string fault)
    {
        if (_warnings.TryAdd(name, Opening + name + Closing + fault))
            warn(_warnings[name]);
    }
}
