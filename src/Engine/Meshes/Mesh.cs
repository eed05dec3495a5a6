namespace AdaptiveFd;

/// <summary>
/// A grid fitted to a domain: its regular nodes, its irregular ones, and the entries whose values are given.
/// A vector of values holds the grid's nodes first, and then the points at which Dirichlet curves cut links.
/// </summary>
internal sealed class Mesh
{
    private double[]? _volumes;
    private Extension? _extension;

    public required Grid Grid { get; init; }

    public required Shape Shape { get; init; }

    public required CurveCells CurveCells { get; init; }

    /// <summary>By node.</summary>
    public required Role[] Roles { get; init; }

    public required RegularNodes Regular { get; init; }

    public required IrregularNodes Irregular { get; init; }

    public required List<Given> Given { get; init; }

    public required List<Face> Faces { get; init; }

    /// <summary>Where the entries beyond the nodes lie.</summary>
    public required List<Point> BoundaryPoints { get; init; }

    /// <summary>The nodes outside the domain, in order, each with a point inside at which its data is taken.</summary>
    public required List<(int Node, Point Stand)> Outsiders { get; init; }

    public Lattice Lattice => Grid.Lattice;

    public required Blocks Blocks { get; init; }

    /// <summary>
    /// If the mesh serves to estimate the error of a finer one, by how many levels. It then averages steep data where
    /// that one does, so that both have the same scheme.
    /// </summary>
    public int StandsFor { get; set; }

    public int Dimension => Lattice.Dimension;

    /// <summary>The length of a vector of values.</summary>
    public int Size => Grid.Count + BoundaryPoints.Count;

    /// <summary>The nodes in the domain.</summary>
    public int Nodes => Grid.Count - Outsiders.Count;

    /// <summary>By node, the weights of the second-order quadrature over the domain.</summary>
    public double[] Volumes => _volumes ??= Quadrature.Weights(this);

    /// <summary>Continues nodal values to the nodes outside.</summary>
    public Extension Extension => _extension ??= new Extension(this);

    public long Unknowns => Irregular.Count + Regular.Runs.Sum(run => (long)run.Length);

    /// <summary>
    /// Gives the nodes that nothing reads the value of one in the domain, so that they do not widen its range.
    /// </summary>
    public void ParkOutsiders(double[] values)
    {
        int inside = Outsiders.Count == 0 ? -1 : Array.FindIndex(Roles, role => role <= Role.Fixed);
        double[] given = inside < 0 ? [] : [.. Given.Select(entry => values[entry.Index])];
        foreach ((int node, _) in inside < 0 ? [] : Outsiders)
            values[node] = Roles[node] == Role.Outside ? values[inside] : values[node];
        for (int k = 0; k < given.Length; k++)
            values[Given[k].Index] = given[k];
    }

    /// <summary>Whether the tree has all that is asked for within the domain.</summary>
    public bool Meets(Requests requests)
    {
        for (int level = 0; level < requests.Levels; level++)
        {
            Region missing = requests[level] - Grid.Tree.Split(level);
            for (int coarser = level; coarser >= 0 && !missing.IsEmpty && Shape.Curves.Length > 0; coarser--)
                missing = coarser > Grid.Finest ? missing.Parents()
                    : coarser == 0 ? missing - CurveCells.Outside(0)
                    : (missing - CurveCells.Outside(coarser)).Parents();
            if (!missing.IsEmpty)
                return false;
        }

        return true;
    }

    public void RequireDomain()
    {
        if (Nodes == 0)
        {
            throw new ProblemException(
                $"No node of the grid lies in the domain, at level {Grid.Finest}. Ask for more levels.", "grid");
        }
    }

    /// <summary>A warning, if some cut cell holds both faces of a wall.</summary>
    public string? ThinWallWarning() =>
        Shape.Curves.Length > 0 && Array.Find(Irregular.All, node => node.Cut is { IsUnresolved: true }).Cut is { } cut
            ? $"A wall, a hole or a channel near {cut.Centroid} is thinner than the cells, "
                + "so its flux condition is not resolved. Refine there."
            : null;

    public bool InDomain(int node) => Roles[node] <= Role.Fixed;

    /// <summary>The largest size of some values at the unknown nodes.</summary>
    public double LargestAtUnknowns(double[] values)
    {
        double largest = 0;
        for (int node = 0; node < Grid.Count; node++)
            largest = Roles[node] == Role.Unknown ? Math.Max(largest, Math.Abs(values[node])) : largest;
        return largest;
    }

    /// <summary>The point at which the data of an entry is taken. It is never outside the domain.</summary>
    public Point PointOf(int index) => index >= Grid.Count ? BoundaryPoints[index - Grid.Count]
        : InDomain(index) ? Grid.PointOf(index) : Outsiders[FirstOutsiderFrom(index)].Stand;

    /// <summary>One coordinate of those points, for consecutive entries.</summary>
    public void Coordinates(int axis, int first, Span<double> values)
    {
        int nodes = Math.Clamp(Grid.Count - first, 0, values.Length);
        Grid.Coordinates(axis, first, values[..nodes]);
        for (int k = nodes; k < values.Length; k++)
            values[k] = BoundaryPoints[first + k - Grid.Count][axis];
        for (int next = FirstOutsiderFrom(first);
            next < Outsiders.Count && Outsiders[next].Node < first + nodes; next++)
            values[Outsiders[next].Node - first] = Outsiders[next].Stand[axis];
    }

    /// <summary>Evaluates a formula at every entry. It may read u and further arrays.</summary>
    public void Evaluate(
        PointFormula formula, double time, double[] result, Workspace work, double[]? u = null,
        List<double[]>? arrays = null)
    {
        InputReader read = (input, first, values) =>
        {
            if (input < PointFormula.T)
                Coordinates(input, first, values);
            else if (input == PointFormula.T)
                values.Fill(time);
            else
                (input == PointFormula.U ? u : arrays![input - PointFormula.FirstArray]).AsSpan(first, values.Length)
                    .CopyTo(values);
        };
        int size =
            Math.Max(TapeInterpreter.Block, Workspace.ChunkSize >> (int)Math.Log2(1 + (formula.Formula.Size / 64)));
        work.ForRanges(Size, (first, count) =>
        {
            Span<double> values = result.AsSpan(first, count);
            formula.Evaluate(read, first, values);
            if (formula.MayBeIndeterminate && double.IsNaN(work.Vectors.Range(values).Magnitude))
                TakeLimits(formula, Interval.At(time), first, values);
        }, size);
    }

    /// <summary>
    /// The first node in the domain, or else the first entry, at which a value is not finite. −1 if there is none.
    /// </summary>
    public int FirstNonFinite(double[] values)
    {
        int found = -1;
        for (int index = 0, size = Size; index < size; index++)
        {
            if (double.IsFinite(values[index]))
                continue;
            if (index < Grid.Count && InDomain(index))
                return index;
            found = found < 0 ? index : found;
        }

        return found;
    }

    private void TakeLimits(PointFormula formula, Interval time, int first, Span<double> values)
    {
        for (int k = 0; k < values.Length; k++)
        {
            if (double.IsNaN(values[k]))
                values[k] = RemovableSingularity.ValueAt(
                    formula, new Site(PointOf(first + k), time.Low), new(Lattice.Box, time));
        }
    }

    private int FirstOutsiderFrom(int node)
    {
        int first = 0;
        for (int end = Outsiders.Count; first < end;)
        {
            int middle = (first + end) / 2;
            if (Outsiders[middle].Node < node)
                first = middle + 1;
            else
                end = middle;
        }
        return first;
    }
}
