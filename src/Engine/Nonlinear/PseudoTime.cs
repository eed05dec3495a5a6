namespace AdaptiveFd;

/// <summary>
/// Brings a steady problem to its solution where Newton's method alone stalls. It follows <c>dt(u) + F = 0</c> from the
/// first guess by implicit steps that grow, and tries Newton's method again whenever they have become long. So it ends
/// at a stable solution.
/// </summary>
internal static class PseudoTime
{
    private const int MostSteps = 150, MostFailures = 14, StepPatience = 12, FinalPatience = 25;

    // The factors on a step after an easy one, after a hard one and after one that failed.
    private const double Faster = 4, Steadily = 1.5, Slower = 0.1;
    private const int EasyIterations = 4, StepsPerTry = 3;

    // How accurate a step need be, and the share of its size by which the first should change the solution.
    private const double StepTolerance = 1e-3, FirstChange = 0.1;

    /// <param name="stages">The first guess.</param>
    /// <param name="uniforms">The time.</param>
    /// <param name="newton">Makes the method for the steady problem, with some patience or with its own.</param>
    public static void Solve(Stages stages, Uniforms uniforms, Func<int?, Newton> newton)
    {
        if (stages[0].Setup.MaxIterations is not null || !stages.Any(part => part.Scheme.Traits.NeedsLineSearch))
        {
            newton(null).Solve();
            return;
        }

        double[][] past = stages.Clone(stages.Values);
        try
        {
            NumericalFailure? failure =
                Attempt(stages, past, newton(stages[0].Scheme.Traits.KeepsScale ? 2 * FinalPatience : null));
            if (failure is not null && !Follow(stages, uniforms, past, newton))
                throw failure;
        }
        finally
        {
            stages.Return(past);
        }
    }

    // A method that fails leaves the values as they were.
    private static NumericalFailure? Attempt(Stages stages, double[][] start, Newton newton)
    {
        try
        {
            newton.Solve();
            return null;
        }
        catch (NumericalFailure fault) when (fault.Failure == Failure.NoConvergence || newton.Iterations > 0)
        {
            stages.Take(start);
            stages.Forget();
            return fault;
        }
    }

    private static bool Follow(Stages stages, Uniforms uniforms, double[][] past, Func<int?, Newton> newton)
    {
        double? residual = stages.Journal.Tally.Residual;
        double length = stages.Min(part => FirstLength(part, uniforms));
        for (int steps = 0, failures = 0, easy = 0; steps < MostSteps && failures < MostFailures; steps++)
        {
            stages.BindPast(past);
            var step = new Newton(stages, uniforms with { Step = length }, StepTolerance)
            {
                IsPseudo = true,
                Patience = StepPatience,
            };
            if (Attempt(stages, past, step) is not null)
            {
                failures++;
                length *= Slower;
                continue;
            }

            stages.With(past).Take(stages.Values);
            length *= step.Iterations <= EasyIterations ? Faster : Steadily;
            easy = step.Iterations <= EasyIterations ? easy + 1 : 0;
            if (easy > 0 && easy % StepsPerTry == 0 && Attempt(stages, past, newton(FinalPatience)) is null)
                return true;
        }

        stages.Journal.Note(tally => tally with { Residual = residual });
        return false;
    }

    private static double FirstLength(Stage stage, Uniforms uniforms)
    {
        double[] rates = stage.Work.Filled(stage.Mesh.Size, 0.0);
        stage.Sweep(stage.Scheme.Value, rates, uniforms);
        double fastest = stage.Work.Range(rates, stage.Mesh.Size).Magnitude;
        stage.Work.Pool.Return(rates);
        return fastest > 0
            ? FirstChange * (stage.Range.Magnitude is > 0 and double size ? size : 1) / fastest
            : double.MaxValue;
    }
}
