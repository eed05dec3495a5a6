using System.Numerics.Tensors;
using CommunityToolkit.HighPerformance;

namespace AdaptiveFd;

/// <summary>
/// The solution at one time. It does not change when its solver goes on, and several threads may read it at once.
/// Disposing of it is optional, and lets the solver use its memory again.
/// </summary>
public sealed class Solution : IDisposable
{
    // With a sample for so many nodes, it pays to take the second differences of all.
    private const int NodesPerSample = 100;

    private readonly Solution[] _system;
    private readonly Model _model;
    private readonly AveragedModel _data;
    private readonly Uniforms _now;
    private readonly Lazy<LinkMean?> _conductivity;
    private readonly Interfaces? _interfaces;
    private readonly PointFormula? _potential;
    private readonly Mesh _mesh;
    private readonly BufferPool _pool;
    private readonly Lazy<double[]> _x, _y, _z, _inside, _continued;
    private readonly Lazy<IReadOnlyList<IReadOnlyList<Point>>> _curves;
    private readonly double[]? _rate;
    private double[]? _values, _activeSets;

    private Statistics _statistics = new();

    private Solution(Stage stage, Uniforms uniforms, double[]? rate, Solution[] system)
    {
        _system = system;
        _model = stage.Model;
        _mesh = stage.Mesh;
        _pool = stage.Work.Pool;
        _rate = rate;
        Time = uniforms.Time;
        _values = stage.Work.Clone(stage.Values, _mesh.Size);
        _x = new(() => Coordinates(0));
        _y = new(() => Coordinates(1));
        _z = new(() => Coordinates(2));
        _inside = new(() => _mesh.Outsiders.Count == 0 ? All : Inside(All));
        _continued = new(Continue);
        _data = stage.Scheme.Data;
        _now = uniforms;
        _interfaces = stage.Scheme.Inputs.Interfaces;
        _potential = stage.Scheme.MayJump && _model.Evolves ? stage.Scheme.Potential : null;
        _conductivity = new(() => _data.Conductivity is { } k ? new LinkMean(k, _model, Time, isSpeed: false) : null);
        _activeSets = stage.Scheme.Traits.HasFreeBoundary ? stage.ActiveSets(uniforms) : null;
        _curves = new(() => _activeSets is null ? [] : new FreeBoundaryTracer(_mesh.Grid, _activeSets).Pieces());
    }

    /// <summary>The time, which is 0 for a steady problem.</summary>
    public double Time { get; }

    /// <summary>What the solver did to get here, and its warnings.</summary>
    public Statistics Statistics
    {
        get => _system[0]._statistics;
        internal set => _system[0]._statistics = value;
    }

    /// <summary>The name of the unknown that the values here belong to. A solver gives the first.</summary>
    public string Name => _model.Unknowns.Name;

    /// <summary>The solutions of all unknowns, in their order.</summary>
    public IReadOnlyList<Solution> Unknowns => Array.AsReadOnly(_system);

    /// <summary>The box of the problem.</summary>
    public Box Box => _mesh.Lattice.Box;

    /// <summary>The x of each node in the domain.</summary>
    public ReadOnlySpan<double> X => _x.Value;

    /// <summary>The y of each node in the domain.</summary>
    public ReadOnlySpan<double> Y => _y.Value;

    /// <summary>The z of each node in the domain.</summary>
    public ReadOnlySpan<double> Z => _z.Value;

    /// <summary>The value of <c>u</c> at each node in the domain.</summary>
    public ReadOnlySpan<double> Values => (_mesh.Outsiders.Count == 0 ? All : _inside.Value).AsSpan(0, _mesh.Nodes);

    /// <summary>
    /// The pieces of the free boundary, if there is one: single points on a line, curves in the plane, and in space
    /// the small polygons of a surface. A closed piece ends with its first point.
    /// </summary>
    public IReadOnlyList<IReadOnlyList<Point>> FreeBoundary => _values is null && !_curves.IsValueCreated
        ? throw new ObjectDisposedException(nameof(Solution))
        : _curves.Value;

    private double[] All => _values ?? throw new ObjectDisposedException(nameof(Solution));

    private double[] Continued => _mesh.Outsiders.Count == 0 ? All : _continued.Value;

    /// <summary>The solution of an unknown.</summary>
    /// <exception cref="ProblemException">No unknown has that name.</exception>
    public Solution this[string name] => Array.Find(_system, part => part.Name == name)
        ?? throw new ProblemException($"No unknown is called '{name}'.{Spelling.Suggest(name, _model.Unknowns.Names)}");

    /// <summary>Whether a point is in the domain or on its boundary.</summary>
    /// <exception cref="ProblemException">The point has another dimension than the box.</exception>
    public bool Contains(Point point) => _model.Shape.Contains(Box.Matching(point));

    /// <inheritdoc cref="Contains(Point)"/>
    public bool Contains(double x, double y) => Contains(new Point(x, y));

    /// <summary>The value at any point of the domain.</summary>
    /// <exception cref="ProblemException">The point is outside the domain, or has another dimension.</exception>
    public double ValueAt(Point point) => InterpolantFor(point).ValueAt(point);

    /// <inheritdoc cref="ValueAt(Point)"/>
    public double ValueAt(double x) => ValueAt(new Point(x));

    /// <inheritdoc cref="ValueAt(Point)"/>
    public double ValueAt(double x, double y) => ValueAt(new Point(x, y));

    /// <inheritdoc cref="ValueAt(Point)"/>
    public double ValueAt(double x, double y, double z) => ValueAt(new Point(x, y, z));

    /// <summary>The gradient at any point of the domain.</summary>
    /// <exception cref="ProblemException">The point is outside the domain, or has another dimension.</exception>
    public Point GradientAt(Point point) => InterpolantFor(point).GradientAt(point);

    /// <inheritdoc cref="GradientAt(Point)"/>
    public (double X, double Y) GradientAt(double x, double y) =>
        GradientAt(new Point(x, y)) is var (a, b) ? (a, b) : default;

    /// <summary>
    /// Fills a buffer, such as a <c>double[rows, columns]</c>, with the values on a regular lattice that spans a
    /// window, sides included. Row 0 is at the bottom. Points outside the domain get NaN.
    /// </summary>
    /// <param name="buffer">Receives the values.</param>
    /// <param name="window">By default, the whole box.</param>
    public void Sample(Span2D<double> buffer, Box? window = null)
    {
        double[] values = Sample([buffer.Width, buffer.Height], window);
        new Span2D<double>(values, buffer.Height, buffer.Width).CopyTo(buffer);
    }

    /// <summary>
    /// The values on a regular lattice that spans a window, sides included, with x running fastest. Along an axis with
    /// one point it lies in the middle, which gives a slice. Points outside the domain get NaN.
    /// </summary>
    /// <param name="counts">By axis, the points.</param>
    /// <param name="window">By default, the whole box.</param>
    /// <exception cref="ProblemException">The counts or the window have another dimension than the box.</exception>
    public double[] Sample(ReadOnlySpan<int> counts, Box? window = null)
    {
        Box box = window ?? Box;
        int[] along = [.. counts];
        if (along.Length != Box.Dimension || box.Dimension != Box.Dimension || along.Min() < 0)
            throw new ProblemException($"The box is in {Box.Dimension}D, so a lattice of samples must be too.");
        double[] values = new double[along.Aggregate(1, (all, count) => checked(all * count))];
        Snapshot snapshot = Snapshot();
        double[][]? seconds = values.Length > _mesh.Size / NodesPerSample
            ? [.. along.Select((_, axis) => snapshot.Evaluate(AdaptiveFd.Coordinates.Second(axis, Formula.U)))]
            : null;
        snapshot.Work.ForRanges(values.Length, (first, count) =>
        {
            Interpolant interpolant = NewInterpolant(seconds);
            for (int k = first; k < first + count; k++)
            {
                Point at = box.Low;
                for (int axis = 0, rest = k; axis < along.Length; rest /= along[axis++])
                {
                    double share = along[axis] == 1 ? 0.5 : rest % along[axis] / (along[axis] - 1.0);
                    at = at.With(axis, double.Lerp(box[axis].Low, box[axis].High, share));
                }

                values[k] = _model.Shape.Contains(at) ? interpolant.ValueAt(at) : double.NaN;
            }
        });
        return values;
    }

    /// <summary>A formula of position, time, <c>u</c> and its derivatives, at each node in the domain.</summary>
    public double[] Evaluate(Expr formula)
    {
        Solution reader = ReaderOf(formula);
        return Inside(reader.Snapshot().Evaluate(reader._model.Bind(formula)));
    }

    /// <summary>
    /// The integral of such a formula over the domain, to second order. In an axisymmetric problem, over the volume.
    /// </summary>
    /// <exception cref="SolveException">The formula is not finite at a node.</exception>
    public double Integrate(Expr formula)
    {
        if (ReaderOf(formula) is var reader && reader != this)
            return reader.Integrate(formula);
        formula = _model.Bind(formula);
        Snapshot snapshot = Snapshot();
        using NodalFormula nodal = snapshot.AtNodes(formula);
        return Finite(
            formula,
            DomainIntegral.Of(snapshot, nodal, Finite("The integrand", formula, nodal.Values()), NewInterpolant));
    }

    /// <summary>
    /// The integral of such a formula over a side (<c>left</c>, <c>top</c> and so on) or a named
    /// curve. It may use <c>dn(u)</c>, which comes from the scheme's own fluxes, so that they balance the sources. In
    /// an axisymmetric problem, the integral is over the surface.
    /// </summary>
    /// <exception cref="ProblemException">There is no such boundary, or the formula has no value on it.</exception>
    /// <exception cref="SolveException">The formula is not finite on the boundary.</exception>
    public double IntegrateOver(string boundary, Expr formula)
    {
        ArgumentNullException.ThrowIfNull(boundary);
        if (ReaderOf(formula) is var reader && reader != this)
            return reader.IntegrateOver(boundary, formula);
        formula = _model.Bind(formula);
        if (BoundaryIntegral.Objection(_model.Shape, boundary, formula, _rate is not null) is { } objection)
            throw new ProblemException(objection);
        int number = _model.Shape.Names.ToList().IndexOf(boundary);
        return Finite(formula, BoundaryIntegral.Of(Snapshot(), number, formula, NewInterpolant()));
    }

    /// <summary>The distance from a known solution: the largest at the nodes, and the mean over the domain.</summary>
    /// <exception cref="SolveException">The known solution is not finite at a node.</exception>
    public (double Max, double Mean) ErrorFrom(Expr exact)
    {
        Expr distance = Formula.Abs(Formula.U - _model.Bind(exact).Pointwise());
        double[] errors = Finite("The exact solution", distance, Snapshot().Evaluate(distance));
        foreach ((int node, _) in _mesh.Outsiders)
            errors[node] = 0;
        return (TensorPrimitives.Max(errors.AsSpan(0, _mesh.Grid.Count)),
            Quadrature.Sum(_mesh, errors) / _mesh.Volumes.Sum());
    }

    /// <summary>The leaves that have a corner in the domain.</summary>
    public IEnumerable<Cell> Cells()
    {
        int[] number = new int[_mesh.Grid.Count];
        for (int node = 0, next = 0; node < number.Length; node++)
            number[node] = _mesh.InDomain(node) ? next++ : -1;
        int[] corners = new int[_mesh.Lattice.Corners];
        foreach (LeafRun run in _mesh.Grid.Leaves)
        {
            for (int k = 0; k < run.Cells.Length; k++)
            {
                for (int corner = 0; corner < corners.Length; corner++)
                    corners[corner] = number[run.Corners[corner] + k];
                if (corners.AsSpan().ContainsAnyExcept(-1))
                    yield return new Cell(_mesh.Lattice.Cell(run.Level, run.Cells[k]), run.Level, corners);
            }
        }
    }

    /// <summary>
    /// Returns the memory of all unknowns. Neither the solution nor a span taken from it may be used afterwards.
    /// </summary>
    public void Dispose() => Array.ForEach(_system, part => part.Release());

    /// <summary>The array behind <see cref="Values"/>, or behind the coordinates along an axis.</summary>
    internal double[] ArrayOf(int? axis) =>
        axis is null ? _mesh.Outsiders.Count == 0 ? All : _inside.Value : (axis == 0 ? _x : axis == 1 ? _y : _z).Value;

    internal static Solution Of(Stages stages, Uniforms uniforms, Func<int, double[]?> rate)
    {
        var system = new Solution[stages.Count];
        for (int k = 0; k < system.Length; k++)
            system[k] = new Solution(stages[k], uniforms, rate(k), system);
        return system[0];
    }

    // Only its own solution knows the rate of an unknown, and its fluxes.
    private Solution ReaderOf(Expr formula)
    {
        ArgumentNullException.ThrowIfNull(formula);
        return _system.Length > 1
            && formula.Nodes().Where(node => node.Kind is Kind.Dt or Kind.Dn).SelectMany(term => term.Nodes())
            .FirstOrDefault(node => node.Kind is Kind.U or Kind.Unknown) is { } leaf
            ? _system[Math.Max(0, _model.Unknowns.NumberOf(leaf))]
            : this;
    }

    private void Release()
    {
        if (Interlocked.Exchange(ref _values, null) is { } values)
            _pool.Return(values);
        if (Interlocked.Exchange(ref _activeSets, null) is { } activeSets)
            _pool.Return(activeSets);
    }

    private Snapshot Snapshot() =>
        new(_model, _data, _mesh, Array.ConvertAll(_system, part => part.Continued), _rate, _now,
            new Workspace(Statistics.Threads, Statistics.VectorBits, _mesh.Dimension));

    private Interpolant NewInterpolant() => NewInterpolant(null);

    private Interpolant NewInterpolant(double[][]? seconds) =>
        new(_mesh, Continued, _conductivity.Value?.Copy())
        {
            Seconds = seconds,
            Interfaces = _interfaces,
            Potential = _potential is null ? null : (_potential, Time),
        };

    private Interpolant InterpolantFor(Point point) => Contains(point)
        ? NewInterpolant()
        : throw new ProblemException($"The point {point} is outside the domain.");

    private double Finite(Expr formula, double integral) =>
        double.IsFinite(integral) ? integral : throw new SolveException(
            $"The integrand, {formula.Describe()}, is not finite everywhere that it is integrated.",
            Failure.NonFinite, Statistics);

    private double[] Finite(string what, Expr formula, double[] values)
    {
        int node = _mesh.FirstNonFinite(values);
        if (node < 0 || node >= _mesh.Grid.Count || _mesh.Roles[node] == Role.Outside)
            return values;
        throw new SolveException(
            NonFinite.In(what, formula, _mesh.PointOf(node), Time, All[node]).Message, Failure.NonFinite, Statistics);
    }

    private double[] Continue()
    {
        double[] values = [.. All];
        _mesh.Extension.Apply(values);
        return values;
    }

    private double[] Coordinates(int axis)
    {
        double[] values = new double[_mesh.Grid.Count];
        _mesh.Grid.Coordinates(axis, 0, values);
        return _mesh.Outsiders.Count == 0 ? values : Inside(values);
    }

    private double[] Inside(double[] all)
    {
        double[] values = new double[_mesh.Nodes];
        int from = 0, to = 0;
        foreach (int gap in _mesh.Outsiders.Select(outsider => outsider.Node).Append(_mesh.Grid.Count))
        {
            Array.Copy(all, from, values, to, gap - from);
            to = to + gap - from;
            from = gap + 1;
        }

        return values;
    }
}
