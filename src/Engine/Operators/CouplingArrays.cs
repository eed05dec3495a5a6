namespace AdaptiveFd;

/// <summary>The couplings of one equation, as arrays on its mesh. Each is computed when it is first read.</summary>
/// <param name="system">The operators of all unknowns.</param>
/// <param name="own">The number of this one.</param>
internal sealed class CouplingArrays(Operator[] system, int own) : IDisposable
{
    private readonly Dictionary<Coupling, SparseMatrix?> _maps = [];
    private readonly Dictionary<(Coupling, bool), double[]> _buffers = [];
    private readonly Dictionary<Coupling, double[]> _current = [];
    private readonly Dictionary<int, List<GivenSlope>> _given = [];
    private double[][] _values = [];
    private double _time;

    /// <summary>By unknown, what the implicit step under way takes for its past.</summary>
    public double[][] History { get; set; } = [];

    private Mesh Mesh => system[own].Mesh;

    private Workspace Work => system[own].Work;

    public double[] this[Coupling coupling] => _current.TryGetValue(coupling, out double[]? array)
        ? array
        : _current[coupling] = Compute(coupling);

    /// <summary>Takes in the values of all unknowns, which have changed.</summary>
    public void Follow(double[][] values, double time)
    {
        _values = values;
        _time = time;
        _current.Clear();
    }

    /// <summary>The change of a coupling under a step of its unknown. It lasts until the next call.</summary>
    public double[] ChangeOf(Coupling coupling, double[] step) => Mapped(coupling, step, isChange: true);

    /// <summary>The matrices of a coupling, from the last that is applied to the first.</summary>
    public SparseMatrix[] MapsOf(Coupling coupling) =>
        [.. new[] { coupling.IsSlope ? MapOf(coupling) : null,
            MapOf(new Coupling(coupling.Unknown)) }.OfType<SparseMatrix>()];

    public void Dispose()
    {
        Work.Pool.Return([.. _buffers.Values]);
        foreach (SparseMatrix? map in _maps.Values)
            map?.Dispose();
        _buffers.Clear();
        _maps.Clear();
    }

    private double[] Compute(Coupling coupling)
    {
        double[] array = Mapped(
            coupling, (coupling.Axis == Coupling.History ? History : _values)[coupling.Unknown], isChange: false);
        foreach (GivenSlope given in coupling.IsSlope ? GivenSlopes(coupling.Unknown) : [])
        {
            array[Mesh.Irregular[given.Irregular].Node] +=
                given.Slope.Formula.IsNumber(0) ? 0 : given.Normal[coupling.Axis] * given.Slope.At(given.At, _time);
        }

        return array;
    }

    private double[] Mapped(Coupling coupling, double[] values, bool isChange)
    {
        if (coupling.IsSlope)
            values = Mapped(new Coupling(coupling.Unknown), values, isChange);
        if (MapOf(coupling.IsSlope ? coupling : new Coupling(coupling.Unknown)) is not { } map)
            return values;
        if (!_buffers.TryGetValue((coupling, isChange), out double[]? result))
            _buffers[(coupling, isChange)] = result = Work.Pool.Rent<double>(Mesh.Size);
        Work.ForRanges(map.Rows, (first, count) => map.Multiply(values, result, first, count));
        return result;
    }

    private SparseMatrix? MapOf(Coupling coupling)
    {
        if (_maps.TryGetValue(coupling, out SparseMatrix? map))
            return map;
        var maps = new CouplingMaps(Mesh, Work);
        return _maps[coupling] = coupling.IsSlope
            ? maps.Slopes(
                coupling.Axis, GivenSlopes(coupling.Unknown).ToLookup(given => given.Irregular, given => given.Normal))
            : maps.Values(system[coupling.Unknown].Mesh);
    }

    // Where data gives the outward slope of an unknown, that is better than any difference, and a closed wall stays
    // closed.
    private List<GivenSlope> GivenSlopes(int unknown)
    {
        if (_given.TryGetValue(unknown, out List<GivenSlope>? known))
            return known;

        PointFormula?[] slopes = Array.ConvertAll(system[unknown].Scheme.Model.Rules, rule =>
            rule is { Value: null, IsOfPotential: false, Slope: { } q } && !q.Has(Uses.U) ? new PointFormula(q) : null);
        Point Outward(Face face) => face.Facet is { } facet
            ? facet.Area * facet.Normal
            : (Axes.IsHigh(face.Boundary) ? 1 : -1) * face.Shares;
        return _given[unknown] = [.. Mesh.Faces
            .Where(face => slopes[face.Boundary] is not null
                && (face.Facet is not null || Mesh.Shape.IsSide(face.Boundary)))
            .GroupBy(face => (face.Irregular, face.Boundary))
            .Select(faces => (Face: faces.First(), Normal: faces.Select(Outward).Aggregate((a, b) => a + b)))
            .Where(piece => piece.Normal.Length > 0)
            .Select(piece => new GivenSlope(
                piece.Face.Irregular, piece.Normal / piece.Normal.Length, piece.Face.At,
                slopes[piece.Face.Boundary]!))];
    }

    private readonly record struct GivenSlope(int Irregular, Point Normal, Point At, PointFormula Slope);
}
