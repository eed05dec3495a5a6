namespace AdaptiveFd;

/// <summary>The piece of boundary that a node or a chord stands for.</summary>
/// <param name="Before">From the node to its neighbour on one side, or along one half of the chord.</param>
/// <param name="After">The same on the other side.</param>
/// <param name="IsHat">Whether the weight falls to 0 along each, as the node's hat function does.</param>
internal readonly record struct Support((Point From, Point To) Before, (Point From, Point To) After, bool IsHat)
{
    /// <summary>A point alone.</summary>
    public static Support At(Point point) => new((point, point), (point, point), false);

    public static Support Of(Chord chord)
    {
        Point End(double share) => new(
            chord.Middle.X + (share * chord.Length * chord.NormalY), chord.Middle.Y - (share * chord.Length * chord.NormalX));
        return new Support((chord.Middle, End(-0.5)), (chord.Middle, End(0.5)), false);
    }

    /// <summary>The support of a node on a side of the box, which is as long as the arms of its stencil.</summary>
    public static Support Of(Grid grid, int node, int side)
    {
        Lattice lattice = grid.Lattice;
        (int level, int i, int j) = grid.Place(node);
        Star star = grid.StarAt(level, i, j);
        (Point, Point) Half(int slot)
        {
            (int di, int dj) = star.EndsAt(slot) ? (0, 0) : star.Arm(slot);
            (int a, int b) = lattice.Wrap(level, i + di, j + dj);
            return (new(lattice.X(level, a - di), lattice.Y(level, b - dj)), new(lattice.X(level, a), lattice.Y(level, b)));
        }

        int along = side < Shape.Bottom ? 2 : 0;
        return new Support(Half(along), Half(along + 1), true);
    }

    public static Support Of(Mesh mesh, Face face) => mesh.Rows[face.Row] switch
    {
        { Cut: { } cut } => Of(cut.Chords.Find(chord => chord.Middle == face.At)),
        { Node: int node } => face.Boundary < Shape.Sides ? Of(mesh.Grid, node, face.Boundary) : At(face.At),
    };
}

/// <summary>
/// The mean of data over pieces of boundary, so that a patch delivers its whole flux wherever its ends lie. Where the
/// data is smooth it is the value at the point. One thread at a time may use it.
/// </summary>
internal sealed class SideMean(Expr data, Model model)
{
    // A peak is averaged to this many pieces away from where it is steep; see RoughLeaves.
    private const double PeakMargin = 4;

    private readonly PointFormula _values = new(data);
    private readonly Cubature _cubature = new(data, model.Extent);

    /// <summary>The value at a point, or its mean over a span of time.</summary>
    public double At(Point point, Interval time) => time.IsPoint
        ? RemovableSingularity.ValueAt(_values, new Site(point, time.Low), model.Extent)
        : _cubature.Along(new Site(point, time.Low), new Site(point, time.High)).Sum(_values);

    /// <param name="point">The node, or the middle of the chord.</param>
    /// <param name="support">What it stands for.</param>
    /// <param name="time">A time, or a step.</param>
    /// <param name="slight">Data that is this near to a straight line between the nodes keeps its value at the point.</param>
    public double Over(Point point, in Support support, Interval time, double slight = 0)
    {
        double own = At(point, time);
        if (!IsRough(support.Before, time) && !IsRough(support.After, time))
            return own;
        double moment = 0, length = 0, departure = 0;
        foreach ((Point from, Point to) in (ReadOnlySpan<(Point, Point)>)[support.Before, support.After])
        {
            double size = double.Hypot(to.X - from.X, to.Y - from.Y);
            if (size == 0)
                continue;
            double far = slight > 0 ? At(to, time) : 0;
            Samples rule = RuleAlong(from, to, time, support.IsHat);
            ReadOnlySpan<double> values = rule.Evaluate(_values);
            for (int k = 0; k < rule.Count; k++)
            {
                Site site = rule.Sites[k];
                double s = double.Hypot(site[0] - from.X, site[1] - from.Y) / size;
                double weight = size * rule.Weights[k] * (support.IsHat ? Hat(s, from, to) : 1)
                    * (model.Shape.Axisymmetric ? Math.Max(site[0], double.Epsilon) : 1);
                moment += weight * values[k];
                length += weight;
                departure = Math.Max(departure, Math.Abs(values[k] - double.Lerp(own, far, s)));
            }
        }

        return departure >= slight && double.IsFinite(own + (moment / length)) ? moment / length : own;
    }

    private double Hat(double s, Point from, Point to)
    {
        bool radial = model.Shape.Axisymmetric && from.X != to.X;
        var extent = Interval.Between(from.X, to.X);
        return from.X > to.X ? NodeMeans.Hat(1 - s, extent, radial) : 1 - NodeMeans.Hat(s, extent, radial);
    }

    private Samples RuleAlong(Point from, Point to, Interval time, bool alongAxis)
    {
        if (time.IsPoint || alongAxis)
        {
            var start = new Site(from, time.Low);
            var end = new Site(to, time.High);
            return time.IsPoint ? _cubature.Along(start, end) : _cubature.Over(new SiteBox(start, end));
        }

        // A chord is no box. It is averaged at each point of the rule in time for its middle.
        var rule = new Samples();
        Samples instants = _cubature.Along(new Site(from, time.Low), new Site(from, time.High));
        foreach ((Site instant, double share) in instants.Sites.ToArray().Zip(instants.Weights.ToArray()))
        {
            Samples line = _cubature.Along(instant, new Site(to, instant[Site.Time]));
            for (int k = 0; k < line.Count; k++)
                rule.Add(line.Sites[k], share * line.Weights[k]);
        }

        return rule;
    }

    private bool IsRough((Point From, Point To) half, Interval time)
    {
        SiteBox Piece(int number) => new(
            new Site(Crossing.Along(half.From, half.To, number), time.Low),
            new Site(Crossing.Along(half.From, half.To, number + 1), time.High));

        Roughness roughness = _cubature.Roughness;
        if (half.From == half.To)
            return false;
        bool rough = roughness.Judge(Piece(0), time.IsPoint ? Scrutiny.Corners : Scrutiny.Gauss).Axes != 0;
        for (int number = 1; number <= PeakMargin && roughness.MayBeSteep && !rough; number++)
            rough = (roughness.Judge(Piece(number), Scrutiny.Corners).Steep & Site.SpaceAxes) != 0;
        return rough;
    }
}
