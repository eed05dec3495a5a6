namespace AdaptiveFd;

/// <summary>The levels below one, each with one axis halved, and the V-cycle over them.</summary>
/// <param name="top">That level. It is not disposed of.</param>
internal sealed class Hierarchy(Layer top) : IDisposable
{
    private readonly List<Halving> _halvings = [];

    // Those that are in use. Others may be again, when the rows have changed back.
    private int _depth;

    public Layer Bottom => _depth == 0 ? top : _halvings[_depth - 1].Coarse;

    public bool IsEmpty => _depth == 0;

    public void Clear() => _depth = 0;

    /// <summary>Lays out one more level, unless it is there from before.</summary>
    public Halving Add(int axis)
    {
        if (_depth < _halvings.Count && _halvings[_depth].Axis != axis)
            DropFrom(_depth);
        if (_depth == _halvings.Count)
            _halvings.Add(new Halving(Bottom, axis));
        _depth++;
        Bottom.Steps = [];
        return _halvings[_depth - 1];
    }

    /// <summary>Computes the rows of all levels from those of the top.</summary>
    public void Coarsen() => _halvings.GetRange(0, _depth).ForEach(halving => halving.Coarsen());

    /// <summary>Builds the levels from the rows of the top.</summary>
    /// <param name="whole">
    /// Whether to go down to one node. Else it ends where all axes are about equally strong, with a smoother.
    /// </param>
    /// <param name="hasCurves">Whether a coarse link may end beyond a curve.</param>
    public void Build(bool whole, bool hasCurves)
    {
        Clear();
        while (true)
        {
            var smoothing = Smoothing.Of(Bottom);
            bool isLast = whole ? smoothing.Axes is [] : !smoothing.IsPartial;
            Bottom.Steps = whole && isLast ? [] : whole || !(isLast || IsEmpty) ? smoothing.Steps : smoothing.FullSteps;
            if (isLast)
                return;
            foreach (int axis in smoothing.Axes)
            {
                Add(axis).Coarsen();

                // If the curve has a value, the row sums hold the link already.
                if (hasCurves)
                    Bottom.Ground((null, 0));
            }
        }
    }

    /// <summary>Approximates the values of the top for its right side.</summary>
    public void Cycle() => Cycle(0, null);

    /// <summary>
    /// Corrects the values of the top for the residual in its spare, into <see cref="Layer.Corrected"/>.
    /// </summary>
    /// <param name="bottom">Solves on the last level, if something else is to.</param>
    public void Correct(Action? bottom = null) => Correct(0, bottom);

    public void Dispose() => DropFrom(0);

    private void DropFrom(int depth)
    {
        _halvings[depth..].ForEach(halving => halving.Dispose());
        _halvings.RemoveRange(depth, _halvings.Count - depth);
    }

    private void Correct(int depth, Action? bottom)
    {
        Halving halving = _halvings[depth];
        halving.Restrict(halving.Fine.Spare);
        Cycle(depth + 1, bottom);
        halving.Prolong(halving.Fine.Values, 1, halving.Fine.Corrected);
    }

    private void Cycle(int depth, Action? bottom)
    {
        if (depth == _depth)
        {
            (bottom ?? SolveBottom)();
            return;
        }
        Halving halving = _halvings[depth];
        Layer level = halving.Fine;
        switch (level.Steps)
        {
            case []:
                halving.Restrict(level.Right);
                Cycle(depth + 1, bottom);
                halving.Prolong(null, 0, level.Values);
                break;
            case [float before, float after]:
                level.Relax(level.Right, level.Spare, 1 - before, before);
                halving.Restrict(level.Spare);
                Cycle(depth + 1, bottom);
                halving.Prolong(level.Right, before, level.Spare);
                level.Relax(level.Spare, level.Values, 1, after);
                break;
            default:
                level.SmoothDown();
                Correct(depth, bottom);
                level.SmoothUp();
                break;
        }
    }

    private void SolveBottom()
    {
        Layer level = Bottom;
        if (level.Steps is not [float first, float second, _, _])
        {
            level.Relax(level.Right, level.Values, 1, 0);
            return;
        }
        level.Relax(level.Right, level.Corrected, first + second - (first * second), first * second);
        level.SmoothUp();
    }
}
