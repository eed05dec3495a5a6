namespace AdaptiveFd;

/// <summary>
/// What a travel time needs where its speed is rough. Across a wall u jumps, and within one it has no useful value.
/// </summary>
internal sealed class Walls(TravelSpeed speed)
{
    // A speed below this share of that in the open makes a wall.
    private const double Slow = 1e-4;

    private readonly PointFormula _speed = new(speed.Formula);

    /// <summary>The nodes of the domain that lie within walls.</summary>
    public List<int> NodesWithin(Mesh mesh, Workspace work)
    {
        double[] speeds = work.Pool.Rent<double>(mesh.Size);
        mesh.Evaluate(_speed, 0, speeds, work);
        List<int> nodes =
            [.. Enumerable.Range(0, mesh.Grid.Count)
                .Where(node => speeds[node] < Slow * speed.Open && mesh.InDomain(node))];
        work.Pool.Return(speeds);
        return nodes;
    }

    /// <summary>The range of u outside the walls.</summary>
    public Extent Range(Mesh mesh, double[] u, Workspace work)
    {
        double[] open = work.Clone(u, mesh.Size);
        Extent whole = work.Range(u, mesh.Size);
        foreach (int node in NodesWithin(mesh, work))
            open[node] = speed.Sign > 0 ? whole.Low : whole.High;
        Extent range = work.Range(open, mesh.Size);
        work.Pool.Return(open);
        return range;
    }

    /// <summary>A warning, if some node lies within a wall.</summary>
    public string? Warning(Mesh mesh, Workspace work) => NodesWithin(mesh, work) is [int node, ..]
        ? $"The speed is 0, or nearly, in a wall near {mesh.PointOf(node)}. The estimate of the error leaves such "
            + "nodes out. Where the speed is 0 no front ever arrives, and u only continues the values around."
        : null;
}
