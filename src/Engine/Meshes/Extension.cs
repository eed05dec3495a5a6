namespace AdaptiveFd;

/// <summary>
/// Gives the nodes outside the domain values that continue those inside, so that cut leaves can be interpolated.
/// </summary>
internal sealed class Extension
{
    private readonly List<(int Node, LocalFit? Fit)> _outside = [];
    private readonly int _anyInside;

    public Extension(Mesh mesh)
    {
        _anyInside = Array.FindIndex(mesh.Roles, role => role <= Role.Fixed);
        HashSet<int> given = [.. mesh.Outsiders.Count == 0 ? [] : mesh.Given.Select(entry => entry.Index)];
        var levels = new Dictionary<int, int>();
        for (int level = 0; level <= mesh.Grid.Finest && mesh.Outsiders.Count > 0; level++)
        {
            foreach (Strip strip in (mesh.CurveCells.Cut(level) - mesh.Grid.Tree.Split(level)).Corners())
            {
                for (int i = strip.Start; i < strip.End; i++)
                    levels.TryAdd(mesh.Grid.IndexOf(level, i, strip.Row), level);
            }
        }

        foreach ((int node, _) in mesh.Outsiders.Where(
            outsider => mesh.Roles[outsider.Node] == Role.Outside && !given.Contains(outsider.Node)))
        {
            (int own, int i, int j) = mesh.Grid.Place(node);
            bool cut = levels.TryGetValue(node, out int level);
            _outside.Add((node, cut ? new LocalFit(mesh, level, i >> (own - level), j >> (own - level)) : null));
        }
    }

    public void Apply(double[] values)
    {
        foreach ((int node, LocalFit? fit) in _outside)
            values[node] = fit is null || fit.IsEmpty ? values[_anyInside] : fit.Apply(LocalFit.Value, values);
    }
}
