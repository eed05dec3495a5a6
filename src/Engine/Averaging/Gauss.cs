namespace AdaptiveFd;

/// <summary>Gauss-Legendre rules on the interval from 0 to 1.</summary>
internal static class Gauss
{
    /// <summary>The first point of the rule of two, whose weights are equal: ½ − 1/√12.</summary>
    public const double FirstOfTwo = 0.21132486540518713;

    public static (double At, double Weight)[] Three { get; } =
        [(0.1127016653792583, 5 / 18.0), (0.5, 8 / 18.0), (0.8872983346207417, 5 / 18.0)];

    public static (double At, double Weight)[] Five { get; } =
    [
        (0.046910077030668004, 0.11846344252809454), (0.23076534494715845, 0.23931433524968324),
        (0.5, 0.28444444444444444),
        (0.7692346550528415, 0.23931433524968324), (0.953089922969332, 0.11846344252809454),
    ];
}
