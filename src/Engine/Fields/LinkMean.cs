using System.Numerics.Tensors;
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

    private readonly Model _model;
    private readonly PointFormula _k, _resistance;
    private readonly double _time;
    private readonly bool _isSpeed;
    private readonly Cubature? _lines;
    private readonly Roughness? _roughness;
    private readonly SeamFinder? _finder;
    private readonly List<double> _cuts = [];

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
            box[axis] = box[axis].Widened(margin * box[axis].Width).Clip(_model.Extent[axis].Low, _model.Extent[axis].High);
        return _roughness is not null && _roughness.Judge(box, Scrutiny.Corners).Axes != 0;
    }

    /// <summary>The harmonic mean of a rough coefficient along one line.</summary>
    public double Line(Point from, double dx, double dy) =>
        1 / _lines!.Along(new Site(from, _time), new Site(new Point(from.X + dx, from.Y + dy), _time)).Sum(_resistance);

    /// <summary>The mean over a link.</summary>
    /// <param name="from">Its start.</param>
    /// <param name="dx">Its extent in x.</param>
    /// <param name="dy">Its extent in y.</param>
    /// <param name="width">For a link along an axis, the width of the face that it goes through. Else 0.</param>
    public double Along(Point from, double dx, double dy, double width)
    {
        var to = new Point(from.X + dx, from.Y + dy);
        if (_roughness is null)
            return Smooth(from, to);

        int across = dx == 0 ? 0 : 1;
        var link = new SiteBox(new Site(from, _time), new Site(to, _time));
        if (_roughness.Judge(link.With(across, link[across].Widened(width / 2)), Scrutiny.Corners).Axes == 0)
            return Smooth(from, to);
        if (width > 0 && _roughness.IsLayered && !_isSpeed)
            return Layered(link, across, width / 2);

        double left = Line(new Point(from.X - (Aside * dy), from.Y + (Aside * dx)), dx, dy);
        double right = Line(new Point(from.X + (Aside * dy), from.Y - (Aside * dx)), dx, dy);
        return !double.IsFinite(left) ? right : !double.IsFinite(right) ? left
            : _isSpeed ? Math.Min(left, right)
            : (left + right) / 2;
    }

    /// <summary>The means over the links from every node to the east, and to the north.</summary>
    public void Fill(Mesh mesh, double[][] means, Workspace work)
    {
        Grid grid = mesh.Grid;
        for (int level = 0; level <= grid.Finest; level++)
        {
            int start = grid.Nodes(level).First;
            double hx = mesh.Lattice.Hx(level), hy = mesh.Lattice.Hy(level);
            work.ForRanges(grid.Nodes(level).End - start, (first, count) =>
            {
                FillSmooth(grid, start + first, hx, 0, means[0].AsSpan(start + first, count));
                FillSmooth(grid, start + first, 0, hy, means[1].AsSpan(start + first, count));
            }, 2048);
        }

        if (_roughness is null)
            return;
        LeafSet rough = RoughLeaves.Of(_roughness, mesh, Interval.At(_time), Scrutiny.Corners, work).All;
        int[] nodes = [.. rough.ToList().Select(leaf => grid.Leaf(leaf.Level, leaf.I, leaf.J))
            .SelectMany(leaf => new[] { leaf.SouthWest, leaf.SouthEast, leaf.NorthWest }).Distinct()];
        work.ForRanges(nodes.Length, (first, count) =>
        {
            LinkMean own = Copy();
            foreach (int node in nodes.AsSpan(first, count))
            {
                (int level, int i, int j) = grid.Place(node);
                double hx = mesh.Lattice.Hx(level), hy = mesh.Lattice.Hy(level);
                var at = new Point(mesh.Lattice.X(level, i), mesh.Lattice.Y(level, j));
                means[0][node] = own.Along(at, hx, 0, hy);
                means[1][node] = own.Along(at, 0, hy, hx);
            }
        }, 128);
    }

    private static double Harmonic(double a, double b) => a == b ? a : 2 * a * b / (a + b);

    private double Smooth(Point from, Point to) =>
        Harmonic(At(Crossing.Along(from, to, Gauss.FirstOfTwo)), At(Crossing.Along(from, to, 1 - Gauss.FirstOfTwo)));

    // Each side of the link is cut where a layer ends, and each piece conducts along its own two lines.
    private double Layered(in SiteBox link, int across, double halfWidth)
    {
        int along = 1 - across;
        Interval whole = _model.Extent[across];
        double sum = 0, total = 0;
        foreach (double reach in (ReadOnlySpan<double>)[-halfWidth, halfWidth])
        {
            double first = link[across].Low;
            double beyond = first + reach < whole.Low ? whole.Width : first + reach > whole.High ? -whole.Width : 0;
            if (beyond != 0 && !_model.Shape.IsPeriodic(2 * across))
                continue;
            Site start = link.Low.With(across, first + beyond);
            _cuts.Clear();
            foreach (double share in (ReadOnlySpan<double>)[Aside, 0.5, 1 - Aside])
            {
                Site foot = start.With(along, link[along].Low + (share * link[along].Width));
                _finder!.AddCuts(foot, foot.With(across, foot[across] + reach), _cuts);
            }

            _cuts.AddRange([0, 1]);
            _cuts.Sort();
            for (int k = 2; k < 2 * _cuts.Count; k++)
            {
                var piece = new Interval(_cuts[(k / 2) - 1], _cuts[k / 2]);
                double share = piece.Low + (piece.Width * (k % 2 == 0 ? Gauss.FirstOfTwo : 1 - Gauss.FirstOfTwo));
                Site foot = start.With(across, start[across] + (share * reach));
                double mean = piece.IsPoint ? 0 : 1 / _lines!.Along(foot, foot.With(along, link[along].High)).Sum(_resistance);
                sum += double.IsFinite(mean) ? piece.Width * mean : 0;
                total += double.IsFinite(mean) ? piece.Width : 0;
            }
        }

        return sum / total;
    }

    private void FillSmooth(Grid grid, int first, double dx, double dy, Span<double> means)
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
                TensorPrimitives.Add(target, along * (input == PointFormula.X ? dx : dy), target);
            },
            first,
            values);

        using var end = SpanOwner<double>.Allocate(means.Length);
        Sample(Gauss.FirstOfTwo, means);
        Sample(1 - Gauss.FirstOfTwo, end.Span);
        for (int n = 0; n < means.Length; n++)
            means[n] = Harmonic(means[n], end.Span[n]);
    }
}
