namespace AdaptiveFd;

/// <summary>
/// The fingerprints by which format 1 ties a checkpoint to its problem. Released files hold them, so no number that
/// comes out of here may change. For that reason the mixing and the numbers of all enumerations are this file's own.
/// </summary>
internal static class Format1Identity
{
    // The number of whatever format 1 did not know. No file has it, so such a problem is refused as another.
    private const ulong Unknown = 255;

    private static Kind[] KindsByNumber =>
    [
        Kind.Constant, Kind.X, Kind.Y, Kind.T, Kind.U, Kind.Apply, Kind.Parameter, Kind.Field,
        Kind.Laplacian, Kind.Div, Kind.Dxx, Kind.Dyy, Kind.Dx, Kind.Dy, Kind.Norm, Kind.Dt, Kind.Dn, Kind.Grad,
    ];

    private static Op[] OpsByNumber =>
    [
        Op.Add, Op.Subtract, Op.Multiply, Op.Divide, Op.Power, Op.Min, Op.Max, Op.Hypot, Op.Atan2,
        Op.Less, Op.LessOrEqual, Op.Equal, Op.NotEqual, Op.And, Op.Or,
        Op.Negate, Op.Not, Op.Abs, Op.Sign, Op.Floor, Op.Ceil, Op.Sqrt, Op.Exp, Op.Log, Op.Log10,
        Op.Sin, Op.Cos, Op.Tan, Op.Asin, Op.Acos, Op.Atan, Op.Sinh, Op.Cosh, Op.Tanh, Op.Asinh, Op.Acosh, Op.Atanh,
        Op.Erf, Op.Erfc, Op.Expint, Op.If, Op.FastMin, Op.FastMax,
    ];

    private static RuleKind[] RulesByNumber =>
    [
        RuleKind.Region, RuleKind.Boundary, RuleKind.Point,
        RuleKind.FreeBoundary, RuleKind.Residual, RuleKind.Indicator,
    ];

    /// <summary>Whether an equation has only the terms that the format knew.</summary>
    public static bool CanState(Model model) =>
        model.Equation.Nodes().TrueForAll(node => Array.IndexOf(KindsByNumber, node.Kind) >= 0);

    /// <summary>The fingerprints, in the order of the file.</summary>
    public static (string Part, Hash Id)[] Of(Session session, TimeMethod method)
    {
        Model model = session.Model;
        return
        [
            ("the equation", Of([model.Equation], [])),
            ("the domain", OfDomain(model.Shape)),
            ("the boundary conditions or the pins", OfConditions(model)),
            ("the span of time or the initial data", Of([model.Initial], [model.TimeRange.Low, model.TimeRange.High])),
            ("the grid options", OfGrid(model, session.Plan.Lattice, session.Options)),
            ("the method", OfMethod(session.Options with { TimeMethod = method })),
        ];
    }

    private static Hash Of(IEnumerable<Expr?> formulas, double[] numbers)
    {
        Hash hash = Hash.Of(0).With((ulong)numbers.Length);
        foreach (double number in numbers)
            hash = hash.With(number);
        foreach (Expr? formula in formulas)
            hash = hash.With(formula is null ? default : OfFormula(formula));
        return hash;
    }

    private static Hash OfDomain(Shape shape)
    {
        Box box = shape.Box;
        double[] flags =
            [shape.Periodic.Has(0) ? 1 : 0, shape.Periodic.Has(1) ? 1 : 0, shape.Symmetry.IsRadial ? 1 : 0];
        return Of([shape.LevelSet], [box.Left, box.Right, box.Bottom, box.Top, .. flags]);
    }

    private static Hash OfConditions(Model model) => Of(
        [.. model.Rules.Select(rule => rule?.Equation), .. model.Pins.Select(pin => pin.Value.Formula)],
        [.. model.Pins.SelectMany(pin => new[] { pin.At.X, pin.At.Y })]);

    private static Hash OfGrid(Model model, Lattice lattice, GridOptions options)
    {
        static double[] Numbers(Refinement rule) =>
        [
            .. rule.Thresholds, NumberOf(rule.Kind, RulesByNumber), rule.At.X, rule.At.Y,
            .. rule.Boundary.Select(letter => (double)letter),
        ];
        Expr?[] Formulas(Refinement rule) =>
            [model.Bind(rule.Formula), rule.Level is null ? null : model.Bind(rule.Level)];
        double[] numbers =
        [
            lattice.RootCells.I, lattice.RootCells.J,
            options.MinLevel ?? -1, options.MaxLevel ?? -1, options.Tolerance ?? -1, options.Padding,
            .. options.Refine.SelectMany(Numbers), .. options.FixedPoints.SelectMany(at => new[] { at.X, at.Y }),
        ];
        return Of(options.Refine.SelectMany(Formulas), numbers);
    }

    private static Hash OfMethod(SolverOptions options)
    {
        double[] numbers =
        [
            NumberOf(options.Method, [SteadyMethod.Newton, SteadyMethod.Explicit]),
            NumberOf(options.Linear, [LinearMethod.Auto, LinearMethod.Direct, LinearMethod.Multigrid]),
            NumberOf(options.TimeMethod, [TimeMethod.Explicit, TimeMethod.Implicit, TimeMethod.Bdf2]),
            NumberOf(options.Schedule, [Schedule.Nested, Schedule.Random, Schedule.Global]),
            options.Seed, options.Steps ?? -1, options.IterationTolerance ?? -1, .. options.Thresholds,
        ];
        return Of([], numbers);
    }

    private static Hash OfFormula(Expr formula)
    {
        // A host's delegates all count as one field without arguments, and the formula is simplified again.
        Expr root =
            formula.Pointwise().Replace(node => node.Tag is DelegateField, _ => new Expr(Kind.Field, default, []));
        var hashes = new Dictionary<Expr, Hash>(ReferenceEqualityComparer.Instance);
        var pending = new Stack<Expr>([root]);
        while (pending.TryPeek(out Expr? node))
        {
            if (Array.Find(node.Args, arg => !hashes.ContainsKey(arg)) is { } waiting)
                pending.Push(waiting);
            else
                hashes[pending.Pop()] = node.Args.Aggregate(OfNode(node), (hash, arg) => hash.With(hashes[arg]));
        }

        return hashes[root];
    }

    private static Hash OfNode(Expr node)
    {
        ulong op = node.Kind == Kind.Apply ? NumberOf(node.Op, OpsByNumber) : 0;
        Hash hash = Hash.Of((NumberOf(node.Kind, KindsByNumber) << 8) | op).With(node.Value + 0.0);
        return node.Tag is DataField field ? hash.With(field.Id.High).With(field.Id.Low) : hash;
    }

    private static ulong NumberOf<T>(T member, T[] byNumber) =>
        Array.IndexOf(byNumber, member) is >= 0 and int number ? (ulong)number : Unknown;

    /// <summary>128 bits, stored with the high half first.</summary>
    public readonly record struct Hash(ulong High, ulong Low)
    {
        public static Hash Of(ulong value) => new Hash(0x243F6A8885A308D3, 0x13198A2E03707344).With(value);

        public Hash With(ulong value)
        {
            ulong high = Mix(High + value + 0x9E3779B97F4A7C15);
            return new Hash(Mix(Low ^ high), high);
        }

        public Hash With(double value) => With(BitConverter.DoubleToUInt64Bits(value));

        public Hash With(Hash other) => With(other.High).With(other.Low);

        private static ulong Mix(ulong z)
        {
            z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
            z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
            return z ^ (z >> 31);
        }
    }
}
