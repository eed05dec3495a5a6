using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Estimates the largest error of a solution from the solution on the grid that has all its cells twice as large.
/// </summary>
/// <remarks>
/// Where the scheme has its second order, the difference d of the two solutions is three times the finer one's error.
/// At a singularity it is about equal to it. There d is rough, and not small beside the second difference of u. So the
/// estimate is the largest of <c>α|d|</c>, plus <c>β|second difference of d|</c> where u is not resolved, and α is
/// a little more than the order gives. A third grid then tells whether that order holds.
/// </remarks>
internal sealed class ErrorEstimate : IDisposable
{
    // α where the error is smooth, beside a Dirichlet curve (third order) and in a first-order scheme.
    private const double Smooth = 0.4, AtCurve = 0.3, FirstOrder = 1.35;

    // α where a part of the error may be of first order or erratic, behind a larger one of the second.
    private const double EitherOrder = 0.5;

    // α in a corrected scheme, whose error stays of first order at corners, and where an interface crosses levels.
    private const double Corrected = 0.8;

    // β.
    private const double Rough = 0.8;

    // The roughness of d, over that of u, from which a node counts as wholly unresolved.
    private const double Unresolved = 0.05;
    // A second difference that keeps this share on the finer grid is a jump. Beside one, the error is up to e⁻² of it.
    private const double Unshrunk = 0.65, InLayer = 0.15;

    // The margin on the error that an observed order gives, and the least factor by which d is taken to fall per level.
    private const double OrderMargin = 1.3, SlowestFall = 1.08;

    // Where the largest second difference of d is this share of the largest d, a singularity leads.
    private const double Singular = 0.4;

    // A difference below this share of u is rounding, and shows no order.
    private const double Noise = 1e-8;

    private readonly Mesh _mesh;
    private readonly Workspace _work;
    private readonly Curvature _curvature;
    private readonly double[] _local;

    // Whether the error is that of a free boundary at which u is smooth.
    private readonly bool _isErratic;
    private readonly double _alpha, _difference, _roughest, _assumed, _size;
    private double? _smooth;
    private double _atNodes = double.PositiveInfinity;

    /// <param name="op">The operator on the coarse mesh.</param>
    /// <param name="coarseValues">Its solution.</param>
    /// <param name="fineValues">The fine solution on that mesh. The estimate takes the buffer over.</param>
    /// <param name="residual">The scaled residual of that. The estimate takes the buffer over.</param>
    /// <param name="front">The free boundary on the coarse mesh, if there is one.</param>
    public ErrorEstimate(Operator op, double[] coarseValues, double[] fineValues, double[] residual, Front? front)
    {
        Mesh coarse = op.Mesh;
        Workspace work = op.Work;
        bool firstOrder = op.Scheme.Model.IsFirstOrder;
        _mesh = coarse;
        _work = work;
        _local = fineValues;
        _isErratic = !firstOrder && front is { Count: > 0 } && !op.Scheme.Traits.MayLoseOrder;
        _curvature = new Curvature(coarse, fineValues, work);
        _size = work.Range(fineValues, coarse.Size).Magnitude;
        Sources = new ErrorSources(op, residual, _curvature, _size, front);
        _alpha = Sources.Order == 1 ? FirstOrder : op.Scheme.IsCorrected ? Corrected
            : front is { Count: > 0 } || op.Scheme.Traits.MayLoseOrder ? EitherOrder : Smooth;
        List<(int Node, double Error)> offsets = front is null || firstOrder
            ? []
            : FrontError.Bounds(coarse, front, fineValues);
        work.AddScaled(coarseValues, -1, _local, coarse.Size);
        using var rough = new Curvature(coarse, _local, work);
        var parts = new (double Plain, double Rough)[Workspace.ChunksOf(coarse.Grid.Count)];
        work.ForRanges(coarse.Grid.Count, (first, count) =>
            parts[first / Workspace.ChunkSize] = Weigh(rough, first, first + count));
        _difference = parts.Max(part => part.Plain);
        _roughest = parts.Max(part => part.Rough);
        _assumed = Largest(coarse.Grid.Finest);
        foreach ((int node, double error) in offsets)
            Raise(node, error);
        Error = Largest(coarse.Grid.Finest);
    }

    /// <summary>
    /// Counts a layer that is thinner than the cells. Both grids then have the same jump, and agree although both are
    /// wrong.
    /// </summary>
    /// <param name="fine">The largest second difference of the fine solution.</param>
    public void CountLayers(double fine)
    {
        double largest = _curvature.Largest;
        for (int node = 0; node < _mesh.Grid.Count && fine > Unshrunk * largest; node++)
            Raise(node, _curvature[node] > largest / 16 ? InLayer * _curvature[node] : 0);
        Error = Largest(_mesh.Grid.Finest);
    }

    /// <summary>Counts errors that are made at some points, and stay there.</summary>
    public void Count(IEnumerable<(Point At, double Error)> errors) => Count(errors, SourceKind.Front);

    /// <summary>Counts errors of interpolation. They come last, and ask nothing of the rest of the grid.</summary>
    public void CountBetween(IEnumerable<(Point At, double Error)> errors)
    {
        _atNodes = Error;
        Count(errors, SourceKind.Between);
    }

    public double Error { get; private set; }

    public ErrorSources Sources { get; }

    /// <summary>
    /// The factor by which the error exceeds the estimate, if that is above 1. Differences that fall by ρ per level
    /// leave an error of <c>d/(ρ − 1)</c>.
    /// </summary>
    /// <param name="earlier">The largest d of the pair of grids that is one level coarser.</param>
    /// <param name="earlierRough">Its largest second difference, which shows the order at a singularity.</param>
    public double Slowness(double earlier, double earlierRough)
    {
        if (_difference <= Noise * _size)
            return 1;
        double fall = Math.Min(earlier / _difference,
            _roughest > Singular * _difference ? earlierRough / _roughest : 4);
        return OrderMargin * _difference / (Math.Max(SlowestFall, fall) - 1) / _assumed;
    }

    /// <summary>
    /// Whether a third grid can show the order. The error at a free boundary is erratic, so beside one only a
    /// singularity does.
    /// </summary>
    public bool ShowsOrder => !_isErratic || _roughest > Singular * _difference;

    /// <summary>Multiplies the estimate, and its sources, by a factor.</summary>
    public void Scale(double factor)
    {
        if (factor == 1)
            return;
        TensorPrimitives.Multiply(_local.AsSpan(0, _mesh.Size), factor, _local);
        Sources.Scale(factor);
        Error *= factor;
    }

    /// <summary>The largest estimate over the nodes up to a level.</summary>
    public double Largest(int level) =>
        level < 0 ? 0 : _work.Range(_local, _mesh.Grid.Nodes(Math.Min(level, _mesh.Grid.Finest)).End).Magnitude;

    /// <summary>
    /// Finds the part of the error that is not made at the free boundary, by solving for the other sources alone.
    /// </summary>
    /// <param name="right">The right side of the coarse system, which holds the sources.</param>
    /// <param name="solve">Solves that system roughly, and returns the largest entry of the solution.</param>
    public void SeparateFront(double[] right, Func<double> solve)
    {
        for (int node = 0; node < _mesh.Grid.Count; node++)
            right[node] = Sources.Kinds[node] == SourceKind.Front ? 0 : right[node];
        _smooth = _alpha * solve();
    }

    /// <summary>Requests on the coarse tree that should divide the error by a factor.</summary>
    /// <param name="factor">The factor.</param>
    /// <param name="tolerance">The error that is aimed at in the end.</param>
    /// <param name="maxLevel">The finest level of the coarse tree.</param>
    public Requests Reduce(double factor, double tolerance, int maxLevel) => Sources.Reduce(
        Error, Math.Max(tolerance, Error / factor), Math.Min(factor, (_smooth ?? _atNodes) * factor / Error),
        Error <= Unresolved * _size, tolerance, maxLevel);

    public void Dispose()
    {
        _curvature.Dispose();
        Sources.Dispose();
        _work.Pool.Return(_local);
    }

    private void Count(IEnumerable<(Point At, double Error)> errors, SourceKind kind)
    {
        foreach ((Point at, double error) in errors)
        {
            int node = _mesh.Grid.LeafAt(at).Corners[0];
            if (error <= _local[node] && kind == SourceKind.Between)
                continue;
            Sources.Kinds[node] = error > _local[node] && Sources.Kinds[node] != SourceKind.Front
                ? kind
                : Sources.Kinds[node];
            Raise(node, error);
        }

        Error = Largest(_mesh.Grid.Finest);
    }

    private void Raise(int node, double error)
    {
        if (error > _local[node] && Sources.Kinds[node] is SourceKind.Step or SourceKind.BesideStep)
            Sources.Kinds[node] = SourceKind.Cut;
        _local[node] = Math.Max(_local[node], error);
        Sources.Raise(node, error);
    }

    // Returns the largest d, and its largest second difference where u is not resolved.
    [MethodImpl(AggressiveOptimization)]
    private (double Plain, double Rough) Weigh(Curvature rough, int first, int end)
    {
        double largest = 0;
        double roughest = 0;
        for (int node = first; node < end; node++)
        {
            double d = _mesh.Roles[node] == Role.Unknown ? Math.Abs(_local[node]) : 0;
            double ratio = Sources.Kinds[node] == SourceKind.Front
                ? 0
                : rough[node] / ((Unresolved * _curvature[node]) + double.Epsilon);
            double share = double.MinNative(1, ratio * ratio);
            double alpha = Sources.Kinds[node] == SourceKind.Curve ? double.Lerp(AtCurve, _alpha, share) : _alpha;
            _local[node] = Sources.Order == 1
                ? alpha * d
                : (alpha * d) + (Rough * share * double.MinNative(rough[node], d));
            largest = double.MaxNative(largest, d);
            roughest = share == 1 && Sources.Kinds[node] == SourceKind.Far
                ? double.MaxNative(roughest, rough[node])
                : roughest;
        }

        return (largest, roughest);
    }
}
