namespace AdaptiveFd;

/// <summary>
/// Gives the nodes outside the domain values that continue those inside, so that cut leaves can be interpolated.
/// </summary>
internal sealed class Extension
{
    private readonly (int Node, int[] Sources, double[] Weights)[] _outside;
    private readonly HashSet<int> _inWalls = [];
    private readonly int _anyInside;

    public Extension(Mesh mesh)
    {
        _anyInside = Array.FindIndex(mesh.Roles, role => role <= Role.Fixed);
        HashSet<int> given = [.. mesh.Outsiders.Count == 0 ? [] : mesh.Given.Select(entry => entry.Index)];

        // A corner of cut leaves is fitted on the lattice of the coarsest of them.
        var fitted = new Dictionary<int, (int Level, MultiIndex At)>();
        for (int level = 0; level <= mesh.Grid.Finest && mesh.Outsiders.Count > 0; level++)
        {
            foreach (MultiIndex at in (mesh.CurveCells.Cut(level) - mesh.Grid.Tree.Split(level)).Corners().Points())
                fitted.TryAdd(mesh.Grid.IndexOf(level, at), (level, at));
        }

        _outside = [.. mesh.Outsiders.Select(outsider => outsider.Node)
            .Where(node => mesh.Roles[node] == Role.Outside && !given.Contains(node))
            .Select(RuleOf)];

        (int, int[], double[]) RuleOf(int node)
        {
            if (!fitted.TryGetValue(node, out (int Level, MultiIndex At) place))
                return (node, [], []);
            var fit = new LocalFit(mesh, place.Level, place.At);
            if (fit.IsBesideWall)
                _inWalls.Add(node);
            (int[] sources, double[] weights) = fit.ValueRule;
            return (node, sources, weights);
        }
    }

    /// <summary>By node outside, those that it is continued from. It has none if it is far from the domain.</summary>
    public (int Node, int[] Sources, double[] Weights)[] Rules => _outside;

    /// <summary>Whether a node lies in a thin wall, so that its value continues just one of the two sides.</summary>
    public bool IsInWall(int node) => _inWalls.Contains(node);

    public void Apply(double[] values)
    {
        foreach ((int node, int[] sources, double[] weights) in _outside)
        {
            double origin = values[sources.Length == 0 ? _anyInside : sources[0]], sum = origin;
            for (int k = 1; k < sources.Length; k++)
                sum += weights[k] * (values[sources[k]] - origin);
            values[node] = sum;
        }
    }
}
