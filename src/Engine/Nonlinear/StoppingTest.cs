namespace AdaptiveFd;

/// <summary>
/// When Newton's method stops: once its step, which estimates the error, is below the tolerance relative to the range
/// of u. So the test is free of units, and a small residual alone never passes it.
/// </summary>
internal sealed class StoppingTest
{
    // What rounding leaves of an error, relative to the size of u, and the least error that is ever asked for in time.
    private const double Rounding = 1e-14, Tiny = 1e-200;

    // The share of the first guess below which what is left of it is noise.
    private const double Cancelled = 1e-8;

    // A step that is this many times what it leaves of u is accurate only beside what it cancelled.
    private const double LongestLastStep = 10;

    // Where a term is infinitely steep, steps are short although the defect is this many times the target. They then
    // grow quickly. If they stay short this often, the defect is that term's rounding.
    private const double LargeDefect = 1e3;
    private const int MostShortSteps = 12;

    private readonly double _tolerance, _negligible;
    private double _firstGuess;
    private int _shortSteps;

    public StoppingTest(Scheme scheme, double tolerance, Extent start)
    {
        // In time, what is small beside the values of the step before is negligible. A steady first guess sets no
        // scale.
        _tolerance = tolerance;
        _negligible = scheme.Model.Evolves ? Math.Max(Rounding * start.Magnitude, Tiny) : 0;
        _firstGuess = scheme.Model.Evolves ? 0 : start.Magnitude;
    }

    /// <summary>The error that is allowed in values of some range.</summary>
    public double Target(Extent range) => (_tolerance * range.Width) + (Rounding * range.Magnitude) + _negligible;

    /// <summary>
    /// Whether a step should be the last. For a linear equation, that is so once it is solved well enough.
    /// </summary>
    public bool IsLast(NewtonStep step, double target, double defect, bool isLinear)
    {
        _shortSteps = step.Length <= target ? _shortSteps + 1 : 0;
        return (step.Length <= target && (!(defect > LargeDefect * target) || _shortSteps > MostShortSteps))
            || (isLinear && step.Error <= Math.Max(target, _tolerance * step.Length));
    }

    /// <summary>Whether the values that a step has left still have their digits.</summary>
    public static bool KeptDigits(NewtonStep step, double target, Extent after) =>
        step.Length <= Math.Max(target, LongestLastStep * after.Magnitude);

    /// <summary>
    /// Whether all of the first guess has now been cancelled, so that a fresh one is better. True only once.
    /// </summary>
    public bool TakeRestart(Extent range)
    {
        bool cancelled = range.Magnitude < Cancelled * _firstGuess;
        _firstGuess = cancelled ? 0 : _firstGuess;
        return cancelled;
    }
}

/// <summary>The largest entry of a Newton step, and the error that the linear solver left in it.</summary>
internal readonly record struct NewtonStep(double Length, double Error);
