namespace AdaptiveFd;

/// <summary>A problem with time on its way: one run, and the control of its error if it has that.</summary>
internal sealed class Course : IDisposable
{
    private Trajectory? _alone;

    public Course(Session session, TimeControl control)
    {
        Session = session;
        Control = control;
    }

    public Course(Session session, Trajectory alone)
    {
        Session = session;
        _alone = alone;
    }

    /// <summary>That of the problem as it was given.</summary>
    public Session Session { get; private set; }

    public TimeControl? Control { get; }

    public Trajectory Trajectory => Control?.Fine ?? _alone!;

    public static Course For(Session session) => TimeControl.For(session) is { } control
        ? new Course(session, control)
        : new Course(session, new Trajectory(session));

    public void StepToward(double target)
    {
        if (Control is null)
            Trajectory.StepToward(target);
        else
            Control.StepToward(target);
    }

    /// <summary>Goes on with other data.</summary>
    public void Adopt(Session next)
    {
        Control?.Adopt(next);
        if (_alone is { } old)
        {
            _alone = old.Under(next);
            old.Dispose();
        }
        Session = next;
    }

    /// <inheritdoc cref="TimeControl.Settle"/>
    public void Settle() => Control?.Settle();

    public void Dispose()
    {
        Control?.Dispose();
        _alone?.Dispose();
    }
}
