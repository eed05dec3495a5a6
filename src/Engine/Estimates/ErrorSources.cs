using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>How far the source at a node acts.</summary>
internal enum SourceKind : byte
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

/// <summary>Where the error of a solution is made, and the cells that would lower it.</summary>
/// <remarks>
/// The source of the error is the coarse grid's scaled residual for the fine solution. A source shrinks to a sixteenth
/// when its cell is split, and it acts from afar in proportion to h^(d − 2). So the cheapest grid gives all cells
/// sources of the same size, once they are weighed by that.
/// </remarks>
internal sealed class ErrorSources : IDisposable
{
    // Cells along a line are cheap, so the free boundary is left a small share of the error.
    private const double FrontShare = 0.7;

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
    private readonly double[] _source;
    private readonly SourceKind[] _kinds;
    private readonly Point[] _pins;
    private readonly bool _firstOrder;
    private readonly int _order;
    private readonly double _size;

    /// <param name="op">The operator on the coarse mesh.</param>
    /// <param name="residual">The sources. It takes the buffer over.</param>
    /// <param name="curvature">That of the solution.</param>
    /// <param name="size">The size of the solution.</param>
    /// <param name="front">The free boundary, if there is one.</param>
    public ErrorSources(Operator op, double[] residual, Curvature curvature, double size, Front? front)
    {
        _mesh = op.Mesh;
        _work = op.Work;
        _source = residual;
        _curvature = curvature;
        _size = size;
        _firstOrder = op.Scheme.Model.IsFirstOrder;
        _order = _firstOrder && !op.Scheme.IsCorrected ? 1 : 2;
        _pins = _firstOrder && _order > 1 ? [.. op.Scheme.Model.Pins.Select(pin => pin.At)] : [];
        _kinds = _work.Filled(_mesh.Size, SourceKind.Far);
        if (!_firstOrder)
            ClassifySources(front);
    }

    /// <summary>By node.</summary>
    public SourceKind[] Kinds => _kinds;

    /// <summary>That of the scheme.</summary>
    public int Order => _order;

    // By how many factors of two a weighed source shrinks when its cell is split.
    private int OctavesPerLeap => _mesh.Dimension + _order - (_firstOrder ? 1 : 0);

    public void Raise(int node, double size) => _source[node] = Math.Max(Math.Abs(_source[node]), size);

    public void Scale(double factor) => TensorPrimitives.Multiply(_source.AsSpan(0, _mesh.Size), factor, _source);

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

    /// <summary>Requests on the coarse tree that should bring the error down to an aim.</summary>
    /// <param name="error">The largest error now.</param>
    /// <param name="aim">The error that no source may make by itself.</param>
    /// <param name="smooth">The factor by which the sum of those that act from afar is to fall.</param>
    /// <param name="isResolved">Whether the error is small beside the solution.</param>
    /// <param name="tolerance">The error that is aimed at in the end.</param>
    /// <param name="maxLevel">The finest level of the coarse tree.</param>
    public Requests Reduce(double error, double aim, double smooth, bool isResolved, double tolerance, int maxLevel)
    {
        Grid grid = _mesh.Grid;
        byte[] wanted = _work.Pool.Rent<byte>(_mesh.Size);
        byte[] widened = _work.Pool.Rent<byte>(_mesh.Size);
        double gain = 1 << (_order + (_firstOrder ? 1 : 2));
        double threshold = Math.Min(aim, Threshold(smooth, aim, maxLevel));

        // The largest error lies near the largest sources, so those gain no more than is asked, once u is resolved.
        int longest = _firstOrder || !isResolved
            ? LongestLeap
            : (int)Math.Max(1, Math.Ceiling(Math.Log2(smooth) / _order));
        for (int level = 0; level <= grid.Finest; level++)
        {
            double weight = WeightAt(level);
            for (int node = grid.Nodes(level).First, end = grid.Nodes(level).End; node < end; node++)
            {
                double size = Math.Abs(_source[node]);
                int room = maxLevel - level;
                double acting = Acting(node) * weight;
                int afar = Leap(acting, threshold, 1 << OctavesPerLeap, Math.Min(room, longest));
                int leap = _kinds[node] switch
                {
                    SourceKind.Far => Math.Max(afar, Leap(size, aim, gain, room)),
                    SourceKind.Between => Math.Max(afar, Leap(size, aim, BetweenGain, room)),
                    SourceKind.Step or SourceKind.BesideStep => 0,
                    SourceKind.Cut => Leap(Math.Min(size, error), aim, 4, room),
                    _ => Leap(size, _kinds[node] == SourceKind.Front ? aim * FrontShare : aim, 4, room),
                };
                wanted[node] = (byte)(leap > 0 ? level + leap : 0);
                bool moves = _kinds[node] == SourceKind.Step && (size > aim || acting > threshold);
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

    public void Dispose() => _work.Pool.Return(_source, _kinds);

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
