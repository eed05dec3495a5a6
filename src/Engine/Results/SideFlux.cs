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
    public Expr Conductivity => _term.Kind == Kind.Div ? _term.Args[1] : 1;

    /// <summary>Null if the equation is not a sum with one term that diffuses across the side.</summary>
    public static SideFlux? Of(Snapshot solution, int side)
    {
        Expr equation = solution.Data.Equation;
        var form = new LinearForm(equation, Uses.Curvature);
        Kind along = side < Shape.Bottom ? Kind.Dyy : Kind.Dxx;
        if (form.Terms.Where(term => term.Atom.Kind != along).ToArray() is not [var (factor, term)] || !term.Kind.IsDiffusion())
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
        (int level, int i, int j) = _mesh.Grid.Place(node);
        var row = new Row { Node = node, Level = level, I = i, J = j, Star = _mesh.Grid.StarAt(level, i, j) };
        int corner = -1;
        for (int slot = 0; slot < Star.Slots; slot++)
        {
            bool missing = slot >= row.Star.Arms || (slot < 4 && row.Star.EndsAt(slot));
            (int a, int b) = _mesh.Lattice.Wrap(level, i + row.Star.Arm(slot).I, j + row.Star.Arm(slot).J);
            row.Arms[slot] = missing ? new Arm(node, 0) : new Arm(_mesh.Grid.IndexOf(level, a, b), 1);
            if (!_mesh.InDomain(row.Arms[slot].End))
                return double.NaN;
            if (slot >= 4 || !missing)
                continue;
            row.FluxSides |= (byte)(1 << slot);
            corner = (slot ^ 1) == _side ? corner : slot ^ 1;
        }

        Span<double> weights = stackalloc double[Star.Slots + 2];
        RowWeights.Second(row, _mesh, _term.Kind, weights);
        if (_links is not null)
            InputArrays.Weigh(row, _mesh.Lattice, _links, weights);
        double rest = _uptake[node];
        for (int slot = 0; slot < Star.Slots; slot++)
        {
            int end = row.Arms[slot].End;
            rest -= weights[slot] * (_nodalK is null ? 1 : (_nodalK[node] + _nodalK[end]) / 2) * (_potential[end] - _potential[node]);
        }

        double own = weights[Star.Slots + (_side / 2)];
        if (corner < 0)
            return rest / own;

        // At a corner a condition on the other side gives its part. Else the two share what differences leave over.
        double other = weights[Star.Slots + (corner / 2)];
        if (Given(node, corner) is double slope)
            return (rest - (other * MeanK(node, corner) * slope)) / own;
        double mine = MeanK(node, _side) * OneSided(node, _side);
        return mine + ((rest - (own * mine) - (other * MeanK(node, corner) * OneSided(node, corner))) / (own + other));
    }

    // The slope of φ that a flux condition gives at a node, or null.
    private double? Given(int node, int side)
    {
        var at = new Site(_mesh.PointOf(node), _solution.Time);
        if (_solution.Model.Rules[side] is not { Slope: { } slope } rule || rule.FixesValueAt(at[0], at[1]))
            return null;
        return new PointFormula(slope * (rule.IsOfPotential ? 1 : Calculus.Derivative(Potential, U))).At(at, _solution.U[node]);
    }

    private double MeanK(int node, int side) => _nodalK?[node]
        ?? _onSide!.Over(_mesh.PointOf(node), Support.Of(_mesh.Grid, node, side), Interval.At(_solution.Time));

    private double OneSided(int node, int side) =>
        (side % 2 == 0 ? -1 : 1) * Derivatives.At(_mesh, _potential, node, LocalFit.Dx + (side / 2));
}
