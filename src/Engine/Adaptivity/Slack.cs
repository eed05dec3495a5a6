namespace AdaptiveFd;

/// <summary>
/// How much the requests of the rules leave to spare. Asking with more than is checked is the hysteresis.
/// </summary>
/// <param name="FrontMargin">The cells around the free boundary.</param>
/// <param name="RuleFactor">The factor on the thresholds of rules, or null to leave those rules out.</param>
/// <param name="IsPadded">Whether the user's padding is added.</param>
internal sealed record Slack(int FrontMargin, double? RuleFactor, bool IsPadded)
{
    /// <summary>A steady grid that lacks these cells is refined.</summary>
    public static Slack Met { get; } = new(0, 1.1, false) { FrontLeap = 1 };

    /// <summary>What it is then given.</summary>
    public static Slack Next { get; } = new(2, 1, true) { FrontLeap = 1 };

    /// <summary>Without these cells, the time steps just taken cannot be trusted.</summary>
    public static Slack Vital { get; } = new(1, null, false) { CurvatureFactor = 16 };

    /// <summary>Without these, it is time for a new grid.</summary>
    public static Slack Needed { get; } = new(3, 1, false);

    /// <summary>What that new grid gets, so that it lasts a while.</summary>
    public static Slack Ample { get; } = new(6, 0.8, true) { CurvatureFactor = 0.5, Spread = 2 };

    /// <summary>The most levels by which a cell of the front is refined at once.</summary>
    public int FrontLeap { get; private init; } = Limits.Level;

    /// <summary>The factor on the second difference that is allowed.</summary>
    public double CurvatureFactor { get; private init; } = 1;

    /// <summary>The cells around those that a threshold asks for.</summary>
    public int Spread { get; private init; }
}
