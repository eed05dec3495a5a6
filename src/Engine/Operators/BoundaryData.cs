namespace AdaptiveFd;

/// <summary>
/// Evaluates the conditions of a mesh, or of a part of it: the given values, and the slopes at its faces.
/// </summary>
internal sealed class BoundaryData
{
    private readonly Model _model;
    private readonly BoundaryBatch[] _values;
    private readonly (Face[] Faces, BoundaryBatch Source, BoundaryBatch RobinCoefficient)[] _slopes;

    public BoundaryData(Scheme scheme, Mesh mesh, IEnumerable<Given> given, IEnumerable<Face> faces)
    {
        _model = scheme.Model;
        _values = [.. given.GroupBy(entry => (entry.Source * 65536L) + entry.OtherSource)
            .Select(same => ValuesAt([.. same], scheme.Data, mesh))];
        _slopes = [.. faces.GroupBy(face => face.Boundary).Select(same =>
        {
            string name = $"The condition on '{_model.Shape.Names[same.Key]}'";
            AveragedRule rule = scheme.Data.Rules[same.Key]!;
            bool averages = rule.Source!.Means.Length + rule.RobinCoefficient!.Means.Length > 0;
            BoundaryPoint[] points = [.. same.Select(face =>
                new BoundaryPoint(
                    mesh.Irregular[face.Irregular].Node, face.At, averages ? Support.Of(mesh, face) : default))];
            return (
                same.ToArray(),
                new BoundaryBatch(name, _model, points, rule.Source, isValue: false),
                new BoundaryBatch(name, _model, points, rule.RobinCoefficient, isValue: false));
        })];
    }

    /// <summary>Whether some face loses more as u grows, which ties down the level of the solution.</summary>
    public bool HasRobinTerm { get; private set; }

    /// <summary>Writes the given values at an instant into a solution.</summary>
    public void SetValues(double[] u, double time) => SetValues(u, new Uniforms(time));

    /// <summary>Writes the given values for a step into a solution.</summary>
    public void SetValues(double[] u, in Uniforms now)
    {
        foreach (BoundaryBatch batch in _values)
        {
            double[] values = batch.Evaluate(now, null);
            for (int k = 0; k < values.Length; k++)
                u[batch.Points[k].Index] = values[k];
        }
    }

    /// <summary>
    /// Writes the outward slopes of the irregular nodes, linearised at u, into the arrays of a scheme.
    /// </summary>
    public void SetSlopes(double[][] arrays, double[] u, in Uniforms now)
    {
        foreach ((Face[] faces, _, _) in _slopes)
        {
            foreach (Face face in faces)
            {
                for (int axis = 0; axis < _model.Dimension; axis++)
                    arrays[Arrays.FluxSource + axis][face.Irregular] =
                        arrays[Arrays.FluxRobin + axis][face.Irregular] = 0;
            }
        }

        foreach ((Face[] faces, BoundaryBatch sources, BoundaryBatch robins) in _slopes)
        {
            double[] source = sources.Evaluate(now, u), robin = robins.Evaluate(now, u);
            BoundaryRule rule = _model.Rules[faces[0].Boundary]!;
            for (int k = 0; k < source.Length; k++)
            {
                Face face = faces[k];
                if (robin[k] < 0 && !rule.FluxUses.HasFlag(Uses.U))
                    throw rule.WrongSign(face.At);
                HasRobinTerm |= robin[k] != 0 || rule.FluxUses.HasFlag(Uses.U);

                // The condition holds at the boundary, where u is the node's value plus the distance times the slope.
                double scale = 1 / Math.Max(0.5, 1 + (robin[k] * face.Distance));
                for (int axis = 0; axis < _model.Dimension; axis++)
                {
                    arrays[Arrays.FluxSource + axis][face.Irregular] += face.Shares[axis] * source[k] * scale;
                    arrays[Arrays.FluxRobin + axis][face.Irregular] += face.Shares[axis] * robin[k] * scale;
                }
            }
        }
    }

    // Entries that the same boundaries give. Only along a side do the nodes stand for pieces of the boundary.
    private BoundaryBatch ValuesAt(Given[] entries, AveragedModel data, Mesh mesh)
    {
        int boundaries = _model.Rules.Length;
        MeanFormula ValueOf(int source) =>
            source < boundaries ? data.Rules[source]!.Value! : data.Pins[source - boundaries];
        (_, _, int a, int b) = entries[0];
        MeanFormula value = ValueOf(a).Formula.Id == ValueOf(b).Formula.Id
            ? ValueOf(a)
            : new MeanFormula((ValueOf(a).Formula + ValueOf(b).Formula) / 2);
        bool onSide = a == b && _model.Shape.IsSide(a) && value.Means.Length > 0;
        BoundaryPoint[] points = Array.ConvertAll(entries, entry =>
            new BoundaryPoint(entry.Index, entry.At, onSide ? Support.Of(mesh.Grid, entry.Index, a) : Support.None));
        string name = a < boundaries ? $"The value on '{_model.Shape.Names[a]}'" : "The value of a pin";
        return new BoundaryBatch(name, _model, points, value, isValue: true);
    }
}
