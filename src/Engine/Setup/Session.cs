using System.Diagnostics;

namespace AdaptiveFd;

/// <summary>Where the time of a solve goes.</summary>
internal enum Phase
{
    /// <summary>Trees, meshes and the transfer between them.</summary>
    Grid,

    /// <summary>Data, kernels and Newton's rows.</summary>
    Assemble,

    /// <summary>Linear solves.</summary>
    Linear,

    /// <summary>Explicit updates.</summary>
    Step,

    /// <summary>Rules, indicators and error estimates.</summary>
    Adapt,
}

/// <summary>
/// What the parts of one solver share: the understood problem, its kernels, its threads, and the tally of its work.
/// </summary>
internal sealed class Session
{
    private const int MostWarnings = 20;

    private readonly long[] _ticks = new long[Enum.GetValues<Phase>().Length];
    private readonly List<string> _warnings = [];
    private TimeAccuracy? _accuracy;
    private readonly Shocks? _shocks;
    private Timeline? _timeline;
    private Phase? _phase;
    private long _since;

    public Session(Model model, SolverOptions options, Workspace? work = null)
    {
        (Model, Options) = (model, options.Validated());
        Work = work ?? new Workspace(options.Threads ?? Environment.ProcessorCount, options.VectorBits ?? VectorWidth.Widest, model.Dimension);
        IsExplicit = model.Evolves ? options.TimeMethod == TimeMethod.Explicit : options.Method == SteadyMethod.Explicit;
        bool lean = IsExplicit || model.IsFirstOrder
            || (options.Cells is null && new EquationTraits(model, model.Unproved.Count == 0).IsIsotropic);
        Plan = new GridPlan(model, options, lean ? 220 : 700);
        Scheme = new Scheme(model, Plan.Lattice, Plan.MinLevel == Plan.MaxLevel, IsExplicit, Work.Bits);
        Trees = new TreeBuilder(Plan, Scheme.Data, Work, Warn);
        Moving = model.Evolves ? MovingData.Of(model, Scheme.Data) : null;
        Poles = Poles.Of(model);
        Walls = Scheme.Data.Speed is { } speed ? new Walls(speed) : null;
        _shocks = Shocks.Of(model);
        foreach (string reason in Scheme.Unproved)
            Warn($"The equation is not proved monotone: {reason}.");
        if (Scheme.IgnoresConstants && Array.Exists(model.Rules, rule => rule is not null)
            && Array.TrueForAll(model.Rules, rule => rule?.IsFree != false))
            Warn("Every boundary is free, which does not determine the solution of a second-order equation.");
    }

    public Model Model { get; }

    public SolverOptions Options { get; }

    public Workspace Work { get; }

    public GridPlan Plan { get; }

    public Scheme Scheme { get; }

    public TreeBuilder Trees { get; }

    public bool IsExplicit { get; }

    public Timeline Timeline => _timeline ??= new Timeline(Model, Scheme.Data, atStart: IsExplicit, IsExplicit ? null : Options.Steps);

    public MovingData? Moving { get; }

    public Poles? Poles { get; }

    public Walls? Walls { get; }

    public TimeAccuracy Accuracy => _accuracy ??= new TimeAccuracy(Model, Plan, Options.Steps);

    /// <summary>The figures so far. Timings and warnings are added by <see cref="Report"/>.</summary>
    public Statistics Tally { get; set; } = new();

    public IReadOnlyList<string> Warnings => _warnings;

    /// <summary>Counts time toward a phase until the result is disposed. Phases may nest.</summary>
    public Timing Time(Phase phase) => new(this, Switch(phase));

    /// <summary>
    /// Notes a warning. It takes the place of one that differs only in its figures, and the host is not told again.
    /// </summary>
    public void Warn(string warning)
    {
        static string Stem(string text) => text.Split([" near (", "tolerance of "], 2, StringSplitOptions.None)[0];
        int known = _warnings.FindIndex(earlier => Stem(earlier) == Stem(warning));
        if (known >= 0)
        {
            _warnings[known] = warning;
        }
        else if (_warnings.Count < MostWarnings)
        {
            _warnings.Add(warning);
            Options.Progress?.Invoke(new Progress(Model.TimeRange.Low, Tally.FinestLevel, Tally.Nodes, warning));
        }
    }

    public void Reached(Mesh mesh, double time)
    {
        Tally = Tally with { Nodes = mesh.Nodes, FinestLevel = mesh.Grid.Finest };
        Options.Progress?.Invoke(new Progress(time, mesh.Grid.Finest, mesh.Nodes, null));
    }

    public Mesh BuildMesh(Tree tree)
    {
        using Timing timing = Time(Phase.Grid);
        Plan.Budget.Require(tree.Leaves, userToo: Model.Shape.Curves.Length == 0);
        Mesh mesh = MeshBuilder.Build(Model, tree, Scheme.Layout, Work);
        Plan.Budget.Require(mesh.Nodes);
        return mesh;
    }

    public static void RequireDomain(Mesh mesh)
    {
        if (mesh.Nodes == 0)
            throw new ProblemException(
                $"No node of the grid lies in the domain, at level {mesh.Grid.Finest}. Ask for more levels.", "grid");
    }

    public void WarnOfThinWalls(Mesh mesh)
    {
        if (mesh.Shape.Curves.Length > 0 && Array.Find(mesh.Irregular.All, node => node.Cut is { IsUnresolved: true }).Cut is { } cut)
            Warn($"A wall, a hole or a channel near {cut.Centroid} is thinner than the cells, "
                + "so its flux condition is not resolved. Refine there.");
    }

    public void WarnOfShocks(Stage stage, double time)
    {
        if (_shocks?.Warning(Model, stage.Mesh, stage.Values, time, Work) is { } warning)
            Warn(warning);
    }

    /// <summary>Runs a part of a solve under a token, and gives its failure the statistics so far.</summary>
    public void Run(Action part, CancellationToken cancellation)
    {
        Work.Team.Cancellation = cancellation;
        try
        {
            cancellation.ThrowIfCancellationRequested();
            if (Tally.Nodes == 0)
                Work.Pool.StartWarm();
            using Timing timing = Time(Phase.Grid);
            part();
        }
        catch (NumericalFailure fault)
        {
            throw new SolveException(fault.Message, fault.Failure, Report());
        }
        catch (OutOfMemoryException)
        {
            Work.Pool.Clear();
            throw new ProblemException(
                $"The memory ran out, at a grid of over {Tally.Nodes} nodes. Ask for fewer levels, or set max_nodes.", "grid");
        }
        finally
        {
            Work.Team.Cancellation = default;
        }
    }

    public Statistics Report()
    {
        var seconds = new Dictionary<string, double> { ["solve"] = (double)_ticks.Sum() / Stopwatch.Frequency };
        foreach (Phase phase in Enum.GetValues<Phase>().Where(phase => _ticks[(int)phase] > 0))
            seconds[phase.ToString().ToLowerInvariant()] = (double)_ticks[(int)phase] / Stopwatch.Frequency;
        return Tally with
        {
            Monotone = Scheme.Unproved.Count == 0,
            Warnings = [.. _warnings],
            Threads = Work.Team.Threads,
            VectorBits = Work.Bits,
            Seconds = seconds,
        };
    }

    private Phase? Switch(Phase? next)
    {
        long now = Stopwatch.GetTimestamp();
        Phase? before = _phase;
        if (before is { } phase)
            _ticks[(int)phase] += now - _since;
        (_phase, _since) = (next, now);
        return before;
    }

    /// <summary>Returns to the phase before.</summary>
    public readonly struct Timing(Session session, Phase? before) : IDisposable
    {
        public void Dispose() => session.Switch(before);
    }
}
