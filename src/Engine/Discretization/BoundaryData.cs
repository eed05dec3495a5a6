namespace AdaptiveFd;

/// <summary>Evaluates the conditions of a mesh, or of a part of it: the given values, and the slopes at its faces.</summary>
internal sealed class BoundaryData
{
    private readonly Model _model;
    private readonly Batch[] _values, _slopes;
    private readonly Face[][] _faces;

    public BoundaryData(Model model, Mesh mesh, IEnumerable<Given> given, IEnumerable<Face> faces)
    {
        _model = model;
        PointFormula ValueOf(int source) =>
            source < model.Rules.Length ? model.Rules[source]!.Value! : model.Pins[source - model.Rules.Length].Value;
        _values = [.. given.GroupBy(entry => (entry.Source * 65536L) + entry.OtherSource).Select(same =>
        {
            (int a, int b) = (same.First().Source, same.First().OtherSource);
            PointFormula value = a == b || ValueOf(a).Formula.Id == ValueOf(b).Formula.Id
                ? ValueOf(a) : new PointFormula((ValueOf(a).Formula + ValueOf(b).Formula) / 2);
            string name = a < model.Rules.Length ? $"The value on '{model.Shape.Names[a]}'" : "The value of a pin";
            return new Batch(name, [.. same.Select(entry => (entry.Index, entry.At))], value);
        })];
        _faces = [.. faces.GroupBy(face => face.Boundary).Select(same => same.ToArray())];
        _slopes = Array.ConvertAll(_faces, same => new Batch(
            $"The condition on '{model.Shape.Names[same[0].Boundary]}'",
            Array.ConvertAll(same, face => (mesh.Rows[face.Row].Node, face.At)),
            model.Rules[same[0].Boundary]!.Source!,
            model.Rules[same[0].Boundary]!.Leak!));
    }

    /// <summary>Whether some face loses more as u grows, which ties down the level of the solution.</summary>
    public bool Leaks { get; private set; }

    /// <summary>Writes the given values into a solution.</summary>
    public void SetValues(double[] u, double time)
    {
        foreach (Batch batch in _values)
        {
            double[] values = batch.Evaluate(0, time, null);
            for (int k = 0; k < values.Length; k++)
                u[batch.Indices[k]] = values[k];
        }
    }

    /// <summary>Writes the outward slopes of the rows, linearised at u, into the arrays of a scheme.</summary>
    public void SetSlopes(double[][] arrays, double[] u, double time)
    {
        foreach (Face[] faces in _faces)
        {
            foreach (Face face in faces)
            {
                for (int n = 0; n < 4; n++)
                    arrays[Arrays.FluxSource + n][face.Row] = 0;
            }
        }

        for (int b = 0; b < _slopes.Length; b++)
        {
            double[] source = _slopes[b].Evaluate(0, time, u), leak = _slopes[b].Evaluate(1, time, u);
            BoundaryRule rule = _model.Rules[_faces[b][0].Boundary]!;
            for (int k = 0; k < source.Length; k++)
            {
                Face face = _faces[b][k];
                if (leak[k] < 0 && !rule.FluxUses.HasFlag(Uses.U))
                    throw rule.WrongSign(face.At);
                Leaks |= leak[k] != 0 || rule.FluxUses.HasFlag(Uses.U);

                // The condition holds at the boundary, where u is the node's value plus the distance times the slope.
                double scale = 1 / Math.Max(0.5, 1 + (leak[k] * face.Distance));
                arrays[Arrays.FluxSource][face.Row] += face.ShareX * source[k] * scale;
                arrays[Arrays.FluxSource + 1][face.Row] += face.ShareY * source[k] * scale;
                arrays[Arrays.FluxLeak][face.Row] += face.ShareX * leak[k] * scale;
                arrays[Arrays.FluxLeak + 1][face.Row] += face.ShareY * leak[k] * scale;
            }
        }
    }

    // The points at which the same formulas are evaluated. Evaluating allocates nothing.
    private sealed class Batch
    {
        private readonly string _name;
        private readonly Point[] _points;
        private readonly PointFormula[] _formulas;
        private readonly double[][] _results;
        private readonly bool[] _current;
        private readonly InputReader _read;
        private double[]? _u;
        private double _time;

        public Batch(string name, (int Index, Point At)[] entries, params PointFormula[] formulas)
        {
            (_name, _formulas, _read, _current) = (name, formulas, Read, new bool[formulas.Length]);
            (Indices, _points) = (Array.ConvertAll(entries, entry => entry.Index), Array.ConvertAll(entries, entry => entry.At));
            _results = Array.ConvertAll(formulas, _ => new double[entries.Length]);
        }

        public int[] Indices { get; }

        public double[] Evaluate(int which, double time, double[]? u)
        {
            double[] values = _results[which];
            if (_current[which])
                return values;
            (_time, _u) = (time, u);
            _formulas[which].Evaluate(_read, 0, values);
            for (int k = 0; k < values.Length; k++)
            {
                if (!double.IsFinite(values[k]))
                    throw NonFinite.In(_name, _formulas[which].Formula, _points[k], time, u?[Indices[k]] ?? 0);
            }

            _current[which] = !_formulas[which].Formula.Has(Uses.Time | Uses.U);
            return values;
        }

        private void Read(int input, int first, Span<double> values)
        {
            for (int k = 0; k < values.Length; k++)
            {
                values[k] = input switch
                {
                    PointFormula.X => _points[first + k].X,
                    PointFormula.Y => _points[first + k].Y,
                    PointFormula.T => _time,
                    _ => _u![Indices[first + k]],
                };
            }
        }
    }
}
