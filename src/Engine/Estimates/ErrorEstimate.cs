using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// Estimates the largest error of a solution from the solution on the grid that has all its cells twice as large, and
/// finds where that error is made.
/// </summary>
/// <remarks>
/// Where the scheme has its second order, the difference d of the two solutions is three times the finer one's error.
/// At a singularity it is about equal to it. There d is rough, and not small beside the second difference of u. So the
/// estimate is the largest of <c>α|d|</c>, plus <c>β|second difference of d|</c> where u is not resolved, and α is
/// a little more than the order gives. A third grid then tells whether that order holds. The source of the error is the
/// coarse grid's scaled residual for the fine solution. A source shrinks to a sixteenth when its cell is split, and it
/// acts from afar in proportion to h^(d − 2). So the cheapest grid gives all cells sources of the same size, once they
/// are weighed by that.
/// </remarks>
internal sealed class ErrorEstimate : IDisposable
{
    // α where the error is smooth, beside a Dirichlet curve (third order) and in a first-order scheme.
    private const double Smooth = 0.4, AtCurve = 0.3, FirstOrder = 1.35;

    // α where a part of the error may be of first order or erratic, behind a larger one of the second.
    private const double EitherOrder = 0.5;

    // α in a corrected scheme, whose error stays of first order at corners, and where an interface crosses levels.
    private const double Corrected = 0.8;

    // β. Cells along a line are cheap, so the free boundary is left a small share of the error.
    private const double Rough = 0.8, FrontShare = 0.7;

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

    // A source below this share of u is rounding, which no refinement removes.
    private const double Rounding = 4e-15;

    // The fall of a source at a change of level over one cell: per unit of its ratio to the second difference, and at
    // most. Then the cells by which such a change is moved, and the least gain of interpolation per level.
    private const double FallPerRatio = 4, SteepestFall = 0.5;
    private const int StepMove = 3, BetweenGain = 8;

    // The share of the tolerance that the kink at a point source may be, and the cells of each level around it.
    private const double TipShare = 0.3;
    private const int TipCells = 8;

    private const int LongestLeap = 3, BinsPerOctave = 4, Octaves = 200;

    private readonly Mesh _mesh;
    private readonly Workspace _work;
    private readonly Curvature _curvature;
    private readonly double[] _local, _source;
    private readonly SourceKind[] _kinds;
    private readonly bool _firstOrder, _hasFront;
    private readonly Point[] _pins;
    private readonly int _order;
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
        _order = firstOrder && !op.Scheme.IsCorrected ? 1 : 2;
        _alpha = _order == 1 ? FirstOrder : op.Scheme.IsCorrected ? Corrected
            : front is { Count: > 0 } || op.Scheme.Traits.MayLoseOrder ? EitherOrder : Smooth;
        _mesh = coarse;
        _work = work;
        _local = fineValues;
        _source = residual;
        _firstOrder = firstOrder;
        _hasFront = !firstOrder && front is { Count: > 0 } && !op.Scheme.Traits.MayLoseOrder;
        _pins = firstOrder && _order > 1 ? [.. op.Scheme.Model.Pins.Select(pin => pin.At)] : [];
        _curvature = new Curvature(coarse, fineValues, work);
        _kinds = work.Filled(coarse.Size, SourceKind.Far);
        _size = work.Range(fineValues, coarse.Size).Magnitude;
        if (!firstOrder)
            ClassifySources(front);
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

    /// <summary>
    /// Counts the error of the quadrature among the sources, for a solution that is fixed by its mean.
    /// </summary>
    public void CountQuadrature()
    {
        double[] volumes = _mesh.Volumes;
        double volume = volumes.Sum();
        for (int node = 0; node < _mesh.Grid.Count; node++)
            _source[node] = Math.Abs(_source[node]) + (_curvature[node] * volumes[node] / (6 * volume));
    }

    /// <summary>How far the source at a node acts.</summary>
    private enum SourceKind : byte
    {
        /// <summary>Throughout the domain, so it is summed with the others.</summary>
        Far,

        /// <summary>It lies at a change of level, which is moved away by refining its coarser side.</summary>
        Step,

        /// <summary>It lies next to such a node.</summary>
        BesideStep,

        /// <summary>Nowhere: it is an error of interpolation.</summary>
        Between,

        /// <summary>Within a few cells, since it lies beside a Dirichlet curve.</summary>
        Curve,

        /// <summary>
        /// Within a few cells, since it lies in a cut cell, and those of its neighbours nearly cancel it.
        /// </summary>
        Cut,

        /// <summary>
        /// Within a few cells, since it lies at the free boundary. That is rough, but of second order.
        /// </summary>
        Front,
    }

    public double Error { get; private set; }

    // By how many factors of two a weighed source shrinks when its cell is split.
    private int OctavesPerLeap => _mesh.Dimension + _order - (_firstOrder ? 1 : 0);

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
    public bool ShowsOrder => !_hasFront || _roughest > Singular * _difference;

    /// <summary>Multiplies the estimate, and its sources, by a factor.</summary>
    public void Scale(double factor)
    {
        if (factor == 1)
            return;
        TensorPrimitives.Multiply(_local.AsSpan(0, _mesh.Size), factor, _local);
        TensorPrimitives.Multiply(_source.AsSpan(0, _mesh.Size), factor, _source);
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
            right[node] = _kinds[node] == SourceKind.Front ? 0 : right[node];
        _smooth = _alpha * solve();
    }

    /// <summary>Requests on the coarse tree that should divide the error by a factor.</summary>
    /// <param name="factor">The factor.</param>
    /// <param name="tolerance">The error that is aimed at in the end.</param>
    /// <param name="maxLevel">The finest level of the coarse tree.</param>
    public Requests Reduce(double factor, double tolerance, int maxLevel)
    {
        Grid grid = _mesh.Grid;
        byte[] wanted = _work.Pool.Rent<byte>(_mesh.Size);
        byte[] widened = _work.Pool.Rent<byte>(_mesh.Size);
        double aim = Math.Max(tolerance, Error / factor), gain = 1 << (_order + (_firstOrder ? 1 : 2));

        double smooth = Math.Min(factor, (_smooth ?? _atNodes) * factor / Error);
        double threshold = Math.Min(aim, Threshold(smooth, aim, maxLevel));

        // The largest error lies near the largest sources, so those gain no more than is asked, once u is resolved.
        int longest = _firstOrder || Error > Unresolved * _size
            ? LongestLeap
            : (int)Math.Max(1, Math.Ceiling(Math.Log2(smooth) / _order));
        for (int level = 0; level <= grid.Finest; level++)
        {
            double weight = WeightAt(level);
            for (int node = grid.Nodes(level).First, end = grid.Nodes(level).End; node < end; node++)
            {
                double size = Math.Abs(_source[node]);
                int room = maxLevel - level;
                int afar = Leap(Acting(node) * weight, threshold, Math.Pow(2, OctavesPerLeap), Math.Min(room, longest));
                int leap = _kinds[node] switch
                {
                    SourceKind.Far => Math.Max(afar, Leap(size, aim, gain, room)),
                    SourceKind.Between => Math.Max(afar, Leap(size, aim, BetweenGain, room)),
                    SourceKind.Step or SourceKind.BesideStep => 0,
                    _ => Leap(size, _kinds[node] == SourceKind.Front ? aim * FrontShare : aim, 4, room),
                };
                wanted[node] = (byte)(leap > 0 ? level + leap : 0);
                bool moves = _kinds[node] == SourceKind.Step && (size > aim || Acting(node) * weight > threshold);
                widened[node] = (byte)(moves ? level : 0);
            }
        }

        // The margin closes the gaps at the changes of level, and keeps a singular line clear of them.
        Requests requests = new Requests(grid.Lattice).Cover(grid, wanted, margin: 2).Cover(grid, widened, StepMove);
        _work.Pool.Return(wanted, widened);
        foreach (Point pin in _pins)
            requests.Add(AroundSource(pin, tolerance, maxLevel));
        return requests;
    }

    public void Dispose()
    {
        _curvature.Dispose();
        _work.Pool.Return(_local, _source, _kinds);
    }

    private static int Leap(double size, double threshold, double gain, int room)
    {
        int leap = 0;
        for (; size > threshold && leap < Math.Min(room, LongestLeap); size /= gain)
            leap++;
        return leap;
    }

    // The part of a source that acts from afar and that refining removes. At a change of level that is its fall over a
    // cell, which its size beside the second difference tells.
    private double Acting(int node)
    {
        double size = Math.Abs(_source[node]) > Rounding * _size ? Math.Abs(_source[node]) : 0;
        return _kinds[node] switch
        {
            SourceKind.Far => size,
            SourceKind.Step => size * Math.Min(SteepestFall, FallPerRatio * size / (_curvature[node] + double.Epsilon)),
            _ => 0,
        };
    }

    // The tip of a cone is of first order in any scheme, and its error travels everywhere. Cells there are cheap, so it
    // is refined away at once.
    private Requests AroundSource(Point pin, double tolerance, int maxLevel)
    {
        LeafRun leaf = _mesh.Grid.LeafAt(pin);
        double kink = Enumerable.Range(0, _mesh.Lattice.Corners).Max(corner => _curvature[leaf.Corners[corner]]);
        int deepest = (int)Math.Clamp(leaf.Level + Math.Ceiling(Math.Log2(kink / (TipShare * tolerance))), 0, maxLevel);
        var requests = new Requests(_mesh.Lattice);
        for (int level = leaf.Level + 1; level <= deepest; level++)
            requests.Add(
                new Requests(_mesh.Lattice).Cover([pin], level), _mesh.Dimension < 3 ? TipCells : TipCells / 3);
        return requests;
    }

    private double WeightAt(int level) => Math.Pow(_mesh.Lattice.CellsAcross(level), 2 - _mesh.Dimension);

    private void Count(IEnumerable<(Point At, double Error)> errors, SourceKind kind)
    {
        foreach ((Point at, double error) in errors)
        {
            int node = _mesh.Grid.LeafAt(at).Corners[0];
            if (error <= _local[node] && kind == SourceKind.Between)
                continue;
            _kinds[node] = error > _local[node] && _kinds[node] != SourceKind.Front ? kind : _kinds[node];
            Raise(node, error);
        }

        Error = Largest(_mesh.Grid.Finest);
    }

    private void Raise(int node, double error)
    {
        if (error > _local[node] && _kinds[node] is SourceKind.Step or SourceKind.BesideStep)
            _kinds[node] = SourceKind.Cut;
        _local[node] = Math.Max(_local[node], error);
        _source[node] = Math.Max(Math.Abs(_source[node]), error);
    }

    private void ClassifySources(Front? front)
    {
        Grid grid = _mesh.Grid;
        for (int r = 0; r < _mesh.Irregular.Count; r++)
        {
            ref readonly IrregularNode node = ref _mesh.Irregular[r];
            for (int slot = 0; slot < _mesh.Irregular.Layout.Paired; slot++)
            {
                int end = _mesh.Irregular[r, slot].Index;
                if (!node.Stencil.IsSurrounded)
                {
                    _kinds[end] = _kinds[end] == SourceKind.Step ? SourceKind.Step : SourceKind.BesideStep;
                    _kinds[node.Node] = SourceKind.Step;
                }
                else if (end >= grid.Count)
                {
                    _kinds[node.Node] = SourceKind.Curve;
                }
                else if (node.Cut is not null)
                {
                    _kinds[node.Node] = _kinds[end] = SourceKind.Cut;
                }
            }
        }

        for (int level = 0; level <= grid.Finest && front is not null; level++)
        {
            foreach (MultiIndex at in grid.Lattice.Widen(front.Cells(level), level, 1).Corners().Points())
            {
                if (grid.IndexOf(level, at) is >= 0 and int node)
                    _kinds[node] = SourceKind.Front;
            }
        }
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
            double ratio = _kinds[node] == SourceKind.Front
                ? 0
                : rough[node] / ((Unresolved * _curvature[node]) + double.Epsilon);
            double share = double.MinNative(1, ratio * ratio);
            double alpha = _kinds[node] == SourceKind.Curve ? double.Lerp(AtCurve, _alpha, share) : _alpha;
            _local[node] = _order == 1 ? alpha * d : (alpha * d) + (Rough * share * double.MinNative(rough[node], d));
            largest = double.MaxNative(largest, d);
            roughest = share == 1 && _kinds[node] == SourceKind.Far
                ? double.MaxNative(roughest, rough[node])
                : roughest;
        }

        return (largest, roughest);
    }

    // The largest size of source to allow, for the sum of the sources that can still be refined to fall by the factor.
    [MethodImpl(AggressiveOptimization)]
    private double Threshold(double factor, double aim, int maxLevel)
    {
        double[] sums = new double[Octaves * BinsPerOctave];
        for (int level = 0; level <= Math.Clamp(maxLevel - 1, 0, _mesh.Grid.Finest); level++)
        {
            double weight = WeightAt(level);
            for (int node = _mesh.Grid.Nodes(level).First, end = _mesh.Grid.Nodes(level).End; node < end; node++)
            {
                double size = Math.Min(Acting(node) * weight / aim, 1);
                if (size > 0)
                    sums[Math.Min(sums.Length - 1, (int)(-BinsPerOctave * Math.Log2(size)))] += size;
            }
        }

        int binsPerLeap = BinsPerOctave * OctavesPerLeap, cut = 0;
        double After()
        {
            double sum = 0;
            for (int bin = 0; bin < sums.Length; bin++)
                sum += bin >= cut ? sums[bin] : Math.ScaleB(
                    sums[bin], -_order * Math.Min(LongestLeap, 1 + ((cut - 1 - bin) / binsPerLeap)));
            return sum;
        }

        for (double target = After() / factor; cut < sums.Length && After() > target;)
            cut++;
        return aim * Math.Pow(2, -(double)cut / BinsPerOctave);
    }
}
