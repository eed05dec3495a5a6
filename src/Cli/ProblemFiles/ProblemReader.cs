namespace AdaptiveFd.Cli;

/// <summary>
/// Turns the settings of a file into a problem, its options and its outputs. docs/problem-file.md lists the keys.
/// </summary>
internal sealed class ProblemReader(Setting root, ProblemSource source, int levelShift)
{
    private const int MostFrames = 100_000, MostSamples = 16_384;

    private readonly FormulaReader _formulas = new(root.Only(TopKeys), source);

    public static string[] TopKeys =>
        ["title", "equation", "exact", "define", "data", "domain", "boundary", "pin", "grid", "time",
            "solver", "output"];

    public ProblemFile Read()
    {
        Setting output =
            root.Section("output").Only("probes", "integrals", "boundary_integrals", "fields", "zoom", "samples");
        Setting? time = root["time"]?.Only(
            "start", "end", "initial", "method", "steps", "max_steps", "schedule", "seed", "frames",
            "checkpoint_seconds");
        Problem problem = ReadProblem(time);
        var file = new ProblemFile(root, problem, ReadOptions(time))
        {
            Warnings =
                [.. _formulas.Data.SelectMany(
                    data => data.Value.Warnings.Concat(Misfits(data.Key, data.Value, problem)))],
            Title = root["title"] is { Value: long or double } number
                ? Invariant($"{number.Value}")
                : root["title"]?.Text,
            Exact = _formulas.Optional(root["exact"]),
            Probes = [.. output["probes"]?.Items.Select(_formulas.Pair) ?? []],
            Integrals = ReadIntegrals(output),
            Fields = Named(output.Section("fields")),
            Frames = Bounded(time?["frames"], MostFrames) ?? 1,
            CheckpointSeconds = _formulas.OptionalNumber(time?["checkpoint_seconds"]) ?? 30,
            Zoom = output["zoom"] is { } zoom ? ReadWindow(zoom) : null,
            Samples = output["samples"] is { } samples && FormulaReader.Two(samples) is var (x, y)
                ? (Bounded(x, MostSamples)!.Value, Bounded(y, MostSamples)!.Value)
                : null,
        };
        foreach (string name in file.Fields.Keys.Where(name => name is "x" or "y" or "u" or "level" or ""))
            throw output.Section("fields")[name]!.Error(
                $"A field cannot be called '{name}', which the output files already use.");
        Box box = file.Problem.Box;
        if (file.Zoom is { } window
            && (window.Left >= box.Right || window.Right <= box.Left || window.Bottom >= box.Top
                || window.Top <= box.Bottom))
            throw output["zoom"]!.Error("The window lies outside the box.");
        return file;
    }

    // Data that is called may be called on anything, whatever its header says.
    private IEnumerable<string> Misfits(string name, DataSet data, Problem problem)
    {
        Box box = problem.Box;
        bool missesBox = data.Misses('x', box.Left, box.Right) || data.Misses('y', box.Bottom, box.Top);
        bool missesSpan = problem.Time is { } time && data.Misses('t', time.Start, time.End);
        if (!(missesBox || missesSpan || data.TimeIsDoubtful) || source.Calls(name))
            yield break;
        if (missesBox)
            yield return $"The points of the data '{name}' all lie outside the box. Are they in the same units?";
        if (missesSpan)
            yield return $"The times of the data '{name}' all lie outside the run. Are they in the same units?";
        if (data.TimeIsDoubtful)
            yield return $"The column T of the data '{name}' is read as time. For a temperature, write {name}(u).";
    }

    private IReadOnlyList<Point> PointsOf(Setting name)
    {
        DataSet data = _formulas.Data.GetValueOrDefault(name.Text) ?? throw name.Error(
            $"No data is called '{name.Text}'.{Spelling.Suggest(name.Text, _formulas.Data.Keys)}");
        IEnumerable<Point> points = data.Points
            ?? throw name.Error($"The data '{name.Text}' has no points in the plane: it lacks x or y.");
        return points as IReadOnlyList<Point> ?? [.. points];
    }

    private Problem ReadProblem(Setting? time)
    {
        Expr equation = _formulas.Equation(root.Required("equation"));
        Setting domain = root.Required("domain").Only("x", "y", "cells", "inside", "periodic", "axisymmetric");
        Point x = _formulas.Pair(domain.Required("x"));
        Point y = _formulas.Pair(domain.Required("y"));
        string[] periodic = [.. domain["periodic"]?.Items.Select(axis =>
            axis.Text is "x" or "y" ? axis.Text : throw axis.Error("A periodic axis is \"x\" or \"y\".")) ?? []];
        Dictionary<string, Condition> conditions = root.Section("boundary").Table.ToDictionary(
            entry => entry.Key, entry => entry.Value.Value is not string text
                ? throw entry.Value.Error("A condition is an equation in quotes, as in \"u = 0\".")
                : text.Trim() == "free" ? Condition.Free : new Condition(_formulas.Equation(entry.Value)));
        Condition? Take(string name) => conditions.Remove(name, out Condition? condition) ? condition : null;
        return new Problem(new Box(x.X, x.Y, y.X, y.Y), equation)
        {
            Boundary = new Boundary
            {
                All = Take("all"),
                Left = Take("left"),
                Right = Take("right"),
                Bottom = Take("bottom"),
                Top = Take("top"),
                Curves = conditions,
            },
            Inside = Named(domain.Section("inside")),
            PeriodicX = periodic.Contains("x"),
            PeriodicY = periodic.Contains("y"),
            Axisymmetric = domain["axisymmetric"]?.Flag ?? false,
            Pins = [.. root["pin"]?.Items.Select(pin =>
                new Pin(_formulas.Pair(pin.Only("at", "u").Required("at")), _formulas.Read(pin.Required("u")))) ?? []],
            Time = time is null
                ? null
                : new Evolution(_formulas.Number(time.Required("end")), _formulas.Optional(time["initial"]))
                {
                    Start = _formulas.OptionalNumber(time["start"]) ?? 0,
                },
        };
    }

    private SolverOptions ReadOptions(Setting? time)
    {
        Setting grid = root.Section("grid")
            .Only("min_level", "max_level", "tolerance", "refine", "padding", "max_nodes", "from_data");
        Setting solver = root.Section("solver")
            .Only("linear", "method", "tolerance", "thresholds", "max_iterations", "vector_bits");
        var defaults = new SolverOptions();
        return new SolverOptions
        {
            Cells = root.Required("domain")["cells"] is { } cells && FormulaReader.Two(cells) is var (x, y)
                ? (_formulas.Integer(x)!.Value, _formulas.Integer(y)!.Value)
                : null,
            MinLevel = _formulas.Integer(grid["min_level"]),
            MaxLevel = _formulas.Integer(grid["max_level"]),
            Tolerance = _formulas.OptionalNumber(grid["tolerance"]),
            Refine = [.. grid["refine"]?.Items.Select(ReadRule) ?? []],
            Padding = _formulas.Integer(grid["padding"]) ?? 0,
            MaxNodes = _formulas.Long(grid["max_nodes"]) is long most ? (int)Math.Clamp(most, 0, int.MaxValue) : null,
            FixedPoints = grid["from_data"] is { } data ? PointsOf(data) : [],
            Linear = solver["linear"]?.Choice<LinearMethod>() ?? default,
            Method = solver["method"]?.Choice<SteadyMethod>() ?? default,
            IterationTolerance = _formulas.OptionalNumber(solver["tolerance"]),
            Thresholds = _formulas.Numbers(solver["thresholds"]),
            MaxIterations = _formulas.Integer(solver["max_iterations"]),
            VectorBits = _formulas.Integer(solver["vector_bits"]),
            TimeMethod = time?["method"]?.Choice<TimeMethod>() ?? default,
            Schedule = time?["schedule"]?.Choice<Schedule>() ?? default,
            Seed = _formulas.Long(time?["seed"]) ?? 0,
            Steps = _formulas.Integer(time?["steps"]),
            MaxSteps = _formulas.Long(time?["max_steps"]) ?? defaults.MaxSteps,
            Threads = source.Threads,
        };
    }

    private Refinement ReadRule(Setting rule)
    {
        rule.Only("where", "near", "by", "thresholds", "level");
        Expr? level = rule["level"] is { } given ? _formulas.Read(given) + levelShift : null;
        return (rule["where"], rule["near"], rule["by"], rule["thresholds"]) switch
        {
            ({ } where, null, null, null) => Refinement.Where(_formulas.Read(where), level),
            (null, { Value: "free-boundary" }, null, null) => Refinement.NearFreeBoundary(level),
            (null, { Value: string boundary }, null, null) => Refinement.Near(boundary, level),
            (null, { } point, null, null) => Refinement.Near(_formulas.Pair(point), level),
            (null, null, { Value: "residual" }, _) =>
                Refinement.ByResidual(_formulas.Numbers(rule.Required("thresholds")), level),
            (null, null, { } by, _) =>
                Refinement.By(_formulas.Read(by), _formulas.Numbers(rule.Required("thresholds")), level),
            (null, null, null, null) when level is not null => Refinement.ToLevel(level),
            _ => throw rule.Error("A rule has one of where, near and by (with thresholds), or else a level alone."),
        };
    }

    private OrderedDictionary<string, Integral> ReadIntegrals(Setting output)
    {
        OrderedDictionary<string, Integral> integrals = [];
        foreach ((string name, Setting formula) in output.Section("integrals").Table)
            integrals[name] = new Integral($"output.integrals.{name}", _formulas.Read(formula), Over: null);
        foreach ((string name, Setting entry) in output.Section("boundary_integrals").Table)
        {
            if (entry.Value is not OrderedDictionary<string, Setting>)
                throw entry.Error("A boundary integral is a table, as in { over = \"top\", of = \"dn(u)\" }.");
            Expr formula = _formulas.Read(entry.Only("over", "of").Required("of"));
            var integral = new Integral($"output.boundary_integrals.{name}", formula, entry.Required("over").Text);
            if (!integrals.TryAdd(name, integral))
                throw entry.Error($"An integral over the domain is already called '{name}'.");
        }

        return integrals;
    }

    private Box ReadWindow(Setting zoom) =>
        _formulas.Numbers(zoom) is [double left, double right, double bottom, double top] && left < right
            && bottom < top
        ? new Box(left, right, bottom, top)
        : throw zoom.Error("A window is four numbers: x from, x to, y from, y to.");

    private int? Bounded(Setting? setting, int most) =>
        _formulas.Integer(setting) is not int value ? null
            : value >= 1 && value <= most ? value
            : throw setting!.Error($"This must be from 1 to the limit of {most}.");

    private OrderedDictionary<string, Expr> Named(Setting table) =>
        new(table.Table.Select(entry => KeyValuePair.Create(entry.Key, _formulas.Read(entry.Value))));
}
