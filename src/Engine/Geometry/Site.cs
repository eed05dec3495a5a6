namespace AdaptiveFd;

/// <summary>A point of space and time, by axis. Time is the last axis.</summary>
[InlineArray(Axes)]
internal struct Site
{
    public const int Axes = Time + 1, Time = AdaptiveFd.Axes.Most;

    /// <summary>Sets of axes, with a bit for each.</summary>
    public const int SpaceAxes = (1 << Time) - 1, TimeAxis = 1 << Time;

    private double _first;

    public Site(Point at, double time)
    {
        this[0] = at.X;
        this[1] = at.Y;
        this[2] = at.Z;
        this[Time] = time;
    }

    public readonly Point PointIn(int dimension) => new(dimension, this[0], this[1], this[2]);

    /// <summary>The point at a share of the way between two.</summary>
    public static Site Along(in Site from, in Site to, double share)
    {
        Site site = default;
        for (int axis = 0; axis < Axes; axis++)
            site[axis] = share == 1 ? to[axis] : from[axis] + (share * (to[axis] - from[axis]));
        return site;
    }

    public readonly Site With(int axis, double coordinate)
    {
        Site site = this;
        site[axis] = coordinate;
        return site;
    }
}

/// <summary>A box of space and time. It may have no extent along some axes.</summary>
[InlineArray(Site.Axes)]
internal struct SiteBox
{
    private Interval _first;

    public SiteBox(Box box, Interval time)
    {
        for (int axis = 0; axis < Site.Time; axis++)
            this[axis] = box[axis];
        this[Site.Time] = time;
    }

    /// <summary>The smallest box that holds two points.</summary>
    public SiteBox(in Site a, in Site b)
    {
        for (int axis = 0; axis < Site.Axes; axis++)
            this[axis] = Interval.Between(a[axis], b[axis]);
    }

    /// <summary>The corner with the least coordinates.</summary>
    public readonly Site Low
    {
        get
        {
            Site site = default;
            for (int axis = 0; axis < Site.Axes; axis++)
                site[axis] = this[axis].Low;
            return site;
        }
    }

    public readonly Site Middle
    {
        get
        {
            Site site = default;
            for (int axis = 0; axis < Site.Axes; axis++)
                site[axis] = this[axis].Middle;
            return site;
        }
    }

    /// <summary>The set of axes along which it has an extent.</summary>
    public readonly int Extents
    {
        get
        {
            int axes = 0;
            for (int axis = 0; axis < Site.Axes; axis++)
                axes |= this[axis].IsPoint ? 0 : 1 << axis;
            return axes;
        }
    }

    public readonly Box BoxIn(int dimension) =>
        new(Low.PointIn(dimension), new Point(dimension, this[0].High, this[1].High, this[2].High));

    public readonly SiteBox With(int axis, Interval extent)
    {
        SiteBox box = this;
        box[axis] = extent;
        return box;
    }

    /// <summary>The parts that halving it along a set of axes gives.</summary>
    public readonly SiteBox[] Halved(int axes)
    {
        var parts = new SiteBox[1 << int.PopCount(axes)];
        parts[0] = this;
        for (int axis = 0, count = 1; axis < Site.Axes; axis++)
        {
            if ((axes & (1 << axis)) == 0)
                continue;
            Interval whole = this[axis];
            for (int k = 0; k < count; k++)
            {
                parts[count + k] = parts[k].With(axis, whole with { Low = whole.Middle });
                parts[k][axis] = whole with { High = whole.Middle };
            }

            count *= 2;
        }

        return parts;
    }
}
