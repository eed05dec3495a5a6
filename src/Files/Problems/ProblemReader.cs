namespace AdaptiveFd.Files;

/// <summary>
/// Turns the settings of a file into a problem, its options and its outputs. docs/problem-file.md lists the keys.
/// </summary>
internal sealed class ProblemReader(Setting root, ProblemSource source, int levelShift)
{
    private const int MostFrames = 100_000, MostSamples = 16_384, MostSamplesInAll = MostSamples * MostSamples;

    private readonly FormulaReader _formulas = new(root.Only(TopKeys), source, DimensionOf(root["domain"]));

    public static string[] TopKeys =>
        ["title", "unknowns", "equation", "exact", "define", "data", "domain", "boundary", "pin", "grid", "time",
            "solver", "output"];

    private int Dimension => _formulas.Dimension;

    private IEnumerable<ComponentReader> Readers =>
        _formulas.Unknowns.Select((_, k) => new ComponentReader(root, _formulas, k));

    public ProblemFile Read()
    {
        Setting output =
            root.Section("output").Only("probes", "integrals", "boundary_integrals", "fields", "zoom", "samples");
        Setting? time = root["time"]?.Only(
            "start", "end", "initial", "method", "steps", "max_steps", "schedule", "seed", "frames",
            "checkpoint_seconds");
        Problem problem = ReadProblem(time);
        var file = new ProblemFile(root, source, _formulas, problem, ReadOptions(time))
        {
            Warnings =
                [.. _formulas.Data.SelectMany(
                    data => data.Value.Warnings.Concat(Misfits(data.Key, data.Value, problem)))],
            Title = root["title"] is { Value: long or double } number
                ? Invariant($"{number.Value}")
                : root["title"]?.Text,
            Unknowns = _formulas.Unknowns,
            Exact = [.. Readers.Select(reader => reader.Optional(root["exact"])).OfType<Expr>()],
            Probes = [.. output["probes"]?.Items.Select(_formulas.Point) ?? []],
            Integrals = ReadIntegrals(output),
            Fields = Named(output.Section("fields")),
            Frames = Bounded(time?["frames"], MostFrames) ?? 1,
            CheckpointSeconds = _formulas.OptionalNumber(time?["checkpoint_seconds"]) ?? 30,
            Zoom = output["zoom"] is { } zoom ? ReadWindow(zoom) : null,
            Samples = output["samples"] is { } samples ? ReadSamples(samples) : null,
        };
        foreach (string name
            in file.Fields.Keys.Where(name => name is "level" or "" || file.Unknowns.Contains(name)
                || AxisNames.Of(Dimension).Contains(name)))
            throw output.Section("fields")[name]!.Error(
                $"A field cannot be called '{name}', which the output files already use.");
        Box box = file.Problem.Box;
        if (file.Zoom is { } window
            && Enumerable.Range(0, Dimension)
                .Any(axis => window.Low[axis] >= box.High[axis] || window.High[axis] <= box.Low[axis]))
            throw output["zoom"]!.Error("The window lies outside the box.");
        return file;
    }

    private static int DimensionOf(Setting? domain) => domain?["z"] is not null ? 3 : domain?["y"] is not null ? 2 : 1;

    // Data that is called may be called on anything, whatever its header says.
    private IEnumerable<string> Misfits(string name, DataSet data, Problem problem)
    {
        Box box = problem.Box;
        bool missesBox =
            Enumerable.Range(0, Dimension).Any(axis => data.Misses("xyz"[axis], box.Low[axis], box.High[axis]));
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
            ?? throw name.Error($"The data '{name.Text}' has no points of the domain: it lacks a coordinate.");
        return points as IReadOnlyList<Point> ?? [.. points];
    }

    private Problem ReadProblem(Setting? time)
    {
        Component[] components = [.. Readers.Select(reader => reader.Read())];
        bool isPlain = root["unknowns"] is null;
        Setting domain =
            root.Required("domain").Only("x", "y", "z", "cells", "inside", "periodic", "axisymmetric", "spherical");
        Box box = _formulas.Box(domain, Dimension);
        string[] periodic = [.. domain["periodic"]?.Items.Select(axis =>
            axis.Text is "x" or "y" or "z" ? axis.Text : throw axis.Error("A periodic axis is \"x\", \"y\" or \"z\"."))
                ?? []];
        Problem problem = isPlain
            ? new(box, components[0].Equation) { Boundary = components[0].Boundary, Pins = components[0].Pins }
            : new(box, components);
        return problem with
        {
            Inside = Named(domain.Section("inside")),
            PeriodicX = periodic.Contains("x"),
            PeriodicY = periodic.Contains("y"),
            PeriodicZ = periodic.Contains("z"),
            Spherical = domain["spherical"]?.Flag ?? false,
            Axisymmetric = domain["axisymmetric"]?.Flag ?? false,
            Time = time is null
                ? null
                : new Evolution(_formulas.Number(time.Required("end")), isPlain ? components[0].Initial : null)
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
            .Only("linear", "method", "tolerance", "thresholds", "max_iterations", "order", "vector_bits");
        var defaults = new SolverOptions();
        bool perUnknown = grid["tolerance"]?.Value is List<Setting>;
        return new SolverOptions
        {
            RootCells = root.Required("domain")["cells"] is { } cells
                ? [.. _formulas.ByAxis(cells).Select(count => _formulas.Integer(count)!.Value)]
                : null,
            MinLevel = _formulas.Integer(grid["min_level"]),
            MaxLevel = _formulas.Integer(grid["max_level"]),
            Tolerance = _formulas.OptionalNumber(perUnknown ? null : grid["tolerance"]),
            Tolerances = _formulas.Numbers(perUnknown ? grid["tolerance"] : null),
            Refine = [.. grid["refine"]?.Items.Select(ReadRule) ?? []],
            Padding = _formulas.Integer(grid["padding"]) ?? 0,
            MaxNodes = _formulas.Long(grid["max_nodes"]) is long most ? (int)Math.Clamp(most, 0, int.MaxValue) : null,
            FixedPoints = grid["from_data"] is { } data ? PointsOf(data) : [],
            Linear = solver["linear"]?.Choice<LinearMethod>() ?? default,
            Method = solver["method"]?.Choice<SteadyMethod>() ?? default,
            IterationTolerance = _formulas.OptionalNumber(solver["tolerance"]),
            Thresholds = _formulas.Numbers(solver["thresholds"]),
            MaxIterations = _formulas.Integer(solver["max_iterations"]),
            Order = _formulas.Integer(solver["order"]) ?? defaults.Order,
            VectorBits = _formulas.Integer(solver["vector_bits"]),
            TimeMethod = time?["method"]?.Choice<TimeMethod>() ?? defaults.TimeMethod,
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
            (null, { } point, null, null) => Refinement.Near(_formulas.Point(point), level),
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

    private Box ReadWindow(Setting zoom)
    {
        double[][] ranges = [.. _formulas.Numbers(zoom).Chunk(2)];
        string wanted = string.Join(", ", AxisNames.Of(Dimension).Select(axis => $"{axis} from, {axis} to"));
        return ranges.Length == Dimension
            && Array.TrueForAll(ranges, range => range is [double low, double high] && low < high)
            ? new Box(Point.Of([.. ranges.Select(range => range[0])]), Point.Of([.. ranges.Select(range => range[1])]))
            : throw zoom.Error($"A window is {2 * Dimension} numbers: {wanted}.");
    }

    private int[] ReadSamples(Setting samples)
    {
        int[] counts = [.. _formulas.ByAxis(samples).Select(count => Bounded(count, MostSamples)!.Value)];
        return counts.Aggregate(1.0, (all, count) => all * count) <= MostSamplesInAll
            ? counts
            : throw samples.Error($"That is more samples than the limit of {MostSamplesInAll}.");
    }

    private int? Bounded(Setting? setting, int most) =>
        _formulas.Integer(setting) is not int value ? null
            : value >= 1 && value <= most ? value
            : throw setting!.Error($"This must be from 1 to the limit of {most}.");

    private OrderedDictionary<string, Expr> Named(Setting table) =>
        new(table.Table.Select(entry => KeyValuePair.Create(entry.Key, _formulas.Read(entry.Value))));
}
