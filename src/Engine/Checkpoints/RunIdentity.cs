namespace AdaptiveFd;

/// <summary>
/// What must be the same for a run to go on from a checkpoint. Threads and the vector width may differ. Checkpoints store these
/// fingerprints, so what enters them must never change.
/// </summary>
internal static class RunIdentity
{
    public static (string Part, Fingerprint Id)[] Of(Session session)
    {
        Model model = session.Model;
        return
        [
            ("the equation", Of([model.Equation], [])),
            ("the domain", OfDomain(model.Shape)),
            ("the boundary conditions or the pins", OfConditions(model)),
            ("the span of time or the initial data", Of([model.Initial], [model.TimeRange.Low, model.TimeRange.High])),
            ("the grid options", OfGrid(model, session.Plan.Lattice, session.Options)),
            ("the method", OfMethod(session.Options)),
        ];
    }

    private static Fingerprint Of(IEnumerable<Expr?> formulas, double[] numbers) =>
        formulas.Aggregate(Fingerprint.Of(0).With(numbers), (id, formula) => id.With(formula?.StableId() ?? default));

    private static Fingerprint OfDomain(Shape shape)
    {
        (double left, double right, double bottom, double top) = shape.Box;
        double[] flags = [shape.PeriodicX ? 1 : 0, shape.PeriodicY ? 1 : 0, shape.Axisymmetric ? 1 : 0];
        return Of([shape.LevelSet], [left, right, bottom, top, .. flags]);
    }

    private static Fingerprint OfConditions(Model model) => Of(
        [.. model.Rules.Select(rule => rule?.Equation), .. model.Pins.Select(pin => pin.Value.Formula)],
        [.. model.Pins.SelectMany(pin => new[] { pin.At.X, pin.At.Y })]);

    private static Fingerprint OfGrid(Model model, Lattice lattice, GridOptions options)
    {
        static double[] Numbers(Refinement rule) =>
            [.. rule.Thresholds, (int)rule.Kind, rule.At.X, rule.At.Y, .. rule.Boundary.Select(letter => (double)letter)];
        Expr?[] Formulas(Refinement rule) => [model.Bind(rule.Formula), rule.Level is null ? null : model.Bind(rule.Level)];
        double[] numbers =
        [
            lattice.RootColumns, lattice.RootRows, options.MinLevel ?? -1, options.MaxLevel ?? -1, options.Tolerance ?? -1,
            options.Padding, .. options.Refine.SelectMany(Numbers), .. options.FixedPoints.SelectMany(at => new[] { at.X, at.Y }),
        ];
        return Of(options.Refine.SelectMany(Formulas), numbers);
    }

    private static Fingerprint OfMethod(SolverOptions options)
    {
        double[] choices = [(int)options.Method, (int)options.Linear, (int)options.TimeMethod, (int)options.Schedule];
        return Of([], [.. choices, options.Seed, options.Steps ?? -1, options.IterationTolerance ?? -1, .. options.Thresholds]);
    }
}
