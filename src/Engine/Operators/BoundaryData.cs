namespace AdaptiveFd;

/// <summary>
/// Evaluates the conditions of a mesh, or of a part of it: the given values, and the slopes at its faces.
/// </summary>
internal sealed class BoundaryData
{
    private readonly Model _model;
    private readonly BoundaryBatch[] _values;
    private readonly (Face[] Faces, BoundaryBatch Source, BoundaryBatch RobinCoefficient,
        BoundaryBatch[] Gains)[] _slopes;
    private readonly Coupling[] _couplings;

    public BoundaryData(Scheme scheme, Mesh mesh, IEnumerable<Given> given, IEnumerable<Face> faces)
    {
        _model = scheme.Model;
        _couplings = [.. _model.CouplingsOfConditions];
        Expr[] leaves = Array.ConvertAll(_couplings, _model.Unknowns.Leaf);
        Gains = Array.ConvertAll(leaves, leaf => scheme.Inputs.Of(Quantity.Gain, leaf));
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
            BoundaryBatch Batch(MeanFormula formula) => new(name, _model, points, formula, isValue: false);
            return (
                same.ToArray(),
                Batch(rule.Source),
                Batch(rule.RobinCoefficient),
                Array.ConvertAll(
                    leaves, leaf => Batch(new(Calculus.Derivative(_model.Rules[same.Key]!.Slope!, leaf)))));
        })];
    }

    /// <summary>By coupling in the conditions, the first of the arrays of its <see cref="Quantity.Gain"/>.</summary>
    public int[] Gains { get; }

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
    /// Writes the outward slopes of the irregular nodes, linearised in u and its couplings, into the arrays of a
    /// scheme.
    /// </summary>
    public void SetSlopes(double[][] arrays, double[] u, in Uniforms now, CouplingArrays couplings)
    {
        foreach ((Face[] faces, _, _, _) in _slopes)
        {
            Clear(arrays, Arrays.FluxSource, faces);
            Clear(arrays, Arrays.FluxRobin, faces);
            foreach (int gain in Gains)
                Clear(arrays, gain, faces);
        }

        foreach ((Face[] faces, BoundaryBatch sources, BoundaryBatch robins, BoundaryBatch[] gains) in _slopes)
        {
            double[] robin = robins.Evaluate(now, u, couplings);
            BoundaryRule rule = _model.Rules[faces[0].Boundary]!;
            bool nonlinear = rule.FluxUses.HasFlag(Uses.U);
            for (int k = 0; k < robin.Length; k++)
            {
                if (robin[k] < 0 && !nonlinear && !rule.MayGain)
                    throw rule.WrongSign(faces[k].At);
                HasRobinTerm |= robin[k] != 0 || (nonlinear && !rule.FluxUses.HasFlag(Uses.Coupling));
            }

            Add(arrays, Arrays.FluxSource, faces, sources.Evaluate(now, u, couplings), robin);
            Add(arrays, Arrays.FluxRobin, faces, robin, robin);
            for (int n = 0; n < gains.Length; n++)
            {
                double[] gain = gains[n].Evaluate(now, u, couplings);
                Add(arrays, Gains[n], faces, gain, robin);
                Add(arrays, Arrays.FluxSource, faces, gain, robin, (sources, couplings[_couplings[n]]));
            }
        }
    }

    private void Clear(double[][] arrays, int first, Face[] faces)
    {
        foreach (Face face in faces)
        {
            for (int axis = 0; axis < _model.Dimension; axis++)
                arrays[first + axis][face.Irregular] = 0;
        }
    }

    // Adds values, or takes off their products with a coupling. The condition holds at the boundary, where u is the
    // node's value plus the distance times the slope.
    private void Add(
        double[][] arrays, int first, Face[] faces, double[] values, double[] robin,
        (BoundaryBatch Batch, double[] Array)? coupling = null)
    {
        for (int k = 0; k < faces.Length; k++)
        {
            Face face = faces[k];
            double value = coupling is var (batch, array) ? -values[k] * array[batch.Points[k].Index] : values[k];
            double scale = 1 / Math.Max(0.5, 1 + (robin[k] * face.Distance));
            for (int axis = 0; axis < _model.Dimension; axis++)
                arrays[first + axis][face.Irregular] += face.Shares[axis] * value * scale;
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
            new BoundaryPoint(
                entry.Index, entry.At, onSide && entry.Index < mesh.Grid.Count
                    ? Support.Of(mesh.Grid, entry.Index, a)
                    : Support.None));
        string name = a < boundaries ? $"The value on '{_model.Shape.Names[a]}'" : "The value of a pin";
        return new BoundaryBatch(name, _model, points, value, isValue: true);
    }
}
