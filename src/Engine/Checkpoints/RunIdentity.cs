namespace AdaptiveFd;

/// <summary>
/// What must be the same for a run to go on from a checkpoint. Threads and the vector width may differ. Format 2
/// stores these outlines, so a problem that it can already state must keep its outline.
/// </summary>
internal static class RunIdentity
{
    /// <summary>The outlines, in the order of the file.</summary>
    public static (string Part, Outline Outline)[] Of(Session session, TimeMethod method)
    {
        Model model = session.Model;
        Outline OfEach(Func<Model, Outline> part) =>
            session.Models.Length == 1 ? part(model) : Outline.Of("system", session.Models.Select(part));
        return
        [
            ("the equation", OfEach(one => Outline.Of(one.Equation))),
            ("the domain", OfDomain(model.Shape)),
            ("the boundary conditions or the pins", OfEach(OfConditions)),
            ("the span of time or the initial data", OfEach(OfTime)),
            ("the grid options", OfGrid(model, session.Plan.Lattice, session.Options)),
            ("the method", OfMethod(session.Options with { TimeMethod = method })),
        ];
    }

    private static Outline OfNumbers(string word, params IEnumerable<double> numbers) =>
        Outline.Of(word, numbers.Select(number => Outline.Of(number)));

    private static IEnumerable<T> ByAxis<T>(int dimension, Func<int, T> of) =>
        Enumerable.Range(0, dimension).Select(of);

    private static Outline OfPoint(Point point) => OfNumbers("point", ByAxis(point.Dimension, axis => point[axis]));

    private static Outline OfDomain(Shape shape) => Outline.Of(
        "domain",
        OfNumbers("box", ByAxis(shape.Sides, shape.Box.PlaceOf)),
        Outline.Of("periodic", ByAxis(shape.Dimension, axis => Outline.Exactly(shape.Periodic.Has(axis)))),
        Outline.Exactly(shape.Symmetry == Symmetry.Spherical ? "spherical" : shape.Symmetry.IsRadial),
        Outline.Of(shape.LevelSet));

    private static Outline OfConditions(Model model) => Outline.Of(
        "conditions",
        Outline.Of("boundaries", model.Rules.Select(rule => Outline.Of(rule?.Equation))),
        Outline.Of("pins", model.Pins.Select(
            pin => Outline.Of("pin", OfPoint(pin.At), Outline.Of(pin.Value.Formula)))));

    private static Outline OfTime(Model model) =>
        Outline.Of("time", OfNumbers("span", model.TimeRange.Low, model.TimeRange.High), Outline.Of(model.Initial));

    private static Outline OfGrid(Model model, Lattice lattice, GridOptions options)
    {
        // Fixed points are data, of which there may be millions.
        Fingerprint points = options.FixedPoints.Aggregate(Fingerprint.Of(0), (id, at) =>
            ByAxis(at.Dimension, axis => at[axis]).Aggregate(id, (sum, coordinate) => sum.With(coordinate)));
        return Outline.Of(
            "grid",
            Outline.Of("cells", ByAxis(lattice.Dimension, axis => Outline.Exactly(lattice.RootCells[axis]))),
            Outline.Exactly(options.MinLevel),
            Outline.Exactly(options.MaxLevel),
            options.Tolerances.Count > 0 ? OfNumbers("tolerances", options.Tolerances) : Outline.Of(options.Tolerance),
            Outline.Exactly(options.Padding),
            Outline.Of("rules", options.Refine.Select(rule => OfRule(model, rule))),
            Outline.Exactly(points));
    }

    private static Outline OfRule(Model model, Refinement rule) => Outline.Of(
        rule.Kind.ToString(),
        Outline.Of(model.Bind(rule.Formula)),
        Outline.Of(rule.Level is null ? null : model.Bind(rule.Level)),
        Outline.Of($"near {rule.Boundary}", rule.Kind == RuleKind.Point ? [OfPoint(rule.At)] : []),
        OfNumbers("thresholds", rule.Thresholds));

    private static Outline OfMethod(SolverOptions options) => Outline.Of(
        "method",
        Outline.Exactly(options.Method),
        Outline.Exactly(options.Linear),
        Outline.Exactly(options.TimeMethod),
        Outline.Exactly(options.Schedule),
        Outline.Exactly(options.Seed),
        Outline.Exactly(options.Steps),
        Outline.Exactly(options.Order),
        Outline.Of(options.IterationTolerance),
        OfNumbers("thresholds", options.Thresholds));
}
