using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>
/// What <c>div(k*grad(u))</c> lacks at the nodes beside an oblique interface. There the means along links miss the flux
/// along the interface, and are of first order. The defect is what the scheme of the node's own material gives for the
/// <see cref="InterfaceFit"/> of its side, less what the actual scheme gives for both sides.
/// </summary>
internal sealed class InterfaceDefects
{
    private const int NodesPerChunk = 128;

    private readonly Interfaces _interfaces;
    private readonly Model _model;
    private readonly Mesh _mesh;
    private readonly int[] _nodes;
    private readonly bool _conserves;
    private readonly (int Node, double Weight)[]?[] _rules;

    public InterfaceDefects(Interfaces interfaces, Model model, Mesh mesh, Workspace work)
    {
        _interfaces = interfaces;
        _model = model;
        _mesh = mesh;
        LeafSet rough = RoughLeaves.Of(
            new Roughness(interfaces.Conductivity, model.Extent), mesh, default, Scrutiny.Corners, work).All;
        _nodes = [.. rough.Widened(1).ToList()
            .SelectMany(leaf => Enumerable.Range(0, mesh.Lattice.Corners)
                .Select(corner => mesh.Grid.IndexOf(leaf.Level, leaf.Cell + MultiIndex.Corner(corner))))
            .Distinct().Where(node => node >= 0 && mesh.Roles[node] == Role.Unknown)];
        _conserves = _nodes.DistinctBy(mesh.Grid.LevelOf).Count() == 1;
        _rules = new (int, double)[]?[_nodes.Length];
        var whole = new LinkMean(interfaces.Conductivity, model, 0, isSpeed: false);
        work.ForRanges(_nodes.Length, (first, count) =>
        {
            LinkMean own = whole.Copy();
            Dictionary<PointFormula, LinkMean> materials = [];
            for (int k = first; k < first + count; k++)
                _rules[k] = RuleOf(_nodes[k], own, materials);
        }, NodesPerChunk);
    }

    [MethodImpl(AggressiveOptimization)]
    public void Fill(double[] u, double[] defects)
    {
        for (int k = 0; k < _nodes.Length; k++)
        {
            double sum = 0;
            foreach ((int node, double weight) in _rules[k] ?? [])
                sum += weight * (u[node] - u[_nodes[k]]);

            defects[_nodes[k]] = sum;
        }

        if (_conserves)
            Balance(defects);
    }

    // Within one level the plain scheme is conservative, so the defects add up to no more than an error of second
    // order. That is shared out among them, and the fluxes still balance the sources.
    private void Balance(double[] defects)
    {
        double Volume(int node) => _mesh.Shape.Symmetry.Area(_mesh.Grid.PointOf(node).X);
        double excess = _nodes.Sum(node => Volume(node) * defects[node]);
        double whole = _nodes.Sum(node => Volume(node) * Math.Abs(defects[node]));
        foreach (int node in whole > 0 ? _nodes : [])
            defects[node] -= excess / whole * Math.Abs(defects[node]);
    }

    // Null unless the node's stencil is whole, and crosses an interface that can be fitted.
    private (int, double)[]? RuleOf(int node, LinkMean whole, Dictionary<PointFormula, LinkMean> materials)
    {
        (int level, MultiIndex at) = _mesh.Grid.Place(node);
        var stencil = new NodeStencil(_mesh.Grid, level, at);
        Point centre = _mesh.Lattice.PointAt(level, at);
        Point[] ends = [.. Enumerable.Range(0, stencil.Slots)
            .Select(slot => _mesh.Lattice.PointAt(level, at + stencil.Offset(slot)))];
        bool Crosses(int curve) =>
            Array.Exists(ends, end => _interfaces.SideOf(curve, end) != _interfaces.SideOf(curve, centre));
        if (stencil.OnSide || !Enumerable.Range(0, _interfaces.Curves.Length).Any(Crosses)
            || !Array.TrueForAll(ends, _mesh.Shape.Contains)
            || InterfaceFit.At(_interfaces, _mesh, level, at) is not { } fit)
        {
            return null;
        }

        var own = new IrregularNode { Node = node, Level = level, Place = at, Stencil = stencil };
        for (int slot = 0; slot < ends.Length; slot++)
            own.SetCutFraction(slot, 1, ends.Length);

        int side = _interfaces.SideOf(fit.Curve, centre);
        PointFormula material = _interfaces.Material(fit.Curve, side);
        if (!materials.TryGetValue(material, out LinkMean? continued))
            materials[material] = continued = new LinkMean(material.Formula, _model, 0, isSpeed: false);

        double[] here = fit.Row(centre, side);
        double[] row = new double[here.Length];
        double[] weights = new double[ends.Length + _mesh.Dimension];
        foreach (LinkMean k in new[] { continued, whole })
        {
            InputArrays.Second(own, _mesh, Kind.Div, k, weights);
            foreach ((Point end, double weight) in ends.Zip(weights))
            {
                double[] there = fit.Row(end, k == whole ? _interfaces.SideOf(fit.Curve, end) : side);
                TensorPrimitives.Subtract(there, here, there);
                TensorPrimitives.MultiplyAdd(there, k == whole ? -weight : weight, row, row);
            }
        }

        (int Node, double Weight)[] rule = fit.Rule(row);
        return Array.TrueForAll(rule, entry => double.IsFinite(entry.Weight)) ? rule : null;
    }
}
