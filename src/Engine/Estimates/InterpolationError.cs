namespace AdaptiveFd;

/// <summary>
/// The error of the <see cref="Interpolant"/> between the nodes of a fine grid. It is measured one level above: the
/// interpolant of every other node is compared with the nodes in between.
/// </summary>
/// <remarks>
/// That miss falls sixteenfold per level where the solution is smooth, and hardly at all at a kink. Its size beside the
/// second difference tells which. Fourth differences first rule out most leaves.
/// </remarks>
internal static class InterpolationError
{
    // The share of the miss that the fine grid keeps: where smooth, per unit of miss over second difference, and at
    // most.
    private const double Smooth = 0.1, PerRoughness = 6, Most = 1;

    // The same for a bound from the fourth difference. The last is for an equation that may make kinks.
    private const double SmoothBound = 0.003, MostBound = 0.08, RoughBound = 0.3;

    // A kink may lie where no miss is measured. It leaves up to this share of the second difference.
    private const double AtKink = 0.2;

    // The share that it keeps of a miss on a surface, which is of third order.
    private const double AtCurve = 0.2;

    private const int LeavesPerChunk = 128;

    /// <summary>The error in each coarse leaf where it may exceed a size.</summary>
    /// <param name="coarse">The fine solution on the coarse mesh.</param>
    /// <param name="fine">The fine solution.</param>
    /// <param name="time">Its time.</param>
    /// <param name="least">The size.</param>
    /// <param name="front">The free boundary on the coarse mesh, if there is one.</param>
    public static IEnumerable<(Point At, double Error)> Of(
        Stage coarse, Stage fine, double time, double least, Front? front) =>
        InLeaves(coarse, fine, time, least, front)
            .Concat((coarse.Mesh.Dimension < 3 ? OnCurves(fine) : OnCurves(coarse)
                .Select(miss => (miss.At, Error: AtCurve * miss.Error)))
                .Where(miss => miss.Error > least));

    /// <summary>The same, but for the leaves beside a curve.</summary>
    public static IEnumerable<(Point At, double Error)> InLeaves(
        Stage coarse, Stage fine, double time, double least, Front? front = null)
    {
        Mesh mesh = coarse.Mesh;
        using var curvature = new Curvature(mesh, coarse.Values, coarse.Work);
        List<(int Level, MultiIndex Cell)> leaves = Suspects(
            mesh, curvature, least, coarse.Model.IsFirstOrder || coarse.Scheme.Traits.IsPointwiseFront
                ? null : front,
            coarse.Scheme.Traits.MayLoseOrder ? RoughBound : MostBound, coarse.Work);
        LinkMean? k = leaves.Count > 0 && coarse.Scheme.Data.Conductivity is { } formula
            ? new LinkMean(formula, coarse.Model, time, isSpeed: false)
            : null;
        var errors = new (Point At, double Error)[leaves.Count];
        MultiIndex[] between =
            [.. MultiIndex.Below(MultiIndex.All(3, mesh.Dimension), mesh.Dimension).Where(step => step.OddAxes != 0)];
        coarse.Work.ForRanges(leaves.Count, (first, count) =>
        {
            var interpolant =
                new Interpolant(mesh, coarse.Values, k?.Copy()) { Interfaces = coarse.Scheme.Inputs.Interfaces };
            for (int n = first; n < first + count; n++)
            {
                LeafRun leaf = mesh.Grid.Leaf(leaves[n].Level, leaves[n].Cell);
                double miss = between.Max(step => Miss(interpolant, fine, leaf, step));
                double second =
                    Enumerable.Range(0, mesh.Lattice.Corners).Max(corner => curvature[leaf.Corners[corner]]);
                double kept = Math.Min(Most, Smooth + Math.Pow(PerRoughness * miss / (second + double.Epsilon), 2));
                errors[n] = (mesh.Lattice.Cell(leaf.Level, leaf.Place).Middle,
                    Math.Max(kept * miss, kept == Most ? AtKink * second : 0));
            }
        }, LeavesPerChunk);
        return errors.Where(error => error.Error > least);
    }

    /// <summary>
    /// Beside a curve the interpolant rests on values that are continued to the nodes outside. It misses most on the
    /// curve itself, where a Dirichlet condition tells by how much.
    /// </summary>
    public static (Point At, double Error)[] OnCurves(Stage stage) =>
        stage.Mesh.BoundaryPoints.Count == 0 ? [] : stage.Mesh.Dimension < 3 ? OfInterpolant(stage) : OfFit(stage);

    // In space the interpolant would cost more than the solve, so one fit stands for it.
    private static (Point At, double Error)[] OfFit(Stage stage)
    {
        Mesh mesh = stage.Mesh;
        var errors = new (Point At, double Error)[mesh.BoundaryPoints.Count];
        stage.Work.ForRanges(errors.Length, (first, count) =>
        {
            for (int n = first; n < first + count; n++)
            {
                Point at = mesh.BoundaryPoints[n];
                LeafRun leaf = mesh.Grid.LeafAt(at);
                Box cell = mesh.Lattice.Cell(leaf.Level, leaf.Place);
                int corner = Enumerable.Range(0, mesh.Lattice.Corners)
                    .MinBy(k => (mesh.InDomain(leaf.Corners[k]), (cell.Corner(k) - at).Length));
                double fitted = new LocalFit(mesh, leaf.Level, leaf.Place + MultiIndex.Corner(corner))
                    .ValueAt(at - cell.Corner(corner), stage.Values);
                errors[n] = (at, Math.Abs(fitted - stage.Values[mesh.Grid.Count + n]));
            }
        }, LeavesPerChunk);
        return errors;
    }

    private static (Point At, double Error)[] OfInterpolant(Stage stage)
    {
        Mesh mesh = stage.Mesh;
        double[] continued = stage.Work.Clone(stage.Values, mesh.Size);
        mesh.Extension.Apply(continued);
        var errors = new (Point At, double Error)[mesh.BoundaryPoints.Count];
        stage.Work.ForRanges(errors.Length, (first, count) =>
        {
            var interpolant = new Interpolant(mesh, continued, null);
            for (int n = first; n < first + count; n++)
            {
                Point at = mesh.BoundaryPoints[n];
                errors[n] = (at, Math.Abs(interpolant.ValueAt(at) - stage.Values[mesh.Grid.Count + n]));
            }
        }, LeavesPerChunk);
        stage.Work.Pool.Return(continued);
        return errors;
    }

    // A point on a high face would belong to the next leaf, so it is taken just within this one.
    private static double Miss(Interpolant interpolant, Stage fine, LeafRun leaf, MultiIndex step)
    {
        const double Within = 1e-9;
        Lattice lattice = fine.Mesh.Lattice;
        MultiIndex at = (2 * leaf.Place) + step;
        int node = fine.Mesh.Grid.IndexOf(leaf.Level + 1, at);
        Point point =
            Point.Along(lattice.PointAt(leaf.Level + 1, at), lattice.Cell(leaf.Level, leaf.Place).Middle, Within);
        return node < 0 || !fine.Mesh.InDomain(node) ? 0 : Math.Abs(interpolant.ValueAt(point) - fine.Values[node]);
    }

    // Leaves beside a curve are left out, and those at a front where u is smooth, which its own bound covers.
    private static List<(int, MultiIndex)> Suspects(
        Mesh mesh, Curvature curvature, double least, Front? smoothFront, double mostBound, Workspace work)
    {
        Grid grid = mesh.Grid;
        double[] divided = work.Filled(mesh.Size, 0.0);
        for (int level = 0; level <= grid.Finest; level++)
        {
            for (int node = grid.Nodes(level).First, end = grid.Nodes(level).End; node < end; node++)
                divided[node] = Math.ScaleB(curvature[node], 2 * level);
        }

        using var fourth = new Curvature(mesh, divided, work);
        work.Pool.Return(divided);
        byte[] wanted = work.Pool.Rent<byte>(mesh.Size);
        for (int level = 0; level <= grid.Finest; level++)
        {
            double scale = Math.ScaleB(1, -2 * level);
            for (int node = grid.Nodes(level).First, end = grid.Nodes(level).End; node < end; node++)
            {
                double size = scale * fourth[node];
                bool suspect =
                    mostBound * size > least && size * (SmoothBound + (mostBound * size / curvature[node])) > least;
                wanted[node] = (byte)(suspect ? level + 1 : 0);
            }
        }

        Requests cells = new Requests(grid.Lattice).Cover(grid, wanted);
        work.Pool.Return(wanted);
        Region Suspected(int level) =>
            (cells[level] | cells[level + 1].Parents()) - (smoothFront?.Cells(level).Widen(3, 3) ?? Region.Empty);
        return [.. Enumerable.Range(0, grid.Finest + 1).SelectMany(level =>
            ((Suspected(level) & grid.Tree.LeavesOf(level)) - mesh.CurveCells.Outside(level)
                - mesh.CurveCells.Cut(level).Widen(1, 1))
                .Points().Select(cell => (level, cell)))];
    }
}
