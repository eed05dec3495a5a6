using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace AdaptiveFd;

/// <summary>
/// The mean of a coefficient over a link: harmonic along it, as layers in series conduct, and arithmetic across it, as
/// layers side by side do. So a solution that is linear within each layer is exact, and so is its flux, wherever the
/// jumps lie. One thread at a time may use it.
/// </summary>
internal sealed class LinkMean
{
    // Lines stay this share of a link to its side, where a jump along the link itself would make them ambiguous.
    private const double Aside = 1e-7;

    private const int SmoothPerChunk = 2048, RoughPerChunk = 128;

    private readonly Model _model;
    private readonly PointFormula _k, _resistance;
    private readonly double _time;
    private readonly bool _isSpeed;
    private readonly Cubature? _lines;
    private readonly Roughness? _roughness;
    private readonly SeamFinder? _finder;

    /// <param name="k">The coefficient.</param>
    /// <param name="model">The problem.</param>
    /// <param name="time">The time.</param>
    /// <param name="isSpeed">Whether it is the speed of a front, which a wall on either side of a link stops.</param>
    public LinkMean(Expr k, Model model, double time, bool isSpeed)
    {
        _model = model;
        _time = time;
        _isSpeed = isSpeed;
        _k = new PointFormula(k);
        _resistance = new PointFormula(1 / k);
        if (!Roughness.IsPossible(k))
            return;
        _roughness = new Roughness(k, model.Extent);
        _finder = new SeamFinder(_roughness);
        _lines = new Cubature(1 / k, model.Extent);
    }

    private LinkMean(LinkMean other)
    {
        _model = other._model;
        _time = other._time;
        _isSpeed = other._isSpeed;
        _k = other._k;
        _resistance = other._resistance;
        _roughness = other._roughness?.Copy();
        _finder = _roughness is null ? null : new SeamFinder(_roughness);
        _lines = other._lines?.Copy();
    }

    /// <summary>One for another thread.</summary>
    public LinkMean Copy() => new(this);

    public double At(Point point) => RemovableSingularity.ValueAt(_k, new Site(point, _time), _model.Extent);

    /// <summary>Whether the coefficient is rough in a cell, or within some of its widths around it.</summary>
    public bool IsRough(Box cell, int margin)
    {
        var box = new SiteBox(cell, Interval.At(_time));
        for (int axis = 0; axis < Site.Time; axis++)
            box[axis] = box[axis].Widened(margin * box[axis].Width)
                .Clip(_model.Extent[axis].Low, _model.Extent[axis].High);
        return _roughness is not null && _roughness.Judge(box, Scrutiny.Corners).Axes != 0;
    }

    /// <summary>The harmonic mean of a rough coefficient along one line.</summary>
    public double Line(Point from, Point step) =>
        1 / _lines!.Along(new Site(from, _time), new Site(from + step, _time)).Sum(_resistance);

    /// <summary>The mean over a link.</summary>
    /// <param name="from">Its start.</param>
    /// <param name="step">Its extent.</param>
    /// <param name="face">For a link along an axis, the size of the face that it goes through.</param>
    public double Along(Point from, Point step, Point? face = null)
    {
        Point to = from + step;
        if (_roughness is null)
            return Smooth(from, to);
        var link = Box.Between(from, to);
        Box around = face is { } size ? link.Widened(size / 2) : link;
        int rough = _roughness.Judge(new SiteBox(around, Interval.At(_time)), Scrutiny.Corners).Axes;
        if (rough == 0)
            return Smooth(from, to);
        if (face is { } whole && _roughness.IsLayered && !_isSpeed)
        {
            // Along an axis on which the coefficient is smooth, one line stands for all.
            var layered =
                Point.ByAxis(whole.Dimension, axis => rough.Has(axis) || IsAtSeam(around, axis) ? whole[axis] : 0);
            bool isCut = Enumerable.Range(0, step.Dimension).Any(axis => step[axis] != 0 && rough.Has(axis));
            return Layered(link.Low, link.High, layered, 0, isCut);
        }

        Point aside = Aside * step.Dimension switch
        {
            1 => 0 * step,
            2 => new Point(-step.Y, step.X),
            _ => step.Cross(new Point(1, 1, 1)),
        };
        double left = Line(from + aside, step);
        double right = Line(from - aside, step);
        return !double.IsFinite(left) ? right : !double.IsFinite(right) ? left
            : _isSpeed ? Math.Min(left, right)
            : (left + right) / 2;
    }

    /// <summary>By axis, the means over the links that go up it from every node.</summary>
    public void Fill(Mesh mesh, double[][] means, Workspace work)
    {
        Grid grid = mesh.Grid;
        Point Step(int level, int axis) => MultiIndex.Along(axis, 1).Times(mesh.Lattice.Spacings(level));
        for (int level = 0; level <= grid.Finest; level++)
        {
            int start = grid.Nodes(level).First;
            work.ForRanges(grid.Nodes(level).Count, (first, count) =>
            {
                for (int axis = 0; axis < mesh.Dimension; axis++)
                    FillSmooth(grid, start + first, Step(level, axis), means[axis].AsSpan(start + first, count));
            }, SmoothPerChunk);
        }

        if (_roughness is null)
            return;
        LeafSet rough = RoughLeaves.Of(_roughness, mesh, Interval.At(_time), Scrutiny.Corners, work).All;
        int[] nodes = [.. rough.ToList().SelectMany(leaf => Enumerable.Range(0, mesh.Lattice.Corners - 1)
            .Select(corner => grid.IndexOf(leaf.Level, leaf.Cell + MultiIndex.Corner(corner)))).Distinct()];
        work.ForRanges(nodes.Length, (first, count) =>
        {
            LinkMean own = Copy();
            foreach (int node in nodes.AsSpan(first, count))
            {
                (int level, MultiIndex at) = grid.Place(node);
                for (int axis = 0; axis < mesh.Dimension; axis++)
                {
                    means[axis][node] = own.Along(
                        mesh.Lattice.PointAt(level, at), Step(level, axis), mesh.Lattice.Spacings(level).With(axis, 0));
                }
            }
        }, RoughPerChunk);
    }

    private static double Harmonic(double a, double b) => a == b ? a : 2 * a * b / (a + b);

    private bool IsAtSeam(Box around, int axis) => _model.Shape.Periodic.Has(axis)
        && (around[axis].Low < _model.Extent[axis].Low || around[axis].High > _model.Extent[axis].High);

    private double Smooth(Point from, Point to) =>
        Harmonic(At(Point.Along(from, to, Gauss.FirstOfTwo)), At(Point.Along(from, to, 1 - Gauss.FirstOfTwo)));

    // Axis by axis, each side of the link is cut where a layer ends, and each piece conducts along its own two lines.
    private double Layered(Point from, Point to, Point face, int across, bool isCut)
    {
        if (across == face.Dimension && !isCut)
            return Smooth(from, to);
        if (across == face.Dimension)
            return 1 / _lines!.Along(new Site(from, _time), new Site(to, _time)).Sum(_resistance);
        if (face[across] == 0)
            return Layered(from, to, face, across + 1, isCut);
        Interval whole = _model.Extent[across];
        double sum = 0, total = 0;
        foreach (double offset in (ReadOnlySpan<double>)[-face[across] / 2, face[across] / 2])
        {
            double end = from[across] + offset;
            double beyond = end < whole.Low ? whole.Width : end > whole.High ? -whole.Width : 0;
            if (beyond != 0 && !_model.Shape.Periodic.Has(across))
                continue;
            double start = from[across] + beyond;
            List<double> cuts = [0, 1];
            foreach (double share in (ReadOnlySpan<double>)[Aside, 0.5, 1 - Aside])
            {
                var foot = new Site(Point.Along(from, to, share).With(across, start), _time);
                _finder!.AddCuts(foot, foot.With(across, start + offset), cuts);
            }

            cuts.Sort();
            for (int k = 2; k < 2 * cuts.Count; k++)
            {
                var piece = new Interval(cuts[(k / 2) - 1], cuts[k / 2]);
                double share = piece.Low + (piece.Width * (k % 2 == 0 ? Gauss.FirstOfTwo : 1 - Gauss.FirstOfTwo));
                double at = start + (share * offset);
                double mean = piece.IsPoint
                    ? 0
                    : Layered(from.With(across, at), to.With(across, at), face, across + 1, isCut);
                sum += double.IsFinite(mean) ? piece.Width * mean : 0;
                total += double.IsFinite(mean) ? piece.Width : 0;
            }
        }

        return sum / total;
    }

    [MethodImpl(AggressiveOptimization)]
    private void FillSmooth(Grid grid, int first, Point step, Span<double> means)
    {
        void Sample(double along, Span<double> values) => _k.Evaluate(
            (input, start, target) =>
            {
                if (input == PointFormula.T)
                {
                    target.Fill(_time);
                    return;
                }

                grid.Coordinates(input, start, target);
                TensorPrimitives.Add(target, along * step[input], target);
            },
            first,
            values);

        using var end = SpanOwner<double>.Allocate(means.Length);
        Sample(Gauss.FirstOfTwo, means);
        Sample(1 - Gauss.FirstOfTwo, end.Span);
        Span<Vector<double>> firsts = MemoryMarshal.Cast<double, Vector<double>>(means);
        Span<Vector<double>> seconds = MemoryMarshal.Cast<double, Vector<double>>(end.Span);
        for (int n = 0; n < firsts.Length; n++)
        {
            Vector<double> a = firsts[n];
            Vector<double> b = seconds[n];
            firsts[n] = Vector.ConditionalSelect(Vector.Equals<double>(a, b), a, 2 * a * b / (a + b));
        }

        for (int n = firsts.Length * Vector<double>.Count; n < means.Length; n++)
            means[n] = Harmonic(means[n], end.Span[n]);
    }
}
