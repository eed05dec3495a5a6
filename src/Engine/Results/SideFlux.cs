using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// The outward flux <c>k·dn(φ)</c> at the nodes of a side, from the scheme's own balance over their half cells: what
/// arrives along the links, less what the equation says the half cell takes up, leaves through the side. So the fluxes
/// through all sides add up to the sources, as far as the scheme conserves them.
/// </summary>
internal sealed class SideFlux
{
    private readonly Snapshot _solution;
    private readonly Mesh _mesh;
    private readonly int _side;
    private readonly Expr _term;
    private readonly double[] _potential, _uptake;
    private readonly double[]? _nodalK;
    private readonly LinkMean? _links;
    private readonly SideMean? _onSide;
    private readonly Dictionary<int, double> _known = [];

    private SideFlux(Snapshot solution, int side, Expr term, Expr uptake)
    {
        _solution = solution;
        _mesh = solution.Mesh;
        _side = side;
        _term = term;
        _potential = solution.Evaluate(Potential);
        _uptake = solution.Evaluate(uptake);
        if (Conductivity.Has(Uses.U))
        {
            _nodalK = solution.Evaluate(Conductivity);
        }
        else
        {
            _links = new LinkMean(Conductivity, solution.Model, solution.Time, isSpeed: false);
            _onSide = new SideMean(Conductivity, solution.Model);
        }
    }

    /// <summary>φ.</summary>
    public Expr Potential => _term.Args[0];

    /// <summary>k.</summary>
    public Expr Conductivity => _term.Conductivity();

    /// <summary>Null if the equation is not a sum with one term that diffuses across the side.</summary>
    public static SideFlux? Of(Snapshot solution, int side)
    {
        Expr equation = solution.Data.Equation;
        var form = new LinearForm(equation, Uses.Curvature);
        if (form.Terms.Where(term => term.Atom.Kind.DiffusesAlong(Axes.Of(side))).ToArray() is not [var (factor, term)]
            || !term.Kind.IsDiffusion() || term.Kind == Kind.Tensor || term.Has(Uses.Coupling)
            || equation.Nodes().Exists(node => node.Kind == Kind.Dt && !node.HasOwn()))
            return null;
        Expr others = form.Terms.Where(other => other.Atom != term)
            .Aggregate(form.Rest - solution.Now.Shift, (sum, other) => sum + (other.Coefficient * other.Atom));
        return new SideFlux(solution, side, term, -others / factor);
    }

    /// <summary>The flux at a node of the side.</summary>
    public double At(int node)
    {
        if (!_known.TryGetValue(node, out double flux))
        {
            flux = Balance(node);
            _known[node] = flux = double.IsFinite(flux) ? flux : MeanK(node, _side) * OneSided(node, _side);
        }

        return flux;
    }

    // NaN where a curve cuts the half cell.
    private double Balance(int node)
    {
        (int level, MultiIndex at) = _mesh.Grid.Place(node);
        var stencil = new NodeStencil(_mesh.Grid, level, at);
        var own = new IrregularNode { Node = node, Level = level, Place = at, Stencil = stencil };
        Span<int> ends = stackalloc int[stencil.Slots];
        for (int slot = 0; slot < ends.Length; slot++)
        {
            bool missing = stencil.EndsAt(slot);
            ends[slot] = missing ? node : _mesh.Grid.NeighbourOf(level, at, stencil.Offset(slot));
            own.SetCutFraction(slot, missing ? 0 : 1, ends.Length);
            own.FluxSides |= missing ? 1 << slot : 0;
            if (!_mesh.InDomain(ends[slot]))
                return double.NaN;
        }

        Span<double> weights = stackalloc double[ends.Length + _mesh.Dimension];
        InputArrays.Second(own, _mesh, _term.Kind, _links, weights);
        double rest = _uptake[node];
        for (int slot = 0; slot < ends.Length; slot++)
        {
            double k = _nodalK is null ? 1 : (_nodalK[node] + _nodalK[ends[slot]]) / 2;
            rest -= weights[slot] * k * (_potential[ends[slot]] - _potential[node]);
        }

        return ShareOf(rest, own, weights[ends.Length..]);
    }

    // Where sides meet, one with a flux condition gives its part. The others share what their differences leave over.
    private double ShareOf(double rest, in IrregularNode own, ReadOnlySpan<double> areas)
    {
        double area = areas[Axes.Of(_side)], shared = area;
        for (int side = 0; side < _mesh.Shape.Sides; side++)
        {
            if (side == _side || !own.HasFlux(Axes.Outward(side)))
                continue;
            double? given = Given(own.Node, side);
            rest -= areas[Axes.Of(side)] * MeanK(own.Node, side) * (given ?? OneSided(own.Node, side));
            shared += given is null ? areas[Axes.Of(side)] : 0;
        }

        double mine = shared == area ? 0 : MeanK(own.Node, _side) * OneSided(own.Node, _side);
        return mine + ((rest - (area * mine)) / shared);
    }

    // The slope of φ that a flux condition gives at a node, or null.
    private double? Given(int node, int side)
    {
        var at = new Site(_mesh.PointOf(node), _solution.Time);
        if (_solution.Model.Rules[side] is not { Slope: { } slope } rule || slope.Has(Uses.Coupling)
            || rule.FixesValueAt(_mesh.PointOf(node)))
            return null;
        return new PointFormula(slope * (rule.IsOfPotential ? 1 : Calculus.Derivative(Potential, U)))
            .At(at, _solution.U[node]);
    }

    private double MeanK(int node, int side) => _nodalK?[node]
        ?? _onSide!.Over(_mesh.PointOf(node), Support.Of(_mesh.Grid, node, side), Interval.At(_solution.Time));

    private double OneSided(int node, int side) =>
        Axes.Sign(Axes.Outward(side)) * Derivatives.At(_mesh, _potential, node, Derivative.First(Axes.Of(side)));
}
