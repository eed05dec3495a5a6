namespace AdaptiveFd;

/// <summary>
/// Averages a formula over a box or a line of space and time: a cell, a link, a piece of boundary, a span of time. It
/// gives a rule whose points follow the formula's jumps and peaks, and whose weights are positive and sum to 1.
/// One thread at a time may use it.
/// </summary>
/// <remarks>
/// Where <see cref="Roughness"/> finds the formula smooth, the rule is Gauss's. A box that one seam crosses is
/// integrated along lines through the seam, each cut where it meets it. The lines stand on a rule of one dimension
/// less, which follows the formula on the two faces where they end. This is Saye's reduction of dimension for implicit
/// surfaces. Any other box is halved. Around a point that leaves a few boxes of each size, and along a thin curve ever
/// more: once they are many, each is integrated along lines across the curve.
/// </remarks>
internal sealed class Cubature
{
    private const int Deepest = 44;

    // The boxes of one size that count as many in two dimensions, and the factor for each further one.
    private const int ManyBoxes = 32, MorePerAxis = 8;

    // From this depth, a box is not looked into if it can change the mean by only this share of the value in the
    // middle.
    private const int FirstNegligible = 2;
    private const double Negligible = 1e-7;

    // Lines cross a seam if its function's slope along them varies by less than this factor.
    private const double SteadySlope = 1.3;

    // The two sides of a jump are read this share of a line away from it.
    private const double BesideJump = 1e-9;

    private readonly SeamFinder _finder;
    private readonly (double At, double Weight)[] _gauss;
    private readonly List<Seam> _open = [];
    private readonly List<double> _cuts = [];
    private readonly Samples _rule = new();
    private readonly Samples?[] _feet = new Samples?[Site.Axes];

    // While the rule is one for jumps: the axis of its lines, and what jumps.
    private (int Axis, PointFormula Data)? _jumps;

    public Cubature(Roughness roughness)
    {
        Roughness = roughness;
        _finder = new SeamFinder(roughness);
        _gauss = roughness.MayBeSteep ? Gauss.Five : Gauss.Three;
    }

    public Cubature(Expr formula, in SiteBox whole)
        : this(new Roughness(formula, whole))
    {
    }

    public Roughness Roughness { get; }

    /// <summary>One for another thread.</summary>
    public Cubature Copy() => new(Roughness.Copy());

    /// <summary>The rule for a box. It lasts until the next call.</summary>
    public Samples Over(in SiteBox box)
    {
        _rule.Clear();
        Cover(box, box.Extents, [box.Low], _rule);
        return _rule;
    }

    /// <summary>The rule for a line in any direction. It lasts until the next call.</summary>
    public Samples Along(in Site from, in Site to)
    {
        _rule.Clear();
        _cuts.Clear();
        _finder.AddCuts(from, to, _cuts);
        AddPieces(from, to, 1, _rule);
        return _rule;
    }

    /// <summary>The rule for a point, a line or a triangle in any direction, over a span of time.</summary>
    public Samples Over(Point[] simplex, Interval time)
    {
        // A simplex is no box. It is averaged at each point of the rule in time for its first vertex.
        Site first = new(simplex[0], time.Low);
        (Site, double)[] instants = time.IsPoint
            ? [(first, 1)]
            : Along(first, first.With(Site.Time, time.High)).ToArray();
        var rule = new Samples();
        foreach ((Site apex, double share) in instants)
        {
            Site Vertex(Index number) => new(simplex[number], apex[Site.Time]);
            (Site, double)[] rim = simplex.Length < 3 ? [(Vertex(^1), 1)] : Along(Vertex(1), Vertex(2)).ToArray();
            foreach ((Site end, double width) in rim)
            {
                // A triangle is a fan of lines, each of which widens toward the rim.
                double length = (end.PointIn(Axes.Most) - simplex[0]).Length;
                foreach ((Site site, double weight) in Along(apex, end).ToArray())
                {
                    double spread = simplex.Length < 3 ? 1 : 2 * (site.PointIn(Axes.Most) - simplex[0]).Length / length;
                    rule.Add(site, share * width * weight * spread);
                }
            }
        }

        return rule;
    }

    /// <summary>
    /// The points at which lines along an axis meet the jumps of data. The weights are those of the mean over the box
    /// of the delta functions in its derivative, so they are in proportion to the jumps.
    /// </summary>
    public Samples Jumps(in SiteBox box, int axis, PointFormula data)
    {
        _jumps = (axis, data);
        Over(box);
        _jumps = null;
        return _rule;
    }

    // The box with each axis that is not free held at the coordinate of a face.
    private static SiteBox On(in SiteBox box, int free, in Site face)
    {
        SiteBox part = box;
        for (int axis = 0; axis < Site.Axes; axis++)
            part[axis] = (free & (1 << axis)) == 0 ? Interval.At(face[axis]) : box[axis];
        return part;
    }

    // The axis along which the boxes are spread least, which is the one that crosses their curve.
    private static int Across(List<(SiteBox Box, double Share)> boxes, int axes) => Enumerable.Range(0, Site.Axes)
        .Where(axis => (axes & (1 << axis)) != 0)
        .MinBy(axis => boxes.DistinctBy(entry => entry.Box[axis].Low).Count());

    // Adds a rule over the free axes of a box, which suits the formula on each of some faces.
    private void Cover(in SiteBox whole, int free, Site[] faces, Samples rule)
    {
        int dimension = int.PopCount(free);
        if (dimension == 1)
        {
            AddLines(whole, 1, free, int.TrailingZeroCount(free), faces, followFaces: false, rule);
            return;
        }

        int allowed = rule == _rule && _jumps is { } jumps ? 1 << jumps.Axis : free;
        List<(SiteBox Box, double Share)> boxes = [(whole, 1)];
        double negligible = 0;
        for (int depth = 0; boxes.Count > 0; depth++)
        {
            if (depth == FirstNegligible && rule == _rule && _jumps is null)
            {
                Roughness.Judge(new SiteBox(whole.Middle, whole.Middle), Scrutiny.Gauss);
                negligible = Negligible * Roughness.Bounds.LeastMagnitude;
            }

            List<(SiteBox Box, double Share)> rough = [];
            List<int> roughAxes = [];
            foreach ((SiteBox box, double share) in boxes)
            {
                Verdict verdict = Judge(box, free, faces);
                verdict = share * Roughness.Bounds.Width < negligible && double.IsFinite(negligible)
                    ? default
                    : verdict;
                bool isForJumps = rule == _rule && _jumps is not null;
                if (((isForJumps && _open.Count == 0 && !Roughness.HasSteps ? 0 : verdict.Axes) & allowed) == 0)
                {
                    if (!isForJumps)
                        AddGauss(box.Low, box, free, share, rule);
                }
                else if (verdict.Steep == 0 && Transversal(box, free, faces, allowed) is int axis)
                {
                    AddLines(box, share, free, axis, faces, followFaces: true, rule);
                }
                else
                {
                    rough.Add((box, share));
                    roughAxes.Add(verdict.Axes);
                }
            }

            boxes.Clear();
            bool many = depth == Deepest || rough.Count > ManyBoxes * Math.Pow(MorePerAxis, dimension - 2);
            int across = many && rough.Count > 0 ? Across(rough, allowed & roughAxes.Aggregate((a, b) => a | b)) : -1;
            foreach (((SiteBox box, double share), int axes) in rough.Zip(roughAxes))
            {
                if (many)
                    AddLinesAcross(box, share, free, allowed, across, faces, rule);
                else
                    boxes.AddRange(box.Halved(axes).Select(part => (part, share / (1 << int.PopCount(axes)))));
            }
        }
    }

    // Lines cross the first seam of a box as steeply as they can. Without one, they take the axis given.
    private void AddLinesAcross(
        in SiteBox box, double share, int free, int allowed, int axis, Site[] faces, Samples rule)
    {
        Judge(box, free, faces);
        double steepest = 0;
        for (int other = 0; other < Site.Axes && _open.Count > 0; other++)
        {
            Site middle = On(box, free, faces[0]).Middle;
            double rise = _finder.Slope(_open[0], other, new SiteBox(middle, middle)).LeastMagnitude * box[other].Width;
            if ((allowed & (1 << other)) == 0 || !(rise > steepest))
                continue;
            axis = other;
            steepest = rise;
        }
        AddLines(box, share, free, axis, faces, followFaces: int.PopCount(free) == 2, rule);
    }

    private Verdict Judge(in SiteBox box, int free, Site[] faces)
    {
        _open.Clear();
        Verdict verdict = default;
        foreach (Site face in faces)
            verdict |= Roughness.Judge(On(box, free, face), Scrutiny.Gauss, _open);
        return verdict;
    }

    // An axis along which lines cross just one of the open seams, and that one cleanly. The others are parallel to it.
    private int? Transversal(in SiteBox box, int free, Site[] faces, int allowed)
    {
        int? best = null;
        double steepest = 0;
        for (int axis = 0; axis < Site.Axes; axis++)
        {
            double rise = (allowed & (1 << axis)) == 0 ? 0 : CleanSlope(box, free, faces, axis) * box[axis].Width;
            best = rise > steepest ? axis : best;
            steepest = Math.Max(steepest, rise);
        }

        return best;
    }

    private double CleanSlope(in SiteBox box, int free, Site[] faces, int axis)
    {
        double least = 0;
        foreach (Seam seam in _open)
        {
            Interval slope = Interval.Empty;
            foreach (Site face in faces)
                slope = slope.Join(_finder.Slope(seam, axis, On(box, free, face)));
            if (slope.Magnitude == 0)
                continue;
            if (least > 0 || !(slope.Magnitude <= SteadySlope * slope.LeastMagnitude))
                return 0;
            least = slope.LeastMagnitude;
        }

        return least;
    }

    private void AddLines(
        in SiteBox box, double share, int free, int axis, Site[] faces, bool followFaces, Samples rule)
    {
        int others = free & ~(1 << axis);
        Interval extent = box[axis];
        Samples feet = _feet[int.PopCount(others)] ??= new Samples();
        feet.Clear();
        if (followFaces)
        {
            Site[] ends =
                [.. faces.SelectMany(face => new[] { face.With(axis, extent.Low), face.With(axis, extent.High) })];
            Cover(box, others, ends, feet);
        }
        else
        {
            AddGauss(box.Low, box, others, 1, feet);
        }

        for (int k = 0; k < feet.Count; k++)
        {
            Site foot = feet.Sites[k];
            _cuts.Clear();
            foreach (Site face in faces)
            {
                Site through = On(new SiteBox(foot, foot), free, face).Low;
                _finder.AddCuts(through.With(axis, extent.Low), through.With(axis, extent.High), _cuts, rule != _rule
                    || _jumps is not null);
            }

            if (rule == _rule && _jumps is { } jumps)
                AddJumps(jumps.Data, foot, axis, extent, share * feet.Weights[k]);
            else
                AddPieces(foot.With(axis, extent.Low), foot.With(axis, extent.High), share * feet.Weights[k], rule);
        }
    }

    // A jump at an end of the line counts as far as the data at that end has made it, so the next line has the rest.
    private void AddJumps(PointFormula data, in Site foot, int axis, Interval extent, double share)
    {
        double beside =
            Math.Max(BesideJump * extent.Width, 4 * (Math.BitIncrement(extent.Magnitude) - extent.Magnitude));
        double done = extent.Low;
        _cuts.Sort();
        foreach (double cut in _cuts)
        {
            double at = extent.Low + (cut * extent.Width);
            double before = Math.Max(done, at - beside);
            done = Math.Max(before, Math.Min(extent.High, at + beside));
            double jump = data.At(foot.With(axis, done)) - data.At(foot.With(axis, before));
            if (double.IsFinite(jump))
                _rule.Add(foot.With(axis, at), share * jump / extent.Width);
        }
    }

    private void AddPieces(in Site from, in Site to, double share, Samples rule)
    {
        _cuts.Add(1);
        _cuts.Sort();
        double start = 0;
        foreach (double end in _cuts)
        {
            for (int k = 0; k < _gauss.Length && end > start; k++)
            {
                Site site = Site.Along(from, to, start + (_gauss[k].At * (end - start)));
                rule.Add(site, share * _gauss[k].Weight * (end - start));
            }

            start = end;
        }
    }

    // The product rule over some axes. Along the others it stays at a site.
    private void AddGauss(in Site site, in SiteBox box, int axes, double share, Samples rule)
    {
        if (axes == 0)
        {
            rule.Add(site, share);
            return;
        }

        int axis = int.TrailingZeroCount(axes);
        foreach ((double at, double weight) in _gauss)
            AddGauss(
                site.With(axis, box[axis].Low + (at * box[axis].Width)), box, axes & (axes - 1), share * weight, rule);
    }
}
