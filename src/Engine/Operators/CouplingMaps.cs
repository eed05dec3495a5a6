namespace AdaptiveFd;

/// <summary>
/// The matrices that take the values of an unknown, on its own mesh, to a <see cref="Coupling"/> on another. The meshes
/// share their nodes, but differ in their conditions, and so in the points where curves cut their links.
/// </summary>
/// <param name="own">The mesh of the equation that reads the couplings.</param>
/// <param name="work">The threads.</param>
internal sealed class CouplingMaps(Mesh own, Workspace work)
{
    /// <summary>The map of the values themselves. Null if they serve as they are.</summary>
    public SparseMatrix? Values(Mesh other)
    {
        if (own == other || (own.Size == own.Grid.Count && other.Outsiders.Count == 0))
            return null;

        Dictionary<int, (int[] Sources, double[] Weights)> continued =
            other.Extension.Rules.ToDictionary(rule => rule.Node, rule => (rule.Sources, rule.Weights));
        Dictionary<Point, int> given =
            other.Given.DistinctBy(entry => entry.At).ToDictionary(entry => entry.At, entry => entry.Index);
        Dictionary<int, (int Near, int Far, double Share)> cuts = Cuts();
        int inside = Array.FindIndex(other.Roles, role => role <= Role.Fixed);
        var map = new SparseMatrix(own.Size, other.Size, own.Size, work.Pool);
        void Add(int node, double share)
        {
            (int[] sources, double[] weights) = continued.GetValueOrDefault(node, ([node], [1]));
            if (sources.Length == 0)
                map.Append(inside, share);
            foreach ((int source, double weight) in sources.Zip(weights))
                map.Append(source, share * weight);
        }

        for (int entry = 0; entry < own.Size; map.EndRow(entry++))
        {
            if (entry < own.Grid.Count)
            {
                Add(entry, 1);
            }
            else if (given.TryGetValue(own.PointOf(entry), out int same))
            {
                map.Append(same, 1);
            }
            else
            {
                (int near, int far, double share) = cuts.GetValueOrDefault(entry, (inside, inside, 0));
                Add(near, 1 - share);
                Add(far, share);
            }
        }

        return map;
    }

    /// <summary>
    /// The map from values on this mesh to their slopes: to second order at the boundary too. An entry without
    /// an equation takes the slope of a node that reads it.
    /// </summary>
    /// <param name="axis">The axis of the slope.</param>
    /// <param name="normals">
    /// By irregular node, the normals along which the slope is left out, since it is given.
    /// </param>
    public SparseMatrix Slopes(int axis, ILookup<int, Point> normals)
    {
        using var lookup = new NodeLookup(own, work);
        int[] readers = Readers();
        var map = new SparseMatrix(own.Size, own.Size, 2 * own.Size, work.Pool);
        for (int entry = 0; entry < own.Size; map.EndRow(entry++))
        {
            int node = readers[entry];
            if (node >= 0 && lookup.IsRegular(node))
            {
                ReadOnlySpan<int> shifts = own.Regular.ShiftsOf(lookup.RunOf(node));
                double weight = 0.5 / own.Lattice.Spacing(own.Grid.LevelOf(node), axis);
                map.Append(node + shifts[2 * axis], weight);
                map.Append(node + shifts[(2 * axis) + 1], -weight);
                continue;
            }

            int number = node < 0 ? 0 : lookup.RunOf(node).Start;
            for (int along = 0; along < own.Dimension && node >= 0; along++)
            {
                double share = (along == axis ? 1 : 0) - normals[number].Sum(normal => normal[axis] * normal[along]);
                foreach ((int end, double weight) in share == 0 ? [] : SlopeRule(number, along))
                {
                    map.Accumulate(entry, end, share * weight);
                    map.Accumulate(entry, node, -share * weight);
                }
            }
        }

        return map;
    }

    // The weights of the rises from an irregular node.
    private IEnumerable<(int End, double Weight)> SlopeRule(int number, int axis)
    {
        IrregularNode node = own.Irregular[number];
        if (node.Cut is not null)
            return new LocalFit(own, node.Level, node.Place).SlopeRule(axis);

        int inward = Axes.Direction(axis, up: node.Stencil.EndsAt((2 * axis) + 1));
        int far = own.Grid.NeighbourOf(node.Level, node.Place, 2 * node.Stencil.Offset(inward));
        if (node.Stencil.EndsAt(Axes.Opposite(inward)) && node.CutFraction(inward) == 1 && far >= 0
            && own.InDomain(far))
        {
            double scale = Axes.Sign(inward) / (node.Stencil.Step(axis) * own.Lattice.Spacing(node.Level, axis));
            return [(own.Irregular[number, inward].Index, 2 * scale), (far, -scale / 2)];
        }

        double[] weights = new double[own.Irregular.Layout.Paired + 1];
        DifferenceWeights.Central(node with { FluxSides = 0 }, own.Lattice, axis, weights);
        return weights[..^1].Select((weight, slot) => (own.Irregular[number, slot].Index, weight))
            .Where(link => link.weight != 0);
    }

    // By point of a curve, the link that it cuts.
    private Dictionary<int, (int, int, double)> Cuts()
    {
        Dictionary<int, (int, int, double)> cuts = [];
        foreach ((int number, IrregularNode node) in own.Irregular.All.Index())
        {
            for (int slot = 0; slot < node.Stencil.Slots; slot++)
            {
                if (own.Irregular[number, slot] is var (end, fraction) && end >= own.Grid.Count)
                    cuts[end] =
                        (node.Node, own.Grid.NeighbourOf(node.Level, node.Place, node.Stencil.Offset(slot)), fraction);
            }
        }

        return cuts;
    }

    // By entry: itself if it has an equation, else a node that reads it, else −1.
    private int[] Readers()
    {
        int[] readers = new int[own.Size];
        Array.Fill(readers, -1);
        for (int node = 0; node < own.Grid.Count; node++)
            readers[node] = own.Roles[node] is Role.Unknown or Role.Beyond ? node : -1;
        void Note(int node, int end) => readers[end] = readers[end] < 0 ? node : readers[end];

        foreach (Run run in own.Regular.Runs)
        {
            foreach (int shift in own.Regular.ShiftsOf(run)[..(2 * own.Dimension)])
            {
                for (int node = run.Start; node < run.End; node++)
                    Note(node, node + shift);
            }
        }

        for (int number = 0; number < own.Irregular.Count; number++)
        {
            for (int slot = 0; slot < own.Irregular.Layout.Paired; slot++)
                Note(own.Irregular[number].Node, own.Irregular[number, slot].Index);
        }

        return readers;
    }
}
