using System.Numerics.Tensors;
using CommunityToolkit.HighPerformance;

namespace AdaptiveFd;

/// <summary>A leaf of the grid.</summary>
/// <param name="Box">Its extent.</param>
/// <param name="Level">Its level.</param>
/// <param name="SouthWest">The number of the node at that corner, or −1 if the corner is outside the domain.</param>
/// <param name="SouthEast">Likewise.</param>
/// <param name="NorthEast">Likewise.</param>
/// <param name="NorthWest">Likewise.</param>
public readonly record struct Cell(Box Box, int Level, int SouthWest, int SouthEast, int NorthEast, int NorthWest);

/// <summary>
/// The solution at one time. It does not change when its solver goes on, and several threads may read it at once.
/// Disposing of it is optional, and lets the solver use its memory again.
/// </summary>
public sealed class Solution : IDisposable
{
    private readonly Model _model;
    private readonly AveragedModel _data;
    private readonly Uniforms _now;
    private readonly Lazy<LinkMean?> _conductivity;
    private readonly Mesh _mesh;
    private readonly BufferPool _pool;
    private readonly Lazy<double[]> _x, _y, _inside, _continued;
    private readonly Lazy<IReadOnlyList<IReadOnlyList<Point>>> _curves;
    private readonly double[]? _rate;
    private double[]? _values;

    internal Solution(Stage stage, Uniforms uniforms, double[]? rate = null)
    {
        _model = stage.Model;
        _mesh = stage.Mesh;
        _pool = stage.Work.Pool;
        _rate = rate;
        Time = uniforms.Time;
        _values = stage.Work.Clone(stage.Values, _mesh.Size);
        _x = new(() => Coordinates(0));
        _y = new(() => Coordinates(1));
        _inside = new(() => _mesh.Outsiders.Count == 0 ? All : Inside(All));
        _continued = new(Continue);
        _data = stage.Scheme.Data;
        _now = uniforms;
        _conductivity = new(() => _data.Conductivity is { } k ? new LinkMean(k, _model, Time, isSpeed: false) : null);
        FreeBoundaryCurves? curves = null;
        if (stage.Scheme.Traits.HasFreeBoundary)
        {
            double[] activeSets = stage.Operator.ActiveSets(stage.Values, uniforms);
            curves = new FreeBoundaryCurves(_mesh.Grid, activeSets, stage.Work.Team);
            _pool.Return(activeSets);
        }

        _curves = new(() => curves?.Join() ?? []);
        Statistics = stage.Setup.Report();
    }

    /// <summary>The time, which is 0 for a steady problem.</summary>
    public double Time { get; }

    /// <summary>What the solver did to get here, and its warnings.</summary>
    public Statistics Statistics { get; internal set; }

    /// <summary>The box of the problem.</summary>
    public Box Box => _mesh.Lattice.Box;

    /// <summary>The x of each node in the domain.</summary>
    public ReadOnlySpan<double> X => _x.Value;

    /// <summary>The y of each node in the domain.</summary>
    public ReadOnlySpan<double> Y => _y.Value;

    /// <summary>The value of <c>u</c> at each node in the domain.</summary>
    public ReadOnlySpan<double> Values => (_mesh.Outsiders.Count == 0 ? All : _inside.Value).AsSpan(0, _mesh.Nodes);

    /// <summary>
    /// The free boundary as curves, of which a closed one ends with its first point. Empty if there is none.
    /// </summary>
    public IReadOnlyList<IReadOnlyList<Point>> FreeBoundary => _curves.Value;

    private double[] All => _values ?? throw new ObjectDisposedException(nameof(Solution));

    private double[] Continued => _mesh.Outsiders.Count == 0 ? All : _continued.Value;

    /// <summary>Whether a point is in the domain or on its boundary.</summary>
    public bool Contains(double x, double y) => _model.Shape.Contains(new Point(x, y));

    /// <summary>The value at any point of the domain.</summary>
    /// <exception cref="ProblemException">The point is outside the domain.</exception>
    public double ValueAt(double x, double y) => InterpolantFor(x, y).ValueAt(new Point(x, y));

    /// <summary>The gradient at any point of the domain.</summary>
    /// <exception cref="ProblemException">The point is outside the domain.</exception>
    public (double X, double Y) GradientAt(double x, double y)
    {
        Point gradient = InterpolantFor(x, y).GradientAt(new Point(x, y));
        return (gradient.X, gradient.Y);
    }

    /// <summary>
    /// Fills a buffer, such as a <c>double[rows, columns]</c>, with the values on a regular lattice that spans a
    /// window, sides included. Row 0 is at the bottom. Points outside the domain get NaN.
    /// </summary>
    /// <param name="buffer">Receives the values.</param>
    /// <param name="window">By default, the whole box.</param>
    public void Sample(Span2D<double> buffer, Box? window = null)
    {
        Box box = window ?? Box;
        Snapshot snapshot = Snapshot();
        double[] Second(Expr term) => snapshot.Evaluate(term);
        var interpolant = new Interpolant(_mesh, Continued, _conductivity.Value?.Copy())
        {
            Seconds = buffer.Length > _mesh.Size / 100
                ? [Second(Formula.Dxx(Formula.U)), Second(Formula.Dyy(Formula.U))]
                : null,
        };
        for (int j = 0; j < buffer.Height; j++)
        {
            double y = double.Lerp(box.Bottom, box.Top, buffer.Height == 1 ? 0.5 : j / (buffer.Height - 1.0));
            for (int i = 0; i < buffer.Width; i++)
            {
                double x = double.Lerp(box.Left, box.Right, buffer.Width == 1 ? 0.5 : i / (buffer.Width - 1.0));
                buffer[j, i] = Contains(x, y) ? interpolant.ValueAt(new Point(x, y)) : double.NaN;
            }
        }
    }

    /// <summary>A formula of position, time, <c>u</c> and its derivatives, at each node in the domain.</summary>
    public double[] Evaluate(Expr formula) => Inside(Snapshot().Evaluate(_model.Bind(formula)));

    /// <summary>
    /// The integral of such a formula over the domain, to second order. In an axisymmetric problem, over the volume.
    /// </summary>
    /// <exception cref="SolveException">The formula is not finite at a node.</exception>
    public double Integrate(Expr formula)
    {
        formula = _model.Bind(formula);
        Snapshot snapshot = Snapshot();
        using NodalFormula nodal = snapshot.AtNodes(formula);
        return Finite(
            formula,
            DomainIntegral.Of(snapshot, nodal, Finite("The integrand", formula, nodal.Values()), NewInterpolant));
    }

    /// <summary>
    /// The integral of such a formula over a side (<c>left</c>, <c>right</c>, <c>bottom</c>, <c>top</c>) or a named
    /// curve. It may use <c>dn(u)</c>, which comes from the scheme's own fluxes, so that they balance the sources. In
    /// an axisymmetric problem, the integral is over the surface.
    /// </summary>
    /// <exception cref="ProblemException">There is no such boundary, or the formula has no value on it.</exception>
    /// <exception cref="SolveException">The formula is not finite on the boundary.</exception>
    public double IntegrateOver(string boundary, Expr formula)
    {
        ArgumentNullException.ThrowIfNull(boundary);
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
        foreach (LeafRun run in _mesh.Grid.Leaves)
        {
            for (int k = 0; k < run.Cells.Length; k++)
            {
                var cell = new Cell(
                    _mesh.Lattice.Cell(run.Level, run.Cells[k]), run.Level,
                    number[run.Corners[0] + k], number[run.Corners[1] + k], number[run.Corners[3] + k],
                    number[run.Corners[2] + k]);
                if ((cell.SouthWest & cell.SouthEast & cell.NorthEast & cell.NorthWest) >= 0)
                    yield return cell;
            }
        }
    }

    /// <summary>
    /// Returns the memory of the values. Neither the solution nor a span taken from it may be used afterwards.
    /// </summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _values, null) is { } values)
            _pool.Return(values);
    }

    private Snapshot Snapshot() =>
        new(_model, _data, _mesh, Continued, _rate, _now,
            new Workspace(Statistics.Threads, Statistics.VectorBits, _mesh.Dimension));

    private Interpolant NewInterpolant() => new(_mesh, Continued, _conductivity.Value?.Copy());

    private Interpolant InterpolantFor(double x, double y) => Contains(x, y)
        ? NewInterpolant()
        : throw new ProblemException($"The point {new Point(x, y)} is outside the domain.");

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
