namespace AdaptiveFd;

/// <summary>
/// The mean of data over pieces of boundary, so that a patch delivers its whole flux wherever its ends lie. Where the
/// data is smooth it is the value at the point. One thread at a time may use it.
/// </summary>
internal sealed class SideMean(Expr data, Model model)
{
    // A peak is averaged to this many pieces away from where it is steep; see RoughLeaves.
    private const int PeakMargin = 4;

    private readonly PointFormula _values = new(data);
    private readonly Cubature _cubature = new(data, model.Extent);

    /// <summary>The value at a point, or its mean over a span of time.</summary>
    public double At(Point point, Interval time) => time.IsPoint
        ? RemovableSingularity.ValueAt(_values, new Site(point, time.Low), model.Extent)
        : _cubature.Along(new Site(point, time.Low), new Site(point, time.High)).Sum(_values);

    /// <param name="point">The node, or the middle of the facet.</param>
    /// <param name="support">What it stands for.</param>
    /// <param name="time">A time, or a step.</param>
    /// <param name="slight">
    /// Data that is this near to its interpolant between the nodes keeps its value at the point.
    /// </param>
    public double Over(Point point, in Support support, Interval time, double slight = 0)
    {
        double own = At(point, time);
        bool isHat = support.IsHat;
        if (!Array.Exists(support.Parts, part => IsRough(part.Vertices, isHat, time)))
            return own;
        double moment = 0, total = 0, departure = 0;
        foreach ((Point[] vertices, double area) in support.Parts)
        {
            var part = new Box(vertices[0], vertices[^1]);
            double[] corners = [.. Enumerable.Range(0, 1 << part.Dimension)
                .Select(corner => slight > 0 && corner > 0 ? At(part.Corner(corner), time) : own)];
            Samples rule = RuleOver(vertices, isHat, time);
            ReadOnlySpan<double> values = rule.Evaluate(_values);
            for (int k = 0; k < rule.Count; k++)
            {
                Point at = rule.Sites[k].PointIn(part.Dimension);
                Point shares = part.SharesOf(at);
                double weight = area * rule.Weights[k] * (isHat ? Hat(shares, part) : 1)
                    * Math.Max(model.Shape.Symmetry.Area(at.X), double.Epsilon);
                moment += weight * values[k];
                total += weight;
                departure = Math.Max(departure, Math.Abs(values[k] - Multilinear.Blend([.. corners], shares)));
            }
        }

        return departure >= slight && double.IsFinite(own + (moment / total)) ? moment / total : own;
    }

    // The hat of the first corner of a box, whose axes may run either way.
    private double Hat(Point shares, Box part)
    {
        Symmetry symmetry = part.Width == 0 ? default : model.Shape.Symmetry;
        var radii = Interval.Between(part.Left, part.Right);
        double first = part.Width < 0 ? symmetry.Hat(1 - shares.X, radii) : 1 - symmetry.Hat(shares.X, radii);
        return first * (1 - shares.Y) * (1 - shares.Z);
    }

    private Samples RuleOver(Point[] vertices, bool isBox, Interval time)
    {
        var start = new Site(vertices[0], time.Low);
        var end = new Site(vertices[^1], time.High);
        return !isBox ? _cubature.Over(vertices, time)
            : int.PopCount(new SiteBox(start, end).Extents) == 1 ? _cubature.Along(start, end)
            : _cubature.Over(new SiteBox(start, end));
    }

    // Whether a part is rough, or lies on the flank of a peak that is some more such parts away.
    private bool IsRough(Point[] vertices, bool isBox, Interval time)
    {
        Roughness roughness = _cubature.Roughness;
        Box box = Box.Between(vertices[0], vertices[^1]).Including(vertices[1]);
        if (roughness.Judge(new SiteBox(box, time), time.IsPoint ? Scrutiny.Corners : Scrutiny.Gauss).Axes != 0)
            return true;
        Point step = vertices[^1] - vertices[0];
        IEnumerable<MultiIndex> beyond = isBox
            ? MultiIndex.Below(
                MultiIndex.ByAxis(box.Dimension, axis => step[axis] == 0 ? 1 : PeakMargin + 1), box.Dimension)
            : Enumerable.Range(0, PeakMargin + 1).Select(steps => MultiIndex.All(steps, box.Dimension));
        return roughness.MayBeSteep && beyond.Skip(1).Any(steps => (Site.SpaceAxes & roughness.Judge(
            new SiteBox(new Box(box.Low + steps.Times(step), box.High + steps.Times(step)), time), Scrutiny.Corners)
                .Steep) != 0);
    }
}
